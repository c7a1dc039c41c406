//! Random proportions and timings, each placed on the path as well as it can be.

use std::f64::consts::TAU;

use super::{Curve, SHIFT, Search, Trial};
use crate::mechanism::linkage::Branch;
use crate::mechanism::linkage::track::{Plane, length, unit};
use crate::synthesis::four_bar::{Position, Types};

/// How many linkages are screened for each start.
const SCREENED: usize = 30;
/// How many random proportions are drawn, at most, for one that closes.
const DRAWS: usize = 40;
/// Proportions whose transmission angle is below this make no start.
const LEAST_TRANSMISSION: f64 = 15f64.to_radians();

/// The distance along `points` to each of them, as a share of the whole.
fn shares_along(points: impl Iterator<Item = Plane> + Clone) -> Vec<f64> {
    let mut along = vec![0.0];
    for (from, to) in points.clone().zip(points.skip(1)) {
        along.push(along[along.len() - 1] + length(to - from) + 1e-12);
    }
    along.iter().map(|distance| distance / along[along.len() - 1]).collect()
}

impl Search<'_> {
    /// The `count` most promising starts.
    pub(super) fn screen(&self, count: usize, seed: u64) -> Vec<Trial> {
        let (mut random, along) = (fastrand::Rng::with_seed(seed), shares_along(self.points.iter().copied()));
        let drawn = (0..count * SCREENED * DRAWS).filter_map(|_| self.draw(&mut random, &along));
        let placed = drawn.take(count * SCREENED).filter_map(|trial| self.place(trial));
        let mut scored: Vec<_> =
            placed.map(|trial| (self.error(&trial) + 0.2 * self.violation(&trial), trial)).collect();
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        scored.into_iter().take(count).map(|(_, trial)| trial).collect()
    }

    fn draw(&self, random: &mut fastrand::Rng, along: &[f64]) -> Option<Trial> {
        let mut unknowns = [0.0; 10];
        let lowest = if self.rules.types == Types::CrankRocker { 0.1 } else { -1.3 };
        unknowns[6..SHIFT].fill_with(|| lowest + (1.9 - lowest) * random.f64());
        unknowns[SHIFT] = TAU * random.f64();
        let branch = Branch::of_sign(random.f64() - 0.5);
        let swing = if self.closed { TAU } else { (0.5 + 7.0 * random.f64()).min(TAU * 0.98) };
        let swing = if random.bool() { swing } else { -swing };
        let curve = Curve::new(&unknowns, branch);
        let span = self.span(&curve, self.timing.as_deref().unwrap_or(&[0.0, swing]));
        if self.rules.transmission(curve.lengths, span) < LEAST_TRANSMISSION {
            return None;
        }
        // A table is spaced evenly in time, or without regard to it. Then the speed along the path is all to go by.
        let last = (self.points.len() - 1) as f64;
        let inputs = match (&self.timing, random.u8(..3)) {
            (Some(timing), _) => timing.clone(),
            (None, 0) => (0..self.points.len()).map(|index| swing * index as f64 / last).collect(),
            (None, _) => {
                let arm = unit(TAU * random.f64()) * curve.lengths[2] * 1.5 * random.f64();
                timed_by_distance(&Curve { crank: Plane::new(1.0, 0.0), arm, ..curve }, swing, along)
            }
        };
        Some(Trial { unknowns, branch, inputs })
    }

    /// With the pivot, the crank and the arm that fit best, by complex linear least squares.
    fn place(&self, mut trial: Trial) -> Option<Trial> {
        let curve = trial.curve();
        let (mut sums, mut products) = ([Plane::default(); 3], [Plane::default(); 3]);
        for (input, wanted) in trial.inputs.iter().zip(&self.points) {
            let Position { crank, coupler, .. } = Position::new(curve.lengths, curve.branch, input + curve.shift);
            sums = [sums[0] + crank, sums[1] + coupler, sums[2] + wanted];
            products[0] += crank.conj() * coupler;
            products[1] += crank.conj() * wanted;
            products[2] += coupler.conj() * wanted;
        }
        let count = self.points.len() as f64;
        let [crank, coupler, wanted] = sums.map(|sum| sum / count);
        let mixed = products[0] / count - crank.conj() * coupler;
        let pulls = [products[1] / count - crank.conj() * wanted, products[2] / count - coupler.conj() * wanted];
        // A slight weight on the two lengths keeps them in bounds where the points do not.
        let spreads = [crank, coupler].map(|mean| 1.0 - mean.norm_sqr() + 1e-4);
        let determinant = spreads[0] * spreads[1] - mixed.norm_sqr();
        let link = (pulls[0] * spreads[1] - mixed * pulls[1]) / determinant;
        let arm = (pulls[1] * spreads[0] - mixed.conj() * pulls[0]) / determinant;
        let pivot = wanted - link * crank - arm * coupler;
        trial.unknowns[..6].copy_from_slice(&[pivot.re, pivot.im, link.re, link.im, arm.re, arm.im]);
        trial.unknowns.iter().all(|value| value.is_finite()).then_some(trial)
    }
}

/// The inputs from zero to `swing` at which `curve` has covered the shares `along` of its length.
fn timed_by_distance(curve: &Curve, swing: f64, along: &[f64]) -> Vec<f64> {
    const STEPS: usize = 16;
    let points: [Plane; STEPS + 1] = std::array::from_fn(|step| curve.trace(swing * step as f64 / STEPS as f64).at);
    let own = shares_along(points.into_iter());
    let input = |share: &f64| {
        let after = own.partition_point(|known| known < share).clamp(1, STEPS);
        swing * (after as f64 - (own[after] - share) / (own[after] - own[after - 1])) / STEPS as f64
    };
    along.iter().map(input).collect()
}
