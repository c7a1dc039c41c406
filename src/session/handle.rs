//! A run in progress: its threads, and the handle through which screens and commands reach it.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Instant;

use super::coordinator::Coordinator;
use super::engine::{Engine, Snapshot};
use super::thread::{Notice, SessionThread, Shared};
use super::{Options, Outcome, Prepared};
use crate::error::{Error, Result};
use crate::procedure::command::Command;
use crate::runtime::hardware::HardwareIo;
use crate::runtime::os_signals;
use crate::runtime::realtime::Granted;
use crate::runtime::session_link::RingLink;
use crate::runtime::thread::spawn;

/// Dropping it stops the rig and ends the recording, so a panic of its holder does too.
pub struct Session {
    shared: Arc<Shared>,
    commands: mpsc::Sender<(Instant, Command)>,
    notices: mpsc::Receiver<Notice>,
    thread: Option<JoinHandle<Outcome>>,
}

impl Session {
    pub fn start(prepared: &Prepared, mut options: Options) -> Result<Self> {
        os_signals::catch();
        // The ports come first, so that a missing one leaves no empty run folder behind.
        let wired = options
            .simulation
            .is_none()
            .then(|| HardwareIo::open(&prepared.rig.wiring, prepared.rig.cycle(), options.capture))
            .transpose()?;
        let coordinator = Coordinator::new(prepared, &mut options)?;
        let shared = Arc::new(Shared::new(coordinator.snapshot()));
        let ((commands, asked), (told, notices)) = (mpsc::channel(), mpsc::channel());
        let desk = SessionThread::new(coordinator, shared.clone(), asked, Some(told).filter(|_| !options.attended));
        let thread = match wired {
            Some(wired) => {
                let (link, session_end) = RingLink::new(prepared.rig.cycle(), options.capture);
                let mut control = options.control_loop(prepared, wired, link, shared.flags.clone());
                let (granted, grant) = mpsc::channel();
                let control = spawn("control", move || {
                    let (given, _awake) = Granted::request();
                    let _ = granted.send(given);
                    while control.step() {}
                })?;
                spawn("coordinator", move || desk.observe(grant.recv().ok(), session_end, control))?
            }
            None => {
                let paced = options.simulation.as_ref().is_some_and(|simulation| !simulation.fast);
                let cycle = options.simulated_loop(prepared, shared.flags.clone());
                spawn("simulation", move || desk.simulate(cycle, paced))?
            }
        };
        Ok(Self { shared, commands, notices, thread: Some(thread) })
    }

    /// Waits for the next thing to tell the user; none once the run has ended.
    pub fn notice(&self) -> Option<Notice> {
        self.notices.recv().ok()
    }

    /// For a thread that waits for the user's Enter.
    pub fn commander(&self) -> impl Fn(Command) + Send + use<> {
        let commands = self.commands.clone();
        // After the run's end there is nothing left to command.
        move |command| drop(commands.send((Instant::now(), command)))
    }

    /// Stops the rig if it still runs.
    pub fn finish(mut self) -> Result<Outcome> {
        self.end().ok_or_else(|| Error::fault("internal error: the run ended in a panic"))
    }

    fn end(&mut self) -> Option<Outcome> {
        self.shared.flags.quit();
        self.thread.take()?.join().ok()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        self.end();
    }
}

impl Engine for Session {
    fn snapshot(&mut self) -> Snapshot {
        self.shared.snapshot_wanted.store(true, Ordering::Relaxed);
        Snapshot { ended: self.thread.as_ref().is_none_or(JoinHandle::is_finished), ..self.shared.snapshot().clone() }
    }

    fn command(&mut self, command: Command) -> Result<()> {
        // A stop also queues, so that no command sent before it can be carried out after it.
        if matches!(command, Command::Stop | Command::Disable) {
            self.shared.flags.stop();
        }
        self.commands.send((Instant::now(), command)).map_err(|_| Error::fault("the run has ended"))
    }
}
