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
/// A drive that obeys the torque limit cannot pass it. It is at the limit from this share on.
const AT_LIMIT: f64 = 0.98;
/// It may stay there for this many seconds. Time away from the limit makes up for a tenth as much.
const LONGEST_AT_LIMIT: f64 = 0.15;
const RECOVERY: f64 = 0.1;
/// Where the plan itself needs more than this share of the limit, being at the limit is no fault.
const PLANNED_AT_LIMIT: f64 = 0.9;

#[derive(Debug, Clone, Copy)]
pub struct LimitMonitor {
    device: DeviceId,
    config: DriveConfig,
    cycle: f64,
    samples_too_fast: u8,
    samples_too_hard: u8,
    /// The torque that the drive can give: the rig's limit, or its own if that is lower.
    pub available_torque: f64,
    time_at_limit: f64,
    /// The square of the torque, filtered as the winding's temperature follows it.
    heat: f64,
    /// The limits of the position, widened to where the drive was enabled.
    lowest: f64,
    highest: f64,
}

impl LimitMonitor {
    pub fn new(drive: usize, config: DriveConfig, cycle: f64) -> Self {
        let device = DeviceId::Drive(drive);
        Self {
            device,
            config,
            cycle,
            samples_too_fast: 0,
            samples_too_hard: 0,
            available_torque: config.max_torque,
            time_at_limit: 0.0,
            heat: 0.0,
            lowest: 0.0,
            highest: 0.0,
        }
    }

    /// The drive has been enabled at `position`. Its heat is kept.
    pub fn engage(&mut self, position: f64) {
        self.lowest = position - SWAY;
        self.highest = position + SWAY;
        self.samples_too_fast = 0;
        self.samples_too_hard = 0;
        self.time_at_limit = 0.0;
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
        let planned = drive.latest.sample.planned_torque.unwrap_or(0.0);
        let at_limit =
            torque.abs() >= AT_LIMIT * self.available_torque && planned.abs() < PLANNED_AT_LIMIT * max_torque;
        // A gap in the feedback shows nothing of the torque, so it counts as a cycle at most.
        let seen_for = drive.interval.min(self.cycle);
        self.time_at_limit = (self.time_at_limit + if at_limit { seen_for } else { -RECOVERY * seen_for }).max(0.0);
        if self.time_at_limit > LONGEST_AT_LIMIT {
            let cause = short!("torque of {torque:.2} Nm, which stays at the limit of {:.2} Nm", self.available_torque);
            return self.fault(FaultCode::TorqueLimit, cause);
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
        let (unit, symbol) = (self.config.unit, self.config.unit.symbol);
        let angle = unit.of(sample.position);
        let text = short!(
            "following error of {:.2} {symbol} at {:.1} {symbol}, limit {:.2} {symbol}",
            unit.of(error),
            if self.config.goes_round { angle.rem_euclid(360.0) } else { angle },
            unit.of(self.config.max_following_error)
        );
        self.fault(FaultCode::FollowingError, text)
    }

    /// A shaft outside its range may move only towards it.
    pub fn check_position(&mut self, position: f64) -> Result<(), Fault> {
        let DriveConfig { min_position, max_position, unit, .. } = self.config;
        self.lowest = self.lowest.max(position - SWAY).min(min_position);
        self.highest = self.highest.min(position + SWAY).max(max_position);
        if (self.lowest..=self.highest).contains(&position) {
            return Ok(());
        }
        let [position, low, high] = [position, min_position, max_position].map(|angle| unit.of(angle));
        let symbol = unit.symbol;
        self.fault(
            FaultCode::PositionLimit,
            short!("position of {position:.2} {symbol}, limits {low:.2} to {high:.2} {symbol}"),
        )
    }

    fn fault(&self, code: FaultCode, cause: ShortString) -> Result<(), Fault> {
        Err(Fault::of(code, self.device, cause))
    }
}

fn persists(count: &mut u8, violated: bool) -> bool {
    *count = if violated { count.saturating_add(1) } else { 0 };
    *count >= PERSISTENCE
}
