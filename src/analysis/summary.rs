//! The result of a run, as `--json` prints it and the run folder keeps it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    #[default]
    Pass,
    Fail,
    Fault,
}

impl Verdict {
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::Fault => 3,
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Summary {
    pub verdict: Verdict,
    /// Why, in one sentence.
    pub reason: String,
    /// Whole periods after the ramp; sweeps, on a rig without a drive.
    pub periods: u32,
    /// In the last period.
    pub peak_following_error_deg: Option<f64>,
    /// In the last period, at the motor.
    pub peak_torque_nm: Option<f64>,
    pub sensors: BTreeMap<String, SensorSummary>,
    pub timing: Timing,
}

/// One sensor's residuals over the whole run, in `unit`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SensorSummary {
    pub samples: u64,
    pub rms: f64,
    pub max: f64,
    pub mean: f64,
    pub unit: String,
    /// Without one, the sensor is not judged.
    pub tolerance: Option<f64>,
    /// How many samples lie outside the band.
    pub outside: u64,
    /// Readings that had no input around them, or lay outside the model. They are not among `samples`.
    pub skipped: u64,
    /// How far timing widens the band on each side, on average.
    pub timing_band: f64,
    /// That as a share of the whole band, from 0 to 1.
    pub timing_share: f64,
    /// How far friction or manufacturing tolerances widen it, on average.
    pub allowance: f64,
    pub worst: Option<Worst>,
    /// Most likely first.
    pub findings: Vec<Finding>,
}

/// The reading that lies farthest beyond its band, or nearest to its edge.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Worst {
    pub time_s: f64,
    /// One for each input.
    pub input_deg: Vec<f64>,
    pub residual: f64,
}

/// A cause of a residual, with its size in `unit`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub cause: String,
    pub value: f64,
    /// One standard deviation.
    pub uncertainty: f64,
    pub unit: String,
    /// Findings that the data cannot separate share a rank. The first is 1.
    pub rank: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timing {
    pub cycles: u64,
    pub late: u64,
    pub jitter_p50_us: f64,
    pub jitter_p99_us: f64,
    pub jitter_max_us: f64,
    pub compute_p99_us: f64,
    pub compute_max_us: f64,
}
