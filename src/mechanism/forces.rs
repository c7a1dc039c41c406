//! The forces in a mechanism's joints and on its frame, by d'Alembert's principle.

use std::ops::{Add, AddAssign};

use super::machine::Motion;
use super::track::{Plane, Track, cross, dot, length};
use super::{Axes, Mechanism};

/// The forces at one instant.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Forces {
    /// Always the same joints, in the same order.
    pub joints: Vec<Reaction>,
    /// What the inertia of the moving parts puts on the frame. The moment is about the origin.
    pub shaking: Wrench,
    /// The torque that the mechanism takes at each input.
    pub input_torque: Axes,
    /// Some moving parts are known only by their inertia, and are missing from `shaking`.
    pub is_partial: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Reaction {
    pub name: String,
    /// On the frame if the joint is in it, and otherwise on the link that carries the pin or the guide.
    pub force: Plane,
    /// Where more than two links meet, this is the greatest force on any of them.
    pub size: f64,
    pub is_in_frame: bool,
}

impl Reaction {
    pub fn moving(name: impl Into<String>, force: Plane) -> Self {
        Self { name: name.into(), force, size: length(force), is_in_frame: false }
    }

    pub fn in_frame(name: impl Into<String>, force: Plane) -> Self {
        Self { is_in_frame: true, ..Self::moving(name, force) }
    }
}

/// A force with its moment about the origin.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Wrench {
    pub force: Plane,
    pub moment: f64,
}

impl Wrench {
    pub fn at(point: Plane, force: Plane) -> Self {
        Self { force, moment: cross(point, force) }
    }

    pub fn torque(moment: f64) -> Self {
        Self { force: Plane::default(), moment }
    }

    pub fn about(self, point: Plane) -> f64 {
        self.moment - cross(point, self.force)
    }
}

impl Add for Wrench {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { force: self.force + other.force, moment: self.moment + other.moment }
    }
}

impl AddAssign for Wrench {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Forces {
    /// The inertia force of a mass at `centre`, which also shakes the frame.
    pub fn add_mass(&mut self, mass: f64, centre: Plane, acceleration: Plane) -> Wrench {
        let wrench = Wrench::at(centre, -acceleration * mass);
        self.shaking += wrench;
        wrench
    }

    /// [`Self::add_mass`] for the turning of a part about its centre of mass.
    pub fn add_spin(&mut self, inertia: f64, acceleration: f64) -> Wrench {
        self.shaking.moment -= inertia * acceleration;
        Wrench::torque(-inertia * acceleration)
    }
}

impl Motion {
    /// Of a mechanism with one input.
    pub fn of_one(position: f64, speed: f64, acceleration: f64) -> Self {
        let [position, speed, acceleration] = [position, speed, acceleration].map(|value| Axes::new(value, 0.0));
        Self { position, speed, acceleration }
    }

    /// The acceleration of something that has these derivatives by the first input.
    pub fn acceleration_by(&self, first: f64, second: f64) -> f64 {
        first * self.acceleration[0] + second * self.speed[0] * self.speed[0]
    }

    pub fn acceleration_of(&self, point: Track) -> Plane {
        point.first * self.acceleration[0] + point.second * (self.speed[0] * self.speed[0])
    }
}

/// The force at the end of `arm` that cancels `moment` about its start, and has the component `along` the unit `axis`.
pub fn end_force(arm: Plane, moment: f64, axis: Plane, along: f64) -> Plane {
    axis * Plane::new(along, -(moment + along * cross(arm, axis)) / dot(arm, axis))
}

/// The force that has the moment `first.1` on the arm `first.0`, and likewise for `second`.
pub fn force_with_moments(first: (Plane, f64), second: (Plane, f64)) -> Plane {
    (second.0 * first.1 - first.0 * second.1) / cross(first.0, second.0)
}

/// The forces over a period.
#[derive(Debug, Clone)]
pub struct Cycle {
    pub samples: Vec<Sample>,
}

#[derive(Debug, Clone)]
pub struct Sample {
    pub motion: Motion,
    /// The share of the period that it stands for, on any scale.
    pub weight: f64,
    pub forces: Forces,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Level {
    pub peak: f64,
    /// The angle of the first input at the peak.
    pub input: f64,
    pub rms: f64,
}

impl Cycle {
    /// From motions with their weights. `None` if the mechanism's parts are not known.
    pub fn of(mechanism: &dyn Mechanism, motions: &[(Motion, f64)]) -> Option<Self> {
        let sample =
            |&(motion, weight): &(Motion, f64)| Some(Sample { motion, weight, forces: mechanism.forces(&motion)? });
        Some(Self { samples: motions.iter().map(sample).collect::<Option<_>>()? })
    }

    /// The first input at a constant speed over its travel, in `steps` steps.
    pub fn even_motion(mechanism: &dyn Mechanism, speed: f64, steps: usize) -> Vec<(Motion, f64)> {
        let weight = |step: usize| if step.is_multiple_of(steps) { 0.5 } else { 1.0 };
        let inputs = mechanism.inputs()[0].travel.steps(steps).enumerate();
        inputs.map(|(step, input)| (Motion::of_one(input, speed, 0.0), weight(step))).collect()
    }

    pub fn joints(&self) -> &[Reaction] {
        &self.samples[0].forces.joints
    }

    pub fn level(&self, of: impl Fn(&Forces) -> f64) -> Level {
        let (mut level, mut total) = (Level { peak: 0.0, input: self.samples[0].motion.position[0], rms: 0.0 }, 0.0);
        for Sample { motion, weight, forces } in &self.samples {
            let value = of(forces).abs();
            // Of two equal peaks the first counts, whatever the rounding.
            if value > level.peak * (1.0 + 1e-12) {
                (level.peak, level.input) = (value, motion.position[0]);
            }
            (level.rms, total) = (level.rms + weight * value * value, total + weight);
        }
        Level { rms: (level.rms / total).sqrt(), ..level }
    }
}
