//! A mechanism with its motors and gears: what a profile is planned for.

use std::sync::Arc;

pub use super::axis::{Axis, Friction, Limits, Motion, loss_factor};
use super::load_motor::LoadMotor;
use super::{Axes, Dynamics, Load, MAX_AXES, Mechanism};
use crate::numeric::scalar;
use crate::signal::device::{Demand, Mode};
use crate::signal::sample::Sent;

impl Dynamics {
    /// The torque at the inputs, with dry friction acting against `direction`.
    pub fn torque(&self, motion: &Motion, direction: Axes) -> Axes {
        let friction = self.coulomb.component_mul(&direction) + self.viscous.component_mul(&motion.speed);
        self.inertia * motion.acceleration + self.speed_torque(motion.speed) + self.static_torque + friction
    }
}

/// How a drive's own angle relates to its input's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coupling {
    /// The gear ratio, negative if the motor turns the other way.
    pub ratio: f64,
    /// The input angle at which the drive reports zero.
    pub zero: f64,
}

impl Coupling {
    pub fn motor_angle(&self, input: f64) -> f64 {
        (input - self.zero) * self.ratio
    }

    pub fn input_angle(&self, motor: f64) -> f64 {
        motor / self.ratio + self.zero
    }

    /// What the recording keeps of `demand`, for a drive in `mode`.
    pub fn sent(&self, demand: Demand, mode: Mode) -> Option<Sent> {
        let Demand::Follow(set_point) = demand else { return None };
        let direction = self.ratio.signum();
        Some(Sent {
            position: (mode == Mode::Position).then(|| self.input_angle(set_point.position)),
            speed: (mode != Mode::Torque).then_some(set_point.speed * direction),
            torque: set_point.torque * direction,
        })
    }
}

#[derive(Debug, Clone)]
pub struct Machine {
    pub mechanism: Arc<dyn Mechanism>,
    /// One for each input; the rest, and inputs without a drive, hold the default.
    pub axes: [Axis; MAX_AXES],
    /// The load drives come and go during a run, so only the methods that name them count them.
    pub loads: Vec<LoadMotor>,
}

impl Machine {
    pub fn undriven(mechanism: Arc<dyn Mechanism>) -> Self {
        Self { mechanism, axes: Default::default(), loads: Vec::new() }
    }

    pub fn axis_count(&self) -> usize {
        self.mechanism.inputs().len()
    }

    pub fn gear_ratios(&self) -> Axes {
        Axes::from(self.axes.map(|axis| axis.gear_ratio))
    }

    /// At the inputs, with the motors and the friction there.
    pub fn dynamics(&self, position: Axes) -> Dynamics {
        let mut dynamics = self.mechanism.dynamics(position);
        self.add_axes(&mut dynamics);
        dynamics
    }

    /// Adds the motors and the friction at the inputs to the mechanism's own `dynamics`.
    #[inline]
    pub fn add_axes(&self, dynamics: &mut Dynamics) {
        for (i, axis) in self.axes.iter().enumerate() {
            dynamics.inertia[(i, i)] += axis.gear_ratio * axis.gear_ratio * axis.motor_inertia;
            dynamics.coulomb[i] += axis.friction.coulomb;
            dynamics.viscous[i] += axis.friction.viscous;
        }
    }

    /// [`Self::dynamics`] of a machine with one input.
    pub fn load(&self, angle: f64) -> Load {
        self.dynamics(Axes::new(angle, 0.0)).load()
    }

    /// The torque that each motor delivers in this motion.
    pub fn motor_torque(&self, motion: &Motion) -> Axes {
        let direction = motion.speed.map(scalar::direction);
        self.motor_torque_from(&self.dynamics(motion.position), motion, direction)
    }

    /// [`Self::motor_torque`] where the dynamics are known, with dry friction acting against `direction`.
    pub fn motor_torque_from(&self, dynamics: &Dynamics, motion: &Motion, direction: Axes) -> Axes {
        let lossless = dynamics.torque(motion, direction).component_div(&self.gear_ratios());
        Axes::from_fn(|i, _| self.axes[i].with_gear_loss(lossless[i], motion.acceleration[i], direction[i]))
    }
}
