//! Finds the structure of the model. Factors are added to fit the magnitude for as long as each explains much more
//! than noise would. The phase then settles the sign, the delay and the side on which each zero lies.

use std::f64::consts::TAU;

use super::Complex64;
use super::model::{Factor, Model};
use super::points::Point;
use super::solver::Problem;

const MOST_FACTORS: usize = 20;
/// Each parameter must lower the cost by this many variances.
const PRICE: f64 = 12.0;
const MOST_DELAYS: usize = 2000;

pub fn model(points: &[Point]) -> Model {
    let problem = Problem { points, model_error: 0.02, uses_phase: false };
    let flat = Model { gain: 1.0, slope: 0, delay: 0.0, factors: Vec::new() };
    let (mut model, mut cost) = problem.refine(Screen::new(problem, &flat).with(&[]).0, 10);
    // Where the misfit is larger than the noise, it is the misfit that a factor has to stand out from.
    let price = |model: &Model, cost: f64| {
        PRICE * model.parameter_count() as f64 * (cost / points.len() as f64).clamp(0.25, 3.0)
    };
    let gain = |from: &(Model, f64), to: &(Model, f64)| {
        let lower = from.1.min(to.1);
        from.1 + price(&from.0, lower) - to.1 - price(&to.0, lower)
    };
    for _ in 0..2 * MOST_FACTORS {
        let present = (model.clone(), cost);
        let has_room = model.factors.len() < MOST_FACTORS && model.parameter_count() + 4 < points.len();
        let best_of = |starts: Vec<Model>| {
            let trials = starts.into_iter().map(|start| problem.refine(start, 15));
            let best = trials.max_by(|a, b| gain(&present, a).total_cmp(&gain(&present, b)));
            best.filter(|best| gain(&present, best) > 0.5)
        };
        let larger = if has_room { best_of(additions(problem, &model)) } else { None };
        match larger.or_else(|| best_of(removals(problem, &model))) {
            Some(better) => (model, cost) = problem.refine(better.0, 30),
            None => break,
        }
    }
    with_phase(points, model)
}

/// Judges a change of factors quickly, with only the gain and the slope fitted anew.
struct Screen<'a> {
    points: &'a [Point],
    model: &'a Model,
    rows: Vec<Row>,
}

struct Row {
    weight: f64,
    log_omega: f64,
    /// The logarithm of the measured over the fitted magnitude.
    excess: f64,
}

impl<'a> Screen<'a> {
    fn new(problem: Problem<'a>, model: &'a Model) -> Self {
        let row = |point: &Point| Row {
            weight: problem.magnitude_sd(point).max(0.05).powi(-2),
            log_omega: point.omega.ln(),
            excess: 0.5 * (point.value.norm_sqr() / model.without_delay(point.omega).norm_sqr()).ln(),
        };
        Self { points: problem.points, model, rows: problem.points.iter().map(row).collect() }
    }

    fn with(&self, added: &[Factor]) -> (Model, f64) {
        let [mut total, mut x, mut y, mut xx, mut xy, mut yy] = [0.0; 6];
        for (point, Row { weight, log_omega, excess }) in self.points.iter().zip(&self.rows) {
            let left =
                excess - 0.5 * added.iter().map(|factor| factor.at(point.omega).norm_sqr()).product::<f64>().ln();
            (total, x, y) = (total + weight, x + weight * log_omega, y + weight * left);
            (xx, xy, yy) =
                (xx + weight * log_omega * log_omega, xy + weight * log_omega * left, yy + weight * left * left);
        }
        (xx, xy, yy) = (xx - x * x / total, xy - x * y / total, yy - y * y / total);
        let slope = (xy / xx).round().clamp(-6.0, 6.0);
        let mut model = self.model.clone();
        model.factors.extend(added);
        model.slope += slope as i32;
        model.gain *= ((y - slope * x) / total).exp();
        (model, yy - 2.0 * slope * xy + slope * slope * xx)
    }

    /// The frequencies at which the measurement stands out most above the model, or with a negative `sign` below it.
    fn extremes(&self, sign: f64) -> Vec<f64> {
        let count = self.rows.len();
        let level = |at: usize, reach: usize| {
            let rows = &self.rows[at.saturating_sub(reach)..(at + reach + 1).min(count)];
            let total: f64 = rows.iter().map(|row| row.weight).sum();
            (rows.iter().map(|row| row.weight * row.excess).sum::<f64>() / total, total)
        };
        let height = |at: usize| {
            let (near, weight) = level(at, 1);
            sign * (near - level(at, (count / 12).max(4)).0) * weight.powf(0.25)
        };
        let mut heights: Vec<_> = (0..count).map(|at| (height(at), self.points[at].omega)).collect();
        heights.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut chosen: Vec<f64> = Vec::new();
        for (_, omega) in heights {
            if chosen.len() < 4 && chosen.iter().all(|other| (omega / other).ln().abs() > 0.1) {
                chosen.push(omega);
            }
        }
        chosen
    }
}

/// The most promising start for each kind of addition.
fn additions(problem: Problem, model: &Model) -> Vec<Model> {
    let screen = Screen::new(problem, model);
    let (low, high) = (problem.points[0].omega, problem.points[problem.points.len() - 1].omega);
    let grid: Vec<_> = (0..=10).map(|step| 0.8 * low * (1.6 * high / low).powf(f64::from(step) / 10.0)).collect();
    let (peaks, dips) = (screen.extremes(1.0), screen.extremes(-1.0));
    let pair = |is_pole, omega, damping| Factor { is_pole, omega, damping: Some(damping) };
    let mut kinds: Vec<Vec<Vec<Factor>>> = Vec::new();
    for (is_pole, places) in [(true, &peaks), (false, &dips)] {
        let sharp =
            places.iter().flat_map(|&omega| [0.01, 0.05, 0.2].map(|damping| vec![pair(is_pole, omega, damping)]));
        kinds.push(sharp.chain(grid.iter().map(|&omega| vec![pair(is_pole, omega, 0.3)])).collect());
        kinds.push(grid.iter().map(|&omega| vec![Factor { is_pole, omega, damping: None }]).collect());
    }
    let mode = |peak, dip, damping| vec![pair(true, peak, damping), pair(false, dip, damping)];
    let both = peaks.iter().flat_map(|&peak| dips.iter().map(move |&dip| (peak, dip)));
    kinds.push(both.flat_map(|(peak, dip)| [0.01, 0.06].map(|damping| mode(peak, dip, damping))).collect());
    let beside = |&peak: &f64| [0.7, 0.9, 0.97, 0.99, 1.01, 1.03, 1.1, 1.4].map(|ratio| mode(peak, ratio * peak, 0.02));
    kinds.push(peaks.iter().flat_map(beside).collect());
    let best = |kind: &Vec<Vec<Factor>>| kind.iter().map(|added| screen.with(added)).min_by(|a, b| a.1.total_cmp(&b.1));
    kinds.iter().filter_map(best).map(|(model, _)| model).collect()
}

/// Without one factor, without a pole and the zero nearest to it, and with a well damped pair as one real factor.
fn removals(problem: Problem, model: &Model) -> Vec<Model> {
    let changed = |gone: &[usize], added: &[Factor]| {
        let kept = model.factors.iter().enumerate().filter(|(index, _)| !gone.contains(index));
        let smaller = Model { factors: kept.map(|(_, factor)| *factor).collect(), ..model.clone() };
        Screen::new(problem, &smaller).with(added).0
    };
    let mut starts = Vec::new();
    for (index, factor) in model.factors.iter().enumerate() {
        starts.push(changed(&[index], &[]));
        if factor.damping.is_some_and(|damping| damping.abs() > 0.5) {
            starts.push(changed(&[index], &[Factor { damping: None, ..*factor }]));
        }
        let distance = |other: &usize| (model.factors[*other].omega / factor.omega).ln().abs();
        let zeros = (0..model.factors.len()).filter(|other| factor.is_pole && !model.factors[*other].is_pole);
        starts
            .extend(zeros.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|zero| changed(&[index, zero], &[])));
    }
    starts
}

fn with_phase(points: &[Point], mut model: Model) -> Model {
    let problem = Problem { points, model_error: 0.05, uses_phase: true };
    model.factors.iter_mut().for_each(|factor| factor.damping = factor.damping.map(f64::abs));
    let (mut best, mut cost) = problem.refine(with_delay(points, model.clone()), 8);
    for index in 0..model.factors.len() {
        let mut mirrored = model.clone();
        match &mut mirrored.factors[index] {
            Factor { is_pole: true, .. } => continue,
            Factor { damping: Some(damping), .. } => *damping = -*damping,
            Factor { omega, .. } => *omega = -*omega,
        }
        let (trial, lower) = problem.refine(with_delay(points, mirrored.clone()), 8);
        if lower < 0.8 * cost {
            (model, best, cost) = (mirrored, trial, lower);
        }
    }
    best
}

/// Tries every delay that the lines can tell apart, with both signs of the gain.
fn with_delay(points: &[Point], mut model: Model) -> Model {
    let step = TAU / (12.0 * points[points.len() - 1].omega);
    let closest = points.windows(2).map(|pair| pair[1].omega - pair[0].omega).fold(f64::INFINITY, f64::min);
    let count = ((0.25 * TAU / closest / step) as usize).clamp(12, MOST_DELAYS);
    let earliest = -((count / 4) as f64) * step;
    let start = |point: &Point| {
        let (ratio, power) = (point.value / model.without_delay(point.omega), point.value.norm_sqr());
        let weight = power / (point.variance + 0.04 * power);
        (Complex64::from_polar(weight, ratio.arg() + point.omega * earliest), Complex64::cis(point.omega * step))
    };
    let mut phasors: Vec<_> = points.iter().map(start).collect();
    let mut best = 0f64;
    for index in 0..count + count / 4 {
        let agreement: f64 = phasors.iter().map(|(phasor, _)| phasor.re).sum();
        if agreement.abs() > best.abs() {
            (best, model.delay) = (agreement, earliest + index as f64 * step);
        }
        phasors.iter_mut().for_each(|(phasor, turn)| *phasor *= *turn);
    }
    Model { gain: model.gain * best.signum(), ..model }
}
