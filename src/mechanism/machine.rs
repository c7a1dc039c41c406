//! A mechanism with its motors and gears: what a profile is planned for.

use std::sync::Arc;

use super::motor_curve::MotorCurve;
use super::shaft::Shaft;
use super::{Axes, Dynamics, Load, MAX_AXES, Mechanism};
use crate::numeric::scalar;
use crate::signal::device::{Demand, Mode};
use crate::signal::sample::Sent;

/// Angle, speed and acceleration of every input.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Motion {
    pub position: Axes,
    pub speed: Axes,
    pub acceleration: Axes,
}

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

/// What a drive may do. A limit that the rig does not set is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    /// At the motor.
    pub torque: f64,
    /// At the motor: what it can deliver without overheating.
    pub rms_torque: f64,
    /// At the motor.
    pub speed: f64,
    /// At the motor: its greatest torque over its speed. `speed` is not beyond its end.
    pub curve: Option<MotorCurve>,
    /// At the crank: what the shaft behind the gear may carry in a plan.
    pub shaft_torque: f64,
    /// At the crank.
    pub following_error: f64,
    /// At the crank: the lowest and the highest angle.
    pub position: (f64, f64),
}

impl Default for Limits {
    fn default() -> Self {
        let none = f64::INFINITY;
        Self {
            torque: none,
            rms_torque: none,
            speed: none,
            curve: None,
            shaft_torque: none,
            following_error: none,
            position: (-none, none),
        }
    }
}

impl Limits {
    /// The torque that the motor may deliver at this speed of its own.
    pub fn torque_at(&self, speed: f64) -> f64 {
        self.curve.as_ref().map_or(self.torque, |curve| curve.at(speed).min(self.torque))
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Friction {
    pub coulomb: f64,
    pub viscous: f64,
}

/// The motor and gear on one input.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axis {
    /// Motor turns per turn of the input; positive.
    pub gear_ratio: f64,
    /// The share of the power that the gear passes on, in either direction.
    pub gear_efficiency: f64,
    pub motor_inertia: f64,
    /// Between the gear and the input. Without one, they are rigidly joined.
    pub shaft: Option<Shaft>,
    /// The whole play between the motor and the input, at the input.
    pub backlash: f64,
    /// At the input.
    pub friction: Friction,
    pub limits: Limits,
}

impl Default for Axis {
    fn default() -> Self {
        Self {
            gear_ratio: 1.0,
            gear_efficiency: 1.0,
            motor_inertia: 0.0,
            shaft: None,
            backlash: 0.0,
            friction: Friction::default(),
            limits: Limits::default(),
        }
    }
}

/// The torque that goes into a gear for each unit that comes out. `power` is negative if the load drives the motor.
pub fn loss_factor(efficiency: f64, power: f64) -> f64 {
    match scalar::direction(power) {
        1.0 => efficiency.recip(),
        -1.0 => efficiency,
        _ => 1.0,
    }
}

impl Axis {
    /// The gear's loss as dry friction at the input. `passed` is the torque that the motor puts into it, taken there.
    pub fn gear_friction(&self, passed: f64, speed: f64) -> f64 {
        // At rest the gear is about to move the way of the torque.
        let power = if speed == 0.0 { passed.abs() } else { passed * speed };
        (passed * (1.0 - loss_factor(self.gear_efficiency, power).recip())).abs()
    }

    /// The motor's torque with the gear's losses, from the torque without them. The input moves in `direction`, and
    /// `acceleration` is its own. What accelerates the rotor does not pass the gear.
    pub fn with_gear_loss(&self, lossless: f64, acceleration: f64, direction: f64) -> f64 {
        if self.gear_efficiency == 1.0 {
            return lossless;
        }
        let rotor = self.gear_ratio * self.motor_inertia * acceleration;
        rotor + (lossless - rotor) * loss_factor(self.gear_efficiency, (lossless - rotor) * direction)
    }
}

#[derive(Debug, Clone)]
pub struct Machine {
    pub mechanism: Arc<dyn Mechanism>,
    /// One for each input; the rest, and inputs without a drive, hold the default.
    pub axes: [Axis; MAX_AXES],
}

impl Machine {
    pub fn undriven(mechanism: Arc<dyn Mechanism>) -> Self {
        Self { mechanism, axes: Default::default() }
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
        for (i, axis) in self.axes.iter().enumerate() {
            dynamics.inertia[(i, i)] += axis.gear_ratio * axis.gear_ratio * axis.motor_inertia;
            dynamics.coulomb[i] += axis.friction.coulomb;
            dynamics.viscous[i] += axis.friction.viscous;
        }
        dynamics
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
