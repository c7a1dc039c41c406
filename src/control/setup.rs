//! All that the controller knows of the rig. `[twin]` is no part of it.

use super::settings::Settings;
use crate::mechanism::Travel;
use crate::mechanism::machine::Machine;
use crate::safety::{Config, DriveConfig, SensorConfig};
use crate::signal::channel::{Channel, Measurand};
use crate::signal::device::Mode;

/// Unless the rig says otherwise, a sensor is lost after no fewer than this many seconds,
const LEAST_MAX_AGE: f64 = 0.3;
/// and after no fewer than this many of its readings.
const MISSED_READINGS: f64 = 5.0;

#[derive(Debug, Clone)]
pub struct Setup {
    pub machine: Machine,
    pub settings: Settings,
    /// One for each drive.
    pub links: Vec<DriveLink>,
    pub channels: Vec<Channel>,
    /// One for each channel.
    pub sensors: Vec<SensorLink>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SensorLink {
    /// The seconds from one reading to the next.
    pub interval: f64,
    /// The same when a frame is lost. One lost frame never loses the sensor.
    pub interval_after_loss: f64,
    /// Its count wraps at this value, if the rig says so.
    pub modulus: Option<f64>,
}

/// What a drive's protocol means for its set points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DriveLink {
    pub bus: usize,
    pub mode: Mode,
    pub can_home: bool,
    /// The cycles from sending a position to reaching it.
    pub lead: u32,
}

impl Setup {
    pub(super) fn safety_config(&self) -> Config {
        let sensor = |(channel, link): (&Channel, &SensorLink)| {
            let usual = LEAST_MAX_AGE.max(MISSED_READINGS * link.interval).max(1.25 * link.interval_after_loss);
            SensorConfig {
                max_age: channel.max_age.unwrap_or(usual),
                is_interlock: channel.measures == Measurand::Interlock,
            }
        };
        Config {
            cycle: self.settings.cycle,
            connect_timeout: self.settings.connect_timeout,
            drives: (0..self.links.len()).map(|drive| self.drive_config(drive)).collect(),
            sensors: self.channels.iter().zip(&self.sensors).map(sensor).collect(),
        }
    }

    fn drive_config(&self, drive: usize) -> DriveConfig {
        let (link, settings, limits) =
            (&self.links[drive], &self.settings.drives[drive], &self.machine.axes[drive].limits);
        DriveConfig {
            bus: link.bus,
            can_home: link.can_home,
            ratio: settings.coupling.ratio,
            goes_round: self.goes_round(drive),
            max_age: settings.max_age,
            thermal_time: settings.thermal_time,
            max_torque: limits.torque,
            max_rms_torque: limits.rms_torque,
            max_speed: limits.speed,
            max_following_error: limits.following_error,
            min_position: limits.position.0,
            max_position: limits.position.1,
        }
    }

    /// Whether an input may make any number of turns.
    pub(super) fn goes_round(&self, input: usize) -> bool {
        self.machine.mechanism.inputs()[input].travel == Travel::Endless
            && self.machine.axes[input].limits.position.0.is_infinite()
    }
}
