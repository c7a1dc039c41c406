//! Inertia, friction, static torque and delay from a recorded position and effort: least squares on the equation of
//! motion, with every term through the same low-pass.

mod model;
mod separation;
mod signals;
#[cfg(test)]
mod tests;

use nalgebra::DVector;

pub use model::{Kind, Model};
use separation::Standing;
use signals::Signals;
pub use signals::Timed;

use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::mechanism::{Load, figures};
use crate::numeric::least_squares::{Fit, LeastSquares};
use crate::numeric::statistics::rms;
use crate::units::Dim;

const DELAY_ITERATIONS: usize = 25;
const SPARE_ROWS: usize = 5;

/// In SI, each series rising in time. With a machine, both are at its input.
#[derive(Debug, Clone)]
pub struct Trace {
    /// Not wrapped.
    pub position: Vec<Timed>,
    pub effort: Vec<Timed>,
    /// Of the position: an angle or a length.
    pub dim: Dim,
}

#[derive(Debug, Clone)]
pub struct Options {
    pub kind: Kind,
    /// In Hz.
    pub cutoff: Option<f64>,
    /// Takes this delay instead of fitting one.
    pub delay: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Estimate {
    pub name: String,
    pub dim: Dim,
    pub value: f64,
    /// `None` if the value was not fitted, but kept from the rig or at zero.
    pub sd: Option<f64>,
    pub prior: f64,
}

#[derive(Debug, Clone)]
pub struct Identified {
    pub model: Model,
    /// The mean inertia, any masses, `coulomb`, `viscous`, `offset`, and the `delay` of the motion after the effort.
    pub estimates: Vec<Estimate>,
    /// Names of parameters that do the same in this motion. The first ones hold what the last would.
    pub inseparable: Vec<Vec<String>>,
    /// Names of parameters that do nothing in this motion.
    pub unseen: Vec<String>,
    /// Of the filtered effort, and of what the model leaves of it.
    pub effort_rms: f64,
    pub residual_rms: f64,
    pub samples: usize,
    pub cutoff: f64,
    pub warnings: Vec<String>,
    solution: Solution,
}

#[derive(Debug, Clone)]
struct Solution {
    /// One for each term, and one for the delay.
    standings: Vec<Standing>,
    /// The indices of the fitted ones, whose changes from the priors the fit holds.
    fitted: Vec<usize>,
    fit: Fit,
    delay: f64,
}

/// The effort of the known part and of each term, at every sample and smoothed.
struct Equations<'a> {
    signals: &'a Signals,
    known: Vec<f64>,
    terms: Vec<Vec<f64>>,
    smoothed: Vec<Vec<f64>>,
    effort: Vec<f64>,
}

pub fn identify(trace: &Trace, machine: Option<&Machine>, options: &Options) -> Result<Identified> {
    let signals = Signals::new(&trace.position, &trace.effort, options.cutoff)?;
    let moving =
        || signals.states.iter().zip(&signals.usable).filter(|(_, usable)| **usable).map(|(state, _)| state.position);
    let span = moving().reduce(f64::min).zip(moving().reduce(f64::max)).filter(|(low, high)| low < high);
    let span = span.ok_or_else(|| Error::input("the position does not move by more than its noise"))?;
    let model = Model::new(options.kind.clone(), machine, trace.dim, span)?;
    let equations = Equations::new(&signals, &model)?;
    let longest = signals.margin as f64 * signals.step;
    if options.delay.is_some_and(|delay| delay.abs() > longest) {
        return Err(Error::input(format!("this recording allows a delay of at most {:.1} ms", 1e3 * longest)));
    }
    let plain = equations.solve(options.delay.unwrap_or(0.0), None)?;
    let delayed = if options.delay.is_none() { equations.with_delay(&plain, longest)? } else { Some(plain.clone()) };
    let (is_lost, solution) = (delayed.is_none(), delayed.unwrap_or(plain));
    let mut identified = Identified {
        estimates: Vec::new(),
        inseparable: inseparable(&model, &solution.standings),
        unseen: Vec::new(),
        effort_rms: rms(equations.effort.iter().copied()),
        residual_rms: solution.fit.residual_sd(),
        samples: moving().count(),
        cutoff: signals.cutoff / signals.step,
        warnings: Vec::from_iter(
            is_lost.then(|| format!("no delay within {:.1} ms fits, so none is assumed", 1e3 * longest)),
        ),
        model,
        solution,
    };
    identified.conclude(&signals);
    Ok(identified)
}

impl<'a> Equations<'a> {
    fn new(signals: &'a Signals, model: &Model) -> Result<Self> {
        let efforts = |load: &dyn Fn(f64) -> Load| -> Vec<f64> {
            signals.states.iter().map(|state| model::effort(load(state.position), *state)).collect()
        };
        let terms: Vec<_> =
            model.terms.iter().map(|term| efforts(&|position| model.unit_load(term, position))).collect();
        let known = efforts(&|position| model.known(position));
        let effort = signals.smoothed(&mut signals.effort.clone());
        if effort.len() < terms.len() + SPARE_ROWS {
            let error = Error::input(format!(
                "the motion is too short for {} parameters: it gives {} independent values",
                terms.len(),
                effort.len()
            ));
            return Err(error.hint("record for longer, or raise --cutoff"));
        }
        if rms(effort.iter().copied()) == 0.0 {
            return Err(Error::input("the effort is zero throughout"));
        }
        let smoothed = terms.iter().map(|term| signals.smoothed(&mut term.clone())).collect();
        Ok(Self { signals, known, terms, smoothed, effort })
    }

    /// Fits at this delay; given the effort's `rate` of change, a step of the delay too.
    fn solve(&self, delay: f64, rate: Option<Vec<f64>>) -> Result<Solution> {
        let mut unexplained = self.signals.effort_before(delay);
        unexplained.iter_mut().zip(&self.known).for_each(|(effort, known)| *effort -= known);
        let unexplained = self.signals.smoothed(&mut unexplained);
        let columns: Vec<_> = self.smoothed.iter().cloned().chain(rate).collect();
        let standings =
            separation::standings(&columns, self.terms.len(), 1e-9 * DVector::from_column_slice(&self.effort).norm());
        let fitted: Vec<_> = (0..columns.len()).filter(|index| standings[*index] == Standing::Fitted).collect();
        let mut problem = LeastSquares::new(fitted.len());
        for (row, value) in unexplained.iter().enumerate() {
            problem.add(&fitted.iter().map(|index| columns[*index][row]).collect::<Vec<_>>(), *value);
        }
        let fit = problem.solve().ok_or_else(|| {
            Error::input("the mechanism does not close at every recorded angle, or the numbers are too large")
        })?;
        Ok(Solution { standings, fitted, fit, delay })
    }

    /// By Gauss and Newton. The rate is the model's, since that of the measured effort is mostly noise.
    fn with_delay(&self, plain: &Solution, longest: f64) -> Result<Option<Solution>> {
        let (mut solution, mut delay, last) = (plain.clone(), 0.0, self.known.len() - 1);
        for _ in 0..DELAY_ITERATIONS {
            let mut model = self.known.clone();
            for (term, change) in
                self.terms.iter().enumerate().filter_map(|(index, term)| Some((term, solution.change(index)?)))
            {
                model.iter_mut().zip(term).for_each(|(sum, effort)| *sum += change * effort);
            }
            let rate =
                |at: usize| (model[(at + 1).min(last)] - model[at.saturating_sub(1)]) / (2.0 * self.signals.step);
            solution = self.solve(delay, Some(self.signals.smoothed(&mut (0..=last).map(rate).collect::<Vec<_>>())))?;
            let Some(step) = solution.change(self.terms.len()) else {
                return Ok(Some(Solution { standings: solution.standings, ..plain.clone() }));
            };
            delay += step;
            if delay.abs() > longest {
                break;
            }
            if step.abs() <= (0.02 * solution.fit.sd(solution.fitted.len() - 1)).max(1e-6 * self.signals.step) {
                return Ok(Some(Solution { delay, ..solution }));
            }
        }
        Ok(None)
    }
}

impl Solution {
    fn change(&self, index: usize) -> Option<f64> {
        Some(self.fit.coefficients[self.fitted.iter().position(|fitted| *fitted == index)?])
    }

    /// The change of a sum of parameters with these weights, and its standard deviation if any of them was fitted.
    fn sum(&self, weight: impl Fn(usize) -> f64) -> (f64, Option<f64>) {
        let weights: Vec<_> = self.fitted.iter().map(|index| weight(*index)).collect();
        let sd = self.fit.leverage(&weights).sqrt() * self.fit.residual_sd();
        (self.fit.value(&weights), weights.iter().any(|weight| *weight != 0.0).then_some(sd))
    }
}

fn name(model: &Model, index: usize) -> String {
    model.terms.get(index).map_or("delay", |term| &term.name).to_owned()
}

fn inseparable(model: &Model, standings: &[Standing]) -> Vec<Vec<String>> {
    let mut groups: Vec<Vec<String>> = Vec::new();
    for (index, standing) in standings.iter().enumerate() {
        let Standing::Like(others) = standing else { continue };
        let held = name(model, index);
        let mut group = groups.pop_if(|group| group.last() == Some(&held)).unwrap_or_else(|| vec![held]);
        for other in others.iter().map(|other| name(model, *other)) {
            if !group.contains(&other) {
                group.insert(group.len() - 1, other);
            }
        }
        groups.push(group);
    }
    groups
}

impl Identified {
    /// A part of the load at one position, and its standard deviation.
    pub fn at(&self, position: f64, part: fn(Load) -> f64) -> (f64, Option<f64>) {
        let weight = |index| self.model.terms.get(index).map_or(0.0, |term| part(self.model.unit_load(term, position)));
        let (change, sd) = self.solution.sum(weight);
        (part(self.model.known(position)) + change, sd)
    }

    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }

    fn mean_inertia(&self) -> Estimate {
        let Model { terms, travel, .. } = &self.model;
        let weight = |index| {
            terms.get(index).map_or(0.0, |term| figures::mean(*travel, |at| self.model.unit_load(term, at).inertia))
        };
        let prior = figures::mean(*travel, |at| self.model.known(at).inertia);
        let (change, sd) = self.solution.sum(weight);
        let (dim, is_seen) = terms
            .iter()
            .position(|term| term.name == "inertia")
            .map_or((Dim::INERTIA, true), |index| (terms[index].dim, self.solution.change(index).is_some()));
        Estimate { name: "inertia".to_owned(), dim, value: prior + change, sd: sd.filter(|_| is_seen), prior }
    }

    fn conclude(&mut self, signals: &Signals) {
        let (terms, solution) = (&self.model.terms, &self.solution);
        let only = |chosen: usize| solution.sum(|index| f64::from(index == chosen));
        let mut estimates = vec![self.mean_inertia()];
        for (index, term) in
            terms.iter().enumerate().filter(|(_, term)| !term.is_of_a_series() && term.name != "inertia")
        {
            let (change, sd) = only(index);
            estimates.push(Estimate {
                name: term.name.clone(),
                dim: term.dim,
                value: term.prior + change,
                sd,
                prior: term.prior,
            });
        }
        estimates.push(Estimate {
            name: "delay".to_owned(),
            dim: Dim::TIME,
            value: solution.delay,
            sd: only(terms.len()).1,
            prior: 0.0,
        });
        let unseen = (0..solution.standings.len()).filter(|index| solution.standings[*index] == Standing::Unseen);
        self.unseen = unseen.map(|index| name(&self.model, index)).collect();
        self.unseen.dedup();
        let share = 100.0 * self.residual_rms / self.effort_rms;
        let cautions = [
            (
                share > 15.0,
                format!(
                    "the model leaves {share:.0} % of the effort unexplained; if that is not noise, try another --model"
                ),
            ),
            (
                estimates[0].value < 0.0,
                "the inertia is negative: effort and position may count in opposite directions".to_owned(),
            ),
            (
                signals.has_acceleration() && signals.noise_share > 0.01,
                format!(
                    "noise in the position makes the inertia about {:.0} % too small; move faster, or lower --cutoff",
                    100.0 * signals.noise_share
                ),
            ),
        ];
        self.warnings.extend(cautions.into_iter().filter_map(|(applies, caution)| applies.then_some(caution)));
        self.estimates = estimates;
    }
}
