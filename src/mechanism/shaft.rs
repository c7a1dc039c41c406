//! The elastic coupling between a gear and its crank. Everything is at the crank.

use std::f64::consts::TAU;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shaft {
    pub stiffness: f64,
    /// The torque for each rad/s at which the shaft twists.
    pub damping: f64,
}

/// The inertias at the two ends of a shaft.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TwoMasses {
    pub motor: f64,
    pub load: f64,
}

impl TwoMasses {
    /// The inertia that swings on the shaft while the motor is free.
    pub fn reduced(self) -> f64 {
        self.motor * self.load / (self.motor + self.load)
    }
}

impl Shaft {
    /// `ratio` is the damping ratio of the resonance with the motor free.
    pub fn with_damping_ratio(stiffness: f64, ratio: f64, masses: TwoMasses) -> Self {
        Self { stiffness, damping: 2.0 * ratio * (stiffness * masses.reduced()).sqrt() }
    }

    /// In Hz, of this inertia on the shaft.
    pub fn frequency(self, inertia: f64) -> f64 {
        (self.stiffness / inertia).sqrt() / TAU
    }
}

/// The torque in a shaft with this much `play`. A flank can only push, and only while it touches.
pub fn contact_torque(shaft: Shaft, play: f64, twist: f64, rate: f64) -> f64 {
    let half = 0.5 * play;
    let torque = shaft.stiffness * (twist - twist.clamp(-half, half)) + shaft.damping * rate;
    if play > 0.0 && (twist.abs() <= half || torque * twist < 0.0) { 0.0 } else { torque }
}
