//! `design function`: a crank-rocker through precision points.

use std::f64::consts::TAU;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::linkage::{Design, Shared, Unmet, four_bar_figures};
use super::target;
use crate::cli::Globals;
use crate::cli::files::read_table;
use crate::cli::flags::{between, link_length, link_ratio, quantity};
use crate::cli::output::Answer;
use crate::cli::sheet::{Sheet, shown};
use crate::error::Result;
use crate::mechanism::Mechanism;
use crate::mechanism::linkage::Linkage;
use crate::numeric::scalar::wrap_signed;
use crate::synthesis::precision::{Candidate, Defect, Task, conditions};
use crate::table::Format;
use crate::units::Dim;

const NAME: &str = "Crank-rocker through precision points";

/// A crank-rocker through three to five conditions on position and slope
#[derive(clap::Args)]
pub struct Arguments {
    /// A table with the columns input, output and, optionally, slope. Each row and each slope is one condition
    file: PathBuf,
    /// The distance between the pivots of crank and rocker
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    frame: f64,
    /// The crank's angle where the table's input is zero [default: that with the best transmission angle]
    #[arg(long, value_name = "ANGLE", value_parser = quantity(Dim::ANGLE), allow_hyphen_values = true)]
    start: Option<f64>,
    /// The longest crank to accept
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    max_crank: Option<f64>,
    /// The longest link to accept, in cranks
    #[arg(long, value_name = "NUMBER", value_parser = link_ratio, default_value = "20")]
    max_ratio: f64,
    /// Between the start angles in the table of the family [default: 2deg, or 10deg for three conditions]
    #[arg(long, value_name = "ANGLE", value_parser = between(Dim::ANGLE, 0.1f64.to_radians()..=TAU))]
    step: Option<f64>,
    #[command(flatten)]
    shared: Shared,
    #[command(flatten)]
    format: Format,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.shared.check(globals, &None)?;
    let task = task(arguments, globals)?;
    let found = arguments.start.map_or_else(|| task.best(), |start| task.at(start)).map(|found| (found, None));
    let elsewhere = || {
        let reason = "no four-bar meets the points from this --start".to_owned();
        Some((arguments.start.and_then(|_| task.best())?, Some(Unmet { limit: "start", reason })))
    };
    let too_many = || Unmet {
        limit: "conditions",
        reason: "no four-bar meets all of these conditions; `design optimise --function` comes as near as it can"
            .into(),
    };
    let Some((found, unmet)) = found.or_else(elsewhere).or_else(|| Some((task.nearest()?, Some(too_many())))) else {
        return Ok(too_many().without_nearest());
    };
    let unmet = unmet.or(found.defect.map(|defect| explain(defect, &found)));
    let mut sheet = Sheet::titled(NAME);
    four_bar_figures(&mut sheet, &found.four_bar);
    sheet.figure("crank starts at", "start", found.start, Dim::ANGLE);
    sheet.figure("rocker starts at", "output_start", found.output_start, Dim::ANGLE);
    if let (Some(Unmet { limit, reason }), Some(Defect::NoCrankRocker)) = (&unmet, found.defect) {
        return Ok(sheet.refusal(limit, reason));
    }
    let mut design =
        Design { sheet, unmet, ..Design::new(NAME, Linkage::new(found.four_bar.layout())?, "", found.start) };
    at_the_points(&mut design, &task, &found);
    let step = arguments.step.unwrap_or(if conditions(&task.points) == 3 { 10f64 } else { 2.0 }.to_radians());
    family(&mut design.sheet, &task.family(step));
    arguments.shared.finish(globals, design, arguments.shared.min_transmission.unwrap_or(0.0))
}

fn task(arguments: &Arguments, globals: &Globals) -> Result<Task> {
    let table = read_table(globals, &arguments.file, &arguments.format)?;
    let points = target::function(&table, Dim::ANGLE)?;
    match conditions(&points) {
        5 if arguments.start.is_some() => Err(table.header.error("five conditions leave no choice of --start")),
        3..=5 => {
            let max_crank = arguments.max_crank.unwrap_or(f64::INFINITY);
            Ok(Task { points, frame: arguments.frame, max_crank, max_ratio: arguments.max_ratio })
        }
        count => Err(table
            .header
            .error(format!("expected three to five conditions, each a row or a slope, but found {count}"))
            .hint("`design optimise --function` takes any number")),
    }
}

fn defect_name(defect: Defect) -> &'static str {
    match defect {
        Defect::Crank(_) => "max-crank",
        Defect::Ratio(_) => "max-ratio",
        Defect::Order => "order",
        Defect::Branch => "branch",
        Defect::NoCrankRocker => "full-rotation",
    }
}

fn explain(defect: Defect, found: &Candidate) -> Unmet {
    let [frame, crank, coupler, rocker] = found.four_bar.lengths();
    let reason = match defect {
        Defect::Crank(_) => format!("the points need a crank of {}, beyond --max-crank", shown(crank, Dim::LENGTH)),
        Defect::Ratio(_) => {
            format!(
                "the points need a link of {:.1} cranks, beyond --max-ratio",
                frame.max(coupler).max(rocker) / crank
            )
        }
        Defect::Order => {
            "order defect: a rocker swings less than 180 deg, and cannot pass the points as given".to_owned()
        }
        Defect::Branch => "branch defect: the linkage would have to be taken apart between two points".to_owned(),
        Defect::NoCrankRocker => "full rotation: the four-bar through the points is no crank-rocker".to_owned(),
    };
    Unmet { limit: defect_name(defect), reason }
}

/// Drives the linkage to each point, as a check that shares nothing with the synthesis.
fn at_the_points(design: &mut Design, task: &Task, found: &Candidate) {
    let mut worst = 0.0f64;
    for point in &task.points {
        let input = found.start + point.input;
        let error = design.linkage.transfer(input).value - found.output_start - point.output;
        worst = worst.max(wrap_signed(error, TAU).abs());
        design.also_draw_at(input);
    }
    design.sheet.figure("greatest error at the points", "max_error", worst, Dim::ANGLE);
}

fn family(sheet: &mut Sheet, members: &[Candidate]) {
    let keys = ["start_deg", "output_start_deg", "crank_mm", "coupler_mm", "rocker_mm", "min_transmission_angle_deg"];
    let headings = ["start", "rocker start", "crank", "coupler", "rocker", "transmission", "branch", "defect"];
    let (mut rows, mut listed) = (vec![headings.map(str::to_owned).to_vec()], Vec::new());
    for member in members {
        let ([_, crank, coupler, rocker], branch) = (member.four_bar.lengths(), member.four_bar.branch.name());
        let least = member.four_bar.least_transmission_angle().unwrap_or(f64::NAN).to_degrees();
        let [start, output_start] = [member.start, member.output_start].map(f64::to_degrees);
        let values = [start, output_start, crank * 1e3, coupler * 1e3, rocker * 1e3, least];
        let (cell, defect) =
            (|x: &f64| if x.is_nan() { String::new() } else { format!("{x:.3}") }, member.defect.map(defect_name));
        rows.push(values.iter().map(cell).chain([branch, defect.unwrap_or("")].map(str::to_owned)).collect());
        let numbers = keys.into_iter().zip(values.map(Value::from));
        listed.push(numbers.chain([("branch", json!(branch)), ("defect", json!(defect))]).collect::<Value>());
    }
    if !members.is_empty() {
        sheet.table("The family, in deg and mm", rows);
    }
    sheet.key("family", listed.into());
}
