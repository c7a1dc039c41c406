//! The least of the greatest of many smooth costs, under many limits, in a few bounded variables.
//!
//! Sequential quadratic programming in a trust region, with an exact penalty (Fletcher). If the limits cannot be met,
//! the result is the point that misses them least. Variables, costs and limits should all be of the order of one.

use nalgebra::{DMatrix, DVector};

use super::nearest::{HalfSpace, dot, nearest};

const PENALTY: f64 = 100.0;
const DIFFERENCE_STEP: f64 = 1e-7;
/// The curvature given to the two slack variables, which makes each step's problem strictly convex.
const SLACK_CURVATURE: [f64; 2] = [1e-2, 1.0];

/// Always equally many of each.
#[derive(Debug, Clone, Default)]
pub struct Terms {
    pub costs: Vec<f64>,
    /// Met if at most zero.
    pub limits: Vec<f64>,
}

impl Terms {
    pub fn cost(&self) -> f64 {
        greatest(&self.costs)
    }

    pub fn violation(&self) -> f64 {
        greatest(&self.limits).max(0.0)
    }

    /// What is minimised.
    pub fn merit(&self) -> f64 {
        self.cost() + PENALTY * self.violation()
    }

    fn all(&self) -> impl Iterator<Item = f64> {
        self.costs.iter().chain(&self.limits).copied()
    }

    /// The terms after `step`, to first order.
    fn moved(&self, slopes: &[Vec<f64>], step: &[f64]) -> Self {
        let mut costs: Vec<f64> = self.all().zip(slopes).map(|(value, slope)| value + dot(slope, step)).collect();
        Self { limits: costs.split_off(self.costs.len()), costs }
    }
}

fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max)
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub point: Vec<f64>,
    pub terms: Terms,
}

/// `terms` is `None` where a point is not allowed, and so is the result if `start` is such a point.
pub fn minimise(
    terms: impl Fn(&[f64]) -> Option<Terms>,
    start: &[f64],
    bounds: &[(f64, f64)],
    iterations: usize,
) -> Option<Solution> {
    let evaluate = |point: Vec<f64>| {
        let terms = terms(&point).filter(|terms| terms.all().all(f64::is_finite))?;
        Some(Solution { point, terms })
    };
    let here = evaluate(start.iter().zip(bounds).map(|(value, (low, high))| value.clamp(*low, *high)).collect())?;
    let hessian = DMatrix::identity(start.len(), start.len());
    let mut search = Search { slopes: slopes(&evaluate, &here), here, bounds, hessian, radius: 0.2 };
    for _ in 0..iterations {
        if search.radius < 1e-9 || !search.advance(&evaluate) {
            break;
        }
    }
    Some(search.here)
}

/// One row for each term. Zero for a variable that can move neither way.
fn slopes(evaluate: &impl Fn(Vec<f64>) -> Option<Solution>, here: &Solution) -> Vec<Vec<f64>> {
    let mut rows = vec![vec![0.0; here.point.len()]; here.terms.all().count()];
    for index in 0..here.point.len() {
        let moved = |step: f64| {
            let mut point = here.point.clone();
            point[index] += step;
            Some((evaluate(point)?, step))
        };
        if let Some((there, step)) = moved(DIFFERENCE_STEP).or_else(|| moved(-DIFFERENCE_STEP)) {
            for ((row, after), before) in rows.iter_mut().zip(there.terms.all()).zip(here.terms.all()) {
                row[index] = (after - before) / step;
            }
        }
    }
    rows
}

struct Search<'a> {
    here: Solution,
    slopes: Vec<Vec<f64>>,
    bounds: &'a [(f64, f64)],
    /// Of the Lagrangian, estimated.
    hessian: DMatrix<f64>,
    radius: f64,
}

struct Step {
    change: Vec<f64>,
    /// By the index of the term.
    multipliers: Vec<(usize, f64)>,
}

impl Search<'_> {
    /// Tries one step. False once there is nothing left to gain.
    fn advance(&mut self, evaluate: &impl Fn(Vec<f64>) -> Option<Solution>) -> bool {
        let Some(step) = self.step(&self.here.terms) else {
            self.hessian.fill_with_identity();
            self.radius *= 0.5;
            return true;
        };
        let (merit, change) = (self.here.terms.merit(), DVector::from_column_slice(&step.change));
        let modelled = self.here.terms.moved(&self.slopes, &step.change).merit();
        let promised = merit - modelled - 0.5 * change.dot(&(&self.hessian * &change));
        if promised < 1e-11 {
            return false;
        }
        let take = |step: &Step| evaluate(self.here.point.iter().zip(&step.change).map(|(a, b)| a + b).collect());
        let gain = |trial: &Option<Solution>| trial.as_ref().map_or(-1.0, |t| (merit - t.terms.merit()) / promised);
        let mut trial = take(&step);
        // A step along a curved limit leaves it. Solving again with the error of the first try brings it back.
        if let Some(first) = trial.as_ref().filter(|_| gain(&trial) < 0.75) {
            let corrected = self.step(&first.terms.moved(&self.slopes, (-&change).as_slice())).and_then(|s| take(&s));
            if gain(&corrected) > gain(&trial) {
                trial = corrected;
            }
        }
        match gain(&trial) {
            ..0.1 => self.radius = 0.35 * change.amax(),
            0.5.. => self.radius = self.radius.max(2.0 * change.amax()).min(1.0),
            _ => {}
        }
        if let (true, Some(there)) = (gain(&trial) > 0.0, trial) {
            let slopes = slopes(evaluate, &there);
            self.learn(&there.point, &slopes, &step.multipliers);
            self.here = there;
            self.slopes = slopes;
        }
        true
    }

    /// The BFGS update, damped as by Powell so that the estimate stays positive definite.
    fn learn(&mut self, point: &[f64], slopes: &[Vec<f64>], multipliers: &[(usize, f64)]) {
        let change = DVector::from_fn(point.len(), |i, _| point[i] - self.here.point[i]);
        let mut turn = DVector::from_fn(point.len(), |i, _| {
            multipliers.iter().map(|&(term, weight)| weight * (slopes[term][i] - self.slopes[term][i])).sum::<f64>()
        });
        let expected = &self.hessian * &change;
        let (assumed, found) = (change.dot(&expected), change.dot(&turn));
        if found < 0.2 * assumed {
            turn = expected.lerp(&turn, 0.8 * assumed / (assumed - found));
        }
        self.hessian += &turn * turn.transpose() / change.dot(&turn) - &expected * expected.transpose() / assumed;
    }

    /// Minimises the quadratic model around `terms`. The unknowns are the step, the change of the greatest cost and
    /// the violation, transformed so that the model is the distance from the origin.
    fn step(&self, terms: &Terms) -> Option<Step> {
        let count = self.here.point.len();
        let unmix = self.hessian.clone().cholesky()?.l().solve_lower_triangular(&DMatrix::identity(count, count))?;
        let unmix: Vec<Vec<f64>> = unmix.row_iter().map(|row| row.iter().copied().collect()).collect();
        // `slope · step − slack ≤ bound`.
        let space = |slope: &[f64], slack: Option<usize>, mut bound: f64| {
            let mut normal: Vec<f64> = unmix.iter().map(|row| dot(row, slope)).chain([0.0; 2]).collect();
            if let Some(slack) = slack {
                normal[count + slack] = -1.0 / SLACK_CURVATURE[slack].sqrt();
                bound -= [1.0, PENALTY][slack] / SLACK_CURVATURE[slack];
            }
            HalfSpace { normal, bound }
        };
        let reach = |term: usize| self.radius * self.slopes[term].iter().map(|slope| slope.abs()).sum::<f64>();
        let floor = terms.costs.iter().enumerate().map(|(term, cost)| cost - reach(term)).fold(f64::MIN, f64::max);
        let (top, mut included, mut spaces) = (terms.cost(), Vec::new(), Vec::new());
        for (term, value) in terms.all().enumerate() {
            let (slack, level, least) = if term < terms.costs.len() { (0, top, floor) } else { (1, 0.0, 0.0) };
            if value + reach(term) >= least {
                included.push(term);
                spaces.push(space(&self.slopes[term], Some(slack), level - value));
            }
        }
        spaces.push(space(&vec![0.0; count], Some(1), 0.0));
        let room = |i: usize| {
            let ((low, high), value) = (self.bounds[i], self.here.point[i]);
            [(-1.0, (value - low).clamp(0.0, self.radius)), (1.0, (high - value).clamp(0.0, self.radius))]
        };
        for (i, (sign, room)) in (0..count).flat_map(|i| room(i).map(|side| (i, side))) {
            spaces.push(space(&(0..count).map(|k| if k == i { sign } else { 0.0 }).collect::<Vec<_>>(), None, room));
        }
        let (point, active) = nearest(&spaces)?;
        let along = |i: usize| unmix.iter().zip(&point).map(|(row, z)| row[i] * z).sum::<f64>();
        Some(Step {
            change: (0..count).map(|i| along(i).clamp(-room(i)[0].1, room(i)[1].1)).collect(),
            multipliers: active.iter().filter_map(|&(index, weight)| Some((*included.get(index)?, weight))).collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn solves_problem_71_of_hock_and_schittkowski() {
        let terms = |x: &[f64]| {
            let sphere = dot(x, x) - 40.0;
            let cost = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
            Some(Terms { costs: vec![cost], limits: vec![25.0 - x.iter().product::<f64>(), sphere, -sphere] })
        };
        let found = minimise(terms, &[1.0, 5.0, 5.0, 1.0], &[(1.0, 5.0); 4], 60).unwrap();
        assert_abs_diff_eq!(found.point[..], [1.0, 4.742_999_4, 3.821_150_3, 1.379_408_2], epsilon = 1e-5);
    }

    #[test]
    fn finds_chebyshevs_polynomial_and_the_least_miss_of_limits_that_conflict() {
        let errors = |c: &[f64]| {
            let error = |x: f64| x.powi(3) + c[2] * x * x + c[1] * x + c[0];
            (-20..=20).map(|i| error(f64::from(i) / 20.0)).flat_map(|error| [error, -error]).collect()
        };
        let solve = |terms: &dyn Fn(&[f64]) -> Terms| minimise(|c| Some(terms(c)), &[1.0; 3], &[(-9.0, 9.0); 3], 40);
        let best = solve(&|c| Terms { costs: errors(c), limits: Vec::new() }).unwrap();
        assert_abs_diff_eq!(best.point[..], [0.0, -0.75, 0.0], epsilon = 1e-7);
        let torn = solve(&|c| Terms { costs: errors(c), limits: vec![c[0] - 1.0, 2.0 - c[0]] }).unwrap();
        assert_abs_diff_eq!(torn.terms.violation(), 0.5, epsilon = 1e-7);
    }
}
