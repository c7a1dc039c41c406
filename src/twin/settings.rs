//! `[twin]`: how the simulated bench differs from the model. Only the twin reads this.

use crate::mechanism::Axes;
use crate::mechanism::load_motor::LoadMotor;
use crate::mechanism::machine::{Coupling, Machine};

#[derive(Debug, Clone)]
pub struct Settings {
    /// The machine as it was built.
    pub machine: Machine,
    pub seed: u64,
    /// Where the inputs stand at power-on.
    pub start: Option<Axes>,
    /// One for each drive.
    pub drives: Vec<Drive>,
    /// One for each of those that follow the drives of the inputs.
    pub loads: Vec<LoadMotor>,
    /// One for each sensor.
    pub sensors: Vec<Sensor>,
    pub breakaway: Breakaway,
    pub hand: Hand,
    pub master: Master,
    pub products: super::products::Conveyor,
    pub lift_off: Option<LiftOff>,
}

/// The drive's own cascade controller, at the motor shaft, and the gear behind it, at the crank.
#[derive(Debug, Clone, PartialEq)]
pub struct Drive {
    pub position_gain: f64,
    /// Tuned to the inertia if it is not given.
    pub speed_gain: Option<f64>,
    pub integral_time: f64,
    pub torque_lag: f64,
    pub max_torque: f64,
    /// Whether a brake holds the motor while it has no power.
    pub brake: bool,
    /// How far the crank is ahead of where the drive reports it.
    pub zero_error: f64,
    /// The drive reports the torque of the instant at which it is asked, and not the mean over a cycle.
    pub reports_instant_torque: bool,
    /// How far the gear's output is ahead of where its ratio puts it.
    pub transmission_error: Ripple,
    /// A torque on the motor that the drive does not report.
    pub cogging: Ripple,
    /// The angle lost for each Nm that passes the gear.
    pub compliance: f64,
    /// When the crank jumps against the motor, and by how much.
    pub slip: Option<(f64, f64)>,
}

/// The dry friction that a crank has at rest beyond its Coulomb friction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Breakaway {
    pub excess: f64,
    /// The excess has fallen to 1/e at this speed.
    pub speed: f64,
}

impl Breakaway {
    pub fn at(&self, speed: f64) -> f64 {
        if self.excess == 0.0 { 0.0 } else { self.excess * (-(speed / self.speed).powi(2)).exp() }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Motor,
    Crank,
}

/// `amplitude · sin(order · angle + phase)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Order {
    pub of: Side,
    pub order: f64,
    pub amplitude: f64,
    pub phase: f64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ripple(pub Vec<Order>);

impl Ripple {
    /// The sum and its derivative by `input`, which is the motor's angle as an angle of the crank.
    pub fn at(&self, input: f64, coupling: Coupling) -> (f64, f64) {
        self.0.iter().fold((0.0, 0.0), |(sum, slope), Order { of, order, amplitude, phase }| {
            let (angle, ratio) = match of {
                Side::Motor => (coupling.motor_angle(input), coupling.ratio),
                Side::Crank => (input, 1.0),
            };
            let (sin, cos) = (order * angle + phase).sin_cos();
            (sum + amplitude * sin, slope + amplitude * order * ratio * cos)
        })
    }
}

/// A sensor's errors, in the SI unit of what it measures.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sensor {
    /// Of a sensor that the plant does not feed: its true value at the start, and the change of that in a second.
    pub value: f64,
    pub drift: f64,
    pub offset: f64,
    /// 0.01 reads 1 % too much.
    pub gain: f64,
    /// The amplitude of an error once in each turn, and the angle at which it rises through zero.
    pub eccentricity: (f64, f64),
    pub delay: f64,
    /// One standard deviation.
    pub noise: f64,
}

/// The hand that sweeps a rig without a drive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hand {
    pub from: Axes,
    pub to: Axes,
    /// The mean over one sweep.
    pub speed: f64,
}

/// The product stream or line shaft that a master sensor sees.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Master {
    pub speed: f64,
    /// The amplitude of a sine on the speed, as a share of it.
    pub variation: f64,
    pub variation_period: f64,
}

impl Master {
    pub fn position(&self, time: f64) -> f64 {
        let frequency = std::f64::consts::TAU / self.variation_period;
        self.speed * (time + self.variation * (1.0 - (frequency * time).cos()) / frequency)
    }
}

/// A follower that leaves its cam between two input angles.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LiftOff {
    pub from: f64,
    pub to: f64,
    pub height: f64,
}
