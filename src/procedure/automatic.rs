//! The steps that a run takes by itself, because the user asked for them when starting it.

use super::command::Command;
use crate::signal::sample::{Sample, Stage};

/// Nothing here happens twice: after a stop or a fault, the rig waits for the user.
#[derive(Debug, Clone, Copy, Default)]
pub struct Automatic {
    /// Clear the faults that the drives hold from before.
    pub reset: bool,
    pub enable: bool,
    pub home: bool,
    /// Start the profile once enabled.
    pub start: bool,
    /// End after this many periods, or sweeps by hand.
    pub periods: Option<u32>,
    /// End after this many seconds.
    pub duration: Option<f64>,
}

pub struct Steps {
    left: Automatic,
    /// The stage that shows that the last command has been taken up.
    awaited: Option<Stage>,
    has_run: bool,
}

impl Steps {
    pub fn new(automatic: Automatic) -> Self {
        Self { left: automatic, awaited: None, has_run: false }
    }

    /// Whether the run was given an end that it has yet to reach.
    pub fn has_an_end(&self) -> bool {
        self.left.periods.is_some() || self.left.duration.is_some()
    }

    pub fn counts_periods(&self) -> bool {
        self.left.periods.is_some() && self.left.duration.is_none()
    }

    pub fn periods(&self) -> Option<u32> {
        self.left.periods
    }

    /// Whether a homing was asked for and has yet to begin.
    pub fn homes_next(&self) -> bool {
        self.left.home || self.awaited.is_some()
    }

    /// The user has taken over.
    pub fn cancel(&mut self) {
        (self.left.enable, self.left.home, self.left.start) = (false, false, false);
        self.awaited = None;
    }

    pub fn next(&mut self, sample: &Sample) -> Option<Command> {
        if self.awaited.is_some_and(|stage| stage != sample.stage) {
            return None;
        }
        let (command, awaited) = match sample.stage {
            Stage::Disabled if std::mem::take(&mut self.left.enable) => (Some(Command::Enable), None),
            Stage::Holding if std::mem::take(&mut self.left.home) => (Some(Command::Home), Some(Stage::Homing)),
            Stage::Holding if std::mem::take(&mut self.left.start) => {
                (Some(Command::Start { periods: self.left.periods }), None)
            }
            _ => (None, None),
        };
        self.awaited = awaited;
        command
    }

    /// `sweeps` is none on a rig with drives, which stop by themselves after their periods.
    pub fn is_done(&mut self, sample: &Sample, sweeps: Option<u32>) -> bool {
        self.has_run |= sample.period.is_some() && sample.period == self.left.periods;
        let counted = match sweeps {
            Some(sweeps) => self.left.periods.is_some_and(|wanted| sweeps >= wanted),
            None => self.has_run && sample.stage == Stage::Holding,
        };
        counted || self.left.duration.is_some_and(|duration| sample.time >= duration)
    }
}
