//! The way back to the path after the loop has stalled.
//!
//! During a stall a drive keeps its last set point: in position mode it brakes, and otherwise it runs on. So the path
//! is taken up at the point nearest to the axes, at the share of its speed that they still have. What is left of the
//! difference fades out.

use super::setup::Setup;
use super::source::SetpointSource;
use crate::mechanism::MAX_AXES;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::{PEAK_ACCELERATION, Quintic, State};
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode};
use crate::text::short;

/// The difference fades out with at most this share of the torque limit, and in no fewer seconds than this.
const TORQUE_SHARE: f64 = 0.4;
const SHORTEST_FADE: f64 = 0.05;
/// Along a quintic from a unit speed to rest in the same place and a unit time: the peak of the acceleration,
const SPEED_FADE_ACCELERATION: f64 = 3.94;
/// and the furthest that it goes.
const SPEED_FADE_TRAVEL: f64 = 0.2;
/// Below this share of the speed limit, the path's speed is too small to compare the axes' with.
const SLOW: f64 = 0.01;
const PROBES: i32 = 12;
/// The path is searched for at most this many times the length of the stall.
const FURTHEST: f64 = 6.0;

/// Where, and at what share of its rate, to take up the path for axes in the state `found`, `stalled` seconds later.
pub fn find_on_path(source: &dyn SetpointSource, found: &Motion, stalled: f64, setup: &Setup) -> (f64, f64) {
    let miss = |skip: f64| (source.at(skip).position - found.position).norm();
    let nearest = |around: f64, step: f64| {
        let skips = (-PROBES..=PROBES).map(|probe| around + step * f64::from(probe));
        std::iter::once(around).chain(skips).min_by(|a, b| miss(*a).total_cmp(&miss(*b))).unwrap_or(around)
    };
    let step = stalled / f64::from(PROBES);
    let mut rough = nearest(0.0, step);
    // Axes that ran on while the path slowed down are further along it than the stall was long.
    while miss(rough + step) < miss(rough) && rough < FURTHEST * stalled {
        rough += step;
    }
    let skip = nearest(rough, step / f64::from(PROBES));
    let (planned, axis) = (source.at(skip).speed, &setup.machine.axes[0]);
    let slow = (SLOW * axis.limits.speed / axis.gear_ratio).powi(2);
    (skip, ((found.speed.dot(&planned) + slow) / (planned.norm_squared() + slow)).clamp(0.0, 1.0))
}

/// The difference between the axes and the path, as it fades out.
#[derive(Debug, Clone, Copy)]
pub struct Fade {
    offsets: [Quintic; MAX_AXES],
    elapsed: f64,
}

impl Fade {
    /// It fails if the axes would be further from the path than their following error may be.
    pub fn new(found: &Motion, path: &Motion, setup: &Setup) -> Result<Self, Fault> {
        let (machine, offset, slip) = (&setup.machine, found.position - path.position, found.speed - path.speed);
        let inertia = machine.dynamics(path.position).inertia;
        let axes = || machine.axes.iter().enumerate().take(machine.axis_count());
        let duration = axes().fold(SHORTEST_FADE, |longest, (i, axis)| {
            let acceleration = TORQUE_SHARE * axis.limits.torque * axis.gear_ratio / inertia[(i, i)];
            let for_offset = (PEAK_ACCELERATION * offset[i].abs() / acceleration).sqrt();
            longest.max(for_offset + SPEED_FADE_ACCELERATION * slip[i].abs() / acceleration)
        });
        for (i, axis) in axes() {
            let furthest = offset[i].abs() + SPEED_FADE_TRAVEL * slip[i].abs() * duration;
            if furthest > axis.limits.following_error {
                let [furthest, limit] = [furthest, axis.limits.following_error].map(f64::to_degrees);
                let cause = short!("it would be {furthest:.1} deg off its path on the way back, limit {limit:.2} deg");
                return Err(Fault::of(FaultCode::FollowingError, DeviceId::Drive(i), cause));
            }
        }
        let fade = |i| Quintic::between(State::new(offset[i], slip[i], 0.0), State::default(), duration);
        Ok(Self { offsets: std::array::from_fn(fade), elapsed: 0.0 })
    }

    pub fn duration(&self) -> f64 {
        self.offsets[0].duration()
    }

    /// Returns `None` once it is over.
    pub fn advanced(self, seconds: f64) -> Option<Self> {
        Some(Self { elapsed: self.elapsed + seconds, ..self }).filter(|fade| fade.elapsed < fade.duration())
    }

    pub fn added_to(&self, path: Motion, ahead: f64) -> Motion {
        let time = (self.elapsed + ahead).min(self.duration());
        let offset = Motion::from_states(self.offsets.map(|offset| offset.at(time.max(0.0)).coasted(time.min(0.0))));
        Motion {
            position: path.position + offset.position,
            speed: path.speed + offset.speed,
            acceleration: path.acceleration + offset.acceleration,
        }
    }
}
