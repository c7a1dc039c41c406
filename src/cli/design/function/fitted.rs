//! A formula, or more conditions than a four-bar can meet: the least of the greatest error.

use super::formula::Sampled;
use super::{Arguments, Generator};
use crate::cli::Globals;
use crate::cli::design::four_bar::{SEARCH_RATIO, beyond_max_error, broken_rule};
use crate::cli::design::linkage::{POOR_TRANSMISSION, Unmet, loose_fit};
use crate::cli::output::Answer;
use crate::cli::sheet::shown;
use crate::error::Result;
use crate::numeric::scalar::round_step;
use crate::numeric::statistics::extent;
use crate::synthesis::approximation::Task;
use crate::synthesis::target::{Wanted, span};
use crate::units::Dim;

const PURPOSE: &str = "that follows a function";

fn task(arguments: &Arguments, points: &[Wanted]) -> Task {
    let mut points = points.to_vec();
    points.sort_by(|a, b| a.input.total_cmp(&b.input));
    Task {
        points,
        frame: arguments.frame,
        max_crank: arguments.max_crank.unwrap_or(f64::INFINITY),
        rules: arguments.rules.rules(arguments.shared.min_transmission.unwrap_or(POOR_TRANSMISSION), SEARCH_RATIO),
        start: arguments.start,
    }
}

pub fn none() -> Unmet {
    Unmet { limit: "conditions", reason: "no four-bar comes near this function".to_owned() }
}

/// The flags with which precision points are approximated by a sound linkage, if that works.
/// Where they `are_met` by a poor one, that must be ruled out as well.
pub fn offer(arguments: &Arguments, points: &[Wanted], are_met: bool) -> Option<String> {
    let mut task = task(arguments, points);
    let mut flags = String::new();
    if are_met {
        task.rules.min_transmission = POOR_TRANSMISSION;
        flags = format!("--min-transmission {:.0}deg ", POOR_TRANSMISSION.to_degrees());
    }
    let fit = task.solve().filter(|fit| fit.keeps_limits)?;
    let allowed = round_step((1.01 * fit.error.to_degrees()).max(1e-3), 0.0);
    Some(format!("{flags}--max-error {allowed}deg gives a four-bar that is off by {}", shown(fit.error, Dim::ANGLE)))
}

pub fn run(arguments: &Arguments, globals: &Globals, points: &[Wanted], formula: Option<&Sampled>) -> Result<Answer> {
    let task = task(arguments, points);
    let Some(fit) = task.solve() else { return Ok(none().without_nearest()) };
    let (lengths, inputs) = (fit.four_bar.lengths(), span(points, fit.start));
    let generator = Generator { four_bar: fit.four_bar, start: fit.start, output_start: fit.output_start };
    let crank =
        format!("the best four-bar found has a crank of {}, beyond --max-crank", shown(lengths[1], Dim::LENGTH));
    let unmet = broken_rule(lengths, inputs, &task.rules)
        .or((lengths[1] > task.max_crank).then_some(Unmet { limit: "max-crank", reason: crank }));
    let checked = formula.map_or(points, |formula| &formula.checked);
    let (mut design, error) = match (generator.design(PURPOSE, checked, &task.rules), &unmet) {
        (Err(_), Some(Unmet { limit, reason })) => {
            return Ok(generator.sheet(PURPOSE, task.rules.travel(inputs)).refusal(limit, reason));
        }
        (design, _) => design?,
    };
    let error = error.max(fit.error);
    let label = if formula.is_some() { "greatest error" } else { "greatest error at the points" };
    design.sheet.figure(label, "max_error", error, Dim::ANGLE);
    formula.iter().for_each(|formula| formula.scales(&mut design.sheet, error));
    design.unmet = unmet.or_else(|| beyond_max_error(error, arguments.max_error, Dim::ANGLE));
    let [low, high] = extent(points.iter().map(|point| point.output));
    if arguments.max_error.is_none() {
        let remedy = "a four-bar does better over a shorter interval; --max-error sets what you accept";
        design.weaknesses.extend(loose_fit(error / (high - low), "the output's swing", remedy));
    }
    arguments.shared.finish(globals, design, task.rules.min_transmission)
}
