//! Searches that the methods share.

use rayon::prelude::*;

use crate::numeric::minimax::Solution;

/// Called once for each start that is done, from any thread.
pub type Progress<'a> = &'a (dyn Fn() + Sync);

/// Where `score` is greatest between `low` and `high`: the best of `steps` even steps, then ever closer around it.
/// Unlike a golden section, this copes with a score that jumps where a limit begins.
pub fn highest(score: impl Fn(f64) -> f64, low: f64, high: f64, steps: usize) -> f64 {
    peaks(&score, [low, high], steps).next().map_or(low, |peak| peak.at)
}

#[derive(Debug, Clone, Copy)]
pub struct Peak {
    pub at: f64,
    pub score: f64,
}

/// Every local maximum among `steps` even steps, the highest first, each refined when it is asked for. A window that
/// is narrower than a step shows only as a lesser peak, so a search that has found nothing should try several.
pub fn peaks(score: &impl Fn(f64) -> f64, [low, high]: [f64; 2], steps: usize) -> impl Iterator<Item = Peak> {
    let scan = move |from: f64, step: f64, steps: usize| {
        (0..=steps).map(move |i| from + step * i as f64).map(move |at| Peak { at, score: score(at) })
    };
    let coarse = (high - low) / steps as f64;
    let tried: Vec<Peak> = scan(low, coarse, steps).collect();
    let height = |i: usize| tried.get(i).map_or(f64::NEG_INFINITY, |peak| peak.score.max(f64::NEG_INFINITY));
    let tops = (0..=steps).filter(|&i| height(i) > height(i.wrapping_sub(1)) && height(i) >= height(i + 1));
    let mut tops: Vec<Peak> = tops.map(|i| tried[i]).collect();
    tops.sort_by(|a, b| b.score.total_cmp(&a.score));
    tops.into_iter().map(move |mut best| {
        let mut step = coarse;
        for _ in 0..15 {
            let (from, to) = ((best.at - step).max(low), (best.at + step).min(high));
            step = (to - from) / 8.0;
            best = scan(from, step, 8).fold(best, |best, next| if next.score > best.score { next } else { best });
        }
        best
    })
}

/// The first `count` of `ranked`, without any that is `alike` to one before it.
pub fn distinct<T>(ranked: impl IntoIterator<Item = T>, count: usize, alike: impl Fn(&T, &T) -> bool) -> Vec<T> {
    let mut kept = Vec::new();
    for next in ranked {
        if kept.len() == count {
            break;
        }
        if !kept.iter().any(|known| alike(known, &next)) {
            kept.push(next);
        }
    }
    kept
}

/// Solves from every start in parallel, and sorts by merit. The result does not depend on the number of threads.
pub fn from_each<'a, Start: Sync>(
    starts: &'a [Start],
    solve: impl Fn(&Start) -> Option<Solution> + Sync,
    progress: Progress,
) -> Vec<(&'a Start, Solution)> {
    let attempt = |start| {
        let solution = solve(start);
        progress();
        Some((start, solution?))
    };
    let mut solved: Vec<_> = starts.par_iter().with_max_len(1).filter_map(attempt).collect();
    solved.sort_by(|a, b| a.1.terms.merit().total_cmp(&b.1.terms.merit()));
    solved
}

/// The greatest of evenly spaced `values`, with the parabola through its neighbours.
pub fn crest(values: &[f64]) -> f64 {
    let top = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
    match values.get(top.wrapping_sub(1)..top + 2) {
        Some(&[before, here, after]) if 2.0 * here > before + after => {
            here + (after - before).powi(2) / (8.0 * (2.0 * here - before - after))
        }
        _ => values[top],
    }
}
