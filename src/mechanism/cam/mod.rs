//! A disc cam with a roller follower, which a spring holds on it.

pub mod geometry;
pub mod lift_off;

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use super::element::{Coordinate, Loads};
use super::forces::{Forces, Reaction};
use super::linkage::track::{Plane, cross, dot, point, unit};
use super::machine::Motion;
use super::shape::{Point, Shape};
use super::{Axes, Dynamics, Input, Kinematics, Load, Mechanism, Output, Parameter, Transfer, Travel, nested};
use crate::error::{Error, Result};
use crate::numeric::scalar::direction;
use crate::numeric::spline::Spline;
use crate::units::Dim;
use geometry::{Contact, Follower, Geometry, Profile};

const SKETCHED_POINTS: usize = 120;

/// The follower's lift over the cam's angle. It repeats with each turn, and does not allocate.
pub trait Lift: std::fmt::Debug + Send + Sync {
    fn at(&self, input: f64) -> Transfer;
}

impl Lift for Spline {
    fn at(&self, input: f64) -> Transfer {
        let [value, first, second] = Spline::at(self, input);
        Transfer { value, first, second }
    }
}

/// On a swinging follower, read torque for force.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Spring {
    pub rate: f64,
    /// Its force on the base circle.
    pub preload: f64,
}

#[derive(Debug, Clone)]
pub struct Parts {
    pub geometry: Geometry,
    pub lift: Arc<dyn Lift>,
    pub cam_inertia: f64,
    /// All that moves with the follower: a mass, or an inertia about its pivot.
    pub follower_mass: f64,
    pub spring: Spring,
    /// Along a sliding follower.
    pub gravity: f64,
    pub loads: Loads,
    /// What the user should know about the data behind the lift.
    pub remarks: Vec<String>,
}

impl Parts {
    /// The key and the dimension of [`Self::follower_mass`], and the dimensions of the spring's preload and rate.
    pub fn keys(follower: Follower) -> (&'static str, [Dim; 3]) {
        match follower {
            Follower::Sliding { .. } => ("follower_mass", [Dim::MASS, Dim::FORCE, Dim::STIFFNESS]),
            Follower::Swinging { .. } => ("follower_inertia", [Dim::INERTIA, Dim::TORQUE, Dim::ANGULAR_STIFFNESS]),
        }
    }

    fn sizes(&mut self) -> Vec<(&'static str, Dim, &mut f64)> {
        let (key, [mass, force, rate]) = Self::keys(self.geometry.follower);
        vec![
            ("cam_inertia", Dim::INERTIA, &mut self.cam_inertia),
            (key, mass, &mut self.follower_mass),
            ("spring.rate", rate, &mut self.spring.rate),
            ("spring.preload", force, &mut self.spring.preload),
        ]
    }

    /// Of the spring and the follower's weight, towards the cam.
    fn return_force(&self, lift: f64) -> f64 {
        self.spring.preload + self.spring.rate * lift - self.follower_mass * self.gravity
    }

    /// What everything but the cam puts on the follower, the way of the lift.
    pub fn force_on_follower(&self, input: f64, lift: f64, speed: f64) -> f64 {
        let loads = self.loads.0.iter().filter(|load| load.on == Coordinate::Output);
        loads.map(|load| load.applied(input, lift, || lift) + load.friction_at(speed)).sum::<f64>()
            - self.return_force(lift)
    }

    /// The terms of the equation of motion, with the follower moving as `lift` says.
    pub fn load(&self, input: f64, lift: Transfer) -> Load {
        let mut load = Load {
            inertia: self.cam_inertia + self.follower_mass * lift.first * lift.first,
            inertia_slope: 2.0 * self.follower_mass * lift.first * lift.second,
            static_torque: self.return_force(lift.value) * lift.first,
            ..Load::default()
        };
        self.loads.add_to(&mut load, input, || lift);
        load
    }
}

#[derive(Debug, Clone)]
pub struct DiscCam {
    parts: Parts,
    profile: Profile,
    outline: Arc<[Plane]>,
    input: [Input; 1],
    output: [Output; 1],
}

impl DiscCam {
    /// Refuses a cam that cannot give its lift.
    pub fn new(parts: Parts) -> Result<Self> {
        if parts.geometry.centre(0.0).at.is_nan() {
            return Err(Error::input("the follower cannot put its roller on the base circle"));
        }
        let cam = Self::unchecked(parts);
        let Profile { pressure_angle, convex_radius, .. } = cam.profile;
        if pressure_angle.value >= FRAC_PI_2 - 1e-6 {
            return Err(Error::input(format!(
                "the cam cannot move the follower at {:.1} deg",
                pressure_angle.input.to_degrees()
            ))
            .hint("the pressure angle reaches 90 deg there"));
        }
        if convex_radius.value <= 0.0 {
            let pitch = 1e3 * (convex_radius.value + cam.parts.geometry.roller_radius);
            let input = convex_radius.input.to_degrees();
            return Err(Error::input(format!("the contour is undercut at {input:.1} deg, where the roller's path bends with a radius of {pitch:.3} mm"))
                .hint("take a roller smaller than that, or a larger base circle"));
        }
        Ok(cam)
    }

    /// For the figures of a design that may be of no use.
    pub fn unchecked(parts: Parts) -> Self {
        Self {
            profile: parts.geometry.profile(&*parts.lift),
            outline: parts.geometry.contour(&*parts.lift, SKETCHED_POINTS).into(),
            input: [Input { name: "input".to_owned(), travel: Travel::Endless }],
            output: [Output { name: "output".to_owned(), dim: parts.geometry.follower.dim() }],
            parts,
        }
    }

    pub fn parts(&self) -> &Parts {
        &self.parts
    }

    pub fn profile(&self) -> &Profile {
        &self.profile
    }

    pub fn contact(&self, input: f64) -> Contact {
        self.parts.geometry.contact(self.parts.lift.at(input))
    }

    /// The follower with its roller and spring.
    pub fn follower_shapes(&self, input: f64) -> Vec<Shape> {
        let Geometry { follower, roller_radius, .. } = self.parts.geometry;
        let (centre, size) = (self.contact(input).centre.position(), self.profile.greatest_radius + roller_radius);
        let mut shapes = vec![Shape::Circle { centre, radius: roller_radius }];
        match follower {
            Follower::Sliding { offset } => {
                let (top, up) = (centre + Point::new(0.0, 0.9 * size), |share: f64| Point::new(offset, share * size));
                shapes.extend([
                    Shape::Guide(up(1.1) + Point::y() * roller_radius, up(1.7)),
                    Shape::Link(centre, top),
                    Shape::Spring(top, up(2.4)),
                ]);
            }
            Follower::Swinging { pivot_distance, .. } => {
                let pivot = Point::new(pivot_distance, 0.0);
                shapes.extend([Shape::Link(pivot, centre), Shape::Pivot(pivot)]);
            }
        }
        shapes.push(Shape::Tool(centre));
        shapes
    }
}

impl Mechanism for DiscCam {
    fn inputs(&self) -> &[Input] {
        &self.input
    }

    fn outputs(&self) -> &[Output] {
        &self.output
    }

    fn transfer(&self, input: f64) -> Transfer {
        self.parts.lift.at(input)
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        self.transfer(input[0]).into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        self.parts.load(input[0], self.transfer(input[0])).into()
    }

    fn contact_force(&self, motion: &Motion) -> Option<f64> {
        let (parts, input) = (&self.parts, motion.position[0]);
        let lift = parts.lift.at(input);
        let needed = parts.follower_mass * motion.acceleration_by(lift.first, lift.second)
            - parts.force_on_follower(input, lift.value, lift.first * motion.speed[0]);
        let contact = parts.geometry.contact(lift);
        Some(needed / dot(contact.normal, contact.heading))
    }

    fn forces(&self, motion: &Motion) -> Option<Forces> {
        let (parts, contact, mut forces) = (&self.parts, self.contact(motion.position[0]), Forces::default());
        let push = contact.normal * self.contact_force(motion)?.max(0.0);
        forces.add_spin(parts.cam_inertia, motion.acceleration[0]);
        let support = match parts.geometry.follower {
            Follower::Sliding { .. } => {
                forces.add_mass(parts.follower_mass, contact.centre.at, motion.acceleration_of(contact.centre));
                Reaction::in_frame("guide", push.re.into())
            }
            Follower::Swinging { pivot_distance, arm, .. } => {
                let turning =
                    cross(contact.centre.at - pivot_distance, motion.acceleration_of(contact.centre)) / (arm * arm);
                forces.add_spin(parts.follower_mass, turning);
                Reaction::in_frame("follower_pivot", push)
            }
        };
        forces.joints = vec![Reaction::in_frame("shaft", -push), Reaction::moving("roller", push), support];
        forces.input_torque = self.dynamics(motion.position).torque(motion, motion.speed.map(direction));
        Some(forces)
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        let rim = self.outline.iter().chain(&self.outline[..1]).map(|at| point(at * unit(input[0])));
        let mark = Shape::Link(Point::zeros(), point(self.outline[0] * unit(input[0])));
        [vec![Shape::Curve(rim.collect()), mark, Shape::Pivot(Point::zeros())], self.follower_shapes(input[0])].concat()
    }

    fn parameters(&self) -> Vec<Parameter> {
        nested::listed(self.parts.clone().sizes()).chain(self.parts.loads.parameters(self.output[0].dim)).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut other = self.clone();
        let rest = nested::assign(other.parts.sizes(), values);
        other.parts.loads.assign(self.output[0].dim, rest);
        Ok(Arc::new(other))
    }

    fn transmission_angle(&self, input: Axes) -> Option<f64> {
        Some(FRAC_PI_2 - self.contact(input[0]).pressure_angle())
    }

    fn remarks(&self) -> Vec<String> {
        self.parts.remarks.clone()
    }

    fn as_cam(&self) -> Option<&DiscCam> {
        Some(self)
    }
}
