//! What a session is started with, and what it leaves.

use std::path::PathBuf;
use std::sync::Arc;

use super::observer::Observer;
use super::prepared::Prepared;
use crate::analysis::evidence::Asked;
use crate::analysis::particulars::Particulars;
use crate::analysis::reference::Reference;
use crate::analysis::summary::Summary;
use crate::error::Error;
use crate::procedure::AnyProcedure;
use crate::procedure::run::Run;
use crate::procedure::startup::Startup;
use crate::runtime::cycle::ControlLoop;
use crate::runtime::io::IoBackend;
use crate::runtime::session_link::{LocalLink, SessionLink};
use crate::runtime::simulated::SimulatedIo;
use crate::runtime::stop_flags::StopFlags;
use crate::twin::scenario::Scenario;

pub struct Options {
    /// None for real ports.
    pub simulation: Option<Simulation>,
    pub recording: Recording,
    /// Keep the raw traffic in the run folder.
    pub capture: bool,
    /// Keep the figures of every period, and the samples only of every so many and around each event.
    pub keep_every: Option<std::num::NonZeroU32>,
    /// The part, the job, the operator and the conditions, for the run folder.
    pub particulars: Particulars,
    /// The speed override to begin with.
    pub speed: f64,
    /// Clear the faults that the drives hold from before.
    pub reset: bool,
    /// It sees every sample from the first on, and the run ends when it is done. Without one, nothing happens unasked.
    pub procedure: Option<AnyProcedure>,
    /// What the verdict is held to. The procedure is what ends the run.
    pub asked: Asked,
    /// A user is at the screen, so a fault waits for them and does not end the run.
    pub attended: bool,
    /// No screen will show this run, so it keeps nothing to plot.
    pub unplotted: bool,
    /// Each is told every sample and event.
    pub observers: Vec<Box<dyn Observer>>,
    /// The rig stops at the first reading or channel that fails the run.
    pub stop_on_fail: bool,
    /// What the run is held against besides its model.
    pub reference: Reference,
}

#[derive(Debug, Clone, Default)]
pub struct Simulation {
    /// Flat out, and not paced to the wall clock.
    pub fast: bool,
    pub scenario: Scenario,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Recording {
    Off,
    /// A new folder under `runs/`.
    Dated,
    In(PathBuf),
}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub summary: Summary,
    pub folder: Option<PathBuf>,
    /// The data comes from the twin, in this process or behind a port.
    pub simulated: bool,
    /// The zeros that were taken and not saved, as `--set` assignments.
    pub zeros: Vec<String>,
    /// The changes of the task on the screen, likewise.
    pub task: Vec<String>,
    /// Why the run folder lacks its end, if it does.
    pub unwritten: Option<Error>,
}

impl Options {
    /// A user at the screen, who enables and starts the rig themselves.
    pub fn attended(simulated: bool) -> Self {
        Self {
            simulation: simulated.then(Simulation::default),
            recording: Recording::Dated,
            capture: false,
            keep_every: None,
            particulars: Particulars { operator: std::env::var("USER").ok(), ..Particulars::default() },
            speed: 1.0,
            reset: false,
            procedure: None,
            asked: Asked::default(),
            attended: true,
            unplotted: false,
            observers: Vec::new(),
            stop_on_fail: false,
            reference: Reference::default(),
        }
    }

    /// The twin runs `periods` periods or sweeps, flat out and unrecorded.
    pub fn rehearsal(periods: u32) -> Self {
        Self {
            simulation: Some(Simulation { fast: true, ..Simulation::default() }),
            recording: Recording::Off,
            procedure: Some(Startup::ENABLE.then(Box::new(Run::starting(Some(periods))))),
            attended: false,
            ..Self::attended(true)
        }
    }

    pub(super) fn control_loop<Io: IoBackend, Link: SessionLink>(
        &self,
        prepared: &Prepared,
        io: Io,
        link: Link,
        flags: Arc<StopFlags>,
    ) -> ControlLoop<Io, Link> {
        ControlLoop::new(io, link, flags, prepared.controller(self.reset), prepared.rig.cycle())
    }

    pub(super) fn simulated_loop(
        &self,
        prepared: &Prepared,
        flags: Arc<StopFlags>,
    ) -> ControlLoop<SimulatedIo, LocalLink> {
        let twin = prepared.twin(self.simulation.clone().unwrap_or_default().scenario);
        let io = SimulatedIo::new(twin, &prepared.rig.wiring, prepared.rig.cycle(), self.capture);
        self.control_loop(prepared, io, LocalLink::new(prepared.rig.cycle(), prepared.packets(), self.capture), flags)
    }
}
