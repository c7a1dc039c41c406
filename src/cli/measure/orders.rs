//! `mechrig measure orders`.

use std::f64::consts::TAU;

use super::on_bench::OnBench;
use super::on_bench::{HEADING, Measured};
use super::outputs::Outputs;
use super::run_signals::Usual;
use super::source::{Signals, Source, Wanted};
use crate::analysis::measure::Taken;
use crate::analysis::measure::orders::{self, HIGHEST_ORDER};
use crate::cli::Globals;
use crate::cli::flags::positive;
use crate::cli::output::Answer;
use crate::error::{Error, Result};
use crate::procedure::measure::orders::{Orders, OverAngle, Sensor, Settings, fastest_wave};
use crate::report::measure as report;
use crate::units::{Dim, Quantity};

/// The spectrum over an angle of a residual, a transmission error or a torque
#[derive(clap::Args)]
pub struct Arguments {
    /// The angle, by name or number; with --turn also a travel, a time or a count [default in a run: the crank's]
    #[arg(long, value_name = "COL")]
    angle: Option<String>,
    /// What varies with it; with a rig, `torque` or a sensor's name [default in a run or with a rig: the first sensor's residual, or else the torque]
    #[arg(long, value_name = "COL")]
    signal: Option<String>,
    /// The highest order, at most 1000 [default: half the samples in a turn]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=HIGHEST_ORDER as i64))]
    up_to: Option<u16>,
    /// What makes one turn, such as 5mm; a bare number for a column of counts [default: 360deg]
    #[arg(long, value_name = "QUANTITY", value_parser = turn)]
    turn: Option<Turn>,
    /// How many turns to make [default: 3]
    #[arg(long, value_name = "N", help_heading = HEADING, value_parser = clap::value_parser!(u32).range(1..=1000))]
    periods: Option<u32>,
    /// The speed of the crank [default: slow enough for the highest order, and at most 15rpm]
    #[arg(long, value_name = "SPEED", help_heading = HEADING, value_parser = positive(Dim::ANGULAR_SPEED))]
    speed: Option<f64>,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    source: Source,
}

#[derive(Clone, Copy)]
enum Turn {
    Quantity(Quantity),
    Counts(f64),
}

fn turn(text: &str) -> Result<Turn> {
    let counts = text.trim().trim_end_matches("counts").trim().parse();
    match counts.map(Turn::Counts).or_else(|_| Quantity::parse(text).map(Turn::Quantity))? {
        turn @ (Turn::Counts(size) | Turn::Quantity(Quantity { value: size, .. }))
            if size > 0.0 && size.is_finite() =>
        {
            Ok(turn)
        }
        _ => Err(Error::input("must be greater than zero")),
    }
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.outputs.may_write(globals)?;
    let has_columns = arguments.angle.is_some() || arguments.turn.is_some();
    if let Some(on_bench) =
        arguments.source.on_bench(has_columns, arguments.periods.is_some() || arguments.speed.is_some(), globals)?
    {
        return turn_the_rig(arguments, &on_bench);
    }
    let wanted = [
        Wanted { flag: "--angle", choice: &arguments.angle, usual: Usual::Angle },
        Wanted { flag: "--signal", choice: &arguments.signal, usual: Usual::Residual },
    ];
    let mut signals = arguments.source.open(wanted, false, globals)?;
    let radians = radians(arguments.turn, &signals)?;
    let [mut angle, signal] = signals.columns()?.values;
    angle.iter_mut().for_each(|angle| *angle *= radians);
    let spectrum = orders::spectrum(&angle, &signal, arguments.up_to.map(usize::from));
    let findings = report::orders(spectrum, &signals.labels[0].name, &signals.labels[1]);
    arguments.outputs.answer(findings, &signals.data(), globals)
}

fn turn_the_rig(arguments: &Arguments, on_bench: &OnBench) -> Result<Answer> {
    let (rig, usual) = (&on_bench.rig, Settings::usual(&on_bench.rig, on_bench.axis));
    let names = || rig.channels.iter().map(|channel| channel.name.as_str());
    let sensor = match arguments.signal.as_deref().map(|name| name.strip_prefix("sensor.").unwrap_or(name)) {
        None => usual.sensor,
        Some(name) => match names().position(|known| known == name) {
            None if name != "torque" => {
                let known: Vec<_> = ["torque"].into_iter().chain(names()).collect();
                return Err(Error::input(format!("--signal must be one of: {}", known.join(", "))));
            }
            index => index.map(|index| Sensor::of(rig, index)),
        },
    };
    let (up_to, turns) = (arguments.up_to.map_or(usual.up_to, u32::from), arguments.periods.unwrap_or(usual.turns));
    let Measured { data, outcome } =
        on_bench.measure(Orders::new(Settings { sensor, up_to, turns, speed: arguments.speed }))?;
    let OverAngle { angle, signal, name, dim } = data;
    let mut findings = report::of_bench(&Taken::Orders { angle, signal, name, dim, up_to }, &rig.machine);
    let unchanged = arguments.speed.map(|speed| fastest_wave(&rig.machine, on_bench.axis) / speed);
    if let Some(order) = unchanged.filter(|order| *order < f64::from(up_to)) {
        let note =
            format!("at this speed the shaft's resonance changes the orders above {order:.0}: leave out --speed");
        findings.notes.push(note);
    }
    on_bench.answer(findings, &outcome, &arguments.outputs)
}

/// The angle of one unit of the first signal.
fn radians(turn: Option<Turn>, signals: &Signals) -> Result<f64> {
    match (turn, signals.unit(0)) {
        (None, Ok(unit)) if unit.dim != Dim::ANGLE => {
            signals.factor(0, Dim::ANGLE).map_err(|error| error.hint("state what makes one turn, as in --turn 5mm"))
        }
        (None, _) => signals.factor(0, Dim::ANGLE),
        (Some(Turn::Quantity(turn)), _) => Ok(TAU * signals.factor(0, turn.dim)? / turn.value),
        (Some(Turn::Counts(_)), Ok(unit)) if unit.dim != Dim::RATIO => {
            Err(Error::input(format!("--turn has no unit, but `{}` is {}", signals.labels[0].name, unit.dim)))
        }
        (Some(Turn::Counts(counts)), _) => Ok(TAU / counts),
    }
}
