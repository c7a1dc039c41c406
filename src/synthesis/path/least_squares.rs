//! Levenberg's method on the linkage and on the input at every point.
//!
//! Each input moves only its own point, so it is eliminated there. That leaves ten unknowns however long the path is.

use nalgebra::{SMatrix, SVector};

use super::{Curve, SHIFT, Search, Traced, Trial, Unknowns};
use crate::mechanism::linkage::track::{Plane, cross, dot};

/// A limit that is broken by 1 costs as much as an RMS distance of this many sizes of the path.
const PENALTY: f64 = 0.3;
/// The penalty sets in this far inside each limit, so that the fit ends near it or within.
const INSIDE: f64 = 0.01;

/// One point's miss, and how it moves with each unknown and with its own input.
struct Row {
    miss: Plane,
    slopes: [Plane; 10],
    velocity: Plane,
}

impl Row {
    fn new(curve: &Curve, wanted: Plane, input: f64) -> Self {
        let Traced { position, at, velocity } = curve.trace(input);
        let ([frame, _, coupler, rocker], one) = (curve.lengths, Plane::new(1.0, 0.0));
        // From the loop's closure, seen along the rocker: how each length turns the coupler.
        let turn = Plane::i() * curve.arm * position.coupler / (coupler * cross(position.coupler, position.rocker));
        let lengths = [frame * position.rocker.re, -coupler * dot(position.coupler, position.rocker), rocker];
        let vectors = [one, position.crank, position.coupler];
        let slopes = std::array::from_fn(|i| match i {
            0 | 2 | 4 => vectors[i / 2],
            1 | 3 | 5 => Plane::i() * vectors[i / 2],
            SHIFT => velocity,
            _ => turn * lengths[i - 6],
        });
        Self { miss: at - wanted, slopes, velocity }
    }
}

#[derive(Clone, Default)]
struct NormalEquations {
    matrix: [[f64; 10]; 10],
    gradient: [f64; 10],
}

impl NormalEquations {
    fn add(&mut self, slopes: &Unknowns, residual: f64, weight: f64) {
        for (i, slope) in slopes.iter().enumerate() {
            self.gradient[i] += weight * slope * residual;
            for (sum, other) in self.matrix[i][..=i].iter_mut().zip(slopes) {
                *sum += weight * slope * other;
            }
        }
    }

    fn step(&self, damping: f64) -> Option<Unknowns> {
        // Cholesky reads only the lower triangle.
        let matrix = SMatrix::<f64, 10, 10>::from_fn(|i, j| self.matrix[i][j] + if i == j { damping } else { 0.0 });
        Some((-matrix.cholesky()?.solve(&SVector::from(self.gradient))).into())
    }
}

impl Search<'_> {
    fn excesses(&self, unknowns: &Unknowns, trial: &Trial) -> impl Iterator<Item = f64> + use<> {
        self.limits(&Curve::new(unknowns, trial.branch), &trial.inputs).map(|limit| PENALTY * (limit + INSIDE))
    }

    fn mean_square(&self, trial: &Trial) -> f64 {
        let curve = trial.curve();
        let misses = self.points.iter().zip(&trial.inputs).map(|(wanted, input)| curve.trace(*input).at - wanted);
        let penalty: f64 = self.excesses(&trial.unknowns, trial).map(|excess| excess.max(0.0).powi(2)).sum();
        misses.map(|miss| miss.norm_sqr()).sum::<f64>() / self.points.len() as f64 + penalty
    }

    fn penalties(&self, trial: &Trial) -> NormalEquations {
        const STEP: f64 = 1e-7;
        let mut equations = NormalEquations::default();
        let excesses: Vec<f64> = self.excesses(&trial.unknowns, trial).collect();
        if excesses.iter().any(|excess| *excess > 0.0) {
            let moved: [Vec<f64>; 10] = std::array::from_fn(|index| {
                let mut unknowns = trial.unknowns;
                unknowns[index] += STEP;
                self.excesses(&unknowns, trial).collect()
            });
            for (term, excess) in excesses.iter().enumerate().filter(|(_, excess)| **excess > 0.0) {
                equations.add(&std::array::from_fn(|i| (moved[i][term] - excess) / STEP), *excess, 1.0);
            }
        }
        equations
    }

    fn stepped(&self, trial: &Trial, rows: &[Row], mut equations: NormalEquations, damping: f64) -> Option<Trial> {
        let weight = 1.0 / rows.len() as f64;
        for Row { miss, slopes, velocity } in rows {
            let square = velocity.norm_sqr() + 1e-18;
            // Along the curve, a point's own input takes up all of its miss that the damping allows.
            let left_along = if self.timing.is_some() { 1.0 } else { damping / (square + damping) };
            equations.add(&slopes.map(|slope| cross(*velocity, slope)), cross(*velocity, *miss), weight / square);
            equations.add(
                &slopes.map(|slope| dot(*velocity, slope)),
                dot(*velocity, *miss),
                weight * left_along / square,
            );
        }
        let step = equations.step(damping)?;
        let mut next = Trial { unknowns: std::array::from_fn(|i| trial.unknowns[i] + step[i]), ..trial.clone() };
        if self.timing.is_none() {
            for (input, Row { miss, slopes, velocity }) in next.inputs.iter_mut().zip(rows) {
                let miss = miss + slopes.iter().zip(step).map(|(slope, step)| slope * step).sum::<Plane>();
                *input -= dot(*velocity, miss) / (velocity.norm_sqr() + damping);
            }
            next.inputs.iter().all(|input| input.is_finite()).then_some(())?;
            next.keep_order(trial.way());
        }
        Some(next)
    }

    pub(super) fn least_squares(&self, mut trial: Trial, iterations: usize) -> Trial {
        let (mut cost, mut damping) = (self.mean_square(&trial), 1e-3);
        for _ in 0..iterations {
            let (curve, penalties) = (trial.curve(), self.penalties(&trial));
            let rows = self.points.iter().zip(&trial.inputs).map(|(wanted, input)| Row::new(&curve, *wanted, *input));
            let rows: Vec<Row> = rows.collect();
            let better = (0..8).find_map(|_| {
                let next = self.stepped(&trial, &rows, penalties.clone(), damping);
                let better = next.map(|next| (self.mean_square(&next), next)).filter(|(lower, _)| *lower < cost);
                damping = if better.is_some() { (damping / 4.0).max(1e-14) } else { damping * 6.0 };
                better
            });
            let Some((lower, next)) = better else { break };
            let settled = lower > (1.0 - 1e-5) * cost || lower < 1e-16;
            (cost, trial) = (lower, next);
            if settled {
                break;
            }
        }
        trial
    }
}
