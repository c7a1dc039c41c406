//! The smallest disc cam that gives a lift, and the spring that keeps its follower on it.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::mechanism::cam::geometry::{Follower, Geometry, STEPS};
use crate::mechanism::cam::{DiscCam, Lift, Parts, Spring, lift_off};
use crate::mechanism::element::Loads;
use crate::mechanism::linkage::track::{Plane, cross, dot, length};
use crate::mechanism::{Transfer, Travel};
use crate::numeric::scalar::{minimum, root};
use crate::numeric::statistics::largest;
use crate::text::three_digits;

/// Base circles that are tried before the best is refined.
const RADII: usize = 120;
/// The search sees only some angles, so it keeps this share of each limit.
const AIM: f64 = 0.999;
/// A designed spring holds the follower up to this multiple of the speed.
pub const SPEED_MARGIN: f64 = 1.25;
/// In kg/m²: the cam is taken for a steel plate of 10 mm.
const PLATE: f64 = 78.5;

pub struct Task {
    pub lift: Arc<dyn Lift>,
    pub follower: Follower,
    pub roller_radius: f64,
    /// Without it, the smallest that meets the limits.
    pub base_radius: Option<f64>,
    pub limits: Limits,
    pub follower_mass: f64,
    pub speed: f64,
    /// What is not given of the spring is designed.
    pub rate: Option<f64>,
    pub preload: Option<f64>,
}

pub struct Limits {
    pub pressure_angle: f64,
    /// The least radius of curvature of the contour where it is convex.
    pub convex_radius: f64,
    /// Of the contour.
    pub least_radius: f64,
    pub greatest_radius: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    PressureAngle,
    Curvature,
    /// The cam is larger than allowed, or runs into the follower's pivot.
    Size,
    LiftOff,
}

pub struct Design {
    pub cam: DiscCam,
    /// The condition that this cam, the nearest to meeting all, misses most.
    pub missed: Option<Condition>,
}

impl Task {
    pub fn design(&self) -> Result<Design> {
        let lifts: Vec<_> = Travel::Endless.steps(STEPS).map(|input| self.lift.at(input)).collect();
        let geometry = self.geometry(self.base_radius.map_or_else(|| self.smallest_base(&lifts), Ok)?);
        if geometry.centre(0.0).at.is_nan() {
            return Err(self.out_of_reach());
        }
        let cam = DiscCam::unchecked(Parts {
            geometry,
            lift: self.lift.clone(),
            cam_inertia: three_digits(plate_inertia(&geometry.contour(&*self.lift, 360))),
            follower_mass: self.follower_mass,
            spring: self.spring(&lifts),
            gravity: 0.0,
            loads: Loads::default(),
            remarks: Vec::new(),
        });
        let profile = cam.profile();
        let bend = (profile.convex_radius.value + self.roller_radius).recip();
        let shares = self.shares(profile.pressure_angle.value, bend, profile.greatest_radius);
        let worst = shares.into_iter().filter(|(_, share)| *share > 1.0 + 1e-9).max_by(|a, b| a.1.total_cmp(&b.1));
        let lifts_off = lift_off::speed(&cam).is_some_and(|speed| speed.value < self.speed);
        Ok(Design { missed: worst.map(|(condition, _)| condition).or(lifts_off.then_some(Condition::LiftOff)), cam })
    }

    /// The greatest radius that the contour may have.
    pub fn room(&self) -> f64 {
        match self.follower {
            Follower::Sliding { .. } => self.limits.greatest_radius,
            // The pivot gets as much room as a roller.
            Follower::Swinging { pivot_distance, .. } => {
                self.limits.greatest_radius.min(pivot_distance - self.roller_radius)
            }
        }
    }

    fn geometry(&self, base_radius: f64) -> Geometry {
        Geometry { follower: self.follower, base_radius, roller_radius: self.roller_radius }
    }

    fn out_of_reach(&self) -> Error {
        let [near, far] = self.follower.reach().map(|reach| 1e3 * (reach - self.roller_radius).max(0.0));
        let reach =
            if far.is_finite() { format!("from {near:.3} to {far:.3} mm") } else { format!("above {near:.3} mm") };
        Error::infeasible(format!("the follower reaches only base circles with a radius {reach}"))
    }

    /// The share that a cam takes of each limit. `bend` is the greatest curvature of its pitch curve.
    fn shares(&self, pressure_angle: f64, bend: f64, radius: f64) -> [(Condition, f64); 3] {
        [
            (Condition::PressureAngle, pressure_angle / self.limits.pressure_angle),
            (Condition::Curvature, bend * (self.roller_radius + self.limits.convex_radius)),
            (Condition::Size, radius / self.room().max(1e-9)),
        ]
    }

    /// The greatest of the shares with this base circle.
    fn usage(&self, base_radius: f64, lifts: &[Transfer]) -> f64 {
        let (geometry, mut most) = (self.geometry(base_radius), [0.0f64; 3]);
        for contact in lifts.iter().map(|lift| geometry.contact(*lift)) {
            let found = [contact.pressure_angle(), contact.curvature, length(contact.centre.at) - self.roller_radius];
            most = [0, 1, 2].map(|i| most[i].max(found[i]));
        }
        largest(self.shares(most[0], most[1], most[2]).map(|(_, share)| share))
    }

    /// Or the one that is nearest to the limits. With a swinging follower only a narrow range may do, so the least
    /// usage is sought between the radii that were tried.
    fn smallest_base(&self, lifts: &[Transfer]) -> Result<f64> {
        let [near, far] = self.follower.reach().map(|reach| reach - self.roller_radius);
        let low = self.limits.least_radius.max(near + 1e-6);
        let high = (far - 1e-6).min(self.room().max(low));
        if high < low {
            return Err(self.out_of_reach());
        }
        let usage = |base: f64| self.usage(base, lifts);
        let radius = |step: usize| low * (high / low).powf(step.min(RADII) as f64 / RADII as f64);
        let mut best = (f64::INFINITY, 0);
        for step in 0..=RADII {
            let found = usage(radius(step));
            best = if found < best.0 { (found, step) } else { best };
            if found <= AIM {
                break;
            }
        }
        let (below, step) = (radius(best.1.saturating_sub(1)), best.1);
        let inside = if best.0 <= AIM { radius(step) } else { minimum(usage, below, radius(step + 1)) };
        let edge = root(|base| usage(base) - AIM, below, inside).unwrap_or(inside);
        let rounded = [1e-4, 1e-5, 1e-6].map(|step| (edge / step - 1e-6).ceil() * step);
        Ok(rounded.into_iter().find(|base| usage(*base) <= AIM).unwrap_or(edge))
    }

    /// With nothing given, the spring's force doubles over the lift. A given part is kept.
    fn spring(&self, lifts: &[Transfer]) -> Spring {
        let stroke = largest(lifts.iter().map(|lift| lift.value));
        let pull = |lift: &Transfer| -self.follower_mass * lift.second * (SPEED_MARGIN * self.speed).powi(2);
        let needed = |of: &dyn Fn(&Transfer) -> f64| lifts.iter().map(of).fold(0.0, f64::max);
        // A slow cam still needs a spring that holds twice the follower's weight, whichever way up it stands.
        let lever = if let Follower::Swinging { arm, .. } = self.follower { arm } else { 1.0 };
        let least = 2.0 * crate::units::STANDARD_GRAVITY * self.follower_mass / lever;
        let up = |value: f64| if value > 0.0 { three_digits(1.006 * value) } else { 0.0 };
        match (self.rate, self.preload) {
            (Some(rate), Some(preload)) => Spring { rate, preload },
            (Some(rate), None) => {
                Spring { rate, preload: up(needed(&|lift| pull(lift) - rate * lift.value).max(least)) }
            }
            (None, Some(preload)) => {
                Spring { rate: up(needed(&|lift| (pull(lift) - preload) / lift.value.max(1e-6 * stroke))), preload }
            }
            (None, None) => {
                let preload = needed(&|lift| pull(lift) / (1.0 + lift.value / stroke)).max(least);
                Spring { rate: up(preload / stroke), preload: up(preload) }
            }
        }
    }
}

/// About the shaft, from the triangles between it and each side of the contour.
fn plate_inertia(contour: &[Plane]) -> f64 {
    let sides = contour.iter().zip(contour.iter().cycle().skip(1));
    PLATE * sides.map(|(a, b)| cross(*a, *b) * (dot(*a, *a) + dot(*a, *b) + dot(*b, *b))).sum::<f64>().abs() / 12.0
}
