//! What the session asks of the controller.

use std::sync::Arc;

use super::settings::Settings;
use super::source::prepared_profile::PreparedProfile;
use super::source::{BoxedSource, task};
use crate::mechanism::Axes;
use crate::signal::device::DeviceId;
use crate::signal::fault::Fault;
use crate::signal::sample::Feedforward;

pub enum ControlCommand {
    Enable,
    Disable,
    /// Runs the rig's task, for ever or for so many periods.
    Start {
        periods: Option<u32>,
    },
    /// Runs this source once, for so many periods, and leaves the task as it is.
    Run {
        source: BoxedSource,
        periods: u32,
    },
    Stop,
    Reset,
    /// The speed override, as a share of the planned speed.
    Speed(f64),
    Feedforward(Feedforward),
    Jog {
        axis: usize,
        by: f64,
    },
    /// The move takes at `least` so many seconds.
    MoveTo {
        target: Axes,
        least: f64,
    },
    Home,
    /// A new zero for a drive, or a new offset for a sensor.
    Zero(DeviceId, f64),
    Change(TaskChange),
    /// Something outside the loop has failed.
    Fail(Fault),
    /// Stop, disable, and take no further command.
    Shutdown,
}

/// The next task. The session keeps a clone of each `Arc`, so that the loop never frees one.
pub struct TaskChange {
    pub(super) source: BoxedSource,
    pub(super) profile: Arc<PreparedProfile>,
    pub(super) transition: Option<Arc<PreparedProfile>>,
}

impl TaskChange {
    /// `transition` is the one period that leads from the running profile to `profile`.
    pub fn new(profile: Arc<PreparedProfile>, transition: Option<Arc<PreparedProfile>>, settings: &Settings) -> Self {
        Self { source: task::source(profile.clone(), settings), profile, transition }
    }
}
