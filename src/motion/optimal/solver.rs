//! A primal-dual interior-point method with a filter line search, after Wächter and Biegler (2006).
//!
//! Slacks and multipliers are eliminated, which leaves one positive definite system with three or four diagonals on either
//! side and a border. So an iteration takes time in proportion to the number of nodes.

use super::problem::Problem;
use super::term::{Block, ELASTIC, Local, Point, Term, dot, local};
use crate::numeric::skyline::Skyline;

const MOST_ITERATIONS: usize = 400;
/// The gap to the optimum at which to stop, as a share of the objective.
const GAP: f64 = 2e-5;
const FEASIBLE: f64 = 1e-7;
const TO_BOUNDARY: f64 = 0.995;

/// A constraint as `value + slack = 0`.
#[derive(Clone, Copy)]
struct Row<const N: usize> {
    value: f64,
    slack: f64,
    multiplier: f64,
    gradient: Local<N>,
    slack_step: f64,
    multiplier_step: f64,
}

/// How far the constraints are from met, and the objective with its barrier.
#[derive(Clone, Copy)]
struct Merit {
    violation: f64,
    cost: f64,
}

struct Solver<'a, const N: usize> {
    problem: &'a Problem<'a, N>,
    /// The unknown behind each value of a point.
    unknowns: Vec<Option<usize>>,
    point: Point,
    rows: Vec<Row<N>>,
    barrier: f64,
    damping: f64,
    matrix: Skyline,
    metric: Skyline,
    /// Points since the barrier last changed; each new one must beat them in some respect.
    filter: Vec<Merit>,
}

/// A local optimum; `None` if the method does not converge.
pub fn solve<const N: usize>(problem: &Problem<N>) -> Option<Point> {
    let mut solver = Solver::new(problem);
    let count = solver.rows.len() as f64;
    for _ in 0..MOST_ITERATIONS {
        let (step, decrease) = solver.newton_step()?;
        let length = solver.advance(&step);
        let wanted = GAP * problem.objective(&solver.point).max(1e-2) / count;
        let violation = solver.rows.iter().map(|row| row.value).fold(0.0, f64::max);
        let is_centred = decrease < solver.barrier * count && violation < (solver.barrier * count).max(FEASIBLE);
        if is_centred && solver.barrier <= 1.5 * wanted {
            if violation <= FEASIBLE {
                return Some(solver.point);
            }
        } else if is_centred {
            solver.barrier = (solver.barrier * if length > 0.9 { 0.15 } else { 0.4 }).max(wanted);
            solver.filter.clear();
        }
    }
    None
}

impl<'a, const N: usize> Solver<'a, N> {
    const BORDER: usize = N - Term::<N>::COEFFICIENTS;

    fn new(problem: &'a Problem<'a, N>) -> Self {
        let (grid, count) = (problem.grid, problem.grid.unknown_count());
        let unknowns: Vec<_> = grid.unknowns.iter().copied().chain((count..count + Self::BORDER).map(Some)).collect();
        let point = first_guess(problem, |least| 1.2 * least + 0.1);
        let barrier = 0.3 * problem.objective(&point) / problem.constraints.len() as f64;
        let row = |value: f64| {
            let slack = value.abs().max(1e-3);
            Row { value, slack, multiplier: barrier / slack, gradient: [0.0; N], slack_step: 0.0, multiplier_step: 0.0 }
        };
        let rows = problem.constraints.iter().map(|term| row(term.value(&point))).collect();
        let (matrix, mut metric) = (Skyline::new(count + Self::BORDER), Skyline::new(count + Self::BORDER));
        for at in (0..grid.nodes.len()).filter(|&at| !grid.nodes[at].is_padding()) {
            scatter(&mut metric, &local(&unknowns, at), &problem.metric(at));
        }
        Self { problem, unknowns, point, rows, barrier, damping: 0.0, matrix, metric, filter: Vec::new() }
    }

    /// The system for the step in `matrix`, and its right-hand side.
    fn assemble(&mut self) -> Vec<f64> {
        let (problem, point, nodes) = (self.problem, &self.point, &self.problem.grid.nodes);
        let mut blocks = vec![([[0.0; N]; N], [0.0; N]); nodes.len()];
        let mut curvature = vec![[0.0; 2]; nodes.len()];
        let mut add = |term: &Term<N>, gradient: &Local<N>, [stiffness, force, multiplier]: [f64; 3]| {
            let (block, right) = &mut blocks[term.at];
            right.iter_mut().zip(gradient).for_each(|(right, slope)| *right -= force * slope);
            add_outer_product(block, gradient, stiffness);
            curvature[term.at][0] += multiplier * term.torque[0];
            curvature[term.curve_at][1] += multiplier * term.curve;
            curvature[term.at + 1][0] += multiplier * term.torque[1];
            if N == ELASTIC {
                curvature[term.at + 2][0] += multiplier * term.torque[2];
            }
        };
        for term in &problem.squares {
            let value = term.value(point);
            add(term, &term.gradient(point), [1.0, value, value]);
        }
        for (term, row) in problem.constraints.iter().zip(&mut self.rows) {
            row.gradient = term.gradient(point);
            let per_slack = row.slack.recip();
            let force = (self.barrier + row.multiplier * (row.value + row.slack)) * per_slack;
            add(term, &row.gradient, [row.multiplier * per_slack, force, row.multiplier]);
        }
        let mut right = vec![0.0; problem.grid.unknown_count()];
        right.extend(problem.cost[3 - Self::BORDER..].iter().map(|cost| -cost));
        self.matrix.clear();
        let is_used = |at: usize| !nodes[at].is_padding() || nodes[at].is_ghost;
        for (at, (block, forces)) in blocks.iter_mut().enumerate().filter(|(at, _)| is_used(*at)) {
            problem.add_curvature(block, point, at, curvature[at]);
            let near = local(&self.unknowns, at);
            scatter(&mut self.matrix, &near, block);
            near.iter().zip(forces).for_each(|(unknown, value)| unknown.iter().for_each(|&i| right[i] += *value));
        }
        right
    }

    /// The step of every value of the point, and how much it promises to gain.
    fn newton_step(&mut self) -> Option<(Vec<f64>, f64)> {
        let right = self.assemble();
        let mut damping = if self.damping < 1e-6 { 0.0 } else { self.damping / 4.0 };
        let solution = loop {
            let solution = self.matrix.plus(damping, &self.metric).solve(right.clone());
            if solution.iter().all(|change| change.is_finite()) {
                break solution;
            }
            damping = Some((4.0 * damping).max(1e-4)).filter(|damping| *damping < 1e12)?;
        };
        self.damping = damping;
        let step: Vec<_> = self.unknowns.iter().map(|unknown| unknown.map_or(0.0, |i| solution[i])).collect();
        for (term, row) in self.problem.constraints.iter().zip(&mut self.rows) {
            row.slack_step = -row.value - row.slack - dot(&row.gradient, &local(&step, term.at));
            row.multiplier_step = (self.barrier - row.multiplier * row.slack_step) / row.slack - row.multiplier;
        }
        Some((step, right.iter().zip(&solution).map(|(a, b)| a * b).sum()))
    }

    /// Moves along the step as far as the filter accepts, and tells what share of it that was.
    fn advance(&mut self, step: &[f64]) -> f64 {
        let reach = |part: fn(&Row<N>) -> f64| TO_BOUNDARY / self.rows.iter().map(part).fold(TO_BOUNDARY, f64::max);
        let dual_length = reach(|row| -row.multiplier_step / row.multiplier);
        let farthest = step[..step.len() - Self::BORDER].iter().fold(0.0, |most: f64, change| most.max(change.abs()));
        let mut length = reach(|row| -row.slack_step / row.slack).min(0.1 * self.problem.angle_scale / farthest);
        let now = self.merit(&self.point, self.rows.iter().map(|row| (row.value, row.slack)));
        self.filter.push(now);
        for halvings in 0.. {
            let moved = self.point.values.iter().zip(step).map(|(value, change)| value + length * change);
            let point = self.problem.point(moved.collect());
            let trial = |(term, row): (&Term<N>, &Row<N>)| (term.value(&point), row.slack + length * row.slack_step);
            let rows: Vec<_> = self.problem.constraints.iter().zip(&self.rows).map(trial).collect();
            let merit = self.merit(&point, rows.iter().copied());
            let beats = |other: &Merit| merit.cost < other.cost || merit.violation < 0.999 * other.violation;
            let is_near = merit.violation < now.violation.max(0.02 * rows.len() as f64);
            if (is_near && self.filter.iter().all(beats)) || halvings == 8 {
                if halvings == 8 {
                    self.filter.clear();
                }
                self.accept(point, &rows, dual_length);
                break;
            }
            length *= 0.5;
        }
        length
    }

    fn accept(&mut self, point: Point, rows: &[(f64, f64)], dual_length: f64) {
        self.point = point;
        for (row, &(value, slack)) in self.rows.iter_mut().zip(rows) {
            (row.value, row.slack) = (value, slack.max(-value));
            let central = self.barrier / row.slack;
            row.multiplier =
                (row.multiplier + dual_length * row.multiplier_step).min(1e8 * central).max(1e-8 * central);
        }
    }

    fn merit(&self, point: &Point, rows: impl Iterator<Item = (f64, f64)>) -> Merit {
        let (mut violation, mut logarithm, mut product) = (0.0, 0.0, 1.0);
        for (value, slack) in rows {
            violation += (value + slack).max(0.0);
            // One logarithm for many slacks: they would otherwise be the dearest part of an iteration.
            product *= slack.max(-value);
            if !(1e-200..1e200).contains(&product) {
                (logarithm, product) = (logarithm + f64::ln(product), 1.0);
            }
        }
        Merit { violation, cost: self.problem.objective(point) - self.barrier * (logarithm + f64::ln(product)) }
    }
}

/// The first guess, with the peak and the overrun at `border` of the least values that meet every constraint on them.
fn first_guess<const N: usize>(problem: &Problem<N>, border: fn(f64) -> f64) -> Point {
    let mut point = problem.point([&problem.grid.coefficients[..], &[0.0; N][Term::<N>::COEFFICIENTS..]].concat());
    let needed = (Term::<N>::COEFFICIENTS..N).map(|which| {
        let bounded = problem.constraints.iter().filter(|term| term.linear[which] != 0.0);
        border(bounded.map(|term| term.value(&point)).fold(0.0, f64::max))
    });
    let needed: Vec<f64> = needed.collect();
    point.values.splice(problem.grid.coefficients.len().., needed);
    point
}

/// Whether the first guess meets the constraints and is all but as good as `solution`.
pub fn guess_is_close<const N: usize>(problem: &Problem<N>, solution: &Point) -> bool {
    let guess = first_guess(problem, |least| least);
    let is_feasible = || problem.constraints.iter().all(|term| term.value(&guess) <= FEASIBLE);
    problem.objective(&guess) <= 1.05 * problem.objective(solution) + GAP && guess.overrun() == 0.0 && is_feasible()
}

/// To the lower triangle alone. Written out, because this is where the solver spends its time.
#[inline]
fn add_outer_product<const N: usize>(block: &mut Block<N>, gradient: &Local<N>, weight: f64) {
    #[inline(always)]
    fn add<const ROW: usize, const N: usize>(block: &mut Block<N>, gradient: &Local<N>, weight: f64) {
        let factor = weight * gradient[ROW];
        for i in 0..ROW + 1 {
            block[ROW][i] += factor * gradient[i];
        }
    }
    add::<0, N>(block, gradient, weight);
    add::<1, N>(block, gradient, weight);
    add::<2, N>(block, gradient, weight);
    add::<3, N>(block, gradient, weight);
    if N == ELASTIC {
        add::<4, N>(block, gradient, weight);
        for row in (Term::<N>::COEFFICIENTS..N).filter(|row| gradient[*row] != 0.0) {
            let factor = weight * gradient[row];
            block[row].iter_mut().zip(gradient).for_each(|(entry, slope)| *entry += factor * slope);
        }
    } else if gradient[4] != 0.0 || gradient[5] != 0.0 {
        add::<4, N>(block, gradient, weight);
        add::<5, N>(block, gradient, weight);
    }
}

fn scatter<const N: usize>(matrix: &mut Skyline, unknowns: &[Option<usize>; N], block: &Block<N>) {
    for (i, row) in unknowns.iter().enumerate() {
        for (j, column) in unknowns[..=i].iter().enumerate() {
            if let (Some(row), Some(column)) = (*row, *column) {
                matrix.add(row.max(column), row.min(column), block[i][j]);
            }
        }
    }
}
