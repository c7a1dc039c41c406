//! The limits of one powered drive: position, speed, torque, heat and following error.

use super::config::DriveConfig;
use super::drive_monitor::DriveMonitor;
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode};
use crate::text::{ShortString, short};
use crate::units::RPM;

/// A profile may run at a limit, so the measurement gets this much room for its noise.
const ALLOWANCE: f64 = 1.05;
/// Speed and torque must pass their limit in this many samples in a row.
const PERSISTENCE: u8 = 2;
/// A shaft that was enabled outside its range may sway outwards by this angle.
pub const SWAY: f64 = 0.005;
/// A following error within this many seconds after a gap in the feedback is put down to the gap.
const AFTER_GAP: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub struct LimitMonitor {
    device: DeviceId,
    config: DriveConfig,
    samples_too_fast: u8,
    samples_too_hard: u8,
    /// The square of the torque, filtered as the winding's temperature follows it.
    heat: f64,
    /// The limits of the position, widened to where the drive was enabled.
    lowest: f64,
    highest: f64,
}

impl LimitMonitor {
    pub fn new(drive: usize, config: DriveConfig) -> Self {
        let device = DeviceId::Drive(drive);
        Self { device, config, samples_too_fast: 0, samples_too_hard: 0, heat: 0.0, lowest: 0.0, highest: 0.0 }
    }

    /// The drive has been enabled at `position`. Its heat is kept.
    pub fn engage(&mut self, position: f64) {
        self.lowest = position - SWAY;
        self.highest = position + SWAY;
        self.samples_too_fast = 0;
        self.samples_too_hard = 0;
    }

    /// The motor also cools while it has no power, so this sees every sample.
    pub fn follow_heat(&mut self, drive: &DriveMonitor) {
        let sample = &drive.latest.sample;
        let torque = sample.torque.or(sample.planned_torque).filter(|torque| torque.is_finite()).unwrap_or(0.0);
        self.heat += (torque * torque - self.heat) * (drive.interval / self.config.thermal_time).min(1.0);
    }

    /// These limits hold even while the drive homes by itself.
    pub fn check_load(&mut self, drive: &DriveMonitor) -> Result<(), Fault> {
        let DriveConfig { max_torque, max_rms_torque, max_speed, ratio, .. } = self.config;
        let torque = drive.latest.sample.torque.unwrap_or(0.0);
        if persists(&mut self.samples_too_hard, torque.abs() > ALLOWANCE * max_torque) {
            return self.fault(FaultCode::TorqueLimit, short!("torque of {torque:.2} Nm, limit {max_torque:.2} Nm"));
        }
        let rms = self.heat.sqrt();
        if rms > max_rms_torque {
            let cause = short!("RMS torque of {rms:.2} Nm, limit {max_rms_torque:.2} Nm: the motor would overheat");
            return self.fault(FaultCode::ThermalLimit, cause);
        }
        let speed = drive.speed * ratio.abs();
        if persists(&mut self.samples_too_fast, speed.abs() > ALLOWANCE * max_speed) {
            let cause = short!("speed of {:.0} rpm, limit {:.0} rpm", speed / RPM, max_speed / RPM);
            return self.fault(FaultCode::SpeedLimit, cause);
        }
        Ok(())
    }

    pub fn check_following_error(&self, drive: &DriveMonitor) -> Result<(), Fault> {
        let sample = &drive.latest.sample;
        let error = sample.position - sample.planned.unwrap_or(sample.position);
        if error.abs() <= self.config.max_following_error {
            return Ok(());
        }
        let cause = match drive.gap.filter(|gap| sample.window.to - gap.ended < AFTER_GAP) {
            Some(gap) => short!("the drive was out of touch for {:.0} ms just before", 1e3 * gap.length),
            None => short!("the mechanism is jammed or overloaded, or the drive is badly tuned"),
        };
        let angle = sample.position.to_degrees();
        let text = short!(
            "following error of {:.2} deg at {:.1} deg, limit {:.2} deg: {cause}",
            error.to_degrees(),
            if self.config.goes_round { angle.rem_euclid(360.0) } else { angle },
            self.config.max_following_error.to_degrees()
        );
        self.fault(FaultCode::FollowingError, text)
    }

    /// A shaft outside its range may move only towards it.
    pub fn check_position(&mut self, position: f64) -> Result<(), Fault> {
        let DriveConfig { min_position, max_position, .. } = self.config;
        self.lowest = self.lowest.max(position - SWAY).min(min_position);
        self.highest = self.highest.min(position + SWAY).max(max_position);
        if (self.lowest..=self.highest).contains(&position) {
            return Ok(());
        }
        let [position, low, high] = [position, min_position, max_position].map(f64::to_degrees);
        self.fault(FaultCode::PositionLimit, short!("position of {position:.2} deg, limits {low:.2} to {high:.2} deg"))
    }

    fn fault(&self, code: FaultCode, cause: ShortString) -> Result<(), Fault> {
        Err(Fault::of(code, self.device, cause))
    }
}

fn persists(count: &mut u8, violated: bool) -> bool {
    *count = if violated { count.saturating_add(1) } else { 0 };
    *count >= PERSISTENCE
}
