//! All that the safety core knows of the rig. A limit that the rig does not set is infinite.

use crate::signal::device::DeviceId;
use crate::signal::limits::Limit;
use crate::units::{ChannelUnit, Shown};

#[derive(Debug, Clone)]
pub struct Config {
    pub cycle: f64,
    pub connect_timeout: f64,
    pub drives: Vec<DriveConfig>,
    pub sensors: Vec<SensorConfig>,
    /// Those that have a `stop` limit.
    pub channels: Vec<ChannelConfig>,
}

#[derive(Debug, Clone, Copy)]
pub struct DriveConfig {
    pub bus: usize,
    pub can_home: bool,
    /// The load drives come last.
    pub load: Option<LoadConfig>,
    /// In which messages give the place of its shaft.
    pub unit: Shown,
    /// Motor turns for each turn of the shaft that it drives; negative if the motor turns the other way.
    pub ratio: f64,
    /// The shaft turns without end, so messages give its angle within the turn.
    pub goes_round: bool,
    /// The drive is lost after this many seconds without feedback.
    pub max_age: f64,
    /// The time constant over which the RMS torque is taken.
    pub thermal_time: f64,
    /// These three are the motor's.
    pub max_torque: f64,
    pub max_rms_torque: f64,
    pub max_speed: f64,
    /// These three are the shaft's.
    pub max_following_error: f64,
    pub min_position: f64,
    pub max_position: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct SensorConfig {
    /// The sensor is lost after this many seconds without a reading.
    pub max_age: f64,
    /// The drives may have power only while it reads one half or more.
    pub is_interlock: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct LoadConfig {
    /// Its torque is on while the drives hold, and not only while they move.
    pub acts_at_rest: bool,
}

#[derive(Debug, Clone)]
pub struct ChannelConfig {
    pub name: String,
    /// The sensor, if it is one.
    pub device: Option<DeviceId>,
    pub unit: ChannelUnit,
    pub limit: Limit,
    /// It is silent after this many seconds without a value.
    pub max_age: f64,
}
