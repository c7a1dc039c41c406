//! A mass that is there to balance the others.

use super::joint::Frame;
use super::track::{Plane, Track, dot, plane, unit};
use crate::mechanism::Load;
use crate::mechanism::shape::Point;

/// The highest order of the shaking force that a balance shaft may be geared for.
pub const HIGHEST_RATIO: i8 = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Carrier {
    Link(Frame),
    /// A shaft of its own that makes `ratio` turns for each of the input; the other way if that is negative.
    Shaft {
        pivot: Point,
        ratio: i8,
    },
}

#[derive(Debug, Clone, PartialEq)]
pub struct Counterweight {
    pub name: String,
    pub carrier: Carrier,
    pub mass: f64,
    /// In the link's coordinates; or from the shaft, with the input at zero.
    pub at: Point,
    /// About its own centre.
    pub inertia: f64,
}

impl Counterweight {
    pub fn link(&self) -> Option<Frame> {
        if let Carrier::Link(frame) = self.carrier { Some(frame) } else { None }
    }

    pub fn centre(&self, input: f64, pose: &[Track]) -> Track {
        match self.carrier {
            Carrier::Link(frame) => frame.carry(pose, plane(self.at)),
            Carrier::Shaft { pivot, ratio } => {
                let ratio = f64::from(ratio);
                Track::still(plane(pivot)) + Track::turning(plane(self.at) * unit(ratio * input), ratio, 0.0)
            }
        }
    }

    /// The first and second derivative of its angle.
    pub fn rotation(&self, pose: &[Track]) -> (f64, f64) {
        match self.carrier {
            Carrier::Link(frame) => frame.span(pose).rotation(),
            Carrier::Shaft { ratio, .. } => (ratio.into(), 0.0),
        }
    }

    /// The point about which it turns.
    pub fn pivot(&self, pose: &[Track]) -> Point {
        match self.carrier {
            Carrier::Link(frame) => pose[frame.origin].position(),
            Carrier::Shaft { pivot, .. } => pivot,
        }
    }

    pub(super) fn add_to(&self, load: &mut Load, input: f64, pose: &[Track], gravity: Plane) {
        let (centre, (rate, gain)) = (self.centre(input, pose), self.rotation(pose));
        load.inertia += self.mass * dot(centre.first, centre.first) + self.inertia * rate * rate;
        load.inertia_slope += 2.0 * (self.mass * dot(centre.first, centre.second) + self.inertia * rate * gain);
        load.static_torque -= self.mass * dot(gravity, centre.first);
    }
}
