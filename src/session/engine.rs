//! What a screen sees of a live or a recorded run, and what it may ask of it.

use std::path::PathBuf;
use std::sync::Arc;

use crate::analysis::summary::Summary;
use crate::analysis::traces::Traces;
use crate::device::{DeviceId, Status};
use crate::error::Result;
use crate::mechanism::Axes;
use crate::motion::profile::Profile;
use crate::rig::Rig;
use crate::sample::{Event, Feedforward, Sample};

pub trait Engine {
    fn snapshot(&mut self) -> Snapshot;

    /// Never waits for the rig. What the controller itself refuses comes back as a warning event.
    fn command(&mut self, command: Command) -> Result<()>;
}

#[derive(Debug, Clone)]
pub enum Command {
    Enable,
    /// Stops first if the rig is moving.
    Disable,
    /// Moves to the profile and ramps up. It stops by itself after `periods`.
    Start {
        periods: Option<u32>,
    },
    Stop,
    /// Clears a latched fault. The drives stay disabled.
    Reset,
    /// The speed override, as a share of the planned speed.
    Speed(f64),
    Feedforward(Feedforward),
    /// Moves one input by a small angle.
    Jog {
        axis: usize,
        by: f64,
    },
    /// Moves the inputs to these angles and holds them. On a twin without a drive, its hand does.
    MoveTo(Axes),
    /// The drives' move to a point of a guided measurement, in at `least` so many seconds.
    StepTo {
        target: Axes,
        least: f64,
    },
    Home,
    /// Takes the present reading as zero, or as the predicted value if there is one, and starts a new run folder.
    Zero(DeviceId),
    /// Writes the zeros taken so far into the rig file.
    SaveZeros,
    /// Changes over to the profile of this rig, which differs in `[motion]` alone.
    ChangeTask {
        rig: Arc<Rig>,
        profile: Arc<Profile>,
    },
    Mark(String),
    /// Answers the prompt of a guided procedure.
    Confirm,
    /// Stops the rig and ends the run.
    Quit,
    /// On a twin only: presents an SI value to a sensor, as a weight or a gauge block would.
    Present {
        sensor: usize,
        value: f64,
    },
    /// On a recording only.
    Playback(PlaybackCommand),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PlaybackCommand {
    Pause(bool),
    /// To this time in the recording.
    Seek(f64),
    Speed(f64),
}

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub rig: Arc<Rig>,
    pub simulated: bool,
    pub folder: Option<PathBuf>,
    /// The newest sample: time, stage, period, rate and feed-forward mode.
    pub latest: Sample,
    /// The measured inputs, once known.
    pub input: Option<Axes>,
    /// The speed override that was asked for.
    pub speed: f64,
    /// The cause, while a fault is latched.
    pub fault: Option<Event>,
    /// The newest few hundred, oldest first.
    pub events: Vec<Event>,
    pub devices: Vec<DeviceView>,
    pub summary: Summary,
    pub traces: Traces,
    /// Whether the loop got real-time priority, in words.
    pub scheduling: String,
    /// What a guided procedure is doing or asking for.
    pub prompt: Option<String>,
    /// The drives will home by themselves once they are enabled.
    pub homes_next: bool,
    /// Taken and not yet saved, as `--set` assignments.
    pub zeros: Vec<String>,
    pub playback: Option<Playback>,
    /// Nothing more will happen: the run has ended, or a signal has ended it.
    pub ended: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DeviceView {
    pub id: DeviceId,
    /// As in the rig file: `drive.main`.
    pub name: String,
    pub status: Status,
    pub raw: Option<f64>,
    /// SI: a sensor's value, or the input angle of a drive.
    pub value: Option<f64>,
    /// Samples a second, as measured.
    pub rate: f64,
    /// Seconds since its last sample.
    pub age: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Playback {
    pub duration: f64,
    pub speed: f64,
    pub paused: bool,
}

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
