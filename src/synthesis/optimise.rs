//! Optimisation of chosen dimensions of any linkage. Each dyad keeps its branch, and every trial must close over the
//! whole travel, so a result has no branch defect and turns as fully as the linkage that it started from.

use std::f64::consts::TAU;

use super::goal::{Goal, Placing};
use super::search::{Progress, crest, from_each};
use crate::mechanism::linkage::{Layout, Linkage};
use crate::mechanism::{Mechanism, Travel, figures};
use crate::numeric::minimax::{Terms, minimise};

/// Random points that are tried for one that closes, for each start.
const DRAWS: usize = 200;
/// The limits are kept by this share, which covers what happens between two sampled inputs.
const MARGIN: f64 = 5e-5;

/// A parameter of the linkage, by its place, and its bounds.
#[derive(Debug, Clone, Copy)]
pub struct Free {
    pub index: usize,
    pub low: f64,
    pub high: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub transmission_angle: f64,
    /// The longer side of the upright rectangle in which all points move.
    pub size: f64,
    /// The least stroke or swing.
    pub stroke: f64,
}

pub struct Problem<'a> {
    pub nominal: &'a Linkage,
    pub free: Vec<Free>,
    pub goal: Goal,
    pub limits: Limits,
    /// Free if not given.
    pub start: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Found {
    pub linkage: Linkage,
    pub placing: Placing,
    /// See [`Goal::figure`].
    pub figure: f64,
    pub in_order: bool,
}

/// The width and the height that the points of a linkage sweep.
pub fn extent(layout: &Layout, steps: usize) -> [f64; 2] {
    let poses: Vec<_> = around(layout.travel, steps).map(|input| layout.pose(input)).collect();
    [0, 1].map(|axis| {
        let reach = |sign: f64| {
            let of = |id: usize| crest(&poses.iter().map(|pose| sign * pose[id].position()[axis]).collect::<Vec<_>>());
            (0..layout.points.len()).map(of).fold(f64::MIN, f64::max)
        };
        reach(1.0) + reach(-1.0)
    })
}

/// Even steps over the travel. A turn is taken from just before its start, so that no crest lies at an end.
fn around(travel: Travel, steps: usize) -> impl Iterator<Item = f64> {
    let step = TAU / steps as f64;
    match travel {
        Travel::Endless => Travel::Between(-step, TAU).steps(steps + 1),
        Travel::Between(..) => travel.steps(steps),
    }
}

/// The search runs over the free parameters, each from 0 to 1, then the input's start in radians and the output's
/// in units of the costs.
struct Search<'a> {
    problem: &'a Problem<'a>,
    values: Vec<f64>,
    scale: f64,
    bounds: Vec<(f64, f64)>,
}

impl Search<'_> {
    fn build(&self, point: &[f64]) -> Option<(Linkage, Placing)> {
        let (mut values, count) = (self.values.clone(), self.problem.free.len());
        for (free, share) in self.problem.free.iter().zip(point) {
            values[free.index] = free.low + share * (free.high - free.low);
        }
        let linkage = Linkage::new(self.problem.nominal.layout().with_values(&values)).ok()?;
        Some((linkage, Placing { start: point[count], output_start: point[count + 1] * self.scale }))
    }

    fn terms(&self, point: &[f64], steps: usize) -> Option<Terms> {
        let (linkage, placing) = self.build(point)?;
        let (layout, wanted) = (linkage.layout(), self.problem.limits);
        let costs = self.problem.goal.costs(&linkage, placing).iter().map(|cost| cost / self.scale).collect();
        let (mut limits, least) = (Vec::new(), wanted.transmission_angle.sin().powi(2));
        layout.sweep(layout.travel.steps(steps), |_, pose| {
            limits.extend(layout.transmissions(pose).map(|square| least - square + MARGIN));
        });
        if wanted.size.is_finite() {
            limits.extend(extent(layout, steps).map(|side| side / wanted.size - 1.0 + MARGIN));
        }
        if wanted.stroke > 0.0 && figures::advance(&linkage).is_none() {
            let outputs: Vec<f64> = around(layout.travel, steps).map(|input| linkage.transfer(input).value).collect();
            let stroke = crest(&outputs) + crest(&outputs.iter().map(|output| -output).collect::<Vec<_>>());
            limits.push(1.0 - stroke / wanted.stroke);
        } else {
            limits.push(-1.0);
        }
        Some(Terms { costs, limits })
    }

    /// A point of the search from shares of the free parameters, placed as well as a coarse scan can.
    fn placed(&self, mut point: Vec<f64>) -> Option<Vec<f64>> {
        let (goal, (low, high)) = (&self.problem.goal, self.bounds[point.len()]);
        point.extend([0.0; 2]);
        let (linkage, _) = self.build(&point)?;
        let span = if high - low > TAU { Travel::Endless } else { Travel::Between(low, high) };
        let placings = span
            .steps(if low < high { 72 } else { 0 })
            .map(|start| Placing { start, output_start: goal.centred(&linkage, start) });
        let scored = placings.map(|placing| (placing, goal.figure(&linkage, placing)));
        let (best, _) = scored.min_by(|a, b| a.1.total_cmp(&b.1))?;
        point.splice(point.len() - 2.., [best.start, best.output_start / self.scale]);
        Some(point)
    }

    /// The linkage as it stands, then random ones.
    fn starts(&self, count: usize, seed: u64) -> Vec<Vec<f64>> {
        let free = &self.problem.free;
        let own =
            free.iter().map(|free| ((self.values[free.index] - free.low) / (free.high - free.low)).clamp(0.0, 1.0));
        let mut random = fastrand::Rng::with_seed(seed);
        let drawn = std::iter::repeat_with(|| free.iter().map(|_| random.f64()).collect()).take(DRAWS * count);
        [own.collect()].into_iter().chain(drawn).filter_map(|shares| self.placed(shares)).take(count).collect()
    }
}

impl Problem<'_> {
    /// The start angles at which the whole table lies within the travel; `None` if there is none.
    pub fn start_angles(&self) -> Option<(f64, f64)> {
        let ((first, last), given) = (self.goal.inputs(), self.start.or((!self.goal.is_timed()).then_some(0.0)));
        let (low, high) = match self.nominal.layout().travel {
            Travel::Between(start, end) if self.goal.is_timed() => (start - first - 1e-9, end - last + 1e-9),
            _ => (f64::NEG_INFINITY, f64::INFINITY),
        };
        Some(given.map_or((low, high), |start| (start.max(low), start.min(high)))).filter(|(low, high)| low <= high)
    }

    /// The linkage with no dimension changed, placed as well as it can be.
    pub fn as_it_stands(&self) -> Option<Found> {
        Problem { free: Vec::new(), goal: self.goal.clone(), ..*self }.solve(1, 0, &|| ())
    }

    /// The best linkage within the limits or, failing that, the nearest. `None` if none within the bounds closes.
    pub fn solve(&self, starts: usize, seed: u64, progress: Progress) -> Option<Found> {
        let floats = if self.goal.output_floats() { f64::INFINITY } else { 0.0 };
        let search = Search {
            problem: self,
            values: self.nominal.parameters().iter().map(|parameter| parameter.value).collect(),
            scale: self.goal.scale(self.nominal),
            bounds: self.free.iter().map(|_| (0.0, 1.0)).chain([self.start_angles()?, (-floats, floats)]).collect(),
        };
        let run =
            |from: &[f64], steps, iterations| minimise(|x| search.terms(x, steps), from, &search.bounds, iterations);
        let found = |point: &[f64]| {
            let (linkage, placing) = search.build(point)?;
            let (figure, in_order) = (self.goal.figure(&linkage, placing), self.goal.in_order(&linkage));
            Some(Found { linkage, placing, figure, in_order })
        };
        let disordered = |point: &[f64]| found(point).is_none_or(|found| !found.in_order);
        let starts = search.starts(starts, seed);
        let mut rough = from_each(&starts, |start| run(start, 72, 100), progress);
        rough.sort_by_cached_key(|(_, solution)| disordered(&solution.point));
        rough.truncate(2);
        let mut fine = from_each(&rough, |(_, solution)| run(&solution.point, 720, 40), &|| ());
        fine.sort_by_cached_key(|(_, solution)| disordered(&solution.point));
        found(&fine.first()?.1.point)
    }
}
