//! `mechrig measure`: one file for each kind of measurement.

mod excite;
mod friction;
mod hysteresis;
mod on_bench;
mod orders;
mod outputs;
mod pairing;
mod recorded;
mod response;
mod run_signals;
mod source;
mod step;
mod table_samples;

use super::output::Answer;
use super::{Globals, commands};
use crate::error::Result;

/// Measure a frequency response, orders, hysteresis, friction or a step response
#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    what: What,
}

commands!(What {
    Response => response,
    Orders => orders,
    Hysteresis => hysteresis,
    Friction => friction,
    Step => step,
});

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.what.run(globals)
}
