//! A residual or the torque over whole slow turns, for its spectrum over angle.

use std::f64::consts::TAU;

use super::burst::{Burst, Record, Role, Row};
use super::experiment::{Experiment, unbroken};
use super::site::Site;
use crate::analysis::measure::Taken;
use crate::analysis::measure::orders::{Order, spectrum};
use crate::control::source::TestMotion;
use crate::control::source::excitation::{self, Excitation};
use crate::mechanism::machine::Machine;
use crate::mechanism::shaft::Shaft;
use crate::numeric::statistics::largest;
use crate::procedure::Abort;
use crate::procedure::plots::{Chart, Quantity, facts, thinned};
use crate::rig::Rig;
use crate::signal::channel::{Channel, Measurand};
use crate::text::figure;
use crate::units::{Dim, RPM};

/// By default a turn is slow enough for so many readings in a wave of the highest order, and takes at least 4 s.
const READINGS_IN_A_WAVE: f64 = 4.0;
const USUAL_ORDERS: u32 = 100;
const FASTEST: f64 = TAU / 4.0;
/// Below this share of the resonance with the motor held, the shaft magnifies an order by at most 4 %.
const BELOW_RESONANCE: f64 = 0.2;
const MOST_CYCLES: f64 = 4e6;

#[derive(Debug, Clone)]
pub struct Settings {
    /// Without one, the motor's torque is analysed.
    pub sensor: Option<Sensor>,
    pub up_to: u32,
    pub turns: u32,
    pub speed: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Sensor {
    pub index: usize,
    pub channel: Channel,
    /// The seconds between its readings.
    pub interval: f64,
}

impl Settings {
    /// For the first sensor on the input or else on an output, and for the torque if there is neither.
    pub fn usual(rig: &Rig, axis: usize) -> Self {
        let on_input = rig.channels.iter().position(|channel| channel.measures == Measurand::Input(axis));
        let index =
            on_input.or(rig.channels.iter().position(|channel| matches!(channel.measures, Measurand::Output(_))));
        Self { sensor: index.map(|index| Sensor::of(rig, index)), up_to: USUAL_ORDERS, turns: 3, speed: None }
    }
}

impl Sensor {
    pub fn of(rig: &Rig, index: usize) -> Self {
        let interval = rig.wiring.sample_interval(index, rig.cycle()).as_secs_f64();
        Self { index, channel: rig.channels[index].clone(), interval }
    }
}

#[derive(Debug, Clone)]
pub struct OverAngle {
    pub angle: Vec<f64>,
    pub signal: Vec<f64>,
    pub name: String,
    pub dim: Dim,
}

/// In rad/s: the fastest wave that the model's shaft passes on as it is, at any angle.
pub fn fastest_wave(machine: &Machine, axis: usize) -> f64 {
    let held = |shaft: Shaft| TAU * shaft.frequency(largest(machine.load_inertias(axis)));
    machine.axes[axis].shaft.map_or(f64::INFINITY, |shaft| BELOW_RESONANCE * held(shaft))
}

pub struct Orders {
    settings: Settings,
    pass: Option<excitation::Settings>,
    done: Option<OverAngle>,
}

impl Orders {
    pub fn new(settings: Settings) -> Self {
        Self { settings, pass: None, done: None }
    }

    fn over_angle(&self, site: &Site, record: &Record) -> Result<OverAngle, Abort> {
        let angles = record.column("position", |row| row.position)?;
        let Some(Sensor { channel, .. }) = &self.settings.sensor else {
            let signal = record.column("torque", |row| row.torque)?;
            return Ok(OverAngle { angle: angles, signal, name: "torque".to_owned(), dim: Dim::TORQUE });
        };
        let speed = self.pass.as_ref().map_or(0.0, |pass| pass.speed);
        let residual = |(row, angle): (&Row, f64)| {
            let reading = row.reading?;
            let angle = angle + speed * (reading.time - row.time);
            let predicted = match channel.measures {
                Measurand::Input(input) => site.at(angle)[input],
                Measurand::Output(output) => site.machine.mechanism.kinematics(site.at(angle)).output[output],
                _ => 0.0,
            };
            Some((angle, reading.value - predicted))
        };
        let (angle, signal) = record.rows.iter().zip(angles).filter_map(residual).unzip();
        let is_residual = matches!(channel.measures, Measurand::Input(_) | Measurand::Output(_));
        let name = format!("{}{}", channel.name, if is_residual { " residual" } else { "" });
        Ok(OverAngle { angle, signal, name, dim: channel.dim })
    }
}

impl Experiment for Orders {
    type Data = OverAngle;

    const BEARS_LOAD: bool = true;

    fn plan(&mut self, site: &Site) -> Result<String, Abort> {
        let Settings { sensor, up_to, turns, speed } = &self.settings;
        let interval = sensor.as_ref().map_or(0.0, |sensor| sensor.interval).max(site.cycle);
        let usual =
            (TAU / (READINGS_IN_A_WAVE * f64::from(*up_to) * interval)).min(FASTEST).min(0.25 * site.top_speed());
        let usual = usual.min(fastest_wave(&site.machine, site.axis) / f64::from(*up_to));
        let (speed, way) = (speed.unwrap_or(usual), f64::from(*turns) * TAU);
        let from = site.place(site.angle(), 0.0, way)?;
        let loads = site.loads(from, from + way)?;
        if speed > 0.8 * site.top_speed() || !loads.allow(speed, 0.5) {
            return Err(Abort::Failed(format!("{} rpm is too near the limits", figure(speed / RPM))));
        }
        if way / speed / site.cycle > MOST_CYCLES {
            return Err(Abort::Failed(format!("it would take more than {MOST_CYCLES} cycles")));
        }
        let pass = site.pass(loads, speed, TAU);
        let whole = pass.run_up() + way + pass.run_out();
        let from = site.place(from, 0.0, whole)?;
        site.loads(from, from + whole)?;
        self.pass = Some(excitation::Settings { origin: site.at(from), ..pass });
        let [from, to] = [from, from + whole].map(f64::to_degrees);
        Ok(format!("the drive will turn from {from:.0} to {to:.0} deg, at {} rpm", figure(speed / RPM)))
    }

    fn next(&mut self, site: &Site, last: Option<&Record>) -> Result<Option<Burst>, Abort> {
        if let Some(record) = last {
            self.done = Some(self.over_angle(site, unbroken(record)?)?);
        }
        Ok(self.pass.clone().filter(|_| last.is_none()).map(|pass| Burst {
            label: format!("{} turns at {} rpm", self.settings.turns, figure(pass.speed / RPM)),
            motion: TestMotion::new(Excitation::new(pass)),
            periods: self.settings.turns,
            role: Role::First,
            most_error: f64::INFINITY,
        }))
    }

    fn data(&self, site: &Site, running: Option<&Record>) -> Result<OverAngle, Abort> {
        self.done.clone().map_or_else(|| self.over_angle(site, running.ok_or(Abort::Ended)?), Ok)
    }

    fn sensor(&self) -> Option<usize> {
        self.settings.sensor.as_ref().map(|sensor| sensor.index)
    }

    fn charts(OverAngle { angle, signal, name, dim }: &OverAngle, _site: &Site) -> Vec<Chart> {
        let (unit, within_turn) = (dim.shown(), angle.iter().map(|angle| angle.to_degrees().rem_euclid(360.0)));
        // This runs beside the recording, so it takes few samples and orders.
        let (angles, values): (Vec<_>, Vec<_>) =
            thinned(angle.iter().copied(), signal.iter().copied()).into_iter().unzip();
        let orders =
            spectrum(&angles, &values, Some(USUAL_ORDERS as usize)).map(|found| found.orders).unwrap_or_default();
        vec![
            Chart {
                x: Quantity { range: Some([0.0, 360.0]), ..Quantity::new("input", "deg") },
                y: Quantity::new(name, unit.symbol),
                measured: thinned(within_turn, signal.iter().map(|value| unit.of(*value))),
                predicted: Vec::new(),
            },
            Chart {
                x: Quantity { is_logarithmic: true, ..Quantity::new("order", "1") },
                y: Quantity::new("Amplitude", unit.symbol),
                measured: orders.iter().map(|order| (order.order as f64, unit.of(order.amplitude))).collect(),
                predicted: Vec::new(),
            },
        ]
    }

    fn taken(&self, data: &OverAngle, _site: &Site) -> Taken {
        let OverAngle { angle, signal, name, dim } = data.clone();
        Taken::Orders { angle, signal, name, dim, up_to: self.settings.up_to }
    }

    fn facts(OverAngle { angle, signal, dim, .. }: &OverAngle, _site: &Site) -> crate::error::Result<Vec<String>> {
        let found = spectrum(angle, signal, Some(USUAL_ORDERS as usize))?;
        let line = |order: Order| Some(format!("order {}: {}", order.order, dim.shown().text(order.amplitude)));
        facts(found.largest().into_iter().take(4).map(line), found.notes)
    }
}
