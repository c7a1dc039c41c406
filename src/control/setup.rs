//! All that the controller knows of the rig. `[twin]` is no part of it.

use super::settings::Settings;
use super::stop_limits;
use crate::mechanism::Travel;
use crate::mechanism::machine::{Axis, Machine};
use crate::safety::{ChannelConfig, Config, DriveConfig, LoadConfig, SensorConfig};
use crate::signal::channel::{Channel, Measurand};
use crate::signal::device::{DeviceId, Mode};
use crate::signal::table::{ChannelInfo, ChannelTable, Source};
use crate::units::Dim;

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
    pub table: ChannelTable,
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
        let sensors: Vec<_> = self.channels.iter().zip(&self.sensors).map(sensor).collect();
        Config {
            cycle: self.settings.cycle,
            connect_timeout: self.settings.connect_timeout,
            drives: (0..self.links.len()).map(|drive| self.drive_config(drive)).collect(),
            channels: stop_limits::guarded(&self.table)
                .filter_map(|channel| self.channel_config(channel, &sensors))
                .collect(),
            sensors,
        }
    }

    fn channel_config(&self, channel: &ChannelInfo, sensors: &[SensorConfig]) -> Option<ChannelConfig> {
        let ages = self.table.with_inputs(&[channel.id]).into_iter().map(|part| match self.table[part].source {
            Source::Drive { drive, .. } => self.settings.drives[drive].max_age,
            Source::Sensor(sensor) => sensors[sensor].max_age,
            Source::Computed(_) => 0.0,
        });
        Some(ChannelConfig {
            name: channel.name.clone(),
            device: if let Source::Sensor(sensor) = channel.source { Some(DeviceId::Sensor(sensor)) } else { None },
            unit: channel.unit.clone(),
            limit: channel.limits.stop?,
            // A device that is lost is named as that first.
            max_age: ages.fold(0.0, f64::max) + 3.0 * self.settings.cycle,
        })
    }

    /// How many drives turn an input. The load drives follow them.
    pub(super) fn input_drives(&self) -> usize {
        self.links.len() - self.settings.loads.len()
    }

    fn axis(&self, drive: usize) -> &Axis {
        drive
            .checked_sub(self.input_drives())
            .map_or_else(|| &self.machine.axes[drive], |load| &self.settings.loads[load].axis)
    }

    fn drive_config(&self, drive: usize) -> DriveConfig {
        let (link, settings, limits) = (&self.links[drive], &self.settings.drives[drive], &self.axis(drive).limits);
        let load = drive.checked_sub(self.input_drives()).map(|load| &self.settings.loads[load]);
        DriveConfig {
            bus: link.bus,
            can_home: link.can_home,
            load: load.map(|load| LoadConfig { acts_at_rest: load.law.active }),
            unit: if load.is_some() { Dim::ANGLE.shown() } else { self.machine.mechanism.input_unit() },
            ratio: settings.coupling.ratio,
            goes_round: load.is_some() || (self.goes_round(drive) && self.machine.mechanism.repeats_each_turn()),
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
