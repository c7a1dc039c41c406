//! The search for a spring with which the cam can be built.

use super::flank::Flank;
use super::scale::{Scale, weakness};
use super::{Method, Task, faults, fit};
use crate::mechanism::band::Spring;
use crate::synthesis::search::{highest, peaks};
use crate::text::{figure, three_digits};

const COARSE_STEPS: usize = 45;
/// Preloads that are tried for one rate, in even ratios.
const PRELOADS: usize = 100;
/// How many of the best are then checked at every station.
const FINALISTS: usize = 6;
/// How many peaks of the clearance are searched for a narrow window.
const WINDOWS: usize = 4;

pub const OTHER_REMEDIES: &str =
    "move the anchor, choose another --end, or ease the limits; a measured table may need --smooth";

/// A spring with which the cam can be built.
#[derive(Debug, Clone, Copy)]
pub struct Choice {
    pub spring: Spring,
    /// See [`weakness`].
    pub is_sound: bool,
}

/// The preload that lies `10^power` typical travels above the least that keeps the spring taut.
fn preloads(task: &Task, spring: Spring) -> impl Fn(f64) -> Spring + use<> {
    let scale = Scale::of(task, spring);
    let typical = Scale::of(task, Spring { initial_tension: 0.0, ..spring }).travel;
    move |power| Spring { preload: scale.least_preload + typical * 10f64.powf(power), ..spring }
}

/// Preloads with three significant digits.
fn candidates(task: &Task, spring: Spring) -> impl Iterator<Item = Spring> + use<> {
    let at = preloads(task, spring);
    let tried = (0..=PRELOADS).map(move |step| at(-2.0 + 3.0 * step as f64 / PRELOADS as f64));
    tried.map(|spring| Spring { preload: three_digits(spring.preload), ..spring })
}

fn quick(task: &Task, spring: Spring) -> Task {
    // Hain's method converges to the exact one, which is far quicker.
    let method = if let Method::Hain(_) = task.method { Method::Exact } else { task.method };
    Task { method, ..task.with_spring(spring) }
}

/// Higher for a rounder cam, and for one that leaves less of the torque.
fn merit(task: &Task, spring: Spring, flank: &Flank) -> f64 {
    flank.min_curvature_radius() / flank.max_radius() - 10.0 * flank.share_left(task, spring)
}

fn checked(task: &Task, spring: Spring) -> Option<Choice> {
    let task = task.with_spring(spring);
    let flank = Flank::fine(&task);
    flank.faults.is_empty().then(|| Choice { spring, is_sound: weakness(&task, &flank).is_none() })
}

/// The first that is sound, or else the first.
fn preferred(choices: impl Iterator<Item = Choice>) -> Option<Choice> {
    let mut first = None;
    let sound = choices.inspect(|choice| first = first.or(Some(*choice))).find(|choice| choice.is_sound);
    sound.or(first)
}

/// The preloads that work may lie between two of the candidates. The least clearance of the flank from any limit
/// changes smoothly with the preload, so it peaks there even if it is below zero at both.
fn narrow_windows(task: &Task, spring: Spring) -> Option<Choice> {
    let at = preloads(task, spring);
    let clearance = |power: f64| {
        let task = quick(task, at(power));
        let least = |winding: f64| {
            let (stations, bend) = (Flank::stations(&task, COARSE_STEPS, winding), task.limits.bend_radius);
            let all = stations.iter().flat_map(|station| faults::clearances(&task, station, bend));
            all.fold(f64::INFINITY, |least, next| if next.is_nan() { f64::NEG_INFINITY } else { least.min(next) })
        };
        // Over the preload, since a cam that shrinks to nothing would otherwise seem ever closer to working.
        least(1.0).max(least(-1.0)) * (1.0 + 10f64.powf(power))
    };
    let with_fewest_digits = |spring: Spring| {
        let rounded = (3..=7).filter_map(|digits: usize| format!("{:.*e}", digits - 1, spring.preload).parse().ok());
        preferred(rounded.filter_map(|preload| checked(task, Spring { preload, ..spring })))
    };
    let roundness = |power: f64| match clearance(power) {
        clear if clear > 0.0 => {
            let flank = Flank::new(&quick(task, at(power)), COARSE_STEPS);
            flank.min_curvature_radius() / flank.max_radius()
        }
        short => short,
    };
    let open = peaks(&clearance, [-5.0, 1.0], 90).take(WINDOWS).filter(|peak| peak.score > 0.0);
    // The roundest cam nearby comes first. The scan for it meets the peak itself, however narrow the window is.
    let tried = open.flat_map(|peak| [highest(roundness, peak.at - 0.2, peak.at + 0.2, 16), peak.at]);
    preferred(tried.filter_map(|power| with_fewest_digits(at(power))))
}

/// `spring` with the best preload that works.
pub fn preload(task: &Task, spring: Spring) -> Option<Choice> {
    let rank = |spring: Spring| {
        let task = quick(task, spring);
        let flank = Some(Flank::new(&task, COARSE_STEPS)).filter(|flank| flank.faults.is_empty())?;
        Some((spring, merit(&task, spring, &flank) - if weakness(&task, &flank).is_some() { 1e3 } else { 0.0 }))
    };
    let mut ranked: Vec<_> = candidates(task, spring).filter_map(rank).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let finalists = ranked.into_iter().take(FINALISTS).filter_map(|(spring, _)| checked(task, spring));
    preferred(finalists.chain(std::iter::once_with(|| narrow_windows(task, spring)).flatten()))
}

/// The preload with the fewest angles at fault, among those that give a cam of a sound size if there are any.
pub fn nearest_miss(task: &Task, spring: Spring) -> Spring {
    let most = 2.0 * Scale::of(task, spring).travel;
    let badness = |spring: &Spring| (spring.preload > most, Flank::new(&quick(task, *spring), COARSE_STEPS).badness());
    candidates(task, spring).min_by_key(badness).unwrap_or(spring)
}

fn preload_flag(spring: Spring) -> String {
    format!("--preload {}mm", (spring.preload * 1e12).round() / 1e9)
}

/// The flags of the nearest other rate that gives a sound cam.
pub fn other_rate(task: &Task, spring: Spring) -> Option<String> {
    let rates = (1..=6).flat_map(|k| [k, -k]).map(|k| three_digits(spring.rate * 2f64.powi(k)));
    let mut found = rates.filter_map(|rate| preload(task, Spring { rate, ..spring }));
    let Choice { spring, .. } = found.find(|choice| choice.is_sound)?;
    Some(format!("--rate {}N/mm {}", three_digits(spring.rate / 1e3), preload_flag(spring)))
}

/// Flags that have been tried and give a sound cam: another preload, else another rate, else a fitted cam.
pub fn remedy(task: &Task, spring: Spring) -> String {
    let (exact, method) = match task.method {
        Method::Fit | Method::Series(_) => (Task { method: Method::Exact, ..task.clone() }, "--method exact "),
        _ => (task.clone(), ""),
    };
    let same_rate = preload(&exact, spring).filter(|choice| choice.is_sound).map(|choice| preload_flag(choice.spring));
    if let Some(flags) = same_rate.or_else(|| other_rate(&exact, spring)) {
        return format!("it works with {method}{flags}");
    }
    let fitted = fit::best(task, true).and_then(|free| fit::best(&free, false)).and_then(|task| {
        let (flank, spring) = (Flank::fine(&task), task.spring()?);
        let is_sound = flank.faults.is_empty() && weakness(&task, &flank).is_none();
        let left = flank.share_left(&task, spring) * Scale::of(&task, spring).torque;
        (is_sound && left <= task.most_left(spring)).then_some((left, spring))
    });
    match fitted {
        Some((left, spring)) => {
            format!(
                "no cam cancels all of the torque; leaving {} Nm, it works with --method fit {}",
                figure(left),
                preload_flag(spring)
            )
        }
        None => format!("no rate from 1/64 to 64 times this one works either: {OTHER_REMEDIES}"),
    }
}
