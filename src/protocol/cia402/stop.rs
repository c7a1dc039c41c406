//! A stop counts once the drive's status word confirms it. Until then it escalates.

use super::state::{Power, control};
use crate::protocol::Time;

/// A drive that is heard and stands still is given this long, since it may keep its torque until its brake has closed.
const STANDING_PATIENCE: Time = Time::from_secs(1);
/// A status word tells of a control word that was sent this many cycles before it was latched.
const STATUS_LAG: u64 = 3;

/// How a stop is being delivered. Each way adds to those before it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Escalation {
    #[default]
    Pdo,
    Sdo,
    /// The drive's watchdog is no longer fed.
    Watchdog,
}

/// Returns how long each way of stopping is given. A healthy drive confirms within three cycles.
pub fn patience(cycle: Time) -> Time {
    (4 * cycle).max(Time::from_millis(10))
}

/// What the drive reported last.
#[derive(Debug, Clone, Copy)]
pub struct Latest {
    pub status: u16,
    pub cycle: u64,
    pub heard: Time,
    /// The count is unwrapped.
    pub position: i64,
}

#[derive(Debug, Clone, Copy)]
struct Unconfirmed {
    since: Time,
    position: i64,
    by_sdo_since: Option<Time>,
}

pub struct StopMonitor {
    patience: Time,
    /// A motor that has moved by more than this many counts does not stand still.
    pub still_counts: i64,
    /// In this cycle, a drive that showed no torque was last told to enable.
    enabled_in: Option<u64>,
    unconfirmed: Option<Unconfirmed>,
    pub escalation: Escalation,
}

impl StopMonitor {
    pub fn new(cycle: Time) -> Self {
        Self {
            patience: patience(cycle),
            still_counts: 0,
            enabled_in: None,
            unconfirmed: None,
            escalation: Escalation::Pdo,
        }
    }

    /// Whether the drive has no torque, by a status word that is newer than our last word to enable.
    pub fn is_off(&self, latest: Latest) -> bool {
        !Power::of(latest.status).has_torque() && self.enabled_in.is_none_or(|cycle| latest.cycle >= cycle + STATUS_LAG)
    }

    /// Takes the control word of this cycle. `is_stop` says whether it asks for a quick stop or for no power.
    pub fn update(&mut self, now: Time, cycle: u64, word: u16, is_stop: bool, latest: Latest, is_lost: bool) {
        let power = Power::of(latest.status);
        if word & control::ENABLE_OPERATION == control::ENABLE_OPERATION && !power.has_torque() {
            self.enabled_in = Some(cycle);
        }
        let brakes = power == Power::FaultReaction || power == Power::QuickStopActive && word == control::QUICK_STOP;
        if !is_stop || brakes || self.is_off(latest) {
            self.unconfirmed = None;
            self.escalation = Escalation::Pdo;
            return;
        }
        let stop =
            self.unconfirmed.get_or_insert(Unconfirmed { since: now, position: latest.position, by_sdo_since: None });
        if is_lost || now >= stop.since.min(latest.heard) + self.patience {
            stop.by_sdo_since.get_or_insert(now);
        }
        let Some(by_sdo_since) = stop.by_sdo_since else { return };
        let stands = now < latest.heard + self.patience
            && latest.position.abs_diff(stop.position) <= self.still_counts.unsigned_abs();
        let is_overdue = now >= by_sdo_since + if stands { STANDING_PATIENCE } else { self.patience };
        self.escalation = self.escalation.max(if is_overdue { Escalation::Watchdog } else { Escalation::Sdo });
    }
}
