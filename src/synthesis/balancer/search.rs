//! The search for a spring with which the cam can be built.

use super::flank::Flank;
use super::{Method, Task, faults};
use crate::mechanism::band::Spring;
use crate::text::three_digits;

const COARSE_STEPS: usize = 45;
/// Preloads that are tried for one rate, in even ratios.
const PRELOADS: i32 = 100;
/// How many of the best are then checked at every station.
const FINALISTS: usize = 6;

pub const OTHER_REMEDIES: &str =
    "move the anchor, choose another --end, or ease the limits; a measured table may need --smooth";

/// Preloads with three significant digits, from just above the least that keeps the spring taut.
fn candidates(task: &Task, spring: Spring) -> impl Iterator<Item = Spring> + use<> {
    let work = task.travel().steps(COARSE_STEPS).map(|input| task.curve.integral(input));
    let (given, taken) = work.fold((0.0, 0.0), |(given, taken): (f64, f64), work| (given.max(-work), taken.max(work)));
    let wound = spring.initial_tension / spring.rate;
    let least = (wound * wound + 2.0 * given / spring.rate).sqrt() - wound;
    let typical = (2.0 * (given + taken) / spring.rate).sqrt();
    (0..=PRELOADS).map(move |k| {
        let preload = least + typical * 0.01 * 1000f64.powf(f64::from(k) / f64::from(PRELOADS));
        Spring { preload: three_digits(preload), ..spring }
    })
}

fn coarse(task: &Task, spring: Spring) -> Flank {
    // Hain's method converges to the exact one, which is far quicker.
    let method = if let Method::Hain(_) = task.method { Method::Exact } else { task.method };
    Flank::new(&Task { method, ..task.with_spring(spring) }, COARSE_STEPS)
}

/// Higher for a rounder cam, and for one that leaves less of the torque.
fn merit(task: &Task, spring: Spring, flank: &Flank) -> f64 {
    let (mut peak, mut left) = (0.0f64, 0.0f64);
    for pair in flank.stations.windows(2) {
        let rate = (pair[1].moved - pair[0].moved) / (pair[1].input - pair[0].input);
        let wanted = task.curve.value(pair[0].input.midpoint(pair[1].input));
        peak = peak.max(wanted.abs());
        left = left.max((spring.force(pair[0].moved.midpoint(pair[1].moved)) * rate - wanted).abs());
    }
    flank.min_curvature_radius() / flank.max_radius() - 10.0 * left / peak
}

/// `spring` with the best preload that works.
pub fn preload(task: &Task, spring: Spring) -> Option<Spring> {
    let tried = candidates(task, spring).map(|spring| (spring, coarse(task, spring)));
    let working = tried.filter(|(_, flank)| flank.faults.is_empty());
    let mut ranked: Vec<_> = working.map(|(spring, flank)| (spring, merit(task, spring, &flank))).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let works = |spring: &Spring| Flank::fine(&task.with_spring(*spring)).faults.is_empty();
    ranked.into_iter().map(|(spring, _)| spring).take(FINALISTS).find(works)
}

/// The preload with the fewest angles at fault, and its faults.
pub fn nearest_miss(task: &Task, spring: Spring) -> (f64, String) {
    let nearest = candidates(task, spring).min_by_key(|spring| coarse(task, *spring).badness()).unwrap_or(spring);
    (nearest.preload, faults::worded(&Flank::fine(&task.with_spring(nearest)).faults))
}

/// The flags of a spring that works: another preload if one does, else the nearest rate.
pub fn remedy(task: &Task, spring: Spring) -> String {
    if let Some(found) = preload(task, spring) {
        return format!("it works with --preload {}mm", three_digits(found.preload * 1e3));
    }
    let rates = (1..=6).flat_map(|k| [k, -k]).map(|k| three_digits(spring.rate * 2f64.powi(k)));
    match rates.into_iter().find_map(|rate| preload(task, Spring { rate, ..spring })) {
        Some(Spring { rate, preload, .. }) => {
            format!("it works with --rate {}N/mm --preload {}mm", three_digits(rate / 1e3), three_digits(preload * 1e3))
        }
        None => format!("no rate from 1/64 to 64 times this one works either: {OTHER_REMEDIES}"),
    }
}
