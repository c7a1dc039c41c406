//! `analyze`: the transfer functions of a rig's mechanism.

use std::path::PathBuf;

use serde_json::json;

use super::Globals;
use super::flags::positive;
use super::output::Answer;
use super::sheet::{Sheet, shown};
use crate::analysis::transfer::{Curves, MOST_ROWS};
use crate::error::{Error, Place, Result};
use crate::mechanism::machine::Machine;
use crate::mechanism::{Axes, Mechanism, Travel, dwell, figures, workspace};
use crate::report::transfer;
use crate::rig::Rig;
use crate::units::Dim;

/// Compute the transfer functions, transmission angle, inertia and static torque of a rig's mechanism
#[derive(clap::Args)]
pub struct Arguments {
    /// The rig file
    rig: PathBuf,
    /// The input's step between rows [default: 1deg, or for two inputs 5deg and more]
    #[arg(long, value_name = "ANGLE", value_parser = positive(Dim::ANGLE))]
    step: Option<f64>,
    /// Write the curves as a table
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the curves as charts
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Also give the output's sensitivity to each dimension
    #[arg(long)]
    sensitivity: bool,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    globals.may_write_all(&[&arguments.csv, &arguments.svg])?;
    let rig = globals.rig(&arguments.rig)?;
    let single = rig.machine.axis_count() == 1;
    let spans = rig.machine.mechanism.inputs().iter().map(|input| workspace::surveyed(input.travel).span());
    let widest = spans.map(|(low, high)| (high - low).to_degrees()).fold(0.0, f64::max);
    let step = arguments.step.unwrap_or(if single { 1.0 } else { 5.0 * (widest / 720.0).ceil() }.to_radians());
    let curves = Curves::over_travel(&rig.machine, &rig.tolerances, step, arguments.sensitivity).ok_or_else(|| {
        Error::input(format!("this step makes more than the limit of {MOST_ROWS} rows")).at(Place::named("--step"))
    })?;
    let mut sheet = Sheet::titled(&rig.name);
    if single {
        motion(&mut sheet, &rig);
        loads(&mut sheet, &rig.machine);
    } else {
        two_inputs(&mut sheet, &*rig.machine.mechanism, &curves);
    }
    sheet.accuracy(&*rig.machine.mechanism, &rig.tolerances, arguments.sensitivity);
    if let Some(path) = &arguments.csv {
        globals.write(path, transfer::csv(&curves))?;
    }
    if let Some(path) = &arguments.svg {
        globals.write(path, transfer::charts(&curves))?;
    }
    Ok(sheet.answer())
}

/// What the output does, for one input.
pub(super) fn motion(sheet: &mut Sheet, rig: &Rig) {
    let mechanism = &*rig.machine.mechanism;
    let (travel, dim) = (mechanism.inputs()[0].travel, mechanism.outputs()[0].dim);
    if let Travel::Between(start, end) = travel {
        sheet.span("input", "input", [start, end], Dim::ANGLE);
    }
    let stroke = figures::stroke(mechanism);
    let word = if dim == Dim::ANGLE { "swing" } else { "stroke" };
    if let Some(advance) = figures::advance(mechanism) {
        sheet.figure("advance in a turn", word, advance.abs(), dim);
    } else {
        sheet.figure(word, word, stroke.length(), dim);
        sheet.extreme("lowest output", "min_output", stroke.lowest, dim);
        sheet.extreme("highest output", "max_output", stroke.highest, dim);
    }
    if let Some(dwell) = dwell::predicted(mechanism, rig.dwell_band) {
        if rig.dwells || dwell.is_marked(travel, rig.dwell_band) {
            let label = format!("dwell within {} %", (rig.dwell_band * 1e5).round() / 1e3);
            sheet.row(&label, shown(dwell.length, Dim::ANGLE));
            sheet.remark(format!("from {}", shown(dwell.start, Dim::ANGLE)));
        }
        sheet.number("dwell", dwell.length, Dim::ANGLE);
        sheet.number("dwell_start", dwell.start, Dim::ANGLE);
    }
    match figures::least_transmission_angle(mechanism) {
        Some(least) => sheet.extreme("least transmission angle", "min_transmission_angle", least, Dim::ANGLE),
        None => sheet.key("min_transmission_angle_deg", json!(null)),
    }
}

fn loads(sheet: &mut Sheet, machine: &Machine) {
    let travel = machine.mechanism.inputs()[0].travel;
    let inertia = |input| machine.load(input).inertia;
    sheet.extreme("least inertia", "min_inertia", figures::least(travel, inertia), Dim::INERTIA);
    sheet.extreme("greatest inertia", "max_inertia", figures::greatest(travel, inertia), Dim::INERTIA);
    sheet.figure("mean inertia", "mean_inertia", figures::mean(travel, inertia), Dim::INERTIA);
    let torque = figures::greatest(travel, |input| machine.dynamics(Axes::new(input, 0.0)).static_torque[0].abs());
    sheet.extreme("greatest static torque", "max_static_torque", torque, Dim::TORQUE);
}

/// The extremes over the grid of both inputs, and what bounds the workspace.
fn two_inputs(sheet: &mut Sheet, mechanism: &dyn Mechanism, curves: &Curves) {
    for column in curves.columns.iter().filter(|column| column.summed_up) {
        let known = || column.values.iter().copied().filter(|value| value.is_finite());
        let ends = [known().fold(f64::NAN, f64::min), known().fold(f64::NAN, f64::max)];
        sheet.span(&column.name, &column.name.replace(' ', "_"), ends, column.dim);
    }
    if let Some(belt) = mechanism.belt() {
        sheet.mobility(belt.mobility());
    }
    sheet.heading("Reach from home, with the other output held");
    for (index, output) in mechanism.outputs().iter().enumerate() {
        for (sign, label, end) in [(-1.0, "lowest", "min"), (1.0, "highest", "max")] {
            let label = format!("{label} {}", output.name);
            match workspace::reach(mechanism, index, sign) {
                Some((value, cause)) => {
                    sheet.figure(&label, &format!("{end}_reach_{}", output.name), value, output.dim);
                    sheet.remark(cause.to_string());
                }
                None => sheet.row(&label, "no end"),
            }
        }
    }
}
