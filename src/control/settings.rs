//! `[control]`, `[master]`, and the controller's side of each `[drive.NAME]`.

use crate::mechanism::load_motor::LoadMotor;
use crate::mechanism::machine::Coupling;
use crate::signal::channel::products::Products;
use crate::signal::sample::Feedforward;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub cycle: f64,
    pub feedforward: Feedforward,
    /// From sending a torque to its taking effect. Measured if it is not given.
    pub delay: Option<f64>,
    /// From rest to full speed, and back. Chosen from the limits if they are not given.
    pub ramp: Option<f64>,
    pub stop: Option<f64>,
    /// The top speed of a jog, a move, and the approach to a profile, at the crank.
    pub jog_speed: Option<f64>,
    pub connect_timeout: f64,
    pub learning: Learning,
    pub master: Option<Master>,
    /// One for each drive.
    pub drives: Vec<Drive>,
    /// One for each of the drives that follow those of the inputs.
    pub loads: Vec<LoadMotor>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Learning {
    /// The share of a period's error that the next period corrects.
    pub gain: f64,
    /// The highest frequency that it learns.
    pub bandwidth: f64,
    /// The largest correction; a quarter of the following-error limit if it is not given.
    pub limit: Option<f64>,
    /// `bandwidth`, when it learns from a sensor on the load.
    pub load_bandwidth: f64,
    pub sensor: LearningSensor,
}

/// What learning takes its error from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum LearningSensor {
    /// On an elastic shaft, a latched sensor on the crank, or else on the output. Otherwise the motor.
    Best,
    Motor,
    Named(usize),
}

/// What an electronic cam follows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Master {
    /// The planned speed with a sine on it.
    Virtual(Wobble),
    Sensor {
        sensor: usize,
        /// How far the master moves in one period.
        length: f64,
        /// The master's speed at which the profile takes its planned period.
        speed: f64,
        /// Of the filter that estimates the master's speed and acceleration.
        bandwidth: f64,
        products: Option<Products>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wobble {
    /// The amplitude, as a share of the speed.
    pub variation: f64,
    pub period: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Drive {
    pub coupling: Coupling,
    /// Seconds without feedback after which the drive counts as lost.
    pub max_age: f64,
    /// The time constant over which the RMS torque is taken.
    pub thermal_time: f64,
    /// Of our own position loop, in velocity and torque mode.
    pub position_gain: f64,
    /// The rig sets that gain, so it is not lowered for an elastic shaft.
    pub has_given_gain: bool,
    /// In torque mode: the share of the usual damping that our loop has.
    pub loop_damping: f64,
}
