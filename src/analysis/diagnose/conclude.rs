//! Keeps only the causes that stand out of what remains unexplained, and words the result.

use super::found::Found;
use super::noise::Noise;
use super::problem::{Model, Problem};
use super::scene::Scene;
use super::select;
use super::structure::Leftover;

/// A cause must explain this many times the structure that remains, in sums of squares. Less is asked of one whose
/// shape is known to be approximate.
const STANDS_OUT: f64 = 6.0;
const STANDS_OUT_IF_APPROXIMATE: f64 = 2.0;
/// Several causes together can imitate almost any shape, so each further one asks this much more of all.
const FOR_EACH_FURTHER: f64 = 2.0;

pub fn conclude(scene: &Scene, problem: &Problem, noise: &Noise, mut model: Model) -> Vec<Found> {
    let mut nearest = None;
    loop {
        let left = model.left(scene, problem.timing, &problem.candidates, |_| true);
        let leftovers: Vec<_> = scene.sensors.iter().map(|sensor| Leftover::of(scene, *sensor, &left)).collect();
        let doubts: Vec<_> =
            (0..model.chosen.len()).map(|place| doubt(scene, problem, noise, &model, &leftovers, place)).collect();
        let shortfall = |place: usize| {
            let needed = if problem.candidates[model.chosen[place]].approximate {
                STANDS_OUT_IF_APPROXIMATE
            } else {
                STANDS_OUT
            };
            doubts[place] * needed * FOR_EACH_FURTHER.powi(model.chosen.len() as i32 - 1)
        };
        let weakest = (0..model.chosen.len()).max_by(|a, b| shortfall(*a).total_cmp(&shortfall(*b)));
        if let Some(place) = weakest.filter(|place| shortfall(*place) > 1.0) {
            nearest = Some(problem.candidates[model.chosen[place]].cause.as_str());
            let Some(smaller) = problem.fit(&model.changed(place, None)).or_else(|| problem.fit(&[])) else {
                return Vec::new();
            };
            model = smaller;
            continue;
        }
        let mut found = select::findings(problem, &model, &doubts);
        let rank = found.last().map_or(1, |last| last.finding.rank + 1);
        let nearest = nearest.filter(|_| found.is_empty());
        for mut unexplained in leftovers.iter().filter_map(|leftover| leftover.unexplained(scene, nearest)) {
            unexplained.finding.rank = rank;
            found.push(unexplained);
        }
        return found;
    }
}

/// The structure that remains where a cause shows, as a share of what that cause alone explains.
fn doubt(scene: &Scene, problem: &Problem, noise: &Noise, model: &Model, leftovers: &[Leftover], place: usize) -> f64 {
    let shown = leftovers.iter().filter(|leftover| problem.shows_in[model.chosen[place]].contains(&leftover.sensor));
    let weighted = |leftover: &Leftover| {
        leftover.structure
            * scene.readings_of(leftover.sensor).map(|reading| noise.weight(reading).powi(2)).sum::<f64>()
    };
    shown.map(weighted).sum::<f64>() / problem.explained_alone(model, place).max(f64::MIN_POSITIVE)
}
