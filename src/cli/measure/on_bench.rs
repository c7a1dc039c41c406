//! What the measurements share when their source is a rig: its flags, and the run.

use std::path::PathBuf;

use super::outputs::{Data, Outputs};
use crate::analysis::summary::Verdict;
use crate::cli::Globals;
use crate::cli::bench::{self, Bench, Guided};
use crate::cli::output::Answer;
use crate::error::{Error, ErrorKind, Place, Result};
use crate::procedure::Abort;
use crate::procedure::measure::Measurement;
use crate::procedure::measure::experiment::Experiment;
use crate::record::Run;
use crate::report::measure::{Findings, shaft_assignments};
use crate::rig::source::Source;
use crate::rig::{Rig, built_in};
use crate::session::{Options, Outcome, Recording};
use crate::signal::device::Mode;
use crate::signal::fault::FaultCode;

const OWN_LOOP: &str = "in torque mode mechrig's own loop holds the axis. A high `position_gain` feeds a lightly damped \
    resonance, and a low one gives way to friction: try another, or measure in position or velocity mode";
pub const HEADING: &str = "With a rig";

#[derive(clap::Args)]
pub struct Flags {
    /// The drive to move, if the rig has two
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    drive: Option<String>,
    /// The run folder, which must be new or empty [default: a dated one under runs/]
    #[arg(long, value_name = "DIR", help_heading = HEADING)]
    out: Option<PathBuf>,
    #[command(flatten)]
    bench: Bench,
}

/// A rig, and the input of it that is to be measured.
pub struct OnBench<'a> {
    pub rig: Rig,
    pub axis: usize,
    flags: &'a Flags,
    globals: &'a Globals,
}

impl Flags {
    pub fn are_given(&self) -> bool {
        self.drive.is_some() || self.out.is_some() || self.bench != Bench::default()
    }

    pub fn on<'a>(&'a self, rig: Rig, globals: &'a Globals) -> Result<OnBench<'a>> {
        Ok(OnBench { axis: bench::chosen_input(&rig, self.drive.as_deref())?, rig, flags: self, globals })
    }
}

/// A finished measurement.
pub struct Measured<T> {
    pub data: T,
    pub outcome: Outcome,
}

impl OnBench<'_> {
    pub fn measure<E: Experiment + 'static>(&self, experiment: E) -> Result<Measured<E::Data>> {
        let (Flags { bench, out, .. }, as_json) = (self.flags, self.globals.json);
        let (asks, is_watched) = (!bench.sim && !bench.enable, bench.shows_screen(as_json));
        let loads = self.rig.drives.iter().skip(self.rig.input_drives().len()).filter(|_| !E::BEARS_LOAD);
        let unloading: Vec<_> = loads.map(|drive| format!("drive.{}.torque=0 Nm", drive.name)).collect();
        let mut rig = if unloading.is_empty() { self.rig.clone() } else { self.rig.with(&unloading)? };
        experiment.adapt(&mut rig, self.axis);
        let mut measurement = Measurement::new(experiment, self.axis, asks, is_watched);
        measurement.rehearse(&rig).map_err(|cause| {
            Error::input(format!("cannot measure: {cause}")).at(Place::file(self.rig.source.path()))
        })?;
        let recording = out.clone().map_or(Recording::Dated, Recording::In);
        let options = Options { recording, ..bench.options(&self.rig, as_json)? };
        let Guided { outcome, receipt } = bench.guide_with(options, rig, measurement, true, self.globals)?;
        let unfinished = |cause: &dyn std::fmt::Display| format!("the measurement was not finished: {cause}");
        let error = match receipt.take() {
            Ok(data) => return Ok(Measured { data, outcome }),
            Err(_) if outcome.summary.verdict == Verdict::Fault => Error::fault(unfinished(&outcome.summary.reason)),
            Err(cause @ (Abort::Failed(_) | Abort::Refused(_))) => Error::infeasible(unfinished(&cause)),
            Err(cause) => Error::fault(unfinished(&cause)),
        };
        let is_of_loop =
            |code| matches!(code, FaultCode::FollowingError | FaultCode::TorqueLimit | FaultCode::Oscillation);
        let may_be_loop = outcome.summary.fault_code.map_or(error.kind() == ErrorKind::Infeasible, is_of_loop);
        let blames_loop = may_be_loop && self.rig.wiring.mode(self.axis) == Mode::Torque;
        let error =
            if blames_loop && outcome.summary.unconfirmed_stop.is_none() { error.hint(OWN_LOOP) } else { error };
        Err(outcome.folder.iter().fold(error, |error, folder| error.at(Place::file(folder))))
    }

    /// Call it before anything moves.
    pub fn may_save(&self, is_asked: bool) -> Result<()> {
        let path = self.rig.source.path();
        match is_asked {
            true if built_in::holds(path) => {
                Err(Error::input("a built-in rig cannot be changed").hint("`mechrig new NAME` writes a copy to edit"))
            }
            true => crate::record::refuse_change(path),
            false => Ok(()),
        }
    }

    /// Adds to the findings the keys of the shaft that they show, and writes these into the rig file if asked.
    pub fn save_shaft(&self, is_asked: bool, findings: &mut Findings, outcome: &Outcome) -> Result<()> {
        let (path, assignments) =
            (self.rig.source.path(), shaft_assignments(findings, &self.rig.drives[self.axis].name));
        let saves = is_asked && !assignments.is_empty();
        findings.json["set"] = assignments.clone().into();
        findings.json["saved"] = saves.into();
        if saves {
            self.rig.with(&assignments)?;
            Source::amend(path, &assignments)?;
            let origin = if outcome.simulated { ", from the simulated bench" } else { "" };
            findings.facts.push(("saved in".to_owned(), format!("{}{origin}", path.display())));
        } else if is_asked {
            findings.notes.push("no sure stiffness was found, so the rig file stays as it is: --save needs one within 20 %, and without play".to_owned());
        }
        Ok(())
    }

    pub fn answer(&self, mut findings: Findings, outcome: &Outcome, outputs: &Outputs) -> Result<Answer> {
        let folder = outcome.folder.clone().unwrap_or_default();
        findings.facts.push(("run folder".to_owned(), folder.display().to_string()));
        findings.json["folder"] = folder.display().to_string().into();
        let data = Data { run: Run::open(&folder).ok(), path: folder, simulated: outcome.simulated };
        let answer = outputs.answer(findings, &data, self.globals)?;
        Ok(Answer { exit_code: answer.exit_code.max(bench::late_fault(outcome)), ..answer })
    }
}
