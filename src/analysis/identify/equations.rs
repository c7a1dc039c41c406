//! The equation of motion at every sample, smoothed, and its solution by least squares.

use nalgebra::DVector;

use super::model::{self, Model};
use super::separation::{self, Standing};
use super::signals::Signals;
use crate::error::{Error, Result};
use crate::mechanism::Load;
use crate::numeric::least_squares::{Fit, LeastSquares};
use crate::numeric::statistics::rms;

const DELAY_ITERATIONS: usize = 25;
const SPARE_ROWS: usize = 5;

#[derive(Debug, Clone)]
pub struct Solution {
    /// One for each term, and one for the delay.
    pub standings: Vec<Standing>,
    /// The indices of the fitted ones, whose changes from the priors the fit holds.
    pub fitted: Vec<usize>,
    pub fit: Fit,
    pub delay: f64,
    /// For each doubt other than noise: by how much each term, and the delay, may be off together.
    pub doubts: Vec<Vec<f64>>,
}

pub struct Equations<'a> {
    signals: &'a Signals,
    model: &'a Model,
    /// The effort of the known part, at every sample.
    known: Vec<f64>,
    /// The effort of each term, and the measured one.
    smoothed: Vec<Vec<f64>>,
    pub effort: Vec<f64>,
}

fn efforts(signals: &Signals, load: impl Fn(f64) -> Load) -> Vec<f64> {
    signals.states.iter().map(|state| model::effort(load(state.position), *state)).collect()
}

impl<'a> Equations<'a> {
    pub fn new(signals: &'a Signals, model: &'a Model) -> Result<Self> {
        let effort = signals.smoothed(&mut signals.effort.clone());
        if effort.len() < model.terms.len() + SPARE_ROWS {
            let error = Error::input(format!(
                "the motion is too short for {} parameters: it gives {} independent values",
                model.terms.len(),
                effort.len()
            ));
            return Err(error.hint("record for longer, or raise --cutoff"));
        }
        if rms(effort.iter().copied()) == 0.0 {
            return Err(Error::input("the effort is zero throughout"));
        }
        let mut known = efforts(signals, |position| model.known(position));
        known.iter_mut().zip(&signals.motor_effort).for_each(|(known, motor)| *known += motor);
        let term = |term| signals.smoothed(&mut efforts(signals, |position| model.unit_load(term, position)));
        Ok(Self { signals, model, known, smoothed: model.terms.iter().map(term).collect(), effort })
    }

    /// Fits at this delay; given the effort's `rate` of change, a step of the delay too.
    pub fn solve(&self, delay: f64, rate: Option<Vec<f64>>) -> Result<Solution> {
        let mut unexplained = self.signals.effort_before(delay);
        unexplained.iter_mut().zip(&self.known).for_each(|(effort, known)| *effort -= known);
        self.explain(unexplained, rate).map(|solution| Solution { delay, ..solution })
    }

    /// The changes of the parameters that account for an effort at every sample.
    pub fn explain(&self, mut effort: Vec<f64>, rate: Option<Vec<f64>>) -> Result<Solution> {
        let columns: Vec<_> = self.smoothed.iter().cloned().chain(rate).collect();
        let negligible = 1e-9 * DVector::from_column_slice(&self.effort).norm();
        let standings = separation::standings(&columns, self.smoothed.len(), negligible);
        let fitted: Vec<_> = (0..columns.len()).filter(|index| standings[*index] == Standing::Fitted).collect();
        let mut problem = LeastSquares::new(fitted.len());
        for (row, value) in self.signals.smoothed(&mut effort).iter().enumerate() {
            problem.add(&fitted.iter().map(|index| columns[*index][row]).collect::<Vec<_>>(), *value);
        }
        let fit = problem.solve().ok_or_else(|| {
            Error::input("the mechanism does not close at every recorded angle, or the numbers are too large")
        })?;
        Ok(Solution { standings, fitted, fit, delay: 0.0, doubts: Vec::new() })
    }

    /// By Gauss and Newton, from a `plain` solution. `None` if no delay within the margin of the signals fits.
    pub fn with_delay(&self, plain: &Solution) -> Result<Option<Solution>> {
        let (rate, step, mut delay) = (self.rate(plain), self.signals.step, plain.delay);
        for _ in 0..DELAY_ITERATIONS {
            let solution = self.solve(delay, Some(rate.clone()))?;
            let Some(change) = solution.change(self.smoothed.len()) else {
                return Ok(Some(Solution { standings: solution.standings, ..plain.clone() }));
            };
            delay += change;
            if delay.abs() > self.signals.longest_delay() {
                break;
            }
            if change.abs() <= (0.02 * solution.fit.sd(solution.fitted.len() - 1)).max(1e-6 * step) {
                return Ok(Some(Solution { delay, ..solution }));
            }
        }
        Ok(None)
    }

    /// Of the model's effort, smoothed. That of the measured effort is mostly noise.
    fn rate(&self, solution: &Solution) -> Vec<f64> {
        let (mut total, last) = (self.known.clone(), self.known.len() - 1);
        for (index, term) in self.model.terms.iter().enumerate() {
            let Some(change) = solution.change(index) else { continue };
            let unit = efforts(self.signals, |position| self.model.unit_load(term, position));
            total.iter_mut().zip(unit).for_each(|(sum, effort)| *sum += change * effort);
        }
        let rate = |at: usize| (total[(at + 1).min(last)] - total[at.saturating_sub(1)]) / (2.0 * self.signals.step);
        self.signals.smoothed(&mut (0..=last).map(rate).collect::<Vec<_>>())
    }
}

impl Solution {
    pub fn change(&self, index: usize) -> Option<f64> {
        Some(self.fit.coefficients[self.fitted.iter().position(|fitted| *fitted == index)?])
    }

    /// The change of each of so many terms, with zero for one that is not fitted.
    pub fn changes(&self, terms: usize) -> Vec<f64> {
        (0..terms).map(|index| self.change(index).unwrap_or(0.0)).collect()
    }

    /// How far another solution of the same terms lies from this one, as one of the `doubts`.
    pub fn distance(&self, other: &Self, terms: usize) -> Vec<f64> {
        let apart = |index: usize| other.change(index).zip(self.change(index)).map_or(0.0, |(other, own)| other - own);
        (0..terms).map(apart).chain([other.delay - self.delay]).collect()
    }

    /// The change of a sum of parameters with these weights, and its standard deviation if any of them was fitted.
    pub fn sum(&self, weight: impl Fn(usize) -> f64) -> (f64, Option<f64>) {
        let weights: Vec<_> = self.fitted.iter().map(|index| weight(*index)).collect();
        let of_noise = self.fit.leverage(&weights).sqrt() * self.fit.residual_sd();
        let effect = |doubt: &Vec<f64>| {
            self.fitted.iter().zip(&weights).filter_map(|(index, weight)| Some(doubt.get(*index)? * weight)).sum()
        };
        let sd = self.doubts.iter().map(effect).fold(of_noise, f64::hypot);
        (self.fit.value(&weights), weights.iter().any(|weight| *weight != 0.0).then_some(sd))
    }
}
