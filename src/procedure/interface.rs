//! What every procedure is to the session that runs it.

use std::fmt;
use std::sync::Arc;

use super::context::Context;
use super::plots::Plots;
use crate::signal::fault::FaultCode;
use crate::signal::reply::Refusal;

/// A procedure sees every sample, off the control loop. On the virtual clock it runs in step with the loop, so its
/// result is the same on every machine.
pub trait Procedure: Send {
    type Output;

    /// The session calls this once for each sample, until it returns `Done` or an error.
    fn observe(&mut self, context: &mut Context) -> Step<Self::Output>;

    fn intent(&self) -> Intent {
        Intent::default()
    }

    /// What it is doing, or what it asks of the user.
    fn prompt(&self) -> Option<String> {
        None
    }

    /// What it has measured so far, for the screen.
    fn plots(&self) -> Option<Arc<Plots>> {
        None
    }

    /// The user has done what the prompt asked for.
    fn confirm(&mut self) {}

    /// The user has stopped the rig, or it has a fault. A procedure may go on only if it will move nothing unasked.
    fn on_stop(&mut self) -> OnStop {
        OnStop::Abort
    }

    /// The procedure has ended without its result, whether by its own error or from outside.
    fn aborted(&mut self, _cause: &Abort) {}
}

pub type AnyProcedure<T = ()> = Box<dyn Procedure<Output = T>>;

/// What a procedure makes of one sample.
pub type Step<T> = Result<Progress<T>, Abort>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress<T> {
    Busy,
    /// Nothing happens until the user confirms. Headless, the prompt is printed and Enter confirms.
    Waiting,
    Done(T),
}

impl<T> Progress<T> {
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Progress<U> {
        match self {
            Self::Busy => Progress::Busy,
            Self::Waiting => Progress::Waiting,
            Self::Done(output) => Progress::Done(convert(output)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnStop {
    Abort,
    Continue,
}

/// Why a procedure has no result.
#[derive(Debug, Clone, PartialEq)]
pub enum Abort {
    /// One of its commands was refused.
    Refused(Box<Refusal>),
    /// The rig has this fault. A procedure that returns it raises it.
    Fault {
        code: FaultCode,
        text: String,
    },
    Stopped,
    /// The run has ended first.
    Ended,
    /// The rig or its readings do not allow the measurement.
    Failed(String),
}

impl From<Refusal> for Abort {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(Box::new(refusal))
    }
}

impl fmt::Display for Abort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Refused(refusal) => &refusal.text,
            Self::Fault { text, .. } | Self::Failed(text) => text,
            Self::Stopped => "the rig was stopped",
            Self::Ended => "the run was ended",
        })
    }
}

/// What the session must know of the work that a procedure has left.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Intent {
    pub end: End,
    /// It will home the drives once they are enabled.
    pub homes: bool,
    /// It waits for this many periods or sweeps, so a start by the user runs as many.
    pub periods: Option<u32>,
    /// Its result is worked out with the zeros that it began with.
    pub keeps_zeros: bool,
    /// It is moving the rig, and no other command may.
    pub owns_motion: bool,
    /// This sensor is given weights or gauge blocks, and so does not measure the mechanism.
    pub reference_sensor: Option<usize>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum End {
    /// When its work is done.
    #[default]
    Work,
    /// At a set time, at the latest.
    Time,
    /// Only when the run is ended from outside.
    Never,
}
