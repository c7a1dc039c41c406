//! `mechrig measure response` with a rig.

use super::on_bench::{HEADING, Measured, OnBench};
use super::outputs::Outputs;
use crate::cli::flags::{between, quantity};
use crate::cli::output::Answer;
use crate::error::Result;
use crate::procedure::measure::response::{Response, Settings, Signal};
use crate::report::measure::drive_train;
use crate::units::Dim;

#[derive(clap::Args, Default, PartialEq)]
#[group(id = "excite")]
#[command(next_help_heading = HEADING)]
pub struct Flags {
    /// The test signal [default: multisine]
    #[arg(long, value_name = "KIND", value_parser = ["multisine", "chirp", "noise"])]
    excitation: Option<String>,
    /// The share of the spare torque that the signal may use, at the motor and on the shaft [default: 20%]
    #[arg(long, value_name = "SHARE", value_parser = between(Dim::RATIO, 1e-3..=0.4))]
    level: Option<f64>,
    /// The motor stays this near to its angle, counted at the crank [default: 10deg]
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 1e-4..=10.0))]
    window: Option<f64>,
    /// Turn at this slow speed meanwhile, so that friction keeps its sign
    #[arg(long, value_name = "SPEED", allow_hyphen_values = true, value_parser = quantity(Dim::ANGULAR_SPEED))]
    ride: Option<f64>,
    /// How many periods to average [default: 8]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=200))]
    periods: Option<u32>,
    /// The angles of the crank at which to measure, as in 0deg,90deg [default: where it stands]
    #[arg(long, value_name = "ANGLES", value_delimiter = ',', allow_hyphen_values = true, value_parser = between(Dim::ANGLE, -1e4..=1e4))]
    at: Vec<f64>,
    /// Write the stiffness and the damping into the rig file
    #[arg(long)]
    save: bool,
}

pub fn run(flags: &Flags, on_bench: OnBench, [lowest, highest]: [Option<f64>; 2], outputs: &Outputs) -> Result<Answer> {
    on_bench.may_save(flags.save)?;
    let usual = Settings::default();
    let settings = Settings {
        signal: match flags.excitation.as_deref() {
            Some("chirp") => Signal::Chirp,
            Some("noise") => Signal::Noise,
            _ => Signal::Multisine,
        },
        lowest: lowest.unwrap_or(usual.lowest),
        highest,
        level: flags.level.unwrap_or(usual.level),
        window: flags.window.unwrap_or(usual.window),
        ride: flags.ride.unwrap_or(usual.ride),
        periods: flags.periods.unwrap_or(usual.periods),
        angles: flags.at.clone(),
    };
    let Measured { data, outcome } = on_bench.measure(Response::new(settings))?;
    let mut findings = drive_train(&data, &on_bench.rig.machine);
    on_bench.save_shaft(flags.save, &mut findings, &outcome)?;
    on_bench.answer(findings, &outcome, outputs)
}
