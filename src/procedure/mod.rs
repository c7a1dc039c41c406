//! Steps that work the rig through its commands. They know no thread, port or screen.

pub mod automatic;
pub mod calibration;
pub mod command;
pub mod jog;
pub mod measurement_point;
pub mod survey;
pub mod zero;

use crate::signal::sample::Sample;
use command::Command;

/// A guided measurement or an automatic run. It sees every sample, off the control loop; on the
/// virtual clock it runs in step with the loop, so its result is the same on every machine.
pub trait Procedure: Send {
    fn observe(&mut self, sample: &Sample, commands: &mut Vec<Command>) -> Progress;

    fn prompt(&self) -> Option<String> {
        None
    }

    /// The user has done what the prompt asked for.
    fn confirm(&mut self) {}

    /// Whether it may move the drives with no further question. A stop or a fault then cancels it.
    fn has_leave_to_move(&self) -> bool {
        true
    }

    /// The sensor that is given weights or gauge blocks, and so does not measure the mechanism.
    fn applies_references_to(&self) -> Option<usize> {
        None
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Busy,
    /// Nothing happens until the user confirms. Headless, the prompt is printed and Enter confirms.
    Waiting,
    /// The session stops the rig and ends.
    Done,
}
