//! `design`: one file for each kind of mechanism.

mod advice;
mod atlas;
mod balancer;
mod belt;
mod cam;
mod counterweights;
mod dead_centre;
mod dwell;
mod four_bar;
mod function;
mod linkage;
mod optimise;
mod outputs;
mod path;
mod poses;
mod pregear;
mod search;
mod target;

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
    Pregear => pregear,
    Cam => cam,
    Counterweights => counterweights,
    Belt => belt,
    DeadCentre => dead_centre,
    Function => function,
    Poses => poses,
    Path => path,
    Atlas => atlas,
    Dwell => dwell,
    Optimise => optimise,
});

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.kind.run(globals)
}
