//! What a verdict rests on besides the figures: what was asked, how the run ended, and how much it covered.

use serde::{Deserialize, Serialize};

use crate::analysis::summary::Summary;
use crate::text::figure;

/// Below this coverage a pass names it.
const WHOLE: f64 = 0.95;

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

impl Summary {
    pub fn covered(&self) -> String {
        self.coverage_of.share(self.coverage)
    }

    /// What a pass has to add about its reach.
    pub(super) fn reservation(&self) -> String {
        let partly = (self.coverage < WHOLE).then(|| format!(", over {}", self.covered()));
        partly.unwrap_or_default() + if self.evidence.is_idle { ", but the motion has not been run" } else { "" }
    }
}

pub fn cut_short(summary: &Summary) -> Option<String> {
    let Evidence { asked, has_ended, seconds, cycle, .. } = summary.evidence;
    let has_counted = asked.periods.is_some_and(|periods| summary.periods >= periods);
    let has_lasted = asked.duration_s.is_some_and(|duration| seconds + cycle >= duration);
    let done = match (asked.periods, asked.duration_s) {
        _ if !has_ended || has_counted || has_lasted => return None,
        (Some(periods), _) => format!("{} of {periods} period(s)", summary.periods),
        (None, duration) => format!("{} of {} s", figure(seconds), figure(duration?)),
    };
    Some(format!("the run was ended after {done}; repeat it, or ask for less"))
}

pub fn below_min_coverage(summary: &Summary) -> Option<String> {
    let least = summary.evidence.asked.min_coverage.filter(|least| summary.coverage < *least)?;
    Some(format!(
        "the readings cover {}, and --min-coverage asks for {} %; measure the rest",
        summary.covered(),
        figure(100.0 * least)
    ))
}
