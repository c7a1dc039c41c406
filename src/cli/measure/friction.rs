//! `mechrig measure friction`.

use super::outputs::Outputs;
use super::run_signals::Usual;
use super::source::{Source, Wanted};
use crate::analysis::measure::friction;
use crate::cli::Globals;
use crate::cli::output::Answer;
use crate::error::Result;
use crate::report::measure as report;
use crate::units::Dim;

/// The curve of friction over speed: Coulomb, viscous and breakaway
#[derive(clap::Args)]
pub struct Arguments {
    /// The speed, by name or number, with :UNIT if the file states none [default in a run: the motor's, at the crank]
    #[arg(long, value_name = "COL")]
    speed: Option<String>,
    /// The torque or force [default in a run: the torque at the crank]
    #[arg(long, value_name = "COL")]
    effort: Option<String>,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    source: Source,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.outputs.may_write(globals)?;
    let wanted = [
        Wanted { flag: "--speed", choice: &arguments.speed, usual: Usual::CrankSpeed },
        Wanted { flag: "--effort", choice: &arguments.effort, usual: Usual::CrankTorque },
    ];
    let mut signals = arguments.source.open(wanted, false, globals)?;
    let (axis, [speed, effort]) = signals.motion_and_effort([Dim::SPEED, Dim::ANGULAR_SPEED])?;
    let findings = report::friction(friction::analyse(&speed, &effort), axis, signals.title());
    arguments.outputs.answer(findings, &arguments.source.path, signals.simulated, globals)
}
