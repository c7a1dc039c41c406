//! Where a roller touches a disc cam, and what the cam's contour must be for a given lift.
//!
//! The cam turns anticlockwise about the origin. The pitch curve is the path of the roller's centre on the cam.

use std::f64::consts::{PI, TAU};

use super::Lift;
use crate::error::{Error, Result};
use crate::mechanism::figures::{self, Extreme};
use crate::mechanism::linkage::Branch;
use crate::mechanism::linkage::track::{Plane, Track, cross, direction, dot, length, unit};
use crate::mechanism::pregear::contour::Contour;
use crate::mechanism::{Transfer, Travel};
use crate::numeric::scalar::wrap_signed;
use crate::units::Dim;

/// Angles at which the extremes of a cam are sought. A short segment needs more than a linkage does.
pub const STEPS: usize = 3600;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Follower {
    /// It slides along +y, at x = `offset`.
    Sliding { offset: f64 },
    /// An arm whose pivot is on +x. The roller is to one `side` of the x axis, and the lift turns it from the cam.
    Swinging { pivot_distance: f64, arm: f64, side: Branch },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Geometry {
    pub follower: Follower,
    /// Of the contour, where the lift is zero.
    pub base_radius: f64,
    pub roller_radius: f64,
}

/// The roller on the cam at one angle, in the frame.
#[derive(Debug, Clone, Copy)]
pub struct Contact {
    /// The roller's centre, with its derivatives by the input.
    pub centre: Track,
    /// The way in which the cam pushes the roller, as a unit vector.
    pub normal: Plane,
    /// How far the roller's centre moves for a unit of lift.
    pub heading: Plane,
    /// Of the pitch curve; positive where it is convex.
    pub curvature: f64,
}

impl Contact {
    pub fn pressure_angle(&self) -> f64 {
        cross(self.normal, self.heading).abs().atan2(dot(self.normal, self.heading))
    }
}

/// What decides whether a cam can be made and will run.
#[derive(Debug, Clone, Copy)]
pub struct Profile {
    pub pressure_angle: Extreme,
    /// The least radius of curvature of the contour where it is convex. Below zero the cutter undercuts it.
    pub convex_radius: Extreme,
    /// The same where it is hollow, if it is anywhere. No larger cutter can make it.
    pub concave_radius: Option<Extreme>,
    pub greatest_radius: f64,
}

impl Follower {
    pub fn dim(self) -> Dim {
        if matches!(self, Self::Sliding { .. }) { Dim::LENGTH } else { Dim::ANGLE }
    }

    /// The nearest and the farthest that the roller's centre can be from the shaft.
    pub fn reach(self) -> [f64; 2] {
        match self {
            Self::Sliding { offset } => [offset.abs(), f64::INFINITY],
            Self::Swinging { pivot_distance, arm, .. } => [(pivot_distance - arm).abs(), pivot_distance + arm],
        }
    }

    /// Its own coordinate when the roller's centre is `radius` from the shaft: its y, or the angle of its arm.
    fn position_at(self, radius: f64) -> f64 {
        match self {
            Self::Sliding { offset } => (radius * radius - offset * offset).sqrt(),
            Self::Swinging { pivot_distance: frame, arm, .. } => {
                ((frame * frame + arm * arm - radius * radius) / (2.0 * frame * arm)).acos()
            }
        }
    }

    /// The roller's centre, with its derivatives by that coordinate.
    fn centre(self, position: f64) -> Track {
        match self {
            Self::Sliding { offset } => {
                Track { at: Plane::new(offset, position), first: Plane::i(), second: Plane::default() }
            }
            Self::Swinging { pivot_distance, arm, side } => {
                Track::still(pivot_distance.into())
                    + Track::turning(unit(side.sign() * (PI - position)) * arm, -side.sign(), 0.0)
            }
        }
    }
}

impl Geometry {
    /// The roller's centre, with its derivatives by the lift. NaN if the follower cannot reach the base circle.
    pub fn centre(&self, lift: f64) -> Track {
        self.follower.centre(self.follower.position_at(self.base_radius + self.roller_radius) + lift)
    }

    pub fn contact(&self, lift: Transfer) -> Contact {
        let Track { at, first: heading, second } = self.centre(lift.value);
        let centre =
            Track { at, first: heading * lift.first, second: heading * lift.second + second * lift.first.powi(2) };
        let on_cam = centre.product(Track::turning(1.0.into(), -1.0, 0.0));
        let speed = length(on_cam.first);
        let curvature = -cross(on_cam.first, on_cam.second) / speed.powi(3);
        Contact { centre, normal: Plane::i() * on_cam.first / speed, heading, curvature }
    }

    /// The point of the cam, as it stands at input zero, that lies `inward` of the roller's centre at `input`.
    pub fn on_cam(&self, lift: &dyn Lift, input: f64, inward: f64) -> Plane {
        let contact = self.contact(lift.at(input));
        (contact.centre.at - contact.normal * inward) * unit(-input)
    }

    /// The contour at input zero, in `count` points.
    pub fn contour(&self, lift: &dyn Lift, count: usize) -> Vec<Plane> {
        Travel::Endless.steps(count).take(count).map(|input| self.on_cam(lift, input, self.roller_radius)).collect()
    }

    pub fn profile(&self, lift: &dyn Lift) -> Profile {
        let greatest = |of: &dyn Fn(Contact) -> f64| {
            let found = figures::least_in_steps(Travel::Endless, STEPS, |input| -of(self.contact(lift.at(input))));
            Extreme { value: -found.value, ..found }
        };
        let (convex, concave) = (greatest(&|contact| contact.curvature), greatest(&|contact| -contact.curvature));
        Profile {
            pressure_angle: greatest(&|contact| contact.pressure_angle()),
            convex_radius: Extreme { value: convex.value.recip() - self.roller_radius, ..convex },
            concave_radius: (concave.value > 0.0)
                .then(|| Extreme { value: concave.value.recip() + self.roller_radius, ..concave }),
            greatest_radius: greatest(&|contact| length(contact.centre.at)).value - self.roller_radius,
        }
    }

    /// Rolls the follower over a contour. Gives the base circle too, and the lift at rising inputs over a closed turn.
    pub fn of_contour(follower: Follower, roller_radius: f64, contour: &Contour) -> Result<(Self, Vec<[f64; 2]>)> {
        let pitch = contour.displaced(|_| roller_radius);
        let least = pitch.iter().map(|centre| length(*centre)).fold(f64::INFINITY, f64::min);
        let mut rows: Vec<[f64; 2]> = Vec::new();
        for centre in pitch.iter().rev().chain(pitch.last()) {
            let position = follower.position_at(length(*centre));
            if position.is_nan() {
                return Err(Error::input("the follower cannot reach the whole contour"));
            }
            let input = direction(follower.centre(position).at) - direction(*centre);
            let input = rows.last().map_or(input, |[before, _]| before + wrap_signed(input - before, TAU));
            if rows.last().is_some_and(|[before, _]| input <= *before) {
                return Err(Error::input(format!(
                    "the roller cannot follow the contour at {:.1} deg",
                    input.rem_euclid(TAU).to_degrees()
                ))
                .hint(
                    "it does not fit into a hollow, or the points scatter, or the contour does not go round the shaft",
                ));
            }
            rows.push([input, position - follower.position_at(least)]);
        }
        if (rows[rows.len() - 1][0] - rows[0][0] - TAU).abs() > 1e-6 {
            return Err(Error::input("the contour must go once round the shaft"));
        }
        Ok((Self { follower, base_radius: least - roller_radius, roller_radius }, rows))
    }
}
