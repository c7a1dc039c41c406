//! The torque that a drive does not report.
//!
//! A drive that joins its set points by straight lines steps its speed once a cycle, and its torque ripples in step.
//! If it reports the torque of the instant of SYNC, it always meets the same phase of that ripple. The error grows
//! with the acceleration, so it looks just like less inertia.
//!
//! The drive's control law tells the two apart. The mean torque is the feed-forward plus a PID law of the following
//! error. What the reported torque has beyond that, in proportion to the set acceleration, is the ripple.

use super::model;
use super::signals::{Signals, Timed};
use crate::mechanism::machine::Machine;
use crate::mechanism::{Load, figures};
use crate::numeric::filter::low_pass;
use crate::numeric::least_squares::{Fit, LeastSquares};
use crate::numeric::statistics::{extent, rms};
use crate::text::figure;

/// The law is fitted to so many samples, below this many cycles a sample.
const MOST_SAMPLES: usize = 20_000;
const CUTOFF: f64 = 0.08;
const MARGIN: usize = 20;
/// A drive's measured speed lags by half a step of its speed loop, which is this at the usual 10 kHz. The lag asks for
/// true torque that hides a part of the ripple. Twice as much is counted as doubt.
const SPEED_LAG: f64 = 50e-6;
/// A smaller share of the inertia is not worth a correction.
const NEGLIGIBLE: f64 = 0.005;

/// What was due at the instant of one sample, at the input.
#[derive(Debug, Clone, Copy)]
pub struct Command {
    /// In velocity mode, the integral of the set speed. NaN if it is not known, as is the feed-forward.
    pub position: f64,
    pub feedforward: f64,
}

#[derive(Debug, Clone)]
pub struct Commands {
    /// One for each sample of the position and the effort.
    pub due: Vec<Command>,
    pub cycle: f64,
    /// A feed-forward that was held through the cycle before its sample is, on average, this much older.
    pub feedforward_age: f64,
    /// The drive closes the position loop too.
    pub is_position: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Ripple {
    /// Whose torque was added to the effort. `None` if the drive's law did not show, and nothing was added.
    pub inertia: Option<f64>,
    /// Of the constant inertia, of the part that varies as the mechanism's does, and of the part that lags by a cycle.
    sd: [f64; 3],
    cycle: f64,
}

/// The reported torque lacks `(inertia + varying · variation(angle)) · acceleration`, and two terms of timing.
struct Shortfall {
    inertia: f64,
    varying: f64,
    /// What multiplies the rate of the acceleration, and that of the feed-forward.
    jerk: f64,
    feedforward_rate: f64,
    /// The drive acts on its set points so many cycles after they are due.
    late: isize,
    sd: f64,
}

/// The machine's mean inertia, and by what share it departs from that at an angle.
fn variation(machine: &Machine) -> (f64, impl Fn(f64) -> f64) {
    let travel = machine.mechanism.inputs()[0].travel;
    let mean = figures::mean(travel, |angle| machine.load(angle).inertia);
    let [low, high] = extent(travel.steps(72).map(|angle| machine.load(angle).inertia));
    (mean, move |angle| if high - low > 0.01 * mean { machine.load(angle).inertia / mean - 1.0 } else { 0.0 })
}

impl Commands {
    /// Adds to the effort what the drive left out. `None` if that is nothing.
    pub fn correct(&self, effort: &mut [Timed], position: &[Timed], machine: &Machine) -> Option<Ripple> {
        let (mean, variation) = variation(machine);
        let follows = |at: usize| position[at].0 - position[at - 1].0 < 1.5 * self.cycle;
        let Some(shortfall) = self.shortfall(effort, position, &follows, &variation) else {
            // On a well tuned drive, the shortfall reaches about half of the inertia at a cycle of 4 ms.
            let bound = mean * (self.cycle / 8e-3).min(0.6);
            return Some(Ripple { inertia: None, sd: [bound, 0.2 * bound, 0.2 * bound], cycle: self.cycle });
        };
        let Shortfall { inertia, varying, jerk, feedforward_rate, late, sd } = shortfall;
        if inertia < NEGLIGIBLE * mean {
            return None;
        }
        let reported: Vec<_> = effort.iter().map(|sample| sample.1).collect();
        let due = |at: usize| self.due[at.saturating_add_signed(-late).min(self.due.len() - 1)];
        let acceleration = |at: usize| {
            let bend =
                |value: &dyn Fn(usize) -> f64| (value(at + 1) - 2.0 * value(at) + value(at - 1)) / self.cycle.powi(2);
            Some(bend(&|at| due(at).position))
                .filter(|set| set.is_finite())
                .unwrap_or_else(|| bend(&|at| position[at].1))
        };
        for at in (2..effort.len() - 2).filter(|at| (at - 1..=at + 2).all(follows)) {
            let rate = |value: &dyn Fn(usize) -> f64| (value(at + 1) - value(at - 1)) / (2.0 * self.cycle);
            // Where the feed-forward was not recorded, it made up most of the torque.
            let slope = Some(rate(&|at| due(at).feedforward))
                .filter(|slope| slope.is_finite())
                .unwrap_or_else(|| rate(&|at| reported[at]));
            effort[at].1 += (inertia + varying * variation(position[at].1)) * acceleration(at)
                + jerk * rate(&acceleration)
                + feedforward_rate * slope;
        }
        Some(Ripple { inertia: Some(inertia), sd: [sd, 0.04 * inertia, 0.1 * inertia], cycle: self.cycle })
    }

    /// `None` unless the drive's law explains its torque.
    fn shortfall(
        &self,
        effort: &[Timed],
        position: &[Timed],
        follows: &dyn Fn(usize) -> bool,
        variation: &dyn Fn(f64) -> f64,
    ) -> Option<Shortfall> {
        let is_known = |at: usize| (self.due[at].position + self.due[at].feedforward).is_finite();
        let all: Vec<_> = (0..self.due.len()).collect();
        let stretch =
            all.chunk_by(|a, b| is_known(*a) && is_known(*b) && follows(*b)).max_by_key(|stretch| stretch.len())?;
        let stretch =
            Some(&stretch[..stretch.len().min(MOST_SAMPLES)]).filter(|stretch| stretch.len() >= 8 * MARGIN)?;
        let series = |value: &dyn Fn(usize) -> f64| -> Vec<f64> { stretch.iter().map(|at| value(*at)).collect() };
        let (angle, torque) = (series(&|at| position[at].1), series(&|at| effort[at].1));
        let (mut set, mut feedforward) = (series(&|at| self.due[at].position), series(&|at| self.due[at].feedforward));
        let mut late = 0;
        if self.is_position {
            // A drive may take longer to act on a set point than its bus suggests.
            let speed = self.slope(&set);
            let lag: f64 = (0..set.len()).map(|at| (set[at] - angle[at]) * speed[at]).sum();
            late = (lag / speed.iter().map(|speed| speed * speed).sum::<f64>() / self.cycle).round().clamp(-4.0, 4.0)
                as isize;
            for series in [&mut set, &mut feedforward] {
                *series =
                    (0..series.len()).map(|at| series[at.saturating_add_signed(-late).min(series.len() - 1)]).collect();
            }
        }
        let fit = self.law(&angle, &torque, &set, &feedforward, variation)?;
        let (seen, speed_gain) = (-fit.coefficients[0], fit.coefficients[2]);
        let acceleration = rms(self.slope(&self.slope(&set))[MARGIN..set.len() - MARGIN].iter().copied());
        let is_explained = fit.residual_sd() < (0.25 * seen * acceleration).max(0.03 * rms(torque));
        // The ripple cannot exceed the speed gain times half of the step in the set speed.
        let is_possible = seen < 0.75 * self.cycle * (speed_gain + 10.0 * fit.sd(2));
        let speed_gain = speed_gain.clamp(2.0 * seen.max(0.0) / self.cycle, 6.0 * seen.max(0.0) / self.cycle);
        let share = if self.is_position { 0.05 } else { 0.25 };
        let sd = (2.0 * fit.sd(0)).hypot(share * seen).hypot(2.0 * SPEED_LAG * speed_gain);
        let shortfall = Shortfall {
            inertia: seen + SPEED_LAG * speed_gain,
            varying: -fit.coefficients[1],
            jerk: -fit.coefficients[3],
            feedforward_rate: self.feedforward_age - fit.coefficients[4],
            late,
            sd,
        };
        (is_explained && (is_possible || seen <= 0.0) && sd.is_finite()).then_some(shortfall)
    }

    /// Fits the torque beyond the feed-forward. The first terms are the set acceleration, the same times the
    /// variation of the inertia, the speed error, and the rates of the acceleration and of the feed-forward.
    fn law(
        &self,
        angle: &[f64],
        torque: &[f64],
        set: &[f64],
        feedforward: &[f64],
        variation: &dyn Fn(f64) -> f64,
    ) -> Option<Fit> {
        let (count, cycle) = (set.len(), self.cycle);
        let series = |value: &dyn Fn(usize) -> f64| -> Vec<f64> { (0..count).map(value).collect() };
        let bend = series(&|at| set[(at + 1).min(count - 1)] - 2.0 * set[at] + set[at.saturating_sub(1)]);
        // On average, a straight line between two set points lies off their curve by a twelfth of its bend.
        let error = series(&|at| set[at] - angle[at] + bend[at] / 12.0);
        let integral = error.iter().scan(0.0, |sum, error| {
            *sum += error;
            Some(cycle * (*sum - error / 2.0))
        });
        let mut columns = vec![
            series(&|at| bend[at] / cycle.powi(2)),
            series(&|at| bend[at] / cycle.powi(2) * variation(angle[at])),
            self.slope(&error),
            self.slope(&series(&|at| bend[at] / cycle.powi(2))),
            self.slope(feedforward),
            integral.collect(),
            error,
            // These take up an offset of the error, and small errors in the timing of the set points.
            vec![1.0; count],
            series(&|at| at as f64),
            series(&|at| angle[at] - angle[0]),
            self.slope(set),
            series(&|at| torque[at] - feedforward[at]),
        ];
        for column in &mut columns {
            // The ends hold the errors of the differences. One filter for all terms keeps the equation true.
            *column = column[6..count - 6].to_vec();
            low_pass(column, CUTOFF);
        }
        let unexplained = columns.pop()?;
        let mut problem = LeastSquares::new(columns.len());
        for at in (MARGIN..unexplained.len() - MARGIN).step_by((0.4 / CUTOFF) as usize) {
            problem.add(&columns.iter().map(|column| column[at]).collect::<Vec<_>>(), unexplained[at]);
        }
        problem.solve()
    }

    fn slope(&self, series: &[f64]) -> Vec<f64> {
        let slope =
            |at: usize| (series[(at + 1).min(series.len() - 1)] - series[at.saturating_sub(1)]) / (2.0 * self.cycle);
        (0..series.len()).map(slope).collect()
    }
}

impl Ripple {
    /// The efforts, at every sample, by which the corrected one may be off.
    pub fn doubts(&self, signals: &Signals, machine: &Machine) -> [Vec<f64>; 3] {
        let (states, (mean, _)) = (signals.states.iter(), variation(machine));
        let varying = |position: f64| {
            let Load { inertia, inertia_slope, .. } = machine.load(position);
            Load { inertia: inertia / mean - 1.0, inertia_slope: inertia_slope / mean, ..Load::default() }
        };
        [
            states.clone().map(|state| self.sd[0] * state.acceleration).collect(),
            states.map(|state| self.sd[1] * model::effort(varying(state.position), *state)).collect(),
            // The ripple's place within the cycle is as uncertain.
            (0..signals.states.len())
                .map(|at| {
                    self.sd[2] * (signals.states[at].acceleration - signals.states[at.saturating_sub(1)].acceleration)
                })
                .collect(),
        ]
    }

    /// `whole` is the identified inertia.
    pub fn warning(&self, whole: f64) -> String {
        let remedy = format!("record in torque mode, or at a shorter cycle than {} ms", figure(1e3 * self.cycle));
        match self.inertia {
            Some(inertia) => format!(
                "the drive reports its torque at one phase of a ripple, which hides {:.0} % of the inertia; that is corrected from the following error, but for a surer value {remedy}",
                100.0 * inertia / whole
            ),
            None => format!(
                "this run does not show whether the drive reports its mean torque; if not, the inertia reads too low, which its standard deviation covers: {remedy}"
            ),
        }
    }
}
