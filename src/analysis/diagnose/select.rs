//! Chooses the fewest causes that explain the residuals, and words them with their look-alikes.

use super::found::Found;
use super::problem::{Model, Problem};
use super::scene::{BACKLASH, COMPLIANCE, Candidate, Effect};
use crate::analysis::summary::Finding;

const MOST_CAUSES: usize = 3;

/// Another cause is as good if it fits worse by less than this many variances...
const AS_GOOD: f64 = 9.0;

/// ...or by less than a cause's price, while it explains all but this share of what the best one does.
const NEARLY_ALL: f64 = 0.05;

/// ...or by less than this share of the structure that is left unexplained.
const OF_UNEXPLAINED: f64 = 0.5;

/// The share of a size by which it may be off because its effect is an approximation.
const APPROXIMATION: f64 = 0.005;

/// Starts from the best of all pairs, since the best single cause may be a look-alike of two. Then it adds, drops
/// or swaps one cause at a time, for as long as that pays.
pub fn best(problem: &Problem) -> Option<Model> {
    let pairs = (0..problem.candidates.len()).flat_map(|second| (0..second).map(move |first| vec![first, second]));
    let singles = (0..problem.candidates.len()).map(|only| vec![only]);
    let starts = [Vec::new()].into_iter().chain(singles).chain(pairs).filter_map(|chosen| problem.fit(&chosen));
    let mut model = starts.min_by(|a, b| problem.score(a).total_cmp(&problem.score(b)))?;
    loop {
        let others = || (0..problem.candidates.len()).filter(|index| !model.chosen.contains(index));
        let added =
            others().filter(|_| model.chosen.len() < MOST_CAUSES).map(|new| [&model.chosen[..], &[new]].concat());
        let places = || 0..model.chosen.len();
        let dropped = places().map(|place| model.changed(place, None));
        let swapped = places().flat_map(|place| others().map(move |new| (place, new)));
        let steps = added.chain(dropped).chain(swapped.map(|(place, new)| model.changed(place, Some(new))));
        let best = steps
            .filter_map(|chosen| problem.fit(&chosen))
            .min_by(|a, b| problem.score(a).total_cmp(&problem.score(b)));
        match best {
            Some(better) if problem.score(&better) < problem.score(&model) => model = better,
            _ => return Some(model),
        }
    }
}

/// The largest effect first, each followed by the causes that would explain it as well.
/// `doubts` holds, for each cause, the unexplained structure as a share of what that cause explains.
pub fn findings(problem: &Problem, model: &Model, doubts: &[f64]) -> Vec<Found> {
    let mut places: Vec<_> = (0..model.chosen.len()).collect();
    places.sort_by(|a, b| model.effects[*b].total_cmp(&model.effects[*a]));
    let mut found: Vec<Found> = Vec::new();
    for (rank, place) in (1..).zip(places) {
        for (index, finding) in group(problem, model, place, doubts[place]) {
            if problem.candidates[index].recurs || found.iter().all(|known| known.finding.title() != finding.title()) {
                let uncertainty = finding.uncertainty.hypot(finding.value * doubts[place].sqrt());
                let finding = Finding { rank, uncertainty, ..finding };
                found.push(Found { finding, sensors: problem.shows_in[index].clone() });
            }
        }
    }
    found
}

fn group(problem: &Problem, model: &Model, place: usize, doubt: f64) -> Vec<(usize, Finding)> {
    let (own, explained) = (model.chosen[place], problem.explained_alone(model, place));
    let slack = (AS_GOOD * problem.variance).max(problem.price(own).min(NEARLY_ALL * explained));
    // What is unexplained might just as well favour a rival.
    let slack = slack.max(OF_UNEXPLAINED * doubt * explained);
    let rivals = (0..problem.candidates.len()).filter(|index| *index == own || !model.chosen.contains(index));
    let mut rivals: Vec<_> = rivals.filter_map(|new| problem.fit(&model.changed(place, Some(new)))).collect();
    rivals.retain(|rival| rival.squares <= model.squares + slack);
    rivals.sort_by(|a, b| problem.score(a).total_cmp(&problem.score(b)));
    let (mut allowed, mut ruled_out) = (Vec::<(usize, Finding)>::new(), Vec::new());
    for rival in &rivals {
        let index = rival.chosen[place];
        let (size, mut finding) = sized(problem, rival, place);
        if let Some(alone) = play_beside_twist(problem, rival, place).filter(|alone| *alone < size) {
            let shown = finding.value / size;
            finding.uncertainty = finding.uncertainty.hypot(0.5 * shown * (size - alone));
            if alone < 0.8 * size {
                remark(&mut finding, "a part of it may be the shaft's twist: `mechrig measure hysteresis` gives both");
            }
        }
        if size.abs() > problem.candidates[index].credible {
            remark(&mut finding, "too large to believe: check `scale`, `counts_per_turn`, `gear_ratio` and `branch`");
        }
        if problem.candidates[index].calibrated.is_some_and(|largest| size.abs() > largest) {
            ruled_out.push((index, finding));
        } else if allowed.iter().all(|(_, known)| known.title() != finding.title()) {
            allowed.push((index, finding));
        }
    }
    decide_by_calibration(allowed, ruled_out)
}

/// The size that a backlash at `place` would have beside a compliance that the model lacks. Both follow the torque.
fn play_beside_twist(problem: &Problem, model: &Model, place: usize) -> Option<f64> {
    let own = problem.candidates[model.chosen[place]];
    let named = |cause: &'static str| {
        let is_it = move |it: &Candidate| it.cause == cause && it.part == own.part && it.searched == 0;
        (0..problem.candidates.len()).filter(move |index| is_it(problem.candidates[*index]))
    };
    let pairs = named(BACKLASH).flat_map(|play| named(COMPLIANCE).map(move |twist| (play, twist)));
    let pairs = pairs.filter(|_| own.cause == BACKLASH);
    let fits = pairs.filter_map(|(play, twist)| problem.fit(&[model.changed(place, Some(play)), vec![twist]].concat()));
    let best = fits.min_by(|a, b| a.squares.total_cmp(&b.squares))?;
    Some(best.sizes[problem.unknown(&best, place)])
}

fn decide_by_calibration(
    mut allowed: Vec<(usize, Finding)>,
    mut ruled_out: Vec<(usize, Finding)>,
) -> Vec<(usize, Finding)> {
    let Some((_, first)) = allowed.first_mut() else {
        ruled_out.iter_mut().for_each(|(_, finding)| remark(finding, "more than the sensor's calibration allows"));
        return ruled_out;
    };
    for (_, rival) in ruled_out {
        remark(
            first,
            &format!("the data cannot tell it from {}, but the sensor's calibration rules that out", rival.title()),
        );
    }
    allowed
}

fn remark(finding: &mut Finding, text: &str) {
    finding.note += if finding.note.is_empty() { "" } else { "; " };
    finding.note += text;
}

/// The size in SI, and the finding.
fn sized(problem: &Problem, model: &Model, place: usize) -> (f64, Finding) {
    let Candidate { cause, part, dim, effect, note, .. } = problem.candidates[model.chosen[place]];
    let at = problem.unknown(model, place);
    let covariance = problem.covariance(model);
    let entry = |a: usize, b: usize| covariance.as_ref().map(|covariance| covariance[(at + a, at + b)]);
    let (size, variance, note) = match effect {
        Effect::Harmonic(..) => {
            let (sine, cosine) = (model.sizes[at], model.sizes[at + 1]);
            let (size, phase) = (sine.hypot(cosine), (-cosine).atan2(sine));
            let spread = || {
                Some(sine * sine * entry(0, 0)? + 2.0 * sine * cosine * entry(0, 1)? + cosine * cosine * entry(1, 1)?)
            };
            let highest = (phase.to_degrees() + 90.0).round().rem_euclid(360.0) + 0.0;
            let note =
                if cause == "sensor eccentricity" { format!("reads highest at {highest:.0}°") } else { note.clone() };
            (size, spread().map(|spread| spread / (size * size)), note)
        }
        _ => (model.sizes[at], entry(0, 0), note.clone()),
    };
    let uncertainty =
        variance.filter(|variance| *variance >= 0.0).map_or(size.abs(), f64::sqrt).hypot(APPROXIMATION * size);
    (size, Finding { note, ..Finding::sized(cause, part, *dim, size, uncertainty) })
}
