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
pub struct SensorSummary {
    pub samples: u64,
    pub rms: f64,
    pub max: f64,
    pub unit: String,
    /// How many samples lie outside the band.
    pub outside: u64,
    /// Most likely first.
    pub findings: Vec<Finding>,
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
pub struct Timing {
    pub cycles: u64,
    pub late: u64,
    pub jitter_p99_us: f64,
    pub compute_p99_us: f64,
}
