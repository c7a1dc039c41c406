//! `[control]`, `[master]`, and the controller's side of each `[drive.NAME]`.

use super::section::{Entry, Section};
use crate::control::settings::{Drive, Learning, LearningSensor, Master, Settings, Wobble};
use crate::devices::Wiring;
use crate::error::Result;
use crate::mechanism::machine::{Coupling, Machine};
use crate::signal::channel::{Channel, Measurand};
use crate::signal::device::Mode;
use crate::signal::sample::Feedforward;
use crate::units::Dim;

pub fn read(
    root: &Section,
    drives: &[(&str, Section)],
    machine: &Machine,
    channels: &[Channel],
    wiring: &Wiring,
) -> Result<Settings> {
    let control = root.section("control")?;
    // Without a drive, the cycle only collects readings.
    let cycle = control.or("cycle", if drives.is_empty() { 5e-3 } else { 1e-3 }, |entry| seconds(entry, 1e-4, 0.1))?;
    let inputs = machine.axis_count();
    let loads = machine.loads.clone();
    let of_inputs = machine.axes[..inputs].iter().map(|axis| (axis, machine.mechanism.lead()));
    let axes = of_inputs.chain(loads.iter().map(|load| (&load.axis, None)));
    let drives = drives.iter().zip(axes).enumerate().map(|(index, ((_, section), (axis, lead)))| {
        drive(section, axis.gear_ratio, lead, cycle, usual_max_age(wiring, index, cycle))
    });
    Ok(Settings {
        cycle,
        feedforward: control.or("feedforward", Feedforward::default(), |entry| entry.choice(Feedforward::WORDS))?,
        delay: control.optional("delay", |entry| seconds(entry, 0.0, 0.02 + 3.0 * cycle))?,
        ramp: control.optional("ramp", |entry| seconds(entry, 0.01, 600.0))?,
        stop: control.optional("stop", |entry| seconds(entry, 0.01, 60.0))?,
        jog_speed: control.optional("jog_speed", |entry| match machine.mechanism.lead() {
            Some(lead) if entry.quantity(Dim::SPEED).is_ok() => Ok(entry.positive(Dim::SPEED)? / lead),
            _ => entry.positive(Dim::ANGULAR_SPEED),
        })?,
        connect_timeout: control.or("connect_timeout", 5.0, |entry| seconds(entry, 0.1, 600.0))?,
        learning: learning(&control.section("learning")?, cycle, machine, channels)?,
        master: root.optional("master", |entry| master(&entry.section()?, root, machine, channels))?,
        drives: drives.collect::<Result<_>>()?,
        loads,
    })
}

fn seconds(entry: &Entry, least: f64, most: f64) -> Result<f64> {
    let time = entry.quantity(Dim::TIME)?;
    if (least * (1.0 - 1e-9)..=most * (1.0 + 1e-9)).contains(&time) {
        Ok(time)
    } else {
        Err(entry.error(format!("must be from {} ms to {} s", 1e3 * least, most)))
    }
}

fn share(entry: &Entry) -> Result<f64> {
    Some(entry.not_negative(Dim::RATIO)?)
        .filter(|share| *share <= 1.0)
        .ok_or_else(|| entry.error("must be at most 100 %"))
}

/// In velocity and torque mode, a drive that is not heard may be running on. So it gets no longer than its watchdog gives us.
fn usual_max_age(wiring: &Wiring, drive: usize, cycle: f64) -> f64 {
    const IN_POSITION_MODE: f64 = 0.3;
    match wiring.capabilities(drive).held_mode {
        Mode::Position => IN_POSITION_MODE,
        Mode::Velocity | Mode::Torque => {
            wiring.watchdog(drive, std::time::Duration::from_secs_f64(cycle)).as_secs_f64().min(IN_POSITION_MODE)
        }
    }
}

fn drive(section: &Section, gear_ratio: f64, lead: Option<f64>, cycle: f64, usual_max_age: f64) -> Result<Drive> {
    Ok(Drive {
        coupling: Coupling {
            ratio: if section.or("reversed", false, Entry::flag)? { -gear_ratio } else { gear_ratio },
            zero: section.or("zero", 0.0, |entry| entry.place(lead))?,
        },
        max_age: section.or("max_age", usual_max_age.max(5.0 * cycle), |entry| seconds(entry, 3.0 * cycle, 10.0))?,
        thermal_time: section.section("limits")?.or("thermal_time", 60.0, |entry| entry.positive(Dim::TIME))?,
        has_given_gain: section.get("position_gain").is_some(),
        loop_damping: 1.0,
        // Our loop closes over the bus with three cycles of delay, which bounds its gain.
        position_gain: section.or("position_gain", (0.08 / cycle).min(80.0), |entry| entry.positive(Dim::FREQUENCY))?,
    })
}

fn learning(section: &Section, cycle: f64, machine: &Machine, channels: &[Channel]) -> Result<Learning> {
    let on_load = channels.iter().enumerate().filter(|(_, channel)| match channel.measures {
        Measurand::Input(_) => true,
        measures => measures == Measurand::Output(0) && machine.axis_count() == 1,
    });
    let named = on_load.map(|(index, channel)| (channel.name.as_str(), LearningSensor::Named(index)));
    let sensors: Vec<_> = named.chain([("motor", LearningSensor::Motor)]).collect();
    let bandwidth = section.optional("bandwidth", |entry| entry.positive(Dim::FREQUENCY))?;
    Ok(Learning {
        sensor: section.or("sensor", LearningSensor::Best, |entry| entry.choice(&sensors))?,
        load_bandwidth: bandwidth.unwrap_or((0.2 / cycle).min(100.0)),
        gain: section.or("gain", 0.5, share)?,
        bandwidth: bandwidth.unwrap_or((0.1 / cycle).min(100.0)),
        limit: section.optional("limit", |entry| entry.positive(Dim::ANGLE))?,
    })
}

fn master(section: &Section, root: &Section, machine: &Machine, channels: &[Channel]) -> Result<Master> {
    if !section.require("kind")?.choice(&[("virtual", false), ("sensor", true)])? {
        return Ok(Master::Virtual(Wobble {
            variation: section.or("variation", 0.0, share)?,
            period: section.or("variation_period", 5.0, |entry| seconds(entry, 0.5, 1e5))?,
        }));
    }
    let sensor = channels
        .iter()
        .position(|channel| channel.measures == Measurand::Master)
        .ok_or_else(|| section.error("no sensor has `measures = \"master\"`"))?;
    let length = section.require("length")?.positive(channels[sensor].dim)?;
    Ok(Master::Sensor {
        sensor,
        length,
        products: section.optional("products", |entry| {
            super::products::read(&entry.section()?, &root.section("motion")?, machine, channels, length)
        })?,
        speed: length / root.section("motion")?.require("period")?.positive(Dim::TIME)?,
        bandwidth: section.or("bandwidth", 8.0, |entry| entry.positive(Dim::FREQUENCY))?,
    })
}
