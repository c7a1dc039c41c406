//! What a screen sees of a live or a recorded run, and what it may ask of it.

use std::path::PathBuf;
use std::sync::Arc;

use crate::analysis::summary::Summary;
use crate::analysis::traces::Traces;
use crate::error::{Error, Result};
use crate::mechanism::Axes;
use crate::procedure::AnyProcedure;
use crate::procedure::command::Command;
use crate::procedure::plots::Plots;
use crate::rig::Rig;
use crate::runtime::stop_flags::StopFlags;
use crate::signal::device::{DeviceId, Status};
use crate::signal::sample::{Event, Sample};

pub trait Engine {
    fn snapshot(&mut self) -> Snapshot;

    /// Never waits for the rig. What the controller itself refuses comes back as a warning event.
    fn command(&mut self, command: Command) -> Result<()>;

    /// The direct way to the control loop, if there is one.
    fn stop_flags(&self) -> Option<Arc<StopFlags>> {
        None
    }

    /// Starts a procedure, after which the run goes on. A stop cancels it.
    fn launch(&mut self, _procedure: AnyProcedure) -> Result<()> {
        Err(Error::input("only a live run can measure"))
    }
}

#[derive(Debug, Clone)]
pub struct Snapshot {
    pub rig: Arc<Rig>,
    /// No real port is in use.
    pub simulated: bool,
    /// That, or a twin answers on a port. Other ports may be real, so this only labels the data.
    pub simulated_data: bool,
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
    /// Of the measurement in progress, or of the last one.
    pub plots: Option<Arc<Plots>>,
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
