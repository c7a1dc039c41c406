//! `mechrig measure hysteresis`.

use super::outputs::Outputs;
use super::run_signals::Usual;
use super::source::{Source, Wanted};
use crate::analysis::measure::hysteresis;
use crate::cli::Globals;
use crate::cli::output::Answer;
use crate::error::Result;
use crate::report::measure as report;
use crate::units::Dim;

/// Stiffness, lost motion, backlash and the energy of a loop
#[derive(clap::Args)]
pub struct Arguments {
    /// The angle or travel, by name or number, with :UNIT if the file states none [default in a run: the twist, or else the motor's angle]
    #[arg(long, value_name = "COL")]
    position: Option<String>,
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
        Wanted { flag: "--position", choice: &arguments.position, usual: Usual::Twist },
        Wanted { flag: "--effort", choice: &arguments.effort, usual: Usual::CrankTorque },
    ];
    let mut signals = arguments.source.open(wanted, false, globals)?;
    let (axis, [position, effort]) = signals.motion_and_effort([Dim::LENGTH, Dim::ANGLE])?;
    let findings =
        report::hysteresis(hysteresis::analyse(&position, &effort), &position, &effort, axis, signals.title());
    arguments.outputs.answer(findings, &arguments.source.path, signals.simulated, globals)
}
