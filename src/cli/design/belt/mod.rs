//! `design belt`: lays out a toroid linkage for given loads, or checks the belt of a rig.

mod existing;
mod toroid;

use std::path::PathBuf;

use super::outputs::Outputs;
use crate::cli::Globals;
use crate::cli::output::Answer;
use crate::error::Result;

/// Mobility, strand forces, pretension and axle distance of a belt drive
///
/// Without a rig, it lays out a toroid linkage for the given loads. With one, it checks that rig's belt along its motion.
#[derive(clap::Args)]
pub struct Arguments {
    /// A rig with a belt drive of any kind
    #[arg(conflicts_with = "Layout")]
    rig: Option<PathBuf>,
    #[command(flatten)]
    layout: toroid::Layout,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.outputs.check(globals, &[])?;
    match &arguments.rig {
        Some(path) => existing::check(&globals.rig(path)?, &arguments.outputs, globals),
        None => toroid::design(&arguments.layout, &arguments.outputs, globals),
    }
}
