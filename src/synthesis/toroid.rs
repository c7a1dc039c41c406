//! A toroid linkage for given loads, held against the rules for pretension, clearance and twist.

use crate::error::{Error, Result};
use crate::mechanism::Axes;
use crate::mechanism::belt::toroid::{Dimensions, twist_length};
use crate::mechanism::machine::Motion;
use crate::units::Dim;

/// A pretension that is not given is this many times the least, and this many newtons at least.
const RESERVE: f64 = 1.25;
const LIGHTEST: f64 = 10.0;

pub struct Task {
    /// All but the axle distance and the pretension.
    pub size: Dimensions,
    pub belt_width: f64,
    pub wheel_width: f64,
    /// The axes cross, and an idler splits each strand's twist in two.
    pub crossed: bool,
    /// Between the axles or, where they cross, on each side of an idler. The least if it is not given.
    pub distance: Option<f64>,
    pub pretension: Option<f64>,
    /// From the tilt axis to a counterweight that balances the tool.
    pub counterweight_arm: Option<f64>,
    /// The angles, speeds and accelerations of pan and tilt at which the rules are to hold.
    pub pose: [Axes; 3],
}

pub struct Design {
    pub size: Dimensions,
    /// Of the inputs, in the task's pose.
    pub motion: Motion,
    pub wheel_width: f64,
    /// The axle distance at which the wheels touch, and the free length for a twist through a right angle.
    pub touching: f64,
    pub twist: f64,
    /// Where the axes cross.
    pub idler_distance: Option<f64>,
    /// On the carrier, opposite the tool and its counterweight and as far from the pan axis as their centre of mass.
    pub carrier_counterweight: Option<Weight>,
}

#[derive(Debug, Clone, Copy)]
pub struct Weight {
    pub mass: f64,
    pub radius: f64,
}

/// A size that must not be below its least.
pub struct Rule {
    pub name: &'static str,
    pub what: &'static str,
    pub given: f64,
    pub least: f64,
    pub dim: Dim,
}

impl Rule {
    pub fn holds(&self) -> bool {
        self.given >= self.least * (1.0 - 1e-12)
    }
}

impl Task {
    pub fn design(&self) -> Result<Design> {
        let Self { mut size, wheel_width, .. } = *self;
        let (touching, twist) = (size.touching_distance(wheel_width), twist_length(self.belt_width));
        if !self.crossed {
            size.axle_distance = self.distance.unwrap_or((touching.max(twist) * 1e3 - 1e-9).ceil() / 1e3);
        }
        // The first counterweight brings the centre of mass onto the tilt axis, and the second onto the pan axis.
        let carrier_counterweight = self.counterweight_arm.and_then(|arm| {
            (size.counterweight_arm, size.counterweight_mass) = (arm, size.tool_mass * size.arm / arm);
            let (mass, radius) = (size.tool_mass + size.counterweight_mass, size.axle_distance.hypot(size.offset));
            size.carrier_inertia += mass * radius * radius;
            (radius > 0.0).then_some(Weight { mass, radius })
        });
        let [position, speed, acceleration] = self.pose.map(|angles| size.inputs_at(angles));
        let motion = Motion { position, speed, acceleration };
        // The rig that is written also passes the level position, where the tool's weight counts most.
        let least = [motion, Motion::default()].map(|motion| size.least_pretension(size.loads_in(&motion)));
        if !(least[0] + least[1] + size.tool(&motion)[2].norm()).is_finite() {
            return Err(Error::input("the loads or speeds are too large to work with"));
        }
        size.pretension = self.pretension.unwrap_or((RESERVE * least[0].max(least[1])).max(LIGHTEST).ceil());
        let idler_distance = self.crossed.then(|| self.distance.unwrap_or(twist / 2.0));
        Ok(Design { size, motion, wheel_width, touching, twist, idler_distance, carrier_counterweight })
    }
}

impl Design {
    /// The same linkage without its counterweights.
    pub fn unbalanced(&self) -> Dimensions {
        let added = self.carrier_counterweight.map_or(0.0, |weight| weight.mass * weight.radius * weight.radius);
        Dimensions { counterweight_mass: 0.0, carrier_inertia: self.size.carrier_inertia - added, ..self.size }
    }

    pub fn rules(&self) -> Vec<Rule> {
        let (size, axles) = (&self.size, "the axle distance");
        let rule = |name, what, given, least, dim| Rule { name, what, given, least, dim };
        let least = size.least_pretension(size.loads_in(&self.motion));
        let mut rules = vec![rule("pretension", "the pretension", size.pretension, least, Dim::FORCE)];
        match self.idler_distance {
            Some(distance) => rules.push(rule("twist", "the idler distance", distance, self.twist / 2.0, Dim::LENGTH)),
            None => rules.extend([
                rule("clearance", axles, size.axle_distance, self.touching, Dim::LENGTH),
                rule("twist", axles, size.axle_distance, self.twist, Dim::LENGTH),
            ]),
        }
        rules
    }
}
