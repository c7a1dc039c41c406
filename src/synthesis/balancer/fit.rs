//! The cam that leaves the least torque, where none cancels all of it.
//!
//! The spring's travel is a Chebyshev series. Minimax chooses its coefficients and the preload, while the flank keeps
//! every limit and a bend that a band can follow.

use rayon::prelude::*;

use super::flank::Flank;
use super::law::{self, TERMS};
use super::plate::{DEFAULT_BORE, Plate};
use super::scale::Scale;
use super::{Limits, Method, Station, Task, faults};
use crate::mechanism::band::Spring;
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::minimax::{Solution, Terms, minimise};
use crate::text::three_digits;

const STEPS: usize = 40;
/// The flank bends no tighter than this share of the typical lever arm.
const BEND: f64 = 0.15;
/// The spring stays stretched by this share of the least travel, so that the band stays on the cam.
const TAUT: f64 = 0.005;
/// A free preload gives at most this many times the least force. With ever more, an ever smaller cam would fit better.
const MOST_FORCE: f64 = 2.0;
/// The flank keeps this far inside each limit, in least travels, which covers what happens between two stations.
const INSIDE: f64 = 2e-3;

struct Search<'a> {
    task: &'a Task,
    spring: Spring,
    scale: Scale,
    preload_is_free: bool,
}

/// The unknowns are the coefficients and then the preload, in least travels.
struct Start {
    unknowns: Vec<f64>,
    winding: f64,
}

impl Search<'_> {
    /// The higher terms are made smaller, so that all bend the flank about equally.
    fn unit(&self, term: usize) -> f64 {
        self.scale.travel / ((term + 1) * (term + 1)) as f64
    }

    fn task_at(&self, unknowns: &[f64]) -> Task {
        let preload = if self.preload_is_free { unknowns[TERMS] * self.scale.travel } else { self.spring.preload };
        let method = Method::Series(std::array::from_fn(|term| unknowns[term] * self.unit(term)));
        Task { method, ..self.task.with_spring(Spring { preload, ..self.spring }) }
    }

    fn terms(&self, unknowns: &[f64], winding: f64) -> Option<Terms> {
        let (task, scale) = (self.task_at(unknowns), &self.scale);
        let (law, spring) = (law::of(&task, winding), task.spring()?);
        let bend = (1.05 * task.limits.bend_radius).max(BEND * scale.lever());
        let taut = if self.preload_is_free { TAUT * scale.travel } else { (TAUT * scale.travel).min(spring.preload) };
        let mut terms = Terms::default();
        for input in task.travel().steps(STEPS) {
            let (station, (moved, rate)) = (Station::smooth(&task, &law, winding, input), law(input));
            let left = (spring.force(moved) * rate - task.curve.value(input)) / scale.torque;
            terms.costs.extend([left, -left]);
            let clearances = faults::clearances(&task, &station, bend).filter(|clearance| *clearance != f64::INFINITY);
            terms.limits.extend(clearances.map(|clearance| INSIDE - clearance / scale.travel));
            terms.limits.push((taut - spring.preload - moved) / scale.travel);
            terms.limits.extend(self.preload_is_free.then(|| spring.force(moved) / scale.force - MOST_FORCE));
        }
        Some(terms)
    }

    /// Round pulleys that wind either way, and the exact travel with a few preloads.
    fn starts(&self) -> Vec<Start> {
        let (first, last) = self.task.curve.span();
        let travel = self.scale.travel.min(0.4 * self.task.end.anchor * (last - first));
        let given = self.spring.preload / self.scale.travel;
        let pulley = |winding: f64| {
            let mut unknowns = vec![0.0; TERMS + 1];
            unknowns[0] = 0.5 * winding * travel / self.unit(0);
            unknowns[TERMS] = if self.preload_is_free { 0.7 - 0.5 * winding } else { given };
            Start { unknowns, winding }
        };
        let free = [0.05, 0.4].map(|more| self.scale.least_preload / self.scale.travel + more);
        let preloads = if self.preload_is_free { free.to_vec() } else { vec![given] };
        let exact = preloads.into_iter().filter_map(|preload| {
            let spring = Spring { preload: preload * self.scale.travel, ..self.spring };
            let mut problem = LeastSquares::new(4);
            for input in self.task.travel().steps(STEPS) {
                let terms = law::series_terms((first, last), input).take(4).enumerate();
                let terms: Vec<f64> = terms.map(|(term, (value, _))| value * self.unit(term)).collect();
                problem.add(&terms, law::exact(self.task, spring, input).0);
            }
            let mut unknowns = problem.solve()?.coefficients;
            unknowns.resize(TERMS, 0.0);
            unknowns.push(preload);
            Some(Start { winding: unknowns[0].signum(), unknowns })
        });
        [1.0, -1.0].map(pulley).into_iter().chain(exact).collect()
    }

    fn improved(&self, unknowns: &[f64], winding: f64) -> Option<Solution> {
        let mut bounds = [(-20.0, 20.0); TERMS + 1];
        bounds[TERMS] = if self.preload_is_free { (0.0, 20.0) } else { (unknowns[TERMS], unknowns[TERMS]) };
        minimise(|unknowns| self.terms(unknowns, winding), unknowns, &bounds, 60)
    }
}

/// `task` with the series that leaves the least torque, and with the best preload if that is free.
/// Failing any whose cam can be built, the one that comes nearest.
pub fn best(task: &Task, preload_is_free: bool) -> Option<Task> {
    let free = best_within(task, preload_is_free)?;
    let has_bore = |task: &Task| Plate::around(&Flank::fine(task), task.limits.bore).bore.is_some();
    let left = |task: &Task| {
        let flank = Some(Flank::fine(task)).filter(|flank| flank.faults.is_empty())?;
        Some(flank.share_left(task, task.spring()?))
    };
    let Some(least) = left(&free).filter(|_| !has_bore(&free)) else { return Some(free) };
    // A cam without a bore is a sliver on a carrier. It is taken only if it leaves half the torque, or less.
    let limits = Limits { bore: Some(DEFAULT_BORE), ..task.limits };
    let bored = best_within(&Task { limits, ..task.clone() }, preload_is_free);
    let spring = task.spring()?;
    let most = (2.0 * least).min(task.most_left(spring) / Scale::of(task, spring).torque);
    Some(bored.filter(|bored| left(bored).is_some_and(|left| left < most)).unwrap_or(free))
}

fn best_within(task: &Task, preload_is_free: bool) -> Option<Task> {
    let spring = task.spring()?;
    let search = Search { task, spring, scale: Scale::of(task, spring), preload_is_free };
    let solve = |start: Start| Some((search.improved(&start.unknowns, start.winding)?, start.winding));
    let mut found: Vec<_> = search.starts().into_par_iter().filter_map(solve).collect();
    found.sort_by(|a, b| a.0.terms.merit().total_cmp(&b.0.terms.merit()));
    // The preload is given to three digits, and the series is fitted to that once more.
    let tidy = |(solution, winding): &(Solution, f64)| {
        let preload = search.task_at(&solution.point).spring()?.preload;
        let spring = Spring { preload: if preload_is_free { three_digits(preload) } else { preload }, ..spring };
        let fixed = Search { spring, preload_is_free: false, ..search };
        Some(fixed.task_at(&fixed.improved(&solution.point, *winding)?.point))
    };
    let works = found.iter().filter_map(tidy).find(|task| Flank::fine(task).faults.is_empty());
    works.or_else(|| tidy(found.first()?))
}
