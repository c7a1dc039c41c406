//! The four-bar that follows a function with the least of the greatest error.
//!
//! On a grid of both start angles, least squares on Freudenstein's equation gives a linkage at once. The best of
//! those that lie apart are the starts of a minimax search over the three lengths and the two angles.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Vector3};
use rayon::prelude::*;

use super::four_bar::{Lengths, Position, Rules};
use super::precision::{branch_at, linkage_of};
use super::search::distinct;
use super::target::{Wanted, span, thinned};
use crate::mechanism::linkage::track::unit;
use crate::mechanism::linkage::{Branch, FourBar};
use crate::numeric::minimax::{Terms, minimise};
use crate::numeric::scalar::{whole_periods, wrap_signed};
use crate::numeric::statistics::largest;

/// Between the start angles of the grid.
const GRID: f64 = TAU / 72.0;
const STARTS: usize = 16;
/// The grid and the first search see only this many of the points.
const ROUGH_POINTS: usize = 17;
/// The search keeps this far inside each limit, so that rounding cannot carry the result across.
const MARGIN: f64 = 2e-5;

#[derive(Debug, Clone)]
pub struct Task {
    /// In the order of their inputs. An error of a slope counts as the error that it makes in one radian.
    pub points: Vec<Wanted>,
    pub frame: f64,
    pub max_crank: f64,
    pub rules: Rules,
    /// Free if not given.
    pub start: Option<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct Fit {
    pub four_bar: FourBar,
    /// The angles of crank and rocker where the table's input and output are zero.
    pub start: f64,
    pub output_start: f64,
    pub error: f64,
    pub keeps_limits: bool,
}

/// The logarithms of crank, coupler and rocker in frames, then the two start angles.
type Unknowns = [f64; 5];

#[derive(Debug, Clone, Copy)]
struct Trial {
    unknowns: Unknowns,
    branch: Branch,
    error: f64,
    violation: f64,
}

fn lengths(unknowns: &[f64]) -> Lengths {
    [1.0, unknowns[0].exp(), unknowns[1].exp(), unknowns[2].exp()]
}

impl Task {
    /// The errors are in units of `scale`. `None` if the linkage does not close at a point.
    fn terms(&self, points: &[Wanted], unknowns: &[f64], branch: Branch, scale: f64) -> Option<Terms> {
        let (lengths, start) = (lengths(unknowns), unknowns[3]);
        let (mut costs, mut turns) = (Vec::with_capacity(2 * points.len()), None);
        for point in points {
            let input = start + point.input;
            let [output, slope] = Position::new(lengths, branch, input).output(lengths, input);
            let error = Some(output - unknowns[4] - point.output).filter(|error| error.is_finite())?;
            let error = error - *turns.get_or_insert_with(|| whole_periods(error, TAU));
            for error in [error].into_iter().chain(point.slope.map(|wanted| slope - wanted)) {
                costs.extend([error / scale, -error / scale]);
            }
        }
        let crank = lengths[1] * self.frame / self.max_crank - 1.0;
        let limits = self.rules.limits(lengths, span(points, start)).chain([crank]);
        Some(Terms { costs, limits: limits.map(|limit| limit + MARGIN).collect() })
    }

    fn trial(&self, points: &[Wanted], unknowns: Unknowns, branch: Branch) -> Option<Trial> {
        let terms = self.terms(points, &unknowns, branch, 1.0)?;
        Some(Trial { unknowns, branch, error: terms.cost(), violation: (terms.violation() - MARGIN).max(0.0) })
    }

    fn least_squares(&self, points: &[Wanted], start: f64, output_start: f64) -> Option<Trial> {
        let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
        for point in points {
            let (input, output) = (unit(start + point.input), unit(output_start + point.output));
            let row = Vector3::new(output.re, -input.re, 1.0);
            normal += row * row.transpose();
            right += row * (output * input.conj()).re;
        }
        // Two points with slopes leave the unknowns undetermined, and any solution will do for a start.
        let unknowns = (normal + Matrix3::identity() * 1e-12).try_inverse()? * right;
        let (lengths, output_start) = linkage_of(unknowns.into(), output_start)?;
        let middle = points[points.len() / 2];
        let branch = branch_at(lengths, start + middle.input, output_start + middle.output);
        self.trial(points, [lengths[1].ln(), lengths[2].ln(), lengths[3].ln(), start, output_start], branch)
    }

    /// Well-made crank-rockers and drag-links, which close at every input. They serve where the grid gives no start
    /// within the limits.
    fn plain_starts(&self, points: &[Wanted], starts: &[f64]) -> Vec<Trial> {
        let shapes: [Lengths; 2] = [[1.0, 0.3, 0.8, 0.65], [1.0, 3.0, 2.5, 2.5]];
        let placed = |lengths: Lengths, branch: Branch, start: f64| {
            let middle = points[points.len() / 2];
            let input = start + middle.input;
            let output_start = Position::new(lengths, branch, input).output(lengths, input)[0] - middle.output;
            self.trial(points, [lengths[1].ln(), lengths[2].ln(), lengths[3].ln(), start, output_start], branch)
        };
        let forms = shapes.into_iter().flat_map(|shape| [Branch::Left, Branch::Right].map(|branch| (shape, branch)));
        let best = |(shape, branch)| {
            starts.iter().filter_map(|&start| placed(shape, branch, start)).min_by(|a, b| a.error.total_cmp(&b.error))
        };
        forms.filter_map(best).collect()
    }

    fn starts(&self, points: &[Wanted], swing: f64) -> Vec<Trial> {
        let steps = |end: f64| (0..(end / GRID).round() as usize).map(|step| GRID * step as f64);
        let starts: Vec<f64> = self.start.map_or_else(|| steps(TAU).collect(), |start| vec![start]);
        let grid = starts.iter().flat_map(|&start| steps(PI).map(move |output_start| (start, output_start)));
        let mut trials: Vec<Trial> =
            grid.filter_map(|(start, output)| self.least_squares(points, start, output)).collect();
        let merit = |trial: &Trial| trial.error / swing + 0.1 * trial.violation;
        trials.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
        let near =
            |a: &Trial, b: &Trial| (3..5).all(|i| wrap_signed(a.unknowns[i] - b.unknowns[i], TAU).abs() < 3.5 * GRID);
        [distinct(trials, STARTS, near), self.plain_starts(points, &starts)].concat()
    }

    fn improved(&self, points: &[Wanted], from: &Trial, least_scale: f64, iterations: usize) -> Option<Trial> {
        let (any, length) = ((f64::NEG_INFINITY, f64::INFINITY), (-8.0, 8.0));
        let bounds = [length, length, length, self.start.map_or(any, |start| (start, start)), any];
        let scale = from.error.max(least_scale);
        let found = minimise(|at| self.terms(points, at, from.branch, scale), &from.unknowns, &bounds, iterations)?;
        self.trial(points, found.point.try_into().ok()?, from.branch)
    }

    /// The best linkage within the limits or, failing that, the nearest.
    pub fn solve(&self) -> Option<Fit> {
        let rough = thinned(&self.points, ROUGH_POINTS);
        let swing = largest(self.points.iter().map(|point| point.output - self.points[0].output)).max(1e-3);
        let ranked = |starts: &[Trial], points: &[Wanted], scale: f64, iterations: usize| {
            let improved = starts.par_iter().filter_map(|start| self.improved(points, start, scale, iterations));
            let mut trials: Vec<Trial> = improved.collect();
            let merit = |trial: &Trial| trial.error / swing + 1e3 * trial.violation;
            trials.sort_by(|a, b| merit(a).total_cmp(&merit(b)));
            trials
        };
        let mut trials = ranked(&self.starts(&rough, swing), &rough, 0.01 * swing, 40);
        trials.truncate(4);
        let mut trials = ranked(&trials, &rough, 0.001 * swing, 300);
        trials.truncate(2);
        let trials = ranked(&trials, &self.points, 0.001 * swing, 80);
        let best = *trials.iter().find(|trial| trial.violation == 0.0).or(trials.first())?;
        let four_bar = FourBar::of(lengths(&best.unknowns).map(|length| length * self.frame), best.branch);
        let [start, output_start] = [3, 4].map(|i| best.unknowns[i].rem_euclid(TAU));
        Some(Fit { four_bar, start, output_start, error: best.error, keeps_limits: best.violation == 0.0 })
    }
}
