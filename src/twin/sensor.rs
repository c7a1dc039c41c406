//! From a true value to what a sensor reads: its errors, its noise and its failures.

use std::f64::consts::TAU;

use super::settings;
use crate::signal::channel::{Channel, Measurand};
use crate::units::Dim;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Failure {
    /// It repeats its last reading.
    Frozen,
    /// It counts the other way from its last reading on.
    Reversed,
}

pub struct Sensor {
    pub channel: Channel,
    pub errors: settings::Sensor,
    /// A weight, a gauge block or an opened guard, in place of what the machine would show it.
    pub presented: Option<f64>,
    failure: Option<(Failure, f64)>,
    last: f64,
    noise: fastrand::Rng,
}

impl Sensor {
    pub fn new(mut channel: Channel, errors: settings::Sensor, seed: u64) -> Self {
        // A real calibration is what is known of the real sensor, unless `[twin]` says how that errs.
        let has_own_errors = [errors.offset, errors.gain, errors.eccentricity.0] != [0.0; 3];
        channel.calibration.take_if(|calibration| calibration.simulated || has_own_errors);
        Self { channel, errors, presented: None, failure: None, last: 0.0, noise: fastrand::Rng::with_seed(seed) }
    }

    pub fn fail(&mut self, failure: Option<Failure>) {
        self.failure = failure.map(|failure| (failure, self.last));
    }

    /// The raw reading for a true value, with the first input at `input`.
    pub fn read(&mut self, truth: f64, input: f64) -> f64 {
        let truth = self.presented.unwrap_or(truth);
        if self.channel.measures == Measurand::Interlock {
            return truth;
        }
        let settings::Sensor { offset, gain, eccentricity: (amplitude, rises_at), noise, .. } = self.errors;
        let shaft = if self.channel.dim == Dim::ANGLE { truth } else { input };
        let value = truth * (1.0 + gain) + offset + amplitude * (shaft - rises_at).sin() + noise * self.normal();
        // Where the mechanism does not close there is nothing new to read.
        if value.is_finite() {
            self.last = self.channel.raw(value);
        }
        match self.failure {
            Some((Failure::Frozen, at)) => at,
            Some((Failure::Reversed, at)) => 2.0 * at - self.last,
            None => self.last,
        }
    }

    /// Box and Muller's transform.
    fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.noise.f64()).ln()).sqrt() * (TAU * self.noise.f64()).cos()
    }
}
