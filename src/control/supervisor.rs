//! The limits of one powered axis: position, speed, torque, heat and following error.

use super::settings::Drive;
use crate::mechanism::machine::Axis;
use crate::signal::sample::AxisSample;
use crate::text::{ShortString, short};
use crate::units::RPM;

/// A profile may run at a limit, so the measurement gets this much room for its noise.
const ALLOWANCE: f64 = 1.05;
/// Speed and torque must pass their limit in this many samples in a row.
const PERSISTENCE: u8 = 2;
/// How far an axis that was enabled outside its range may still sway outwards.
pub const SWAY: f64 = 0.005;
/// The speed at the crank below which it counts as standing, in rad/s.
const STANDING: f64 = 0.05;
/// A braking axis has made progress when its speed, over this many seconds, has fallen to this share.
const STRIDE: f64 = 0.5;
const SLOWER: f64 = 0.99;
/// This many cycles without a sample are a gap, which takes the blame for a following error this many seconds after it.
const GAP: f64 = 3.5;
const AFTERMATH: f64 = 0.05;

#[derive(Debug, Clone, Copy, Default)]
pub struct Supervisor {
    /// The cycle, time and position of the last sample.
    last: Option<(u64, f64, f64)>,
    speed: f64,
    too_fast: u8,
    too_hard: u8,
    /// The square of the torque, filtered as the winding's temperature follows it.
    heat: f64,
    /// The range of positions: the limits, widened to where the axis was enabled.
    allowed: (f64, f64),
    /// The position that it has stayed near, and since when.
    resting: (f64, f64),
    /// The lowest mean speed since a quick stop began, and when it was reached.
    slowest: (f64, f64),
    /// The time and position at which the present mean began.
    stride: Option<(f64, f64)>,
    /// When the last sample arrived, and when the last gap between samples ended, with its length.
    heard: f64,
    gap: Option<(f64, f64)>,
}

impl Supervisor {
    pub fn engage(&mut self, position: f64) {
        (self.allowed, self.too_fast, self.too_hard) = ((position - SWAY, position + SWAY), 0, 0);
    }

    /// The position has been given a new zero, which is no movement.
    pub fn forget_position(&mut self) {
        self.last = None;
    }

    pub fn speed(&self) -> f64 {
        self.speed
    }

    pub fn begin_braking(&mut self, now: f64) {
        (self.slowest, self.stride) = ((f64::INFINITY, now), None);
    }

    /// When the axis was last seen to be slower than before in this stop.
    pub fn slowed_at(&self) -> f64 {
        self.slowest.1
    }

    pub fn has_stood_for(&self, seconds: f64) -> bool {
        self.last.is_some_and(|(_, time, _)| time - self.resting.1 >= seconds)
    }

    /// Follows the axis, powered or not.
    pub fn observe(&mut self, cycle: u64, sample: &AxisSample, cycle_time: f64, drive: &Drive) {
        let time = sample.window.from;
        if let Some((last_cycle, last_time, last_position)) = self.last {
            let elapsed = (cycle.saturating_sub(last_cycle).max(1) as f64 * cycle_time).max(time - last_time);
            if sample.window.to - self.heard > GAP * cycle_time {
                self.gap = Some((sample.window.to, sample.window.to - self.heard));
            }
            self.speed = (sample.position - last_position) / elapsed;
            let torque = sample.torque.or(sample.planned_torque).filter(|torque| torque.is_finite()).unwrap_or(0.0);
            self.heat += (torque * torque - self.heat) * (elapsed / drive.thermal_time).min(1.0);
        }
        if (sample.position - self.resting.0).abs() > STANDING * 0.1 {
            self.resting = (sample.position, time);
        }
        (self.last, self.heard) = (Some((cycle, time, sample.position)), sample.window.to);
        self.follow_braking(sample.position);
    }

    /// By the samples' arrival and over a long stride, since after a gap it is not certain to which cycle each belongs.
    fn follow_braking(&mut self, position: f64) {
        let (then, before) = *self.stride.get_or_insert((self.heard, position));
        if self.heard - then >= STRIDE {
            let speed = (position - before).abs() / (self.heard - then);
            if speed < SLOWER * self.slowest.0 {
                self.slowest = (speed, self.heard);
            }
            self.stride = Some((self.heard, position));
        }
    }

    /// The limits that hold even while the drive homes by itself.
    pub fn check_load(&mut self, sample: &AxisSample, axis: &Axis) -> Result<(), ShortString> {
        let (limits, torque) = (&axis.limits, sample.torque.unwrap_or(0.0));
        if persists(&mut self.too_hard, torque.abs() > ALLOWANCE * limits.torque) {
            return Err(short!("torque of {torque:.2} Nm, limit {:.2} Nm", limits.torque));
        }
        if self.heat.sqrt() > limits.rms_torque {
            return Err(short!(
                "RMS torque of {:.2} Nm, limit {:.2} Nm: the motor would overheat",
                self.heat.sqrt(),
                limits.rms_torque
            ));
        }
        let rpm = |speed: f64| speed / RPM;
        let speed = self.speed * axis.gear_ratio;
        if persists(&mut self.too_fast, speed.abs() > ALLOWANCE * limits.speed) {
            return Err(short!("speed of {:.0} rpm, limit {:.0} rpm", rpm(speed), rpm(limits.speed)));
        }
        Ok(())
    }

    /// If the axis `goes_round`, a message gives its angle within the turn.
    pub fn check_position(&mut self, sample: &AxisSample, axis: &Axis, goes_round: bool) -> Result<(), ShortString> {
        let (limits, position) = (&axis.limits, sample.position);
        let error = position - sample.planned.unwrap_or(position);
        if error.abs() > limits.following_error || error.is_nan() {
            let cause = match self.gap.filter(|(ended, _)| self.heard - ended < AFTERMATH) {
                Some((_, length)) => short!("the drive was out of touch for {:.0} ms just before", 1e3 * length),
                None => short!("the mechanism is jammed or overloaded, or the drive is badly tuned"),
            };
            return Err(short!(
                "following error of {:.2} deg at {:.1} deg, limit {:.2} deg: {cause}",
                error.to_degrees(),
                if goes_round { position.to_degrees().rem_euclid(360.0) } else { position.to_degrees() },
                limits.following_error.to_degrees()
            ));
        }
        let (low, high) = limits.position;
        self.allowed = (self.allowed.0.max(position - SWAY).min(low), self.allowed.1.min(position + SWAY).max(high));
        if !(self.allowed.0..=self.allowed.1).contains(&position) {
            return Err(short!(
                "position of {:.2} deg, limits {:.2} to {:.2} deg",
                position.to_degrees(),
                low.to_degrees(),
                high.to_degrees()
            ));
        }
        Ok(())
    }
}

/// Refuses a step from one set point to the next that could only end in a jolt and a following error.
pub fn check_step(step: f64, axis: &Axis, cycle_time: f64) -> Result<(), ShortString> {
    if step.abs() > axis.limits.speed / axis.gear_ratio * cycle_time + axis.limits.following_error {
        return Err(short!(
            "its set point would jump by {:.1} deg, as when the master moves on while the loop is late",
            step.to_degrees()
        ));
    }
    Ok(())
}

fn persists(count: &mut u8, violated: bool) -> bool {
    *count = if violated { count.saturating_add(1) } else { 0 };
    *count >= PERSISTENCE
}
