//! What the scope waits for. A fault needs no trigger: it is always captured.

use crate::session::engine::Snapshot;
use crate::signal::sample::EventKind;
use crate::signal::table::{ChannelId, ChannelTable};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Condition {
    /// The channel passes `level`, in SI.
    Level {
        channel: ChannelId,
        level: f64,
        rising: bool,
    },
    Mark,
}

impl Condition {
    pub fn describe(self, table: &ChannelTable) -> String {
        let Self::Level { channel, level, rising } = self else { return "mark".to_owned() };
        format!("{} {} {}", table[channel].name, if rising { "↑" } else { "↓" }, table[channel].unit.text(level))
    }
}

pub struct Trigger {
    pub condition: Condition,
    armed_at: f64,
    /// The time up to which the samples have been searched, and the channel's last value until then.
    searched: f64,
    last: Option<f64>,
}

impl Trigger {
    pub fn new(condition: Condition, now: f64) -> Self {
        Self { condition, armed_at: now, searched: now, last: None }
    }

    /// The time at which the condition was met, if it has been.
    pub fn check(&mut self, snapshot: &Snapshot) -> Option<f64> {
        let now = snapshot.latest.time;
        if now < self.searched {
            *self = Self::new(self.condition, now);
        }
        let from = std::mem::replace(&mut self.searched, now);
        let Condition::Level { channel, level, rising } = self.condition else {
            let mut marks = snapshot.events.iter().filter(|event| event.kind == EventKind::Mark);
            return marks.find(|mark| mark.time >= self.armed_at).map(|mark| mark.time);
        };
        let is_past = |value: f64| if rising { value >= level } else { value <= level };
        let mut points = snapshot.traces.history.points(channel, from, now);
        let crossing =
            points.find(|(_, value)| self.last.replace(*value).is_some_and(|last| !is_past(last)) && is_past(*value));
        crossing.map(|(time, _)| time)
    }
}
