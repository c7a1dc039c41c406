//! For each input, the choice between learning on the motor and on a sensor behind it.

use std::f64::consts::TAU;

use super::learning::{Learner, Retreat};
use super::load_learning::{LoadLearner, Setback};
use super::settings::LearningSensor;
use super::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::numeric::scalar::{direction, wrap_signed};
use crate::signal::channel::Measurand;
use crate::signal::device::DeviceId;
use crate::signal::event::EventQueue;
use crate::text::short;
use crate::units::Dim;

/// Near a dead centre, where the output's slope is below this share of its largest, it says little of the crank.
const DEAD_CENTRE: f64 = 0.15;
/// On an elastic shaft, the motor learns up to this share of the resonance with the motor held.
const BELOW_RESONANCE: f64 = 0.5;

struct Input {
    motor: Learner,
    load: Box<LoadLearner>,
    /// The best sensor on its load that has been heard.
    sensor: Option<usize>,
    /// Such a sensor teaches. Otherwise it only guards the load against what the motor learns.
    sensor_teaches: bool,
}

pub struct Learners {
    inputs: Vec<Input>,
    /// The output's largest slope, with one input.
    steepest: f64,
    /// Kept after a stop, which may be over before what was learnt has faded.
    phase: f64,
}

impl Learners {
    pub fn new(setup: &Setup) -> Self {
        let (machine, settings) = (&setup.machine, setup.settings.learning);
        let input = |index: usize| {
            let axis = &machine.axes[index];
            let limit = settings.limit.unwrap_or(axis.limits.following_error / 4.0);
            let ceiling = axis.shaft.map(|shaft| BELOW_RESONANCE * shaft.frequency(machine.two_masses(index).load));
            Input {
                motor: Learner::new(settings, limit, ceiling.unwrap_or(f64::INFINITY)),
                load: Box::new(LoadLearner::new(settings, limit, machine, index)),
                sensor: None,
                sensor_teaches: match settings.sensor {
                    LearningSensor::Best => axis.shaft.is_some(),
                    LearningSensor::Motor => false,
                    LearningSensor::Named(_) => true,
                },
            }
        };
        let slopes =
            machine.mechanism.inputs()[0].travel.steps(72).map(|angle| machine.mechanism.transfer(angle).first);
        Self {
            inputs: (0..setup.input_drives()).map(input).collect(),
            steepest: if machine.axis_count() == 1 { slopes.map(f64::abs).fold(0.0, f64::max) } else { 0.0 },
            phase: 0.0,
        }
    }

    pub fn forget(&mut self) {
        for input in &mut self.inputs {
            input.motor.forget();
            input.load.forget();
        }
    }

    /// What is added to the motors' positions now.
    pub fn motor_correction(&self) -> Axes {
        Axes::from_fn(|axis, _| self.inputs.get(axis).map_or(0.0, |input| input.motor.correction(self.phase)))
    }

    /// The cranks' `planned` motion with what was learnt, `ahead` seconds from now.
    pub fn corrected(&self, mut planned: Motion, ahead: f64) -> Motion {
        for (axis, input) in self.inputs.iter().enumerate().filter(|(_, input)| input.sensor_teaches) {
            let correction = input.load.at(ahead);
            planned.position[axis] += correction.position;
            // Dry friction is fed forward by the sign of the speed, and the least correction would turn it at rest.
            if direction(planned.speed[axis] + correction.speed) == direction(planned.speed[axis]) {
                planned.speed[axis] += correction.speed;
            }
            planned.acceleration[axis] += correction.acceleration;
        }
        planned
    }

    /// `period` is none while there is nothing to learn.
    pub fn step(&mut self, phase: Option<f64>, period: Option<f64>, setup: &Setup, events: &mut EventQueue) {
        let cycle = setup.settings.cycle;
        self.phase = phase.unwrap_or(self.phase);
        for input in &mut self.inputs {
            let teacher = input.sensor.filter(|_| input.sensor_teaches);
            input.motor.step(cycle, period.filter(|_| teacher.is_none()));
            let Some(sensor) = teacher else { continue };
            let text = match input.load.step(cycle, self.phase, period, setup.sensors[sensor].interval) {
                Some(Setback::Worse) => short!("its error grew, so learning drops its correction and starts afresh"),
                Some(Setback::Implausible) => {
                    short!("it is too far from the plan to learn from: check its `offset` and `scale`")
                }
                None => continue,
            };
            events.warn(Some(DeviceId::Sensor(sensor)), text);
        }
    }

    /// Takes a motor's following error at `phase`.
    pub fn observe_motor(&mut self, axis: usize, phase: f64, error: f64, events: &mut EventQueue) {
        let text = match self.inputs.get_mut(axis).and_then(|input| input.motor.observe(phase, error)) {
            Some(Retreat::Motor) => {
                short!("the following error grew, so learning backs off: it drops its correction and lowers its gain")
            }
            Some(Retreat::Load) => short!(
                "learning on the motor made the load worse, so it has ended: give the drive a `stiffness`, or set `control.learning.sensor`"
            ),
            None => return,
        };
        events.warn(None, text);
    }

    /// Notes that a sensor has been heard, and returns the input whose load it is the best sensor of.
    /// Unless it is named, it must be `latched` with the drives: an error of its timing would be learnt as motion.
    pub fn listen(&mut self, sensor: usize, latched: bool, setup: &Setup) -> Option<usize> {
        let is_eligible = match setup.settings.learning.sensor {
            LearningSensor::Named(named) => named == sensor,
            LearningSensor::Best | LearningSensor::Motor => latched,
        };
        let axis = match setup.channels[sensor].measures {
            Measurand::Input(axis) if is_eligible => axis,
            Measurand::Output(0) if is_eligible && self.steepest > 0.0 => 0,
            _ => return None,
        };
        let (input, rank) =
            (self.inputs.get_mut(axis)?, |it: usize| (setup.channels[it].measures != Measurand::Input(axis), it));
        input.sensor = Some(input.sensor.filter(|known| rank(*known) < rank(sensor)).unwrap_or(sensor));
        (input.sensor == Some(sensor)).then_some(axis)
    }

    /// Takes the `value` of the sensor that `listen` chose for `axis`, where the crank was to be at `planned`.
    pub fn observe_load(&mut self, axis: usize, phase: f64, planned: f64, value: f64, setup: &Setup) {
        let input = &mut self.inputs[axis];
        let Some(channel) = input.sensor.map(|sensor| &setup.channels[sensor]) else { return };
        let wrapped = |error: f64| if channel.dim == Dim::ANGLE { wrap_signed(error, TAU) } else { error };
        let error = if channel.measures == Measurand::Input(axis) {
            wrapped(value - planned)
        } else {
            let output = setup.machine.mechanism.transfer(planned);
            wrapped(value - output.value) * output.first
                / (output.first.powi(2) + (DEAD_CENTRE * self.steepest).powi(2))
        };
        input.motor.observe_load(error);
        input.load.observe(phase, error);
    }
}
