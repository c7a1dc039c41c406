//! Moves one input by command, as the keys of the screen do.

use std::sync::mpsc;

use super::command::Command;
use super::{Procedure, Progress};
use crate::mechanism::Axes;
use crate::signal::sample::{Sample, Stage};

/// The seconds in which an order has been taken up or refused, and in which readings settle.
const PAUSE: f64 = 0.6;

#[derive(Debug, Clone, Copy)]
pub enum Goal {
    To(f64),
    By(f64),
}

/// Moves one input, and sends the measured inputs if it got there.
pub struct Jog {
    axis: usize,
    goal: Goal,
    arrived: mpsc::Sender<Axes>,
    measured: Axes,
    /// Since when it has stood, once the order is out.
    standing: Option<f64>,
    has_moved: bool,
}

impl Jog {
    pub fn new(axis: usize, goal: Goal) -> (Self, mpsc::Receiver<Axes>) {
        let (arrived, arrival) = mpsc::channel();
        (Self { axis, goal, arrived, measured: Axes::zeros(), standing: None, has_moved: false }, arrival)
    }
}

impl Procedure for Jog {
    fn observe(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Progress {
        for (measured, drive) in self.measured.iter_mut().zip(&sample.axes) {
            *measured = drive.map_or(*measured, |drive| drive.position);
        }
        match (sample.stage, self.standing, sample.axes[self.axis].and_then(|drive| drive.planned)) {
            (Stage::Holding, None, Some(held)) => {
                let by = match self.goal {
                    Goal::To(angle) => angle - held,
                    Goal::By(angle) => angle,
                };
                commands.push(Command::Jog { axis: self.axis, by });
                self.standing = Some(sample.time);
            }
            (Stage::Moving, ..) => (self.standing, self.has_moved) = (Some(sample.time), true),
            (Stage::Holding, Some(since), _) if sample.time - since > PAUSE => {
                if self.has_moved {
                    // The receiver outlives the session.
                    let _ = self.arrived.send(self.measured);
                }
                return Progress::Done;
            }
            _ => {}
        }
        Progress::Busy
    }
}
