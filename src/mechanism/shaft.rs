//! The elastic coupling between a gear and its crank. Everything is at the crank.

use std::f64::consts::TAU;

use super::machine::{Axis, Machine};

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

impl Axis {
    /// The motor's inertia at the crank.
    pub fn reflected_inertia(&self) -> f64 {
        self.gear_ratio * self.gear_ratio * self.motor_inertia
    }
}

impl Machine {
    /// The load's inertia at even steps over the travel of `axis`. With two inputs, it is that at the home position.
    pub fn load_inertias(&self, axis: usize) -> impl Iterator<Item = f64> {
        const STEPS: usize = 72;
        let (low, high) = self.mechanism.inputs()[axis].travel.span();
        let steps = if self.axis_count() == 1 { STEPS } else { 1 };
        let at = move |step: usize| {
            let mut position = self.mechanism.home();
            if steps > 1 {
                position[axis] = low + (high - low) * (step as f64 + 0.5) / steps as f64;
            }
            self.mechanism.dynamics(position).inertia[(axis, axis)]
        };
        (0..steps).map(at).filter(|inertia| inertia.is_finite())
    }

    /// The motor's inertia and the load's mean one.
    pub fn two_masses(&self, axis: usize) -> TwoMasses {
        let inertias: Vec<f64> = self.load_inertias(axis).collect();
        let load = inertias.iter().sum::<f64>() / inertias.len().max(1) as f64;
        TwoMasses { motor: self.axes[axis].reflected_inertia(), load }
    }
}
