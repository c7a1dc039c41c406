//! The four-bar whose coupler point follows a path, with no start and no bounds from the user.
//!
//! Once the proportions and the crank's angle at each point are chosen, the place, the size and the coupler point
//! follow from linear least squares. So thousands of random choices are screened, the best are fitted by least
//! squares in all unknowns, and the best of those by minimax.

mod least_squares;
mod screen;

use std::f64::consts::{FRAC_PI_4, TAU};

use rayon::prelude::*;

use super::four_bar::{Lengths, Placed, Position, Rules, Types};
use super::search::Progress;
use super::target::{Path, thinned};
use crate::mechanism::linkage::Branch;
use crate::mechanism::linkage::track::{Plane, cross, dot, length, plane, unit};
use crate::numeric::minimax::{Terms, minimise};
use crate::numeric::scalar::whole_periods;
use crate::numeric::statistics::{extent, largest};

/// The screening and the first fit see only this many of the points.
const ROUGH_POINTS: usize = 20;
/// How many fits go on to all the points.
const FINALISTS: usize = 4;
/// The search keeps this far inside each limit, so that rounding cannot carry the result across.
const MARGIN: f64 = 1e-6;
/// Errors below this share of the path's size count as equal, and the transmission angle decides.
const NEGLIGIBLE: f64 = 1e-5;

#[derive(Debug, Clone)]
pub struct Task {
    pub path: Path,
    pub rules: Rules,
    /// See [`Placed::longest`].
    pub max_link: f64,
}

#[derive(Debug, Clone)]
pub struct Found {
    pub four_bar: Placed,
    /// The crank's angle from +x at each point, all rising or all falling unless the path gives them.
    pub inputs: Vec<f64>,
    /// The lowest and the highest input that the path needs.
    pub span: [f64; 2],
    /// The greatest distance of a point from the coupler curve.
    pub error: f64,
    pub keeps_limits: bool,
    /// Between two of the points, the curve goes far from both.
    pub strays: bool,
}

/// Three vectors: the crank's pivot, the crank and the coupler point's arm, each as it lies when its link points
/// along the frame. Then the logarithms of frame, coupler and rocker in cranks, and an angle added to every input.
type Unknowns = [f64; 10];
const SHIFT: usize = 9;

/// A linkage in the units of the path's size.
#[derive(Debug, Clone, Copy)]
struct Curve {
    pivot: Plane,
    crank: Plane,
    arm: Plane,
    lengths: Lengths,
    branch: Branch,
    shift: f64,
}

/// The coupler point at one input.
struct Traced {
    position: Position,
    at: Plane,
    velocity: Plane,
}

impl Curve {
    fn new(unknowns: &[f64], branch: Branch) -> Self {
        let [pivot, crank, arm] = [0, 2, 4].map(|i| Plane::new(unknowns[i], unknowns[i + 1]));
        let lengths = [unknowns[6].exp(), 1.0, unknowns[7].exp(), unknowns[8].exp()];
        Self { pivot, crank, arm, lengths, branch, shift: unknowns[SHIFT] }
    }

    fn trace(&self, input: f64) -> Traced {
        let position @ Position { crank, coupler, rocker } =
            Position::new(self.lengths, self.branch, input + self.shift);
        let rate = -cross(crank, rocker) / (self.lengths[2] * cross(coupler, rocker));
        let (crank, arm) = (self.crank * crank, self.arm * coupler);
        Traced { position, at: self.pivot + crank + arm, velocity: Plane::i() * (crank + arm * rate) }
    }

    /// The input near `input` at which the curve comes closest to `wanted`.
    fn nearest(&self, wanted: Plane, input: f64) -> f64 {
        (0..4).fold(input, |input, _| {
            let here = self.trace(input);
            input - (dot(here.at - wanted, here.velocity) / (here.velocity.norm_sqr() + 1e-12)).clamp(-0.05, 0.05)
        })
    }
}

#[derive(Debug, Clone)]
struct Trial {
    unknowns: Unknowns,
    branch: Branch,
    /// One for each point, from the frame's line and without the shift.
    inputs: Vec<f64>,
}

impl Trial {
    fn curve(&self) -> Curve {
        Curve::new(&self.unknowns, self.branch)
    }

    /// 1 if the crank turns anticlockwise along the path.
    fn way(&self) -> f64 {
        (self.inputs[self.inputs.len() - 1] - self.inputs[0]).signum()
    }

    /// Moves each input on to the one before it if it has fallen behind, and keeps all within a turn.
    fn keep_order(&mut self, way: f64) {
        let first = way * self.inputs[0];
        let mut last = first;
        for input in &mut self.inputs {
            last = (way * *input).clamp(last, first + TAU + 0.05);
            *input = way * last;
        }
    }
}

/// Some or all of the points, about the first and in the units of the path's size.
struct Search<'a> {
    rules: &'a Rules,
    max_link: f64,
    points: Vec<Plane>,
    timing: Option<Vec<f64>>,
    closed: bool,
}

impl Search<'_> {
    fn span(&self, curve: &Curve, inputs: &[f64]) -> [f64; 2] {
        if self.closed && self.timing.is_none() {
            [0.0, TAU]
        } else {
            extent(inputs.iter().map(|input| input + curve.shift))
        }
    }

    fn limits(&self, curve: &Curve, inputs: &[f64]) -> impl Iterator<Item = f64> + use<> {
        let ([frame, crank, coupler, rocker], scale) = (curve.lengths, length(curve.crank));
        let links = [frame * scale, crank * scale, coupler * scale, rocker * scale, length(curve.arm)];
        let sizes = links.map(|link| link / self.max_link - 1.0);
        self.rules.limits(curve.lengths, self.span(curve, inputs)).chain(sizes)
    }

    fn passes(&self, curve: &Curve, near: &[f64]) -> Vec<f64> {
        let nearest = || self.points.iter().zip(near).map(|(wanted, input)| curve.nearest(*wanted, *input)).collect();
        self.timing.clone().unwrap_or_else(nearest)
    }

    fn error(&self, trial: &Trial) -> f64 {
        let curve = trial.curve();
        let misses =
            self.points.iter().zip(&trial.inputs).map(|(wanted, input)| length(curve.trace(*input).at - wanted));
        largest(misses.map(|miss| if miss.is_nan() { f64::INFINITY } else { miss }))
    }

    fn violation(&self, trial: &Trial) -> f64 {
        self.limits(&trial.curve(), &trial.inputs).fold(0.0, f64::max)
    }

    fn strays(&self, trial: &Trial) -> bool {
        let curve = trial.curve();
        let back = self.closed.then(|| (self.points[0], trial.inputs[0] + trial.way() * TAU));
        let stops: Vec<_> = self.points.iter().copied().zip(trial.inputs.iter().copied()).chain(back).collect();
        let slack = 0.03 + 2.0 * self.error(trial);
        let leaves = |pair: &[(Plane, f64)]| {
            let ((from, start), (to, end)) = (pair[0], pair[1]);
            let between = (1..6).map(|step| curve.trace(start + (end - start) * f64::from(step) / 6.0).at);
            largest(between.map(|at| length(at - (from + to) / 2.0))) > length(to - from) + slack
        };
        self.timing.is_none() && stops.windows(2).any(leaves)
    }

    /// Lower is better.
    fn merit(&self, trial: &Trial, per_violation: f64) -> f64 {
        let curve = trial.curve();
        let transmission = self.rules.transmission(curve.lengths, self.span(&curve, &trial.inputs));
        let error = self.error(trial).max(NEGLIGIBLE * (1.0 - 0.1 * transmission));
        error + per_violation * self.violation(trial) + if self.strays(trial) { 0.5 } else { 0.0 }
    }

    fn minimax(&self, from: &Trial) -> Option<Trial> {
        let scale = self.error(from).max(0.01);
        let terms = |unknowns: &[f64]| {
            let curve = Curve::new(unknowns, from.branch);
            let (inputs, mut costs) = (self.passes(&curve, &from.inputs), Vec::new());
            for (wanted, input) in self.points.iter().zip(&inputs) {
                let here = curve.trace(*input);
                let miss = (here.at - wanted) / scale;
                match self.timing {
                    // An octagon stands in for the distance, which has no slope at zero.
                    Some(_) => costs.extend((0..8).map(|side| dot(miss, unit(f64::from(side) * FRAC_PI_4)))),
                    None => {
                        costs.extend([1.0, -1.0].map(|sign| sign * length(miss).copysign(cross(here.velocity, miss))))
                    }
                }
            }
            Some(Terms { costs, limits: self.limits(&curve, &inputs).map(|limit| limit + 100.0 * MARGIN).collect() })
        };
        let mut bounds = [(-1e3, 1e3); 10];
        if self.timing.is_none() {
            bounds[SHIFT] = (from.unknowns[SHIFT], from.unknowns[SHIFT]);
        }
        let unknowns: Unknowns = minimise(terms, &from.unknowns, &bounds, 30)?.point.try_into().ok()?;
        let inputs = self.passes(&Curve::new(&unknowns, from.branch), &from.inputs);
        let mut trial = Trial { unknowns, branch: from.branch, inputs };
        if self.timing.is_none() {
            trial.keep_order(from.way());
        }
        Some(trial)
    }

    /// `trial` was fitted to the points with the indices `seen`. The others get inputs between theirs.
    fn widened(&self, trial: &Trial, seen: &[usize]) -> Trial {
        let between = |index: usize| {
            let after = seen.partition_point(|known| *known < index).clamp(1, seen.len() - 1);
            let share = (index as f64 - seen[after - 1] as f64) / (seen[after] - seen[after - 1]) as f64;
            trial.inputs[after - 1] + share * (trial.inputs[after] - trial.inputs[after - 1])
        };
        let inputs = self.timing.clone().unwrap_or_else(|| (0..self.points.len()).map(between).collect());
        Trial { inputs, ..trial.clone() }
    }
}

impl Task {
    fn search(&self, indices: &[usize]) -> Search<'_> {
        let (Path { points, timing }, size) = (&self.path, self.path.size());
        Search {
            rules: &self.rules,
            max_link: self.max_link / size,
            points: indices.iter().map(|&i| plane(points[i] - points[0]) / size).collect(),
            timing: timing.as_ref().map(|timing| indices.iter().map(|&i| timing[i]).collect()),
            closed: self.path.is_closed(),
        }
    }

    /// The best linkage within the limits or, failing that, the nearest. The same `seed` gives the same result.
    pub fn solve(&self, starts: usize, seed: u64, progress: Progress) -> Option<Found> {
        let every: Vec<usize> = (0..self.path.points.len()).collect();
        let seen = thinned(&every, ROUGH_POINTS);
        let (rough, whole) = (self.search(&seen), self.search(&every));
        let ranked = |search: &Search, trials: Vec<Trial>, per_violation: f64, count: usize| {
            let mut scored: Vec<_> =
                trials.into_iter().map(|trial| (search.merit(&trial, per_violation), trial)).collect();
            scored.sort_by(|a, b| a.0.total_cmp(&b.0));
            scored.into_iter().take(count).map(|(_, trial)| trial).collect::<Vec<_>>()
        };
        let fit = |start: Trial| {
            progress();
            rough.least_squares(start, 40)
        };
        let fitted = rough.screen(starts, seed).into_par_iter().map(fit).collect();
        let finalists = ranked(&rough, fitted, 0.1, 3 * FINALISTS);
        let fitted = finalists.into_par_iter().map(|trial| rough.least_squares(trial, 200)).collect();
        let finish = |trial: Trial| {
            let fitted = whole.least_squares(whole.widened(&trial, &seen), 20);
            whole.minimax(&fitted).into_iter().chain([fitted])
        };
        let finished = ranked(&rough, fitted, 0.1, FINALISTS).into_par_iter().flat_map_iter(finish).collect();
        let best = ranked(&whole, finished, 1.0 / MARGIN, 1).pop()?;
        Some(self.placed(&whole, &best)).filter(|found| found.error.is_finite())
    }

    /// A crank-rocker, which a motor can turn without end, unless another type halves the error or alone is within
    /// the error that is `accepted`.
    pub fn solve_preferring_a_crank(
        &self,
        accepted: Option<f64>,
        starts: usize,
        seed: u64,
        progress: Progress,
    ) -> Option<(Found, Types)> {
        let of = |types: Types, progress: Progress| {
            let task = Self { rules: Rules { types, ..self.rules }, ..self.clone() };
            Some((task.solve(starts, seed, progress)?, types))
        };
        let error = |found: &Option<(Found, Types)>| match found {
            Some((found, _)) if found.keeps_limits && !found.strays => found.error / self.path.size(),
            _ => f64::INFINITY,
        };
        let crank = of(Types::CrankRocker, progress);
        if error(&crank) < accepted.map_or(10.0 * NEGLIGIBLE, |error| error / self.path.size()) {
            return crank;
        }
        let any = of(Types::Any, &|| ());
        let gain = if accepted.is_some() { 1.0 } else { 2.0 };
        if error(&crank) < gain * error(&any) { crank } else { any.or(crank) }
    }

    fn placed(&self, search: &Search, trial: &Trial) -> Found {
        let (curve, size) = (trial.curve(), self.path.size());
        let (scale, pivot) = (length(curve.crank), plane(self.path.points[0]) + curve.pivot * size);
        let four_bar = Placed {
            lengths: curve.lengths.map(|length| length * scale * size),
            branch: curve.branch,
            pivots: [pivot, pivot + curve.crank * curve.lengths[0] * size],
            point: curve.arm * curve.crank.conj() / scale * size,
        };
        let span = search.span(&curve, &trial.inputs);
        let turn = four_bar.heading() - whole_periods(four_bar.heading() + span[0], TAU);
        Found {
            four_bar,
            inputs: trial.inputs.iter().map(|input| input + curve.shift + turn).collect(),
            span: span.map(|input| input + turn),
            error: search.error(trial) * size,
            keeps_limits: search.violation(trial) == 0.0,
            strays: search.strays(trial),
        }
    }
}
