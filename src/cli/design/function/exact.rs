//! Three to five conditions, met exactly.

use serde_json::{Value, json};

use super::{Arguments, Generator, fitted};
use crate::cli::Globals;
use crate::cli::design::four_bar::{EXACT_RATIO, no_travel, too_slender};
use crate::cli::design::linkage::{POOR_TRANSMISSION, Unmet};
use crate::cli::output::Answer;
use crate::cli::sheet::{Sheet, shown};
use crate::error::Result;
use crate::synthesis::four_bar::{GOOD_TRANSMISSION, Rules, Types, type_name};
use crate::synthesis::precision::{Candidate, Defect, Task, conditions};
use crate::synthesis::target::{Wanted, span};
use crate::units::Dim;

const PURPOSE: &str = "through precision points";
const COMPACT_RATIO: f64 = 6.0;

/// The search among some types, and its best linkage.
struct Attempt {
    task: Task,
    rules: Rules,
    found: Option<Candidate>,
}

impl Attempt {
    fn new(arguments: &Arguments, points: &[Wanted], types: Types) -> Self {
        // Where the points leave a choice, ever longer links gain a little in transmission and nothing else.
        let compact = (types != Types::CrankRocker && conditions(points) < 5)
            .then(|| Self::within(arguments, points, types, COMPACT_RATIO))
            .filter(|compact| compact.reaching(GOOD_TRANSMISSION.max(compact.rules.min_transmission)).is_some());
        compact.unwrap_or_else(|| Self::within(arguments, points, types, EXACT_RATIO))
    }

    /// `usual_ratio` holds unless the user has given one.
    fn within(arguments: &Arguments, points: &[Wanted], types: Types, usual_ratio: f64) -> Self {
        let rules = arguments.rules.rules(arguments.shared.min_transmission.unwrap_or(0.0), usual_ratio);
        let (rules, max_crank) = (Rules { types, ..rules }, arguments.max_crank.unwrap_or(f64::INFINITY));
        let task = Task::new(points.to_vec(), arguments.frame, max_crank, rules);
        Self { found: arguments.start.map_or_else(|| task.best(), |start| task.at(start)), task, rules }
    }

    /// The linkage, if it has no defect and at least this transmission angle.
    fn reaching(&self, transmission: f64) -> Option<Candidate> {
        self.found.filter(|found| found.defect.is_none() && found.transmission >= transmission)
    }

    fn succeeds(&self) -> bool {
        self.reaching(self.rules.min_transmission).is_some()
    }

    /// The linkage to show, and why it will not do.
    fn nearest(&self, start: Option<f64>) -> (Option<Candidate>, Option<Unmet>) {
        if let Some(found) = self.found {
            return (self.found, found.defect.map(|defect| explain(defect, &found, &self.rules)));
        }
        let (found, limit, reason) = match start.and_then(|_| self.task.best()) {
            Some(found) => (Some(found), "start", "no four-bar meets the points from this --start"),
            None => (self.task.nearest(), "conditions", "no four-bar meets all of these conditions"),
        };
        (found, Some(Unmet { limit, reason: reason.to_owned() }))
    }
}

pub fn run(arguments: &Arguments, globals: &Globals, points: &[Wanted]) -> Result<Answer> {
    let attempt = |types| Attempt::new(arguments, points, types);
    let first = attempt(arguments.rules.types().unwrap_or(Types::CrankRocker));
    let best = if first.succeeds() || arguments.rules.types().is_some() { first } else { attempt(Types::Any) };
    if !best.succeeds() && arguments.max_error.is_some() {
        return fitted::run(arguments, globals, points, None);
    }
    let remedy = || {
        let enough = best.rules.min_transmission.max(if best.succeeds() { POOR_TRANSMISSION } else { 0.0 });
        let other = (best.rules.types != Types::Any).then(|| attempt(Types::Any).reaching(enough)).flatten();
        let other = other.map(|found| {
            let (name, angle) = (type_name(found.four_bar.lengths()), shown(found.transmission, Dim::ANGLE));
            format!("--type any gives a {name} whose input only swings, with a transmission angle of {angle}")
        });
        other.or_else(|| fitted::offer(arguments, points, best.succeeds()))
    };
    let (found, mut unmet) = best.nearest(arguments.start);
    if let Some(unmet) = &mut unmet {
        unmet.reason.extend(remedy().map(|remedy| format!("; {remedy}")));
    }
    let Some(found) = found else { return Ok(unmet.unwrap_or_else(fitted::none).without_nearest()) };
    let generator = Generator { four_bar: found.four_bar, start: found.start, output_start: found.output_start };
    let (mut design, error) = match (generator.design(PURPOSE, points, &best.rules), &unmet) {
        (Err(_), Some(Unmet { limit, reason })) => {
            return Ok(generator.sheet(PURPOSE, best.rules.travel(span(points, found.start))).refusal(limit, reason));
        }
        (design, _) => design?,
    };
    design.sheet.figure("greatest error at the points", "max_error", error, Dim::ANGLE);
    if unmet.is_none() && found.transmission < POOR_TRANSMISSION {
        design.remedy =
            remedy().unwrap_or_else(|| "give the output a smaller swing, or leave out a condition".to_owned());
    }
    design.unmet = unmet;
    let step = arguments.step.unwrap_or(if conditions(points) == 3 { 10f64 } else { 2.0 }.to_radians());
    family(&mut design.sheet, &best.task.family(step));
    arguments.shared.finish(globals, design, best.rules.min_transmission)
}

fn defect_name(defect: Defect) -> &'static str {
    match defect {
        Defect::Crank(_) => "max-crank",
        Defect::Ratio(_) => "max-ratio",
        Defect::Order => "order",
        Defect::Branch => "branch",
        Defect::Travel => "full-rotation",
    }
}

fn explain(defect: Defect, found: &Candidate, rules: &Rules) -> Unmet {
    let lengths = found.four_bar.lengths();
    let reason = match defect {
        Defect::Crank(_) => {
            format!("the points need a crank of {}, beyond --max-crank", shown(lengths[1], Dim::LENGTH))
        }
        Defect::Ratio(_) => too_slender(lengths, rules).map(|unmet| unmet.reason).unwrap_or_default(),
        Defect::Order => "order defect: the rocker gets from one point to the next only the other way round".to_owned(),
        Defect::Branch => "branch defect: the linkage would have to be taken apart between two points".to_owned(),
        Defect::Travel => return no_travel(lengths, rules.types),
    };
    Unmet { limit: defect_name(defect), reason }
}

fn family(sheet: &mut Sheet, members: &[Candidate]) {
    let keys = ["start_deg", "output_start_deg", "crank_mm", "coupler_mm", "rocker_mm", "min_transmission_angle_deg"];
    let headings = ["start", "rocker start", "crank", "coupler", "rocker", "transmission", "branch", "type", "defect"];
    let (mut rows, mut listed) = (vec![headings.map(str::to_owned).to_vec()], Vec::new());
    for member in members {
        let ([_, crank, coupler, rocker], branch) = (member.four_bar.lengths(), member.four_bar.branch.name());
        let name = type_name(member.four_bar.lengths());
        let least = if member.defect == Some(Defect::Travel) { f64::NAN } else { member.transmission.to_degrees() };
        let [start, output_start] = [member.start, member.output_start].map(f64::to_degrees);
        let values = [start, output_start, crank * 1e3, coupler * 1e3, rocker * 1e3, least];
        let (cell, defect) =
            (|x: &f64| if x.is_nan() { String::new() } else { format!("{x:.3}") }, member.defect.map(defect_name));
        rows.push(values.iter().map(cell).chain([branch, name, defect.unwrap_or("")].map(str::to_owned)).collect());
        let numbers = keys.into_iter().zip(values.map(Value::from));
        listed.push(
            numbers
                .chain([("branch", json!(branch)), ("type", json!(name)), ("defect", json!(defect))])
                .collect::<Value>(),
        );
    }
    if !members.is_empty() {
        sheet.table("The family, in deg and mm", rows);
    }
    sheet.key("family", listed.into());
}
