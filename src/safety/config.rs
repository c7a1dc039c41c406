//! All that the safety core knows of the rig. A limit that the rig does not set is infinite.

#[derive(Debug, Clone)]
pub struct Config {
    pub cycle: f64,
    pub connect_timeout: f64,
    pub drives: Vec<DriveConfig>,
    pub sensors: Vec<SensorConfig>,
}

#[derive(Debug, Clone, Copy)]
pub struct DriveConfig {
    pub bus: usize,
    pub can_home: bool,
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
