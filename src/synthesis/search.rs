//! Searches that the methods share.

use rayon::prelude::*;

use crate::numeric::minimax::Solution;

/// Called once for each start that is done, from any thread.
pub type Progress<'a> = &'a (dyn Fn() + Sync);

/// Where `score` is greatest between `low` and `high`: the best of `steps` even steps, then ever closer around it.
/// Unlike a golden section, this copes with a score that jumps where a limit begins.
pub fn highest(score: impl Fn(f64) -> f64, low: f64, high: f64, steps: usize) -> f64 {
    let mut best = (low, f64::NEG_INFINITY);
    let (mut from, mut to, mut steps) = (low, high, steps);
    for _ in 0..16 {
        let step = (to - from) / steps as f64;
        let tried = (0..=steps).map(|i| from + step * i as f64).map(|x| (x, score(x)));
        best = tried.fold(best, |best, next| if next.1 > best.1 { next } else { best });
        (from, to, steps) = ((best.0 - step).max(low), (best.0 + step).min(high), 8);
    }
    best.0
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
