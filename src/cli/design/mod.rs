//! `design`: one file for each kind of mechanism.

mod balancer;
mod bench;
mod graft;
mod outputs;
mod pregear;

use super::output::Answer;
use super::{Globals, commands};
use crate::error::Result;

/// Design a mechanism, and write it as a rig file and as drawings
#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    kind: Kind,
}

commands!(Kind {
    Balancer => balancer,
    Pregear => pregear,});

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.kind.run(globals)
}
