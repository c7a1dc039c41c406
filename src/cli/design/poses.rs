//! `design poses`: a four-bar that guides a body through three to five poses.

use std::f64::consts::TAU;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::four_bar::{EXACT_RATIO, RuleFlags, SEARCH_RATIO, no_travel, placed_figures, title, too_slender};
use super::linkage::{Design, Shared, Unmet};
use super::target;
use crate::cli::Globals;
use crate::cli::files::read_table;
use crate::cli::flags::link_length;
use crate::cli::output::Answer;
use crate::cli::sheet::{Sheet, shown};
use crate::error::{Error, Place, Result};
use crate::mechanism::Mechanism;
use crate::mechanism::linkage::shorthand::{A, B};
use crate::mechanism::linkage::track::{length, point, unit};
use crate::mechanism::linkage::{Layout, Linkage, Measure, Zero};
use crate::mechanism::shape::Shape;
use crate::numeric::scalar::{whole_periods, wrap_signed};
use crate::numeric::statistics::{extent, largest};
use crate::synthesis::four_bar::{K, type_name};
use crate::synthesis::poses::{Defect, MOST_POSES, Pose, Solution, Task};
use crate::table::Format;
use crate::units::{Dim, MM_PER_M};

const PURPOSE: &str = "that guides a body";

/// A four-bar that guides a body through three to five poses
#[derive(clap::Args)]
pub struct Arguments {
    /// A table of the poses in their order: x and y of one point of the body, and the body's angle
    file: PathBuf,
    /// How far a pivot or a joint may lie from the middle of the poses [default: as near as runs well]
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    reach: Option<f64>,
    /// Take this row of the ranking as the design
    #[arg(long, value_name = "N", default_value_t = 1)]
    pick: usize,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    shared: Shared,
    #[command(flatten)]
    format: Format,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.shared.check(globals, &None)?;
    let poses = target::poses(&read_table(globals, &arguments.file, &arguments.format)?)?;
    let usual_ratio = if poses.len() == MOST_POSES { EXACT_RATIO } else { SEARCH_RATIO };
    let rules = arguments.rules.rules(arguments.shared.min_transmission.unwrap_or(0.0), usual_ratio);
    let task = Task { poses, rules, reach: arguments.reach };
    let refuse_table = |cause: &str| Err(Error::input(cause).at(Place::file(&arguments.file)));
    if let Some(pole) = task.pole() {
        let [x, y] = [pole.re, pole.im].map(|length| shown(length, Dim::LENGTH));
        return refuse_table(&format!(
            "the body only turns about ({x}, {y}), so it needs one pivot there and no linkage"
        ));
    }
    if !(1e-6..=1e3).contains(&task.size()) {
        return refuse_table("the poses are from 0.001 mm to 1000 m apart");
    }
    let solutions = task.solutions();
    let sound: Vec<&Solution> = solutions.iter().filter(|found| found.defect.is_none()).collect();
    if sound.is_empty() {
        return refuse(arguments, globals, &task, solutions.first());
    }
    let no_row = || Error::input(format!("the rows are numbered 1 to {}", sound.len())).at(Place::named("--pick"));
    let mut design = design(&task, &task.poses, sound.get(arguments.pick.wrapping_sub(1)).ok_or_else(no_row)?)?;
    ranking(&mut design.sheet, &sound);
    design.remedy = match task.poses.len() {
        _ if arguments.pick > 1 => "take the first row of the ranking",
        3 => "bring the poses closer together, or ease --type, --reach or --max-ratio",
        _ => "leave out a pose that the body need not meet exactly, which frees the pivots",
    }
    .to_owned();
    arguments.shared.finish(globals, design, rules.min_transmission)
}

fn refuse(arguments: &Arguments, globals: &Globals, task: &Task, best: Option<&Solution>) -> Result<Answer> {
    let because = |limit, reason: &str| Unmet { limit, reason: reason.to_owned() };
    let unmet = best.and_then(|best| match best.defect? {
        Defect::Reach => {
            Some(because("reach", &format!("the poses need a --reach of {}", shown(best.reach, Dim::LENGTH))))
        }
        Defect::Ratio => too_slender(best.four_bar.lengths, &task.rules),
        Defect::Travel => Some(no_travel(best.four_bar.lengths, task.rules.types)),
        Defect::Order => Some(because("order", "order defect: the crank passes the poses, but not in their order")),
        Defect::Branch => {
            Some(because("branch", "branch defect: the linkage would have to be taken apart between two poses"))
        }
    });
    let mut unmet =
        unmet.unwrap_or_else(|| because("poses", "no two points of the body stay on circles in these poses"));
    let (mut poses, mut nearest) =
        (task.poses.clone(), best.filter(|best| best.defect <= Some(Defect::Ratio)).cloned());
    if nearest.is_none()
        && let Some((index, found)) = task.leaving_one_out()
    {
        unmet.reason += &format!("; without pose {} there is a linkage", index + 1);
        poses.remove(index);
        nearest = Some(found);
    }
    match (nearest, best) {
        (Some(found), _) => {
            arguments.shared.finish(globals, Design { unmet: Some(unmet), ..design(task, &poses, &found)? }, 0.0)
        }
        (None, Some(found)) => Ok(sheet(task, found).refusal(unmet.limit, &unmet.reason)),
        (None, None) => Ok(unmet.without_nearest()),
    }
}

fn sheet(task: &Task, found: &Solution) -> Sheet {
    let mut sheet = Sheet::titled(&title(found.four_bar.lengths, PURPOSE));
    placed_figures(&mut sheet, &found.four_bar, task.rules.travel(extent(found.inputs.iter().copied())));
    sheet.figure("body's x axis, from the coupler", "body_angle", found.body_angle, Dim::ANGLE);
    let inputs: Vec<String> = found.inputs.iter().map(|input| shown(*input, Dim::ANGLE)).collect();
    sheet.row("crank in each pose", inputs.join(", "));
    sheet.key("inputs_deg", found.inputs.iter().map(|input| input.to_degrees()).collect());
    sheet
}

/// The point `K` is the body's point. The output is the body's angle.
fn layout(task: &Task, found: &Solution) -> Layout {
    let layout = found.four_bar.layout(task.rules.travel(extent(found.inputs.iter().copied())));
    let layout = Layout { output: Measure::angle(A, B), ..layout };
    // The body's angle is to count in the same turn as the table's.
    let coupler = layout.gauge(layout.output).read(found.inputs[0], &layout.pose(found.inputs[0])).value;
    let turns = whole_periods(coupler + found.body_angle - task.poses[0].angle, TAU);
    Layout { zero: Zero::At(turns - found.body_angle), ..layout }
}

/// The errors are found by driving the linkage to each of `poses`, as a check that shares nothing with the synthesis.
fn design(task: &Task, poses: &[Pose], found: &Solution) -> Result<Design> {
    let linkage = Linkage::new(layout(task, found))?;
    let reached = || poses.iter().zip(found.inputs.iter().copied());
    let distance = largest(reached().map(|(pose, input)| length(linkage.layout().pose(input)[K].at - pose.at)));
    let angle = largest(reached().map(|(pose, input)| wrap_signed(linkage.transfer(input).value - pose.angle, TAU)));
    let name = title(found.four_bar.lengths, PURPOSE);
    let mut design = Design { sheet: sheet(task, found), ..Design::new(&name, linkage, "", found.inputs[0]) };
    design.sheet.figure("greatest error in the poses", "max_error", distance, Dim::LENGTH);
    design.sheet.aside("and", "max_angle_error", angle, Dim::ANGLE);
    found.inputs[1..].iter().for_each(|input| design.also_draw_at(*input));
    for pose in &task.poses {
        let axis = [pose.at, pose.at + unit(pose.angle) * task.size() / 4.0].map(point);
        design
            .guides
            .extend([Shape::Curve(axis.to_vec()), Shape::Circle { centre: axis[0], radius: task.size() / 60.0 }]);
    }
    Ok(design)
}

fn ranking(sheet: &mut Sheet, solutions: &[&Solution]) {
    let headings =
        ["row", "type", "transmission", "frame", "crank", "coupler", "rocker", "crank's pivot", "rocker's pivot"];
    let (mut rows, mut listed) = (vec![headings.map(str::to_owned).to_vec()], Vec::<Value>::new());
    for (found, row) in solutions.iter().zip(1..) {
        let (name, angle) = (type_name(found.four_bar.lengths), found.transmission.to_degrees());
        let lengths = found.four_bar.lengths.map(|length| length * MM_PER_M);
        let pivots = found.four_bar.pivots.map(|at| [at.re * MM_PER_M, at.im * MM_PER_M]);
        let mut cells = vec![format!("{row}"), name.to_owned(), format!("{angle:.1}")];
        cells.extend(lengths.map(|length| format!("{length:.1}")));
        cells.extend(pivots.map(|[x, y]| format!("{x:.1}, {y:.1}")));
        rows.push(cells);
        listed.push(json!({
            "type": name, "min_transmission_angle_deg": angle, "frame_mm": lengths[0], "crank_mm": lengths[1],
            "coupler_mm": lengths[2], "rocker_mm": lengths[3], "crank_pivot_mm": pivots[0], "rocker_pivot_mm": pivots[1],
        }));
    }
    sheet.table("The ranking, in deg and mm", rows);
    sheet.key("solutions", listed.into());
}
