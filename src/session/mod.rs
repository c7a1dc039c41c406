//! A run in progress: joins the control loop to the recorder, the procedures and the user.

mod coordinator;
mod devices;
pub mod engine;
mod handle;
mod in_step;
mod prepared;
mod recorder;
mod standstill;
#[cfg(test)]
mod tests;
mod thread;
mod twin_server;

use std::path::PathBuf;

use crate::analysis::summary::Summary;
use crate::error::{Error, Result};
use crate::procedure::Procedure;
pub use crate::procedure::automatic::Automatic;
use crate::protocol::Time;
use crate::runtime::cycle::ControlLoop;
use crate::runtime::io::IoBackend;
use crate::runtime::session_link::{LocalLink, SessionLink};
use crate::runtime::simulated::SimulatedIo;
use crate::runtime::stop_flags::StopFlags;
use crate::twin::scenario::Scenario;
use coordinator::Coordinator;
pub use handle::Session;
use in_step::SimulatedLoop;
pub use prepared::Prepared;
use std::sync::Arc;
pub use thread::Notice;
pub use twin_server::Server;

pub struct Options {
    /// None for real ports.
    pub simulation: Option<Simulation>,
    pub recording: Recording,
    /// Keep the raw traffic in the run folder.
    pub capture: bool,
    pub operator: Option<String>,
    /// The speed override to begin with.
    pub speed: f64,
    pub automatic: Automatic,
    /// It sees every sample from the first on, and waits for the stage that it needs.
    pub procedure: Option<Box<dyn Procedure>>,
    /// A user is at the screen, so a fault waits for them and does not end the run.
    pub attended: bool,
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
            operator: std::env::var("USER").ok(),
            speed: 1.0,
            automatic: Automatic::default(),
            procedure: None,
            attended: true,
        }
    }

    /// The twin runs `periods` periods or sweeps, flat out and unrecorded.
    pub fn rehearsal(periods: u32) -> Self {
        Self {
            simulation: Some(Simulation { fast: true, ..Simulation::default() }),
            recording: Recording::Off,
            automatic: Automatic { enable: true, start: true, periods: Some(periods), ..Automatic::default() },
            attended: false,
            ..Self::attended(true)
        }
    }

    fn control_loop<Io: IoBackend, Link: SessionLink>(
        &self,
        prepared: &Prepared,
        io: Io,
        link: Link,
        flags: Arc<StopFlags>,
    ) -> ControlLoop<Io, Link> {
        ControlLoop::new(io, link, flags, prepared.controller(self.automatic.reset), prepared.rig.cycle())
    }

    fn simulated_loop(&self, prepared: &Prepared, flags: Arc<StopFlags>) -> SimulatedLoop {
        let twin = prepared.twin(self.simulation.clone().unwrap_or_default().scenario);
        let io = SimulatedIo::new(twin, &prepared.rig.wiring, prepared.rig.cycle(), self.capture);
        self.control_loop(prepared, io, LocalLink::new(prepared.rig.cycle(), self.capture), flags)
    }
}

/// A whole run on the twin, on this thread and flat out. It must have an end of its own.
pub fn simulate(prepared: &Prepared, mut options: Options) -> Result<Outcome> {
    let mut coordinator = Coordinator::new(prepared, &mut options)?;
    let mut control = options.simulated_loop(prepared, Arc::default());
    while in_step::run_for(&mut control, &mut coordinator, Time::from_secs(1)) {
        coordinator.untold.clear();
    }
    Ok(coordinator.finish())
}
