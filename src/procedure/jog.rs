//! Moves one input by command, as the keys of the screen do.

use std::f64::consts::{PI, TAU};

use super::command::Command;
use super::context::Context;
use super::interface::{Procedure, Progress, Step};
use crate::mechanism::{Mechanism, Travel};
use crate::signal::reply::CommandId;
use crate::signal::sample::Stage;

/// The axis settles for this many seconds after its arrival, before its position is read.
const SETTLING_TIME: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub enum Goal {
    /// To this angle, whole turns included.
    To(f64),
    /// To this angle within a turn, by the shorter way.
    Nearest(f64),
    By(f64),
}

impl Goal {
    /// The way of an input that stands at `from`.
    pub fn distance(self, from: f64, mechanism: &dyn Mechanism, input: usize) -> f64 {
        match (self, mechanism.inputs()[input].travel) {
            (Self::Nearest(angle), Travel::Endless) if mechanism.repeats_each_turn() => {
                (angle - from + PI).rem_euclid(TAU) - PI
            }
            (Self::To(angle) | Self::Nearest(angle), _) => angle - from,
            (Self::By(angle), _) => angle,
        }
    }
}

pub struct Jog {
    axis: usize,
    goal: Goal,
    state: State,
}

enum State {
    WaitingForDrives,
    Moving(CommandId),
    Settling { since: f64 },
}

impl Jog {
    pub fn new(axis: usize, goal: Goal) -> Self {
        Self { axis, goal, state: State::WaitingForDrives }
    }
}

impl Procedure for Jog {
    /// The measured angle at which the input stands.
    type Output = f64;

    fn observe(&mut self, context: &mut Context) -> Step<f64> {
        let (sample, axis) = (context.sample, self.axis);
        let Some(drive) = sample.drives[axis].filter(|_| sample.stage == Stage::Holding) else {
            return Ok(Progress::Busy);
        };
        match (&self.state, drive.planned) {
            (State::WaitingForDrives, Some(held)) => {
                let by = self.goal.distance(held, &*context.rig.machine.mechanism, axis);
                self.state = State::Moving(context.send(Command::Jog { axis, by }));
            }
            (State::Moving(id), _) if context.is_done(*id)? => self.state = State::Settling { since: sample.time },
            (State::Settling { since }, _) if sample.time - since > SETTLING_TIME => {
                return Ok(Progress::Done(drive.position));
            }
            _ => {}
        }
        Ok(Progress::Busy)
    }
}
