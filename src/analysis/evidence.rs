//! What a verdict rests on besides the figures: what was asked, and how the run ended.

use serde::{Deserialize, Serialize};

/// What the user asked of a run. It ends with whichever of the first two comes first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Asked {
    pub periods: Option<u32>,
    pub duration_s: Option<f64>,
    pub min_coverage: Option<f64>,
}

/// What a coverage is a share of.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    /// The range of the input.
    #[default]
    Travel,
    /// A period of the profile, after the ramp.
    Motion,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Evidence {
    /// The first one, in words.
    pub fault: Option<String>,
    pub asked: Asked,
    pub has_ended: bool,
    /// The time of the last sample, and the control cycle.
    pub seconds: f64,
    pub cycle: f64,
    pub is_table: bool,
    /// The rig has drives, but they never ran its motion.
    pub is_idle: bool,
    /// They were never enabled either.
    pub only_listened: bool,
    /// Only its balance can judge the torque sensor, and that has yet to be measured.
    pub awaits_balance: bool,
}

impl Scope {
    /// `40 % of the travel`. It rounds down, so that what falls short of a limit never seems to reach it.
    pub fn share(self, coverage: f64) -> String {
        let whole = if self == Self::Travel { "the travel" } else { "the planned motion" };
        format!("{:.0} % of {whole}", (100.0 * coverage + 1e-6).floor())
    }
}
