//! How each point follows from those before it: the crank, the dyads and coupler points, in closed form.

use arrayvec::ArrayVec;

use super::track::{Plane, Track, cross, dot, plane, unit};
use crate::mechanism::shape::Point;

pub const MAX_POINTS: usize = 32;

/// Every point of a linkage at one input, by [`PointId`]. NaN from the first dyad that does not close.
pub type Pose = ArrayVec<Track, MAX_POINTS>;

/// A point's place in the order of construction.
pub type PointId = usize;

/// Which of a dyad's two solutions it is assembled in.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Branch {
    /// Left of the line between the dyad's ends; for a slider, ahead of its rod's other end.
    Left,
    /// Right of it; for a slider, behind.
    Right,
}

impl Branch {
    #[inline]
    pub fn sign(self) -> f64 {
        match self {
            Self::Left => 1.0,
            Self::Right => -1.0,
        }
    }

    pub fn of_sign(sign: f64) -> Self {
        if sign >= 0.0 { Self::Left } else { Self::Right }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Heading {
    Towards(PointId),
    /// An angle that never changes.
    Fixed(f64),
}

/// Coordinates that move with a link: an origin and the heading of the x axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Frame {
    pub origin: PointId,
    pub heading: Heading,
}

impl Frame {
    pub fn between(origin: PointId, towards: PointId) -> Self {
        Self { origin, heading: Heading::Towards(towards) }
    }

    /// A frame that moves with `origin` and does not turn.
    pub fn upright(origin: PointId) -> Self {
        Self { origin, heading: Heading::Fixed(0.0) }
    }

    /// A vector along the x axis, of any length.
    #[inline]
    pub fn span(&self, pose: &[Track]) -> Track {
        match self.heading {
            Heading::Towards(other) => pose[other] - pose[self.origin],
            Heading::Fixed(angle) => Track::still(unit(angle)),
        }
    }

    /// The point that this frame carries at `local`.
    #[inline]
    pub fn carry(&self, pose: &[Track], local: Plane) -> Track {
        pose[self.origin] + self.span(pose).direction().times(local)
    }

    /// Near 1, but 0 where the two points meet and the heading is lost.
    pub(super) fn clearance(&self, pose: &[Track]) -> f64 {
        let span = self.span(pose);
        let square = dot(span.at, span.at);
        if square == 0.0 { 0.0 } else { square / (square + 0.01 * dot(span.first, span.first)) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Joint {
    /// A point of the machine's frame.
    Fixed(Point),
    /// A crank pin, at the input angle plus `phase`. `pivot` is fixed.
    Crank { pivot: PointId, length: f64, phase: f64 },
    /// RRR: the joint of two links that start at `from` and `to`.
    Revolute { from: PointId, from_length: f64, to: PointId, to_length: f64, branch: Branch },
    /// RRP: the end of a rod from `from`, which slides `offset` to the left of the x axis of `guide`.
    Slider { from: PointId, length: f64, guide: Frame, offset: f64, branch: Branch },
    /// RPR: the tip of a lever on `pivot`. `pin` runs in a slot, `offset` to the left of the lever.
    Lever { pivot: PointId, pin: PointId, length: f64, offset: f64 },
    /// A coupler point.
    Carried { on: Frame, at: Point },
}

impl Joint {
    /// Adds this joint's point to those before it. Each arm pushes by itself: one push after the match goes
    /// through the stack, and makes a four-bar a third slower.
    #[inline(always)]
    pub(super) fn place(&self, input: f64, pose: &mut Pose) {
        match *self {
            Self::Fixed(at) => pose.push(Track::still(plane(at))),
            Self::Crank { pivot, length, phase } => {
                let arm = unit(input + phase) * length;
                pose.push(Track { at: pose[pivot].at + arm, first: Plane::new(-arm.im, arm.re), second: -arm });
            }
            Self::Revolute { from, from_length, to, to_length, branch } => {
                let start = pose[from];
                pose.push(start + revolute(pose[to] - start, from_length, to_length, branch));
            }
            Self::Slider { from, length, guide, offset, branch } => {
                let start = pose[from] - pose[guide.origin];
                let end = match guide.heading {
                    Heading::Fixed(0.0) => slide(start, length, offset, branch),
                    _ => {
                        let axis = guide.span(pose).direction();
                        slide(start.seen_from(axis), length, offset, branch).product(axis)
                    }
                };
                pose.push(pose[guide.origin] + end);
            }
            Self::Lever { pivot, pin, length, offset } => {
                pose.push(pose[pivot] + lever(pose[pin] - pose[pivot], length, offset))
            }
            Self::Carried { on, at } => pose.push(on.carry(pose, plane(at))),
        }
    }

    /// The squared sine of a dyad's transmission angle. It goes on below zero where the dyad cannot close.
    pub(super) fn transmission(&self, pose: &[Track]) -> Option<f64> {
        let square = |a: PointId, b: PointId| (pose[a].at - pose[b].at).norm_sqr();
        let cosine = match *self {
            Self::Revolute { from, from_length: a, to, to_length: b, .. } => {
                (a * a + b * b - square(from, to)) / (2.0 * a * b)
            }
            Self::Slider { from, length, guide, offset, .. } => {
                (cross(guide.span(pose).direction().at, pose[from].at - pose[guide.origin].at) - offset) / length
            }
            Self::Lever { pivot, pin, offset, .. } => offset / square(pivot, pin).sqrt(),
            _ => return None,
        };
        Some(1.0 - cosine * cosine)
    }

    /// The frame whose heading this joint needs.
    pub(super) fn frame(&self) -> Option<Frame> {
        match *self {
            Self::Slider { guide: frame, .. } | Self::Carried { on: frame, .. } => Some(frame),
            Self::Lever { pivot, pin, .. } => Some(Frame::between(pivot, pin)),
            _ => None,
        }
    }
}

/// The first link of a revolute dyad whose ends are `gap` apart. Neither division waits for the square root.
#[inline(always)]
fn revolute(gap: Track, near: f64, far: f64, branch: Branch) -> Track {
    let square = dot(gap.at, gap.at);
    // The dot and the cross product of the gap and the link.
    let along = 0.5 * square + 0.5 * (near * near - far * far);
    let area_squared = near * near * square - along * along;
    let (per_gap, root) = (gap.at * (1.0 / square), area_squared.sqrt());
    let (area, per_area) = (branch.sign() * root, branch.sign() / area_squared * root);
    let arm = per_gap * Plane::new(along, area);
    let other = arm - gap.at;
    let rate = dot(other, gap.first) * per_area;
    let other_rate = dot(arm, gap.first) * per_area;
    let gain = (dot(other, gap.second) + dot(other, arm) * (rate * rate) - (other_rate * far).powi(2)) * per_area;
    Track::turning(arm, rate, gain)
}

/// The end, on the line y = `offset`, of a rod from `start`.
#[inline]
fn slide(start: Track, length: f64, offset: f64, branch: Branch) -> Track {
    let (height, rise) = (start.at.im - offset, start.first.im);
    let reach = branch.sign() * (length * length - height * height).sqrt();
    let per_reach = 1.0 / reach;
    let first = -height * rise * per_reach;
    let second = -(rise * rise + height * start.second.im + first * first) * per_reach;
    Track {
        at: Plane::new(start.at.re + reach, offset),
        first: Plane::new(start.first.re + first, 0.0),
        second: Plane::new(start.second.re + second, 0.0),
    }
}

/// A slotted lever whose pin is at `pin` from its pivot.
#[inline]
fn lever(pin: Track, length: f64, offset: f64) -> Track {
    let depth = (dot(pin.at, pin.at) - offset * offset).sqrt();
    let axis = pin.at / Plane::new(depth, offset);
    let rate = cross(axis, pin.first) / depth;
    let gain = (cross(axis, pin.second) - 2.0 * rate * dot(axis, pin.first) - rate * rate * offset) / depth;
    Track::turning(axis * length, rate, gain)
}
