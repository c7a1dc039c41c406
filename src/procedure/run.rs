//! Runs the profile, or watches a hand's sweeps, for a number of periods.

use super::command::Command;
use super::context::Context;
use super::interface::{Abort, End, Intent, OnStop, Procedure, Progress, Step};
use crate::signal::fault::FaultCode;
use crate::signal::reply::{CommandId, RefusalCode};
use crate::signal::sample::Stage;

pub struct Run {
    periods: Option<u32>,
    /// The procedure has yet to start the profile. After a stop, that is left to the user.
    starts: bool,
    sent: Option<CommandId>,
    has_reached_last_period: bool,
}

impl Run {
    /// Starts the profile once the drives hold. Without `periods`, it has no end of its own.
    pub fn starting(periods: Option<u32>) -> Self {
        Self { starts: true, ..Self::watching(periods) }
    }

    /// Waits for the user to start.
    pub fn watching(periods: Option<u32>) -> Self {
        Self { periods, starts: false, sent: None, has_reached_last_period: false }
    }
}

impl Procedure for Run {
    type Output = ();

    fn observe(&mut self, context: &mut Context) -> Step<()> {
        let sample = context.sample;
        if sample.stage == Stage::Holding && std::mem::take(&mut self.starts) {
            self.sent = Some(context.send(Command::Start { periods: self.periods }));
        }
        // Every other refusal comes of a fault or of the user's own command, and the user may start again.
        if let Some(Err(refusal)) = self.sent.and_then(|id| context.outcome(id))
            && refusal.code == RefusalCode::Invalid
        {
            return Err(Abort::Fault { code: FaultCode::NoProgress, text: refusal.text.to_string() });
        }
        // The samples count the periods of a start by the user too.
        self.has_reached_last_period |= sample.period.is_some() && sample.period == self.periods;
        let is_done = match context.rig.drives.is_empty() {
            true => self.periods.is_some_and(|wanted| context.periods >= wanted),
            false => self.has_reached_last_period && sample.stage == Stage::Holding,
        };
        Ok(if is_done { Progress::Done(()) } else { Progress::Busy })
    }

    fn intent(&self) -> Intent {
        let end = if self.periods.is_some() { End::Work } else { End::Never };
        Intent { end, periods: self.periods, ..Intent::default() }
    }

    fn on_stop(&mut self) -> OnStop {
        self.starts = false;
        OnStop::Continue
    }
}
