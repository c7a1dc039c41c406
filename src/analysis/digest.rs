//! What a report shows of a recording.

use super::balance::Hold;
use super::envelope::Bin;
use super::periods::Period;
use super::summary::Summary;
use super::traces::Traces;
use crate::signal::sample::Event;

/// A recording of any length, cut down to what a report plots. Everything but the summary is SI.
#[derive(Debug, Clone)]
pub struct Digest {
    pub summary: Summary,
    /// From the first sample to the last.
    pub duration: f64,
    /// One for each of the rig's channels; empty for those without a prediction.
    pub sensors: Vec<SensorDigest>,
    pub last_period: Option<Period>,
    /// Of a balanced mechanism.
    pub holds: Vec<Hold>,
    /// As the screen shows them at the end.
    pub traces: Traces,
    /// The first few hundred; faults and marks go ahead of other news.
    pub events: Vec<Event>,
    pub events_left_out: u64,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Default)]
pub struct SensorDigest {
    /// At most 720 bins each. Every reading is in them, so no spike is lost.
    pub by_input: Vec<Bin>,
    pub by_time: Vec<Bin>,
    /// Of a torque, which friction splits: over the input while that rises, and while it falls.
    pub by_way: Option<[Vec<Bin>; 2]>,
}
