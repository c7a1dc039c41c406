//! `jog`: one slow move.

use std::path::PathBuf;

use serde_json::json;

use super::Globals;
use super::bench::{self, Bench, Guided};
use super::flags::quantity;
use super::output::Answer;
use crate::error::{Error, Place, Result};
use crate::procedure::jog::{Goal, Jog};
use crate::signal::drive::Drive;
use crate::text::simulated_label;
use crate::units::Dim;

/// Enable the drives, move one input slowly, and disable them again
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("goal").required(true))]
pub struct Arguments {
    /// The rig file
    rig: PathBuf,
    /// Move by this angle of the crank
    #[arg(long, group = "goal", value_name = "ANGLE", allow_hyphen_values = true, value_parser = quantity(Dim::ANGLE))]
    by: Option<f64>,
    /// Move to this angle of the crank, whole turns included
    #[arg(long, group = "goal", value_name = "ANGLE", allow_hyphen_values = true, value_parser = quantity(Dim::ANGLE))]
    to: Option<f64>,
    /// With --to, take the shorter way to that angle within a turn, and unwind no earlier turns
    #[arg(long, conflicts_with = "by")]
    shortest: bool,
    /// The drive to move, if the rig has two
    #[arg(long, value_name = "NAME")]
    drive: Option<String>,
    #[command(flatten)]
    bench: Bench,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    let rig = globals.rig(&arguments.rig)?;
    let is_meant =
        |drive: &Drive| arguments.drive.as_ref().map_or(rig.drives.len() == 1, |wanted| *wanted == drive.name);
    let axis = rig.drives.iter().position(is_meant).ok_or_else(|| {
        let cause = if rig.drives.is_empty() {
            "the rig has no drive".to_owned()
        } else {
            format!("--drive must be one of: {}", rig.drive_names().join(", "))
        };
        Error::input(cause).at(Place::file(&arguments.rig))
    })?;
    let goal = match arguments.to {
        Some(angle) if arguments.shortest => Goal::Nearest(angle),
        Some(angle) => Goal::To(angle),
        None => Goal::By(arguments.by.unwrap_or(0.0)),
    };
    let name = rig.drives[axis].clone();
    let headless = Bench { headless: true, ..arguments.bench.clone() };
    let Guided { outcome, receipt } = headless.guide(rig, Jog::new(axis, goal), true, globals.json)?;
    let outcome = bench::without_fault(outcome)?;
    let angle = receipt.take().map_err(|cause| Error::infeasible(cause.to_string()))?.to_degrees();
    let label = simulated_label(outcome.simulated);
    Ok(Answer::done(
        format!("drive.{name} stands at {angle:.3} deg{label}"),
        json!({ "input_deg": angle, "simulated": outcome.simulated }),
    ))
}
