//! What a cause gets to see, and what it proposes.

use std::sync::OnceLock;

use nalgebra::Matrix2;

use crate::analysis::Setup;
use crate::analysis::judged::Judged;
use crate::analysis::sensitivity::{Difference, Sensitivities};
use crate::analysis::spread::Spread;
use crate::mechanism::belt::DrivePulley;
use crate::mechanism::machine::Machine;
use crate::mechanism::tolerance::Deviation;
use crate::mechanism::{Axes, MAX_AXES, Mechanism};
use crate::signal::channel::{Channel, Measurand};
use crate::units::Dim;

/// A sensor with fewer readings says nothing about causes.
const FEWEST_READINGS: usize = 12;

pub const BACKLASH: &str = "backlash";
pub const COMPLIANCE: &str = "compliance";

pub struct Scene<'a> {
    pub rig: &'a Setup,
    /// Whether the readings' times and speeds are real.
    pub timed: bool,
    /// The sensors on inputs and outputs that have readings, by their index in the rig.
    pub sensors: Vec<usize>,
    /// Sensor after sensor, each oldest first.
    pub readings: Vec<Reading<'a>>,
    deviations: &'a OnceLock<Vec<Deviation>>,
}

pub struct Reading<'a> {
    pub sensor: usize,
    /// Which output it measures; `None` for a sensor on an input.
    pub output: Option<usize>,
    pub judged: &'a Judged,
    /// The residual less what timing, backlash and the causes of a fixed shape are known to explain so far.
    pub rest: f64,
    /// What backlash is taken to explain so far.
    pub play: f64,
    /// The second derivatives of the prediction by the inputs.
    pub bend: Matrix2<f64>,
    sensitivities: Option<&'a [Sensitivities; MAX_AXES]>,
}

impl<'a> Scene<'a> {
    pub fn new(rig: &'a Setup, deviations: &'a OnceLock<Vec<Deviation>>, all: &[&'a Spread], timed: bool) -> Self {
        let mut scene = Self { rig, timed, sensors: Vec::new(), readings: Vec::new(), deviations };
        for (sensor, (channel, own)) in rig.channels.iter().zip(all).enumerate() {
            let output = match channel.measures {
                _ if own.readings().len() < FEWEST_READINGS => continue,
                Measurand::Output(index) => Some(index),
                Measurand::Input(_) => None,
                _ => continue,
            };
            scene.sensors.push(sensor);
            scene.readings.extend(own.readings().iter().enumerate().map(|(at, judged)| {
                let bend = output.map(|index| rig.machine.mechanism.kinematics(judged.input).hessian[index]);
                let (bend, sensitivities) = (bend.unwrap_or_default(), own.sensitivities().get(at));
                Reading { sensor, output, judged, rest: judged.residual(), play: 0.0, bend, sensitivities }
            }));
        }
        scene
    }

    pub fn mechanism(&self) -> &dyn Mechanism {
        &*self.rig.machine.mechanism
    }

    pub fn channels(&self) -> impl Iterator<Item = (usize, &Channel)> {
        self.sensors.iter().map(|index| (*index, &self.rig.channels[*index]))
    }

    pub fn readings_of(&self, sensor: usize) -> impl Iterator<Item = &Reading<'a>> + Clone {
        self.readings.iter().filter(move |reading| reading.sensor == sensor)
    }

    /// Each of the mechanism's dimensions, slightly off.
    pub fn deviations(&self) -> &[Deviation] {
        self.deviations.get_or_init(|| Deviation::slight(self.mechanism()))
    }

    /// A value for every reading; zero where `effect` is not finite.
    pub fn column(&self, effect: impl FnMut(&Reading) -> f64) -> Vec<f64> {
        self.readings.iter().map(effect).map(|value| if value.is_finite() { value } else { 0.0 }).collect()
    }

    /// [`Self::column`] from one more value for each reading.
    pub fn column_with<T: Copy + Default>(&self, values: &[T], effect: impl Fn(&Reading, T) -> f64) -> Vec<f64> {
        let mut values = values.iter();
        self.column(|reading| effect(reading, values.next().copied().unwrap_or_default()))
    }

    /// The effect of one unit of a `difference` on a crank that swings on its shaft. `None` if the model has none there.
    pub fn through_shaft(&self, axis: usize, difference: Difference) -> Option<Vec<f64>> {
        let effect = |reading: &Reading| {
            reading.sensitivities.map_or(0.0, |each| reading.judged.slope[axis] * each[axis].to(difference))
        };
        (self.timed && self.rig.driven && self.rig.machine.axes[axis].shaft.is_some()).then(|| self.column(effect))
    }

    /// The reading's tolerance, so that a length and an angle can be weighed together.
    pub fn scale(&self, reading: &Reading) -> f64 {
        self.rig.channels[reading.sensor].tolerance.unwrap_or(1e-3)
    }

    /// The pulley through which an input drives a belt.
    pub fn drive_pulley(&self, axis: usize) -> Option<DrivePulley> {
        self.mechanism().belt()?.drive_pulleys().into_iter().nth(axis)?
    }

    /// [`Self::column`] for a cause that shows in one sensor only.
    pub fn column_of(&self, sensor: usize, effect: impl Fn(&Reading) -> f64) -> Vec<f64> {
        self.column(|reading| if reading.sensor == sensor { effect(reading) } else { 0.0 })
    }
}

impl Reading<'_> {
    /// The prediction, with the whole turns of an endless input put back.
    pub fn value(&self) -> f64 {
        self.judged.predicted + self.judged.turned
    }

    /// How fast the prediction changes.
    pub fn velocity(&self) -> f64 {
        self.judged.slope.dot(&self.judged.speed)
    }

    /// The torque that passes each gear, at the inputs: the motor's, less what speeds up the motor itself.
    /// The acceleration comes from the torque, since that of an encoder's counts is mostly noise.
    pub fn transmitted(&self, machine: &Machine) -> Option<Axes> {
        let Judged { input, speed, torque, .. } = *self.judged;
        let (gears, dynamics) = (machine.gear_ratios(), machine.dynamics(input));
        let driving = torque?.component_mul(&gears);
        let still = crate::mechanism::machine::Motion { position: input, speed, acceleration: Axes::zeros() };
        let spare = driving - machine.motor_torque(&still).component_mul(&gears);
        let acceleration = (dynamics.inertia + Matrix2::identity() * 1e-12).try_inverse()? * spare;
        let motors = Axes::from_fn(|axis, _| gears[axis] * gears[axis] * machine.axes[axis].motor_inertia);
        Some(driving - motors.component_mul(&acceleration))
    }
}

/// The residual that a cause of size x leaves, with a value for every reading.
pub enum Effect {
    /// x·column
    Linear(Vec<f64>),
    /// x·first + x²·second
    Curved(Vec<f64>, Vec<f64>),
    /// x·sin(angle − phase) at any phase, from the sine and the cosine of the angle.
    Harmonic(Vec<f64>, Vec<f64>),
    /// x·first + y·second, where y is fitted but is no finding.
    WithNuisance(Vec<f64>, Vec<f64>),
}

pub struct Candidate {
    /// In a few words, as `findings[].cause` gives it.
    pub cause: String,
    pub part: String,
    /// Of its size.
    pub dim: Dim,
    pub effect: Effect,
    /// A negative size would make no sense.
    pub positive: bool,
    /// Its true shape differs from the effect, so it leaves some structure even when it is the cause.
    pub approximate: bool,
    /// It may happen more than once in a run.
    pub recurs: bool,
    /// How many numbers of its shape were searched for in these readings. Each must explain as much as a size.
    pub searched: usize,
    /// The largest size that the sensor's calibration allows.
    pub calibrated: Option<f64>,
    /// Beyond this size it is no error of a part, but stands for a mistake in the rig file.
    pub credible: f64,
    pub note: String,
}

impl Candidate {
    pub fn new(cause: impl Into<String>, part: &str, dim: Dim, effect: Effect) -> Self {
        let (cause, part) = (cause.into(), part.to_owned());
        Self {
            cause,
            part,
            dim,
            effect,
            positive: false,
            approximate: false,
            recurs: false,
            searched: 0,
            calibrated: None,
            credible: f64::INFINITY,
            note: String::new(),
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = &Vec<f64>> {
        let (first, second) = match &self.effect {
            Effect::Linear(only) => (only, None),
            Effect::Curved(first, second) | Effect::Harmonic(first, second) | Effect::WithNuisance(first, second) => {
                (first, Some(second))
            }
        };
        std::iter::once(first).chain(second)
    }

    /// Whether it is the same cause in the same part, perhaps with its effect worked out another way.
    pub fn is_same(&self, other: &Self) -> bool {
        self.cause == other.cause && self.part == other.part && !self.recurs
    }

    pub fn unknowns(&self) -> usize {
        1 + usize::from(matches!(self.effect, Effect::Harmonic(..) | Effect::WithNuisance(..)))
    }
}
