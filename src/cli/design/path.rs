//! `design path`: from a table of points to a four-bar whose coupler point follows them.

use std::f64::consts::FRAC_PI_2;
use std::path::PathBuf;

use super::four_bar::{RuleFlags, SEARCH_RATIO, beyond_max_error, broken_rule, placed_figures, title};
use super::linkage::{Design, POOR_TRANSMISSION, Shared, Unmet, loose_fit};
use super::search::MultiStart;
use super::target;
use crate::cli::Globals;
use crate::cli::files::read_table;
use crate::cli::flags::{link_length, positive};
use crate::cli::output::Answer;
use crate::cli::sheet::{Sheet, shown};
use crate::error::Result;
use crate::mechanism::linkage::{Layout, Linkage, Measure};
use crate::mechanism::shape::Shape;
use crate::numeric::statistics::{extent, largest};
use crate::synthesis::four_bar::{K, Rules};
use crate::synthesis::path::{Found, Task};
use crate::table::Format;
use crate::units::Dim;

const PURPOSE: &str = "that follows a path";
/// The longest link, in sizes of the path, unless the user names one.
const USUAL_LINK: f64 = 5.0;

/// A four-bar whose coupler point follows a path
#[derive(clap::Args)]
pub struct Arguments {
    /// A table of x and y, in their order. A column input gives the crank's turn at each point
    file: PathBuf,
    /// The longest link to accept [default: five times the path's size]
    #[arg(long, value_name = "LENGTH", value_parser = link_length())]
    max_link: Option<f64>,
    /// The greatest distance from a point to accept
    #[arg(long, value_name = "LENGTH", value_parser = positive(Dim::LENGTH))]
    max_error: Option<f64>,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    search: MultiStart,
    #[command(flatten)]
    shared: Shared,
    #[command(flatten)]
    format: Format,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    arguments.shared.check(globals, &None)?;
    let path = target::path(&read_table(globals, &arguments.file, &arguments.format)?)?;
    let rules = arguments.rules.rules(arguments.shared.min_transmission.unwrap_or(POOR_TRANSMISSION), SEARCH_RATIO);
    let task = Task { max_link: arguments.max_link.unwrap_or(USUAL_LINK * path.size()), path, rules };
    let found = arguments.search.run(|starts, seed, progress| match arguments.rules.types() {
        Some(types) => Some((task.solve(starts, seed, progress)?, types)),
        None => task.solve_preferring_a_crank(arguments.max_error, starts, seed, progress),
    });
    let Some((found, types)) = found else {
        return Ok(Unmet { limit: "path", reason: "no four-bar comes near this path".to_owned() }.without_nearest());
    };
    let task = Task { rules: Rules { types, ..rules }, ..task };
    let (name, travel) = (title(found.four_bar.lengths, PURPOSE), task.rules.travel(found.span));
    let (mut sheet, unmet) = (Sheet::titled(&name), unmet(&task, &found));
    placed_figures(&mut sheet, &found.four_bar, travel);
    sheet.figure("crank at the first point", "first_input", found.inputs[0], Dim::ANGLE);
    sheet.aside("at the last", "last_input", found.inputs[found.inputs.len() - 1], Dim::ANGLE);
    sheet.key("inputs_deg", found.inputs.iter().map(|input| input.to_degrees()).collect());
    let linkage = match (Linkage::new(Layout { output: output(&task), ..found.four_bar.layout(travel) }), &unmet) {
        (Err(_), Some(Unmet { limit, reason })) => return Ok(sheet.refusal(limit, reason)),
        (linkage, _) => linkage?,
    };
    // Driving the linkage to each point is a check that shares nothing with the synthesis.
    let reached = found.inputs.iter().map(|input| linkage.layout().pose(*input)[K].position());
    let error = largest(reached.zip(&task.path.points).map(|(at, wanted)| (at - wanted).norm()));
    sheet.figure("greatest distance", "max_error", error, Dim::LENGTH);
    let mut design = Design { sheet, ..Design::new(&name, linkage, "", found.inputs[0]) };
    let radius = task.path.size() / 100.0;
    design.guides = task.path.points.iter().map(|&centre| Shape::Circle { centre, radius }).collect();
    design.unmet = unmet.or_else(|| beyond_max_error(error, arguments.max_error, Dim::LENGTH));
    if arguments.max_error.is_none() {
        let remedy = "a coupler curve does better on a shorter or rounder path; --max-error sets what you accept";
        design.weaknesses.extend(loose_fit(error / task.path.size(), "the path's size", remedy));
    }
    arguments.shared.finish(globals, design, rules.min_transmission)
}

/// The x or the y of the coupler point, whichever changes more along the path.
fn output(task: &Task) -> Measure {
    let extents = [0, 1].map(|axis| extent(task.path.points.iter().map(|point| point[axis])));
    let [width, height] = extents.map(|[low, high]| high - low);
    Measure::Along { point: K, direction: if width >= height { 0.0 } else { FRAC_PI_2 } }
}

/// The transmission angle is checked with every design.
fn unmet(task: &Task, found: &Found) -> Option<Unmet> {
    let (longest, span) = (found.four_bar.longest(), found.span.map(|input| input - found.four_bar.heading()));
    let (limit, what) = if longest > task.max_link {
        ("max-link", format!("has a link of {}, beyond --max-link", shown(longest, Dim::LENGTH)))
    } else if found.strays {
        ("order", "leaves the path between two of the points".to_owned())
    } else {
        return broken_rule(found.four_bar.lengths, span, &task.rules);
    };
    Some(Unmet { limit, reason: format!("the best four-bar found {what}") })
}
