//! A motor on an output of the mechanism that stands in for a process. Its shaft is the side of its gear that faces that output.

use super::machine::{Axis, Machine, Motion, loss_factor};
use super::{Axes, Mechanism};
use crate::numeric::scalar;
use crate::numeric::statistics::extent;

/// Below this share of the motor's speed limit, a torque that opposes the motion fades to nothing.
const STANDSTILL: f64 = 0.002;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Over {
    /// The size of the shaft's speed.
    Speed,
    /// The output.
    Position,
    /// The time since the load came on.
    Time,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LoadPoint {
    pub at: f64,
    pub torque: f64,
}

/// The torque at the shaft: straight between the points, and level beyond them. One point makes it constant.
#[derive(Debug, Clone, PartialEq)]
pub struct LoadLaw {
    pub over: Over,
    /// In rising order, and never empty.
    pub points: Vec<LoadPoint>,
    /// After this much it repeats.
    pub period: Option<f64>,
    /// The torque pushes the output backwards, like a weight, also at rest. Otherwise it opposes the motion, like a brake.
    pub active: bool,
}

impl LoadLaw {
    fn at(&self, place: f64) -> f64 {
        let place = self.period.map_or(place, |period| place.rem_euclid(period));
        let later = self.points.partition_point(|point| point.at <= place);
        match (self.points.get(later.wrapping_sub(1)), self.points.get(later)) {
            (Some(low), Some(high)) => low.torque + (high.torque - low.torque) * (place - low.at) / (high.at - low.at),
            (low, high) => low.or(high).map_or(0.0, |end| end.torque),
        }
    }

    pub fn peak(&self) -> f64 {
        self.points.iter().map(|point| point.torque.abs()).fold(0.0, f64::max)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct LoadMotor {
    pub output: usize,
    /// The radians of the shaft for each unit of that output.
    pub per_output: f64,
    /// Its gear, inertia and limits, with the shaft in place of an input.
    pub axis: Axis,
    pub law: LoadLaw,
}

/// How the shaft moves with the inputs.
#[derive(Debug, Clone, Copy)]
pub struct Shaft {
    pub angle: f64,
    pub speed: f64,
    pub acceleration: f64,
    /// The derivative of `angle` by each input.
    pub slope: Axes,
}

impl LoadMotor {
    pub fn shaft(&self, mechanism: &dyn Mechanism, motion: &Motion) -> Shaft {
        let kinematics = mechanism.kinematics(motion.position);
        let slope = self.per_output * kinematics.jacobian.row(self.output).transpose();
        let bend = self.per_output * motion.speed.dot(&(kinematics.hessian[self.output] * motion.speed));
        Shaft {
            angle: self.per_output * kinematics.output[self.output],
            speed: slope.dot(&motion.speed),
            acceleration: slope.dot(&motion.acceleration) + bend,
            slope,
        }
    }

    /// At the shaft.
    pub fn inertia(&self) -> f64 {
        self.axis.gear_ratio * self.axis.gear_ratio * self.axis.motor_inertia
    }

    /// What the law asks for at the shaft, positive where the output rises. The load came on `time` seconds ago.
    pub fn torque(&self, shaft: &Shaft, time: f64) -> f64 {
        let size = self.law.at(match self.law.over {
            Over::Speed => shaft.speed.abs(),
            Over::Position => shaft.angle / self.per_output,
            Over::Time => time,
        });
        self.directed(size, shaft)
    }

    /// The two ends of what [`Self::torque`] can be in this motion, at whatever time and in whatever period.
    pub fn extremes(&self, shaft: &Shaft) -> [f64; 2] {
        match self.law.over {
            Over::Speed => [self.torque(shaft, 0.0); 2],
            _ => extent(self.law.points.iter().map(|point| point.torque)).map(|size| self.directed(size, shaft)),
        }
    }

    fn directed(&self, size: f64, shaft: &Shaft) -> f64 {
        let standstill = STANDSTILL * self.axis.limits.speed / self.axis.gear_ratio;
        -size * if self.law.active { 1.0 } else { (shaft.speed / standstill).clamp(-1.0, 1.0) }
    }

    /// What the motors of the inputs must add to carry `torque` at the shaft, and the load motor's inertia.
    pub fn reflected(&self, machine: &Machine, motion: &Motion, shaft: &Shaft, torque: f64) -> Axes {
        let resisting = self.inertia() * shaft.acceleration - torque;
        let at_inputs = shaft.slope * resisting * loss_factor(machine.mechanism.efficiency(), resisting * shaft.speed);
        Axes::from_fn(|input, _| {
            let (axis, direction) = (&machine.axes[input], scalar::direction(motion.speed[input]));
            axis.with_gear_loss(at_inputs[input] / axis.gear_ratio, 0.0, direction)
        })
    }
}
