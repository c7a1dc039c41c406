//! `[twin]`: how the simulated bench differs from the model.

use super::section::{Entry, Section};
use super::{axes, mechanism};
use crate::control::settings::Master;
use crate::error::Result;
use crate::mechanism::Axes;
use crate::mechanism::load_motor::LoadMotor;
use crate::mechanism::machine::Machine;
use crate::signal::channel::{Channel, Measurand};
use crate::signal::drive::{Drive, Role};
use crate::twin::settings::{self, Settings};
use crate::units::Dim;

const ROOM_TEMPERATURE: f64 = 293.15;
const LONGEST_DELAY: f64 = 1.0;

/// The model that the twin departs from.
pub struct Nominal<'a> {
    pub mechanism_section: &'a Section<'a>,
    pub drive_sections: &'a [(&'a str, Section<'a>)],
    pub machine: &'a Machine,
    pub drives: &'a [Drive],
    pub loads: &'a [LoadMotor],
    pub channels: &'a [Channel],
    pub master: Option<&'a Master>,
}

pub fn read<'a>(twin: &Section<'a>, nominal: &Nominal<'a>) -> Result<Settings> {
    let machine = machine(twin, nominal)?;
    let (drives, sensors) = (twin.section("drive")?, twin.section("sensor")?);
    let drives = nominal
        .drives
        .iter()
        .zip(machine.axes[..machine.axis_count()].iter().chain(nominal.loads.iter().map(|load| &load.axis)))
        .map(|(own, axis)| drive(&drives.section(&own.name)?, axis.limits.torque, own.role));
    let sensors = nominal.channels.iter().map(|channel| sensor(&sensors.section(&channel.name)?, channel));
    Ok(Settings {
        seed: twin.or("seed", 1, |entry| entry.integer(0..=u64::MAX >> 1))?,
        start: twin.optional("start", |entry| angles(entry, &machine))?,
        drives: drives.collect::<Result<_>>()?,
        loads: nominal.loads.to_vec(),
        sensors: sensors.collect::<Result<_>>()?,
        breakaway: breakaway(&twin.section("friction")?, &machine)?,
        hand: hand(&twin.section("hand")?, &machine)?,
        master: master(&twin.section("master")?, nominal)?,
        products: super::products::twin(&twin.section("products")?, nominal.master)?,
        lift_off: twin.optional("lift_off", |entry| lift_off(&entry.section()?, &machine))?,
        machine,
    })
}

fn machine<'a>(twin: &Section<'a>, nominal: &Nominal<'a>) -> Result<Machine> {
    let mut machine = nominal.machine.clone();
    let changes = twin.section("mechanism")?;
    let as_built = changes.over(nominal.mechanism_section);
    if changes.is_present() {
        machine.mechanism = mechanism::read_as_built(&as_built, &*nominal.machine.mechanism)?;
    }
    let (built, model) = (&machine.mechanism, &nominal.machine.mechanism);
    if built.inputs().len() != model.inputs().len() || built.outputs() != model.outputs() {
        return Err(changes.error("must have the inputs and outputs of the model"));
    }
    let friction = axes::friction(&twin.section("friction")?.over(&as_built.section("friction")?), Default::default())?;
    let count = machine.axis_count();
    machine.axes[..count].iter_mut().for_each(|axis| axis.friction = friction);
    for (index, (name, model)) in nominal.drive_sections.iter().enumerate().take(count) {
        let built = twin.section("drive")?.section(name)?.over(model);
        machine.axes[index].shaft = axes::shaft(&built, &machine, index)?;
        machine.axes[index].backlash = axes::backlash(&built)?;
    }
    Ok(machine)
}

fn breakaway(friction: &Section, machine: &Machine) -> Result<settings::Breakaway> {
    let excess = |entry: &Entry| {
        Some(entry.not_negative(Dim::TORQUE)? - machine.axes[0].friction.coulomb)
            .filter(|excess| *excess >= 0.0)
            .ok_or_else(|| entry.error("must not be less than the Coulomb friction"))
    };
    Ok(settings::Breakaway {
        excess: friction.or("breakaway", 0.0, excess)?,
        speed: friction.or("stribeck_speed", 0.5, |entry| entry.positive(Dim::ANGULAR_SPEED))?,
    })
}

/// One sine or a list of them, each over the angle of the motor or of the crank.
fn ripple(entry: &Entry, dim: Dim, usual: settings::Side) -> Result<settings::Ripple> {
    const MOST_ORDERS: usize = 32;
    let order = |entry: &Entry| {
        let section = entry.section()?;
        let sides = [("motor", settings::Side::Motor), ("crank", settings::Side::Crank)];
        let count = section.require("order")?;
        Ok(settings::Order {
            of: section.or("of", usual, |entry| entry.choice(&sides))?,
            order: Some(count.number()?)
                .filter(|order| *order > 0.0 && *order <= 1e4)
                .ok_or_else(|| count.error("expected periods in a turn, above 0 and at most 10000"))?,
            amplitude: section.require("amplitude")?.quantity(dim)?,
            phase: section.or("phase", 0.0, |entry| entry.quantity(Dim::ANGLE))?,
        })
    };
    let entries = entry.list().unwrap_or_else(|_| vec![entry.clone()]);
    if entries.len() > MOST_ORDERS {
        return Err(entry.error(format!("expected at most {MOST_ORDERS} orders")));
    }
    entries.iter().map(order).collect::<Result<_>>().map(settings::Ripple)
}

/// One angle for each input.
fn angles(entry: &Entry, machine: &Machine) -> Result<Axes> {
    if machine.axis_count() == 1 {
        Ok(Axes::new(entry.place(machine.mechanism.lead())?, 0.0))
    } else {
        entry.pair(Dim::ANGLE).map(Axes::from)
    }
}

fn drive(section: &Section, torque_limit: f64, role: Role) -> Result<settings::Drive> {
    let slip = |entry: &Entry| {
        let slip = entry.section()?;
        Ok((slip.require("at")?.not_negative(Dim::TIME)?, slip.require("by")?.quantity(Dim::ANGLE)?))
    };
    Ok(settings::Drive {
        position_gain: section.or("position_gain", 100.0, |entry| entry.positive(Dim::FREQUENCY))?,
        speed_gain: section.optional("speed_gain", |entry| entry.positive(Dim::ANGULAR_DAMPING))?,
        integral_time: section.or("integral_time", 0.02, |entry| entry.positive(Dim::TIME))?,
        torque_lag: section.or("torque_lag", 0.3e-3, |entry| entry.not_negative(Dim::TIME))?,
        max_torque: section.or("max_torque", torque_limit, |entry| entry.positive(Dim::TORQUE))?,
        brake: section.or("brake", role != Role::Load, Entry::flag)?,
        zero_error: section.or("zero_error", 0.0, |entry| entry.quantity(Dim::ANGLE))?,
        reports_instant_torque: section
            .or("reported_torque", false, |entry| entry.choice(&[("mean", false), ("instant", true)]))?,
        transmission_error: section
            .or("transmission_error", Default::default(), |entry| ripple(entry, Dim::ANGLE, settings::Side::Crank))?,
        cogging: section
            .or("cogging", Default::default(), |entry| ripple(entry, Dim::TORQUE, settings::Side::Motor))?,
        compliance: section.amount("compliance", Dim::ANGLE.per(Dim::TORQUE))?,
        slip: section.optional("slip", slip)?,
    })
}

fn sensor(section: &Section, channel: &Channel) -> Result<settings::Sensor> {
    let delay = |entry: &Entry| {
        Some(entry.not_negative(Dim::TIME)?)
            .filter(|delay| *delay <= LONGEST_DELAY)
            .ok_or_else(|| entry.error(format!("must be at most {LONGEST_DELAY} s")))
    };
    let is_free = channel.measures == Measurand::Other;
    let usual = if channel.dim == Dim::TEMPERATURE { ROOM_TEMPERATURE } else { 0.0 };
    if let Some(entry) = ["value", "drift"].into_iter().find_map(|key| section.get(key)).filter(|_| !is_free) {
        return Err(entry.error("this is for a sensor with `measures = \"other\"`"));
    }
    Ok(settings::Sensor {
        value: section.or("value", usual, |entry| entry.reading(channel.dim))?,
        drift: section.or("drift", 0.0, |entry| entry.quantity(channel.dim.per(Dim::TIME)))?,
        offset: section.or("offset", 0.0, |entry| entry.difference_of(channel.dim))?,
        gain: section.or("gain", 0.0, |entry| entry.quantity(Dim::RATIO))?,
        eccentricity: (
            section.or("eccentricity", 0.0, |entry| entry.difference_of(channel.dim))?,
            section.or("eccentricity_angle", 0.0, |entry| entry.quantity(Dim::ANGLE))?,
        ),
        delay: section.or("delay", 0.0, delay)?,
        noise: section.or("noise", channel.tolerance.unwrap_or(0.0) / 50.0, |entry| {
            Some(entry.difference_of(channel.dim)?)
                .filter(|noise| *noise >= 0.0)
                .ok_or_else(|| entry.error("must not be negative"))
        })?,
    })
}

fn hand(section: &Section, machine: &Machine) -> Result<settings::Hand> {
    let (mut from, mut to) = (Axes::zeros(), Axes::zeros());
    for (i, input) in machine.mechanism.inputs().iter().enumerate() {
        (from[i], to[i]) = input.travel.span();
    }
    let from = section.or("from", from, |entry| angles(entry, machine))?;
    let to = section.or("to", to, |entry| angles(entry, machine))?;
    // A sweep takes four seconds unless the rig says otherwise.
    let speed =
        section.or("speed", ((to - from).amax() / 4.0).max(0.01), |entry| entry.positive(Dim::ANGULAR_SPEED))?;
    Ok(settings::Hand { from, to, speed })
}

fn master(section: &Section, nominal: &Nominal) -> Result<settings::Master> {
    let dim = nominal
        .channels
        .iter()
        .find(|channel| channel.measures == Measurand::Master)
        .map_or(Dim::LENGTH, |channel| channel.dim);
    let planned_speed = match nominal.master {
        Some(Master::Sensor { speed, .. }) => *speed,
        _ => 0.0,
    };
    Ok(settings::Master {
        speed: section.or("speed", planned_speed, |entry| entry.quantity(dim.per(Dim::TIME)))?,
        variation: section.amount("variation", Dim::RATIO)?,
        variation_period: section.or("variation_period", 5.0, |entry| entry.positive(Dim::TIME))?,
    })
}

fn lift_off(section: &Section, machine: &Machine) -> Result<settings::LiftOff> {
    Ok(settings::LiftOff {
        from: section.require("from")?.quantity(Dim::ANGLE)?,
        to: section.require("to")?.quantity(Dim::ANGLE)?,
        height: section
            .require("height")?
            .quantity(machine.mechanism.outputs().first().map_or(Dim::LENGTH, |output| output.dim))?,
    })
}
