//! What every command that works the bench has in common: its flags, and the run with or without the screen.

use std::io::BufRead;
use std::path::PathBuf;
use std::time::Duration;

use nix::sys::termios::{FlushArg, tcflush};

use super::Globals;
use super::output::{tell, warn};
use super::particulars::RecordFlags;
use crate::analysis::calibrate::Calibration;
use crate::analysis::summary::Verdict;
use crate::error::{Error, Place, Result};
use crate::procedure::command::Command;
use crate::procedure::startup::Startup;
use crate::procedure::{Procedure, Receipt, with_receipt};
use crate::rig::source::Attachment;
use crate::rig::{self, Rig};
use crate::session::{Notice, Options, Outcome, Prepared, Session, Simulation};
use crate::signal::sample::{Event, EventKind, Stage};
use crate::text::figure;
use crate::tui;

#[derive(clap::Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "The bench")]
pub struct Bench {
    /// Work the simulated twin; no port is opened
    #[arg(long)]
    pub sim: bool,
    /// Run the twin flat out, without the screen
    #[arg(long, requires = "sim")]
    pub fast: bool,
    /// Faults to inject into the twin
    #[arg(long, requires = "sim", value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// Print the result and show no screen, as happens without a terminal too
    #[arg(long)]
    pub headless: bool,
    /// Enable the drives and move, with no further question
    #[arg(long)]
    pub enable: bool,
    /// First clear the faults that the drives hold from before
    #[arg(long)]
    pub reset: bool,
    /// Home the drives once they are enabled
    #[arg(long)]
    pub home: bool,
    /// Keep the raw traffic of every bus in the run folder
    #[arg(long)]
    pub capture: bool,
    #[command(flatten)]
    pub record: RecordFlags,
}

impl Bench {
    pub fn shows_screen(&self, as_json: bool) -> bool {
        !self.headless && !self.fast && !as_json && tui::available()
    }

    /// The drives are enabled by themselves on the twin and with `--enable`, and never otherwise.
    pub fn startup(&self) -> Startup {
        Startup { enable: self.sim || self.enable, home: self.home, time_limit: None }
    }

    /// These have no procedure yet.
    pub fn options(&self, rig: &Rig, as_json: bool) -> Result<Options> {
        if !rig.has_devices() {
            let error = Error::input("the rig has neither a drive nor a sensor").at(Place::file(rig.source.path()));
            return Err(error.hint("a mechanism alone can be analysed, and compared with a recording"));
        }
        if self.home && (rig.drives.is_empty() || !rig.can_home()) {
            return Err(Error::input("--home needs `homing` in every drive").at(Place::file(rig.source.path())));
        }
        if !self.sim && rig::built_in::holds(rig.source.path()) {
            let error =
                Error::input("a built-in rig knows neither your ports nor your limits, so it runs with --sim only");
            return Err(error.hint("`mechrig new NAME` writes a copy to edit"));
        }
        let is_twin = || self.sim || rig.wiring.buses.iter().all(crate::session::twin_serves);
        if let Some(file) = rig.attachments.iter().find(|file| is_simulated_calibration(file) && !is_twin()) {
            let error = Error::input("this calibration was taken on the simulated bench, so it holds for --sim only");
            return Err(error.at(Place::file(&file.path)).hint("calibrate the real sensor"));
        }
        let scenario =
            self.scenario.as_ref().map(|path| rig::scenario::load(path, rig)).transpose()?.unwrap_or_default();
        let usual = Options::attended(self.sim);
        Ok(Options {
            simulation: self.sim.then_some(Simulation { fast: self.fast, scenario }),
            capture: self.capture,
            particulars: self.record.particulars()?,
            reset: self.reset,
            attended: self.shows_screen(as_json),
            unplotted: !self.shows_screen(as_json),
            ..usual
        })
    }

    /// Runs a guided procedure to its end. If it `moves` the drives, they are enabled for it as the flags
    /// allow, and it waits for `Stage::Holding`. The run is recorded in a dated folder.
    pub fn guide<P: Procedure<Output: Send> + 'static>(
        &self,
        rig: Rig,
        procedure: P,
        moves: bool,
        globals: &Globals,
    ) -> Result<Guided<P>> {
        self.guide_with(self.options(&rig, globals.json)?, rig, procedure, moves, globals)
    }

    pub fn guide_with<P: Procedure<Output: Send> + 'static>(
        &self,
        options: Options,
        rig: Rig,
        procedure: P,
        moves: bool,
        globals: &Globals,
    ) -> Result<Guided<P>> {
        if moves {
            self.require_consent(&rig, &options)?;
        }
        let (procedure, receipt) = with_receipt(procedure);
        let startup = if moves { self.startup() } else { Startup::default() };
        let options = Options { procedure: Some(startup.then(procedure)), ..options };
        let outcome = globals.work_bench(&Prepared::new(rig)?, options, Narration::Steps)?;
        Ok(Guided { outcome, receipt })
    }

    /// Without a screen, nobody could press the key that enables.
    pub fn require_consent(&self, rig: &Rig, options: &Options) -> Result<()> {
        if rig.drives.is_empty() || options.attended || self.startup().enable {
            return Ok(());
        }
        Err(Error::input("without a screen, nothing moves unless --enable is given")
            .hint("add --enable to move the real machine, or --sim to rehearse"))
    }
}

/// What a command works on when it is a step of a sequence: that step's rig, and a connection that is open already.
pub trait Host {
    fn rig(&self) -> Rig;

    fn run(&self, prepared: &Prepared, options: Options) -> Result<Outcome>;
}

/// What is printed while a run without a screen goes on. The run folder has every event in either case.
#[derive(Clone, Copy, PartialEq)]
pub enum Narration {
    Everything,
    /// Without each start and stop, of which a guided procedure has dozens.
    Steps,
}

impl Globals {
    /// [`run`], unless the command is a step of a sequence.
    pub fn work_bench(&self, prepared: &Prepared, options: Options, narration: Narration) -> Result<Outcome> {
        match &self.host {
            Some(host) => host.run(prepared, options),
            None => run(prepared, options, narration),
        }
    }
}

/// A procedure that has been run.
pub struct Guided<P: Procedure> {
    pub outcome: Outcome,
    pub receipt: Receipt<P>,
}

impl<P: Procedure> Guided<P> {
    /// Its result, or why it has none. A fault of the run is the first cause, whatever the procedure saw of it.
    pub fn result(&self) -> Result<P::Output, String> {
        let summary = &self.outcome.summary;
        let is_fault = summary.verdict == Verdict::Fault;
        self.receipt.take().map_err(|cause| if is_fault { summary.reason.clone() } else { cause.to_string() })
    }
}

/// The input that `--drive` names. A rig with one needs no name.
pub fn chosen_input(rig: &Rig, drive: Option<&str>) -> Result<usize> {
    let names: Vec<_> = rig.drive_names().into_iter().take(rig.machine.axis_count()).collect();
    names.iter().position(|name| drive.map_or(names.len() == 1, |wanted| wanted == *name)).ok_or_else(|| {
        let error = match names.is_empty() {
            true => Error::input("the rig has no drive").hint("this command moves one: add a [drive.NAME] to the rig"),
            false => Error::input(format!("--drive must be one of: {}", names.join(", "))),
        };
        error.at(Place::file(rig.source.path()))
    })
}

fn is_simulated_calibration(file: &Attachment) -> bool {
    file.key.last().is_some_and(|key| key == "calibration")
        && Calibration::parse("", &file.bytes).is_ok_and(|calibration| calibration.origin.simulated)
}

/// For commands that do one thing on the bench, and judge nothing.
pub fn without_fault(outcome: Outcome) -> Result<Outcome> {
    if outcome.summary.verdict == Verdict::Fault { Err(Error::fault(outcome.summary.reason)) } else { Ok(outcome) }
}

/// The exit code of a guided measurement that has all its points. They stand even if a fault came after them.
pub fn late_fault(outcome: &Outcome) -> u8 {
    if outcome.summary.verdict != Verdict::Fault {
        return 0;
    }
    warn(format_args!("all points were taken, but the run had a fault: {}", outcome.summary.reason));
    Verdict::Fault.exit_code()
}

fn run(prepared: &Prepared, options: Options, narration: Narration) -> Result<Outcome> {
    let attended = options.attended;
    let planted: Vec<_> = options.simulation.iter().flat_map(|simulation| simulation.scenario.times()).collect();
    let session = Session::start(prepared, options)?;
    let shown = if attended { tui::run(&mut session.handle()) } else { Ok(()) };
    if !attended {
        narrate(&session, narration);
    }
    let outcome = session.finish()?;
    shown.err().iter().chain(&outcome.unwritten).for_each(warn);
    warn_of_unmet(&planted, outcome.summary.evidence.seconds);
    if attended && !outcome.simulated {
        remind(&prepared.rig, "the zeros were not saved; to keep them", &outcome.zeros);
    }
    remind(&prepared.rig, "the task was changed for this run only; to keep it", &outcome.task);
    Ok(outcome)
}

/// A rehearsal that ends before its fault is due has not rehearsed it.
fn warn_of_unmet(planted: &[Duration], end: f64) {
    let unmet: Vec<_> = planted.iter().map(Duration::as_secs_f64).filter(|at| *at > end).collect();
    if let Some(first) = unmet.first() {
        let (count, first, end) = (unmet.len(), figure(*first), figure(end));
        warn(format_args!(
            "{count} event(s) of the scenario never came: the first is at {first} s, and the run ended at {end} s"
        ));
    }
}

/// Gives the command that writes what the run has left unsaved into the rig file.
fn remind(rig: &Rig, what: &str, assignments: &[String]) {
    if !assignments.is_empty() && !rig::built_in::holds(rig.source.path()) {
        let set = ["set".to_owned(), rig.source.path().display().to_string()];
        warn(format_args!("{what}: mechrig {}", tui::command_line(&[&set[..], assignments].concat())));
    }
}

fn narrate(session: &Session, narration: Narration) {
    const MOTION: [Stage; 5] = [Stage::Holding, Stage::Moving, Stage::Ramping, Stage::Running, Stage::Stopping];
    while let Some(notice) = session.notice() {
        match notice {
            Notice::Event(Event { kind: EventKind::Note, text, .. })
                if narration == Narration::Steps && MOTION.iter().any(|stage| stage.word() == &*text) => {}
            Notice::Event(Event { time, kind, source, text, .. }) => {
                let kind = if kind == EventKind::Note { String::new() } else { format!("{}: ", kind.word()) };
                tell(format_args!("{time:8.3} s  {kind}{source}{}{text}", if source.is_empty() { "" } else { ": " }));
            }
            Notice::Prompt { text, awaits_confirmation: false } => tell(text),
            Notice::Prompt { text, awaits_confirmation: true } => {
                // An Enter that was pressed twice must not confirm this step too. A pipe has no such queue, and stays as it is.
                let _ = tcflush(std::io::stdin(), FlushArg::TCIFLUSH);
                tell(format_args!("{text} [Enter]"));
                await_enter(session);
            }
        }
    }
}

/// On a thread of its own, so that a fault or a signal ends the run while it waits.
fn await_enter(session: &Session) {
    let handle = session.handle();
    std::thread::spawn(move || {
        let answered = std::io::stdin().lock().lines().next().is_some_and(|line| line.is_ok());
        handle.send(if answered { Command::Confirm } else { Command::Quit });
    });
}
