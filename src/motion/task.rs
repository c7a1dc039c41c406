//! The tasks and methods for a mechanism with one input.

use std::f64::consts::TAU;

pub use super::dwell::{DeadCentre, Dwell};
use super::layout::{Layout, Part};
use super::profile::{Knot, Profile};
use super::quintic::State;
pub use super::synchronous::Synchronous;
use super::{eigen, stroke};
use crate::error::Result;
use crate::mechanism::machine::Machine;

#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    Dwell(Dwell),
    Synchronous(Synchronous),
    /// One turn in each period, from this angle, and no further demand.
    Periodic {
        start: f64,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Completion,
    Eigenmotion,
    ConstantSpeed,
}

impl Method {
    pub const ALL: [(&str, Method); 3] =
        [("completion", Self::Completion), ("eigenmotion", Self::Eigenmotion), ("constant-speed", Self::ConstantSpeed)];

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, method)| *method == self).map_or("", |(name, _)| name)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Job {
    pub task: Task,
    pub period: f64,
    pub method: Method,
    /// How fast the optimal methods may change the motor's torque; infinite if they are free to.
    pub torque_slope: f64,
}

impl Job {
    /// Not yet checked against the limits.
    pub(super) fn profile(&self, machine: &Machine) -> Result<Profile> {
        let start = || Ok(self.layout(machine)?.completed().at(0.0).position[0]);
        match (self.method, &self.task) {
            (Method::Completion, Task::Dwell(dwell)) => {
                dwell.best(self.period, machine, |layout| Ok(layout.completed()))
            }
            (Method::Completion, _) => Ok(self.layout(machine)?.completed()),
            (Method::Eigenmotion, _) => eigen::eigenmotion(machine, self.period, start()?),
            (Method::ConstantSpeed, _) => Ok(uniform_turn(self.period, start()?).completed()),
        }
    }

    fn layout(&self, machine: &Machine) -> Result<Layout> {
        match &self.task {
            Task::Dwell(dwell) => dwell.layout(self.period, &*machine.mechanism),
            Task::Synchronous(synchronous) => synchronous.layout(self.period, &*machine.mechanism),
            Task::Periodic { start } => {
                stroke::require_endless(&*machine.mechanism, "a periodic task")?;
                Ok(uniform_turn(self.period, *start))
            }
        }
    }

    /// Whether the method does all that the task asks, not just its period.
    pub fn does_task(&self) -> bool {
        !matches!(self.method, Method::Eigenmotion | Method::ConstantSpeed)
            || matches!(self.task, Task::Periodic { .. })
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let ignored = format!("`{}` keeps the period but does not do the rest of the task", self.method.name());
        if self.does_task() { Vec::new() } else { vec![ignored] }
    }
}

fn uniform_turn(period: f64, start: f64) -> Layout {
    let knot = Knot { time: 0.0, state: State::new(start, TAU / period, 0.0) };
    Layout { period, advance: TAU, parts: vec![Part::point(knot, [true, false, false])] }
}
