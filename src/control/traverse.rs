//! A slow move from rest to rest along a straight line of the inputs: a jog, or the way to a profile.

use std::f64::consts::TAU;

use super::Setup;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, Travel};
use crate::motion::limits;
use crate::motion::quintic::{PEAK_ACCELERATION, PEAK_SPEED, Quintic, State};
use crate::text::{ShortString, short};

/// The shares of the speed limit, and of the torque that the static load leaves, that a move uses.
const SPEED_SHARE: f64 = 0.1;
const TORQUE_SHARE: f64 = 0.25;
const SHORTEST: f64 = 0.25;
const PROBES: u8 = 16;

#[derive(Debug, Clone, Copy)]
pub struct Traverse {
    from: Axes,
    distance: Axes,
    progress: Quintic,
    /// Seconds in which it can be stopped on the way.
    pub stop: f64,
}

impl Traverse {
    /// Refuses a way that leaves the limits, or on which the mechanism does not close. It takes at `least` so many seconds.
    pub fn new(from: Axes, to: Axes, least: f64, setup: &Setup) -> Result<Self, ShortString> {
        let (machine, distance) = (&setup.machine, to - from);
        let mut duration = SHORTEST.max(least);
        for (i, axis) in machine.axes.iter().enumerate().take(machine.axis_count()) {
            limits::check_target(machine, i, from[i], to[i])?;
            let top_speed = axis.limits.speed / axis.gear_ratio;
            let speed = setup.settings.jog_speed.unwrap_or((SPEED_SHARE * top_speed).min(2.0 * TAU)).min(top_speed);
            duration = duration.max(PEAK_SPEED * distance[i].abs() / speed);
        }
        // The square of the time in which the spare torque would accelerate the axes over the distance.
        let mut sluggishness: f64 = 0.0;
        // From inside an obstacle, only a way that ends clear of it is open.
        let blocked_already = machine.mechanism.obstacle(from).filter(|_| machine.mechanism.obstacle(to).is_none());
        // One turn of a crank shows all its loads, and probes spread over many could meet the same angle in each.
        let goes_round = machine.axis_count() == 1 && machine.mechanism.inputs()[0].travel == Travel::Endless;
        let probed = if goes_round { distance.map(|angle| angle.clamp(-TAU, TAU)) } else { distance };
        for probe in 1..=PROBES {
            let position = from + probed * f64::from(probe) / f64::from(PROBES);
            if let (Some(obstacle), None) = (machine.mechanism.obstacle(position), blocked_already) {
                return Err(obstacle);
            }
            let dynamics = machine.dynamics(position);
            let effort = dynamics.inertia * distance
                + 0.6 * dynamics.speed_torque(distance).abs().component_mul(&distance.map(f64::signum));
            for (i, axis) in machine.axes.iter().enumerate().take(machine.axis_count()) {
                let spare =
                    axis.limits.torque * axis.gear_ratio - dynamics.static_torque[i].abs() - dynamics.coulomb[i];
                if !effort[i].is_finite() {
                    return Err(short!(
                        "the mechanism does not close at {:.2} deg, on the way",
                        position[i].to_degrees()
                    ));
                }
                if spare <= 0.0 {
                    return Err(short!(
                        "the load at {:.2} deg, on the way, is above the torque limit",
                        position[i].to_degrees()
                    ));
                }
                sluggishness = sluggishness.max(effort[i].abs() / (TORQUE_SHARE * spare));
            }
        }
        let duration = duration.max((PEAK_ACCELERATION * sluggishness).sqrt());
        let progress = Quintic::between(State::at_rest(0.0), State::at_rest(1.0), duration);
        Ok(Self { from, distance, progress, stop: (1.5 * PEAK_SPEED * sluggishness / duration).max(0.1) })
    }

    pub fn duration(&self) -> f64 {
        self.progress.duration()
    }

    pub fn at(&self, time: f64) -> Motion {
        let progress = if time >= self.duration() { State::at_rest(1.0) } else { self.progress.at(time.max(0.0)) };
        Motion {
            position: self.from + self.distance * progress.position,
            speed: self.distance * progress.speed,
            acceleration: self.distance * progress.acceleration,
        }
    }
}
