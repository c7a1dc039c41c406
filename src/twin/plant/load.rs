//! A load motor on an output of the plant, behind a coupling that can break.

use super::STEP;
use crate::mechanism::load_motor::LoadMotor;
use crate::mechanism::machine::{Coupling, Motion, loss_factor};
use crate::mechanism::{Dynamics, Mechanism};
use crate::twin::devices::{Motor, Servo};
use crate::twin::servo::Cascade;
use crate::twin::settings::Drive;

/// A rotor that the rig gives no inertia has that of a usual servo motor: it reaches 10,000 rad/s² at its limit.
const INERTIA_PER_TORQUE: f64 = 1e-4;
/// Of the speed loop that brakes it, in rad/s.
const BANDWIDTH: f64 = 400.0;
/// By itself, it loses its speed to friction with this time constant, in seconds.
const COASTING: f64 = 2.0;

pub struct Load {
    model: LoadMotor,
    coupling: Coupling,
    pub cascade: Cascade,
    brake_torque: f64,
    pub jammed: bool,
    pub broken: bool,
    /// Of its shaft, at `time`.
    angle: f64,
    speed: f64,
    time: f64,
}

impl Load {
    pub fn new(model: &LoadMotor, settings: Drive, coupling: Coupling) -> Self {
        let mut model = model.clone();
        if model.axis.motor_inertia == 0.0 {
            model.axis.motor_inertia = INERTIA_PER_TORQUE * model.axis.limits.torque;
        }
        let speed_gain = settings.speed_gain.unwrap_or(BANDWIDTH * model.axis.motor_inertia);
        Self {
            brake_torque: coupling.ratio.abs() * settings.max_torque,
            cascade: Cascade::new(settings, speed_gain, STEP),
            model,
            coupling,
            jammed: false,
            broken: false,
            angle: 0.0,
            speed: 0.0,
            time: 0.0,
        }
    }

    /// Takes the step around `time`, in which the mechanism has this `motion`, and adds itself to the mechanism's `dynamics`.
    pub fn step(&mut self, mechanism: &dyn Mechanism, motion: &Motion, dynamics: &mut Dynamics, time: f64) {
        let (ratio, inertia) = (self.coupling.ratio, self.model.inertia());
        let shaft = self.model.shaft(mechanism, &Motion { acceleration: Default::default(), ..*motion });
        self.time = time;
        if self.broken {
            self.angle += STEP * self.speed;
        } else {
            self.angle = shaft.angle;
            self.speed = shaft.speed;
        }
        let torque = ratio * self.cascade.step(time, STEP, self.coupling.motor_angle(self.angle), ratio * self.speed);
        let holding = match self.jammed {
            true => 1e9,
            false => self.brake_torque * f64::from(self.cascade.is_braked()),
        };
        if self.broken {
            let (free, most) =
                (self.speed + STEP * (torque / inertia - self.speed / COASTING), STEP * holding / inertia);
            self.speed = free - free.clamp(-most, most);
            return;
        }
        let lost = torque.abs() * (loss_factor(mechanism.efficiency(), -torque * shaft.speed) - 1.0).abs();
        dynamics.inertia += inertia * shaft.slope * shaft.slope.transpose();
        dynamics.static_torque += shaft.slope * (inertia * shaft.acceleration - torque);
        dynamics.coulomb += shaft.slope.abs() * (lost + holding);
    }

    /// Before the first step.
    pub fn place(&mut self, mechanism: &dyn Mechanism, motion: &Motion) {
        self.angle = self.model.shaft(mechanism, motion).angle;
    }

    pub fn motor(&self, time: f64) -> Motor {
        Motor {
            position: self.coupling.motor_angle(self.angle + (time - self.time) * self.speed),
            speed: self.coupling.ratio * self.speed,
            torque: self.cascade.torque(),
        }
    }

    pub fn steer(&mut self, servo: Servo, time: f64) {
        self.cascade.steer(servo, time, self.motor(time).position);
    }
}
