//! Threads, the clock, and the wiring of controller, protocols, ports and recorder.

mod automatic;
pub mod calibration;
mod cycle;
mod desk;
mod devices;
pub mod engine;
pub mod errands;
mod host;
mod journal;
mod live;
mod observer;
pub mod playback;
pub mod ports;
mod prepared;
pub mod realtime;
mod rest;
pub mod review;
pub mod scan;
mod serve;
mod side_buses;
pub mod signals;
mod simulated;
pub mod station;
pub mod survey;
#[cfg(test)]
mod tests;
mod wired;
mod world;
pub mod yardstick;

use std::path::PathBuf;
use std::thread::JoinHandle;

use crate::analysis::summary::Summary;
use crate::error::{Error, Result};
use crate::protocol::Time;
use crate::twin::scenario::Scenario;
pub use automatic::Automatic;
use cycle::{Cycle, Message};
pub use desk::Notice;
use engine::Procedure;
pub use live::Session;
use observer::Observer;
pub use prepared::Prepared;
pub use serve::Server;
use simulated::Simulated;
use world::World;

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

    fn cycle<W: World>(&self, prepared: &Prepared, world: W) -> Cycle<W> {
        let mut controller = prepared.controller();
        if self.automatic.reset {
            controller.reset_at_start();
        }
        Cycle::new(world, controller, prepared.rig.cycle())
    }

    fn simulated_cycle(&self, prepared: &Prepared) -> Cycle<Simulated> {
        let twin = prepared.twin(self.simulation.clone().unwrap_or_default().scenario);
        self.cycle(prepared, Simulated::new(twin, &prepared.rig.wiring, prepared.rig.cycle(), self.capture))
    }
}

/// A whole run on the twin, on this thread and flat out. It must have an end of its own.
pub fn simulate(prepared: &Prepared, mut options: Options) -> Result<Outcome> {
    let mut observer = Observer::new(prepared, &mut options)?;
    let (mut cycle, mut messages) = (options.simulated_cycle(prepared), Vec::new());
    while run_in_step(&mut cycle, &mut observer, &mut messages, Time::from_secs(1)) {
        observer.untold.clear();
    }
    Ok(observer.finish())
}

/// Runs the loop and the observer by turns for `span` of virtual time. Says whether the run goes on.
fn run_in_step(
    cycle: &mut Cycle<impl World>,
    observer: &mut Observer,
    messages: &mut Vec<Message>,
    span: Time,
) -> bool {
    let end = cycle.world.now() + span;
    loop {
        let running = cycle.step(&mut || observer.requests.pop_front(), &mut |message| messages.push(message));
        messages.drain(..).for_each(|message| observer.take(message));
        if !running || cycle.world.now() >= end {
            return running;
        }
    }
}

fn spawn<T: Send + 'static>(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
    spawned.map_err(|cause| Error::fault(format!("cannot start the {name} thread: {cause}")))
}
