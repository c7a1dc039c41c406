//! Procedures one after the other, as a procedure.

use std::collections::VecDeque;
use std::sync::Arc;

use super::context::Context;
use super::interface::{Abort, AnyProcedure, End, Intent, OnStop, Procedure, Progress, Step};
use super::plots::Plots;

/// A step begins with the sample on which the one before it ends. One that aborts ends the whole sequence.
pub struct Sequence<T = ()> {
    left: VecDeque<AnyProcedure<T>>,
    results: Vec<T>,
    time_limit: Option<f64>,
    /// Those of the last finished step that had any.
    plots: Option<Arc<Plots>>,
}

impl<T> Sequence<T> {
    pub fn new(steps: impl IntoIterator<Item = AnyProcedure<T>>) -> Self {
        Self { left: steps.into_iter().collect(), results: Vec::new(), time_limit: None, plots: None }
    }

    /// At this time of the run, the sequence ends with the results that it has.
    pub fn until(self, time_limit: Option<f64>) -> Self {
        Self { time_limit, ..self }
    }
}

impl<T: Send> Procedure for Sequence<T> {
    /// The result of each step.
    type Output = Vec<T>;

    fn observe(&mut self, context: &mut Context) -> Step<Vec<T>> {
        let is_over = self.time_limit.is_some_and(|limit| context.sample.time >= limit);
        while let Some(step) = self.left.front_mut().filter(|_| !is_over) {
            match step.observe(context)? {
                Progress::Busy => return Ok(Progress::Busy),
                Progress::Waiting => return Ok(Progress::Waiting),
                Progress::Done(result) => self.results.push(result),
            }
            self.plots = self.left.pop_front().and_then(|step| step.plots()).or(self.plots.take());
        }
        self.aborted(&Abort::Ended);
        Ok(Progress::Done(std::mem::take(&mut self.results)))
    }

    fn intent(&self) -> Intent {
        let intents = || self.left.iter().map(|step| step.intent());
        Intent {
            end: match self.time_limit {
                Some(_) => End::Time,
                None if intents().any(|intent| intent.end == End::Never) => End::Never,
                None => End::Work,
            },
            homes: intents().any(|intent| intent.homes),
            periods: intents().next().and_then(|intent| intent.periods),
            keeps_zeros: intents().any(|intent| intent.keeps_zeros),
            owns_motion: intents().any(|intent| intent.owns_motion),
            reference_sensor: intents().find_map(|intent| intent.reference_sensor),
        }
    }

    /// A step with nothing to say shows what the next one waits for.
    fn prompt(&self) -> Option<String> {
        self.left.iter().find_map(|step| step.prompt())
    }

    fn plots(&self) -> Option<Arc<Plots>> {
        self.left.front().and_then(|step| step.plots()).or(self.plots.clone())
    }

    fn confirm(&mut self) {
        self.left.iter_mut().take(1).for_each(|step| step.confirm());
    }

    /// Every step that is left hears of the stop, so that none moves the rig after it.
    fn on_stop(&mut self) -> OnStop {
        if self.left.iter_mut().all(|step| step.on_stop() == OnStop::Continue) {
            OnStop::Continue
        } else {
            OnStop::Abort
        }
    }

    fn aborted(&mut self, cause: &Abort) {
        self.left.drain(..).for_each(|mut step| step.aborted(cause));
    }
}
