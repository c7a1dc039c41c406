//! Modes and a delay from a response, and the tests that the evidence has to pass first.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::model::{Factor, Model};
use super::points::{self, Point};
use super::solver::Problem;
use super::{Complex64, Response, Window, search};
use crate::analysis::measure::Estimate;
use crate::error::{Error, Result};
use crate::numeric::statistics::{extent, median};
use crate::text::figure;

const LEAST_LINES: usize = 10;
const GOOD_COHERENCE: f64 = 0.6;
/// A pair with more damping makes no peak.
const MOST_DAMPING: f64 = 0.7;
/// A pole and a zero that together change the magnitude by less than this factor, 2 dB, are no mode.
const LEAST_PROMINENCE: f64 = 1.26;
const MORE_COHERENCE: &str =
    "raise the excitation, ride on a slow speed to get past friction and play, or record more whole periods";

/// A resonance or an anti-resonance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mode {
    /// The undamped one, in Hz.
    pub frequency: Estimate,
    /// As a share of the critical damping.
    pub damping: Estimate,
    /// Which factor of the model it is.
    pub(super) factor: usize,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fit {
    /// By rising frequency.
    pub resonances: Vec<Mode>,
    pub antiresonances: Vec<Mode>,
    /// Of the output after the input, with the lags that lie above the band or well above the first resonance.
    pub delay: Estimate,
    /// The output counts against the input.
    pub is_reversed: bool,
    /// The lowest and the highest frequency that was fitted, in Hz.
    pub band: [f64; 2],
    /// The median distance of the measurement from the model, as a share of the response.
    pub misfit: f64,
    /// What the fit could not see, and what to change.
    pub notes: Vec<String>,
    pub(super) model: Model,
    /// The same structure under a weighting that trusts the coherence less.
    reweighted: Model,
    covariance: DMatrix<f64>,
}

/// The error says why the response supports no model, and what to change.
pub fn fit(response: &Response) -> Result<Fit> {
    check_evidence(response)?;
    let points = points::of(response);
    if points.len() < LEAST_LINES {
        return Err(Error::infeasible("the response does not stand clear of the noise").hint(MORE_COHERENCE));
    }
    let problem = Problem { points: &points, model_error: 0.03, uses_phase: true };
    let model = problem.refine(search::model(&points), 50).0;
    let distance = |point: &Point| (model.at(point.omega) / point.value - 1.0).norm();
    let misfit = median(points.iter().filter(|point| point.is_clear()).map(distance));
    let allowed = if response.averages > 1 { 0.3 } else { 0.1 };
    let covariance = problem.covariance(&model).filter(|_| misfit <= allowed).ok_or_else(|| {
        Error::infeasible(format!("no linear model explains the response: the best is {:.0} % off", 100.0 * misfit))
            .hint("record more whole periods, check that both columns share one clock, or fit a narrower band")
    })?;
    let mut fit = Fit {
        resonances: Vec::new(),
        antiresonances: Vec::new(),
        delay: Estimate::default(),
        is_reversed: is_reversed(&model, points[points.len() / 4].omega),
        band: extent(points.iter().map(|point| point.omega / TAU)),
        misfit,
        notes: Vec::new(),
        reweighted: Problem { model_error: 0.2, ..problem }.refine(model.clone(), 30).0,
        model,
        covariance,
    };
    fit.find_modes(response)?;
    fit.find_delay();
    fit.note_limits(response);
    Ok(fit)
}

fn check_evidence(response: &Response) -> Result<()> {
    let count = response.lines.len();
    if count < LEAST_LINES {
        return Err(Error::infeasible(format!("the input excites {count} line(s), and a fit needs {LEAST_LINES}"))
            .hint("excite a band of frequencies with a multisine, a chirp or noise"));
    }
    if response.window == Window::Hann && response.averages < 5 {
        return Err(Error::infeasible(format!("{} segment(s) are too few to average noise over", response.averages))
            .hint("record for longer, or choose a shorter segment"));
    }
    if response.averages == 1 {
        return Ok(());
    }
    // Unrelated signals exceed a coherence c with the probability (1 − c)^(n − 1).
    let freedom = response.independent_averages() - 1.0;
    let bound = GOOD_COHERENCE.max(1.0 - 0.05f64.powf(1.0 / freedom));
    let by_chance = (1.0 - bound).powf(freedom) * count as f64;
    let good = response.lines.iter().filter(|line| line.coherence >= bound).count();
    match good as f64 >= LEAST_LINES as f64 + 3.0 * by_chance {
        true => Ok(()),
        false => Err(Error::infeasible(format!(
            "the coherence is poor: it reaches {bound:.2} at only {good} of {count} lines, over {} averages",
            response.averages
        ))
        .hint(MORE_COHERENCE)),
    }
}

/// A zero in the right half plane turns the sign of everything above it.
fn is_reversed(model: &Model, omega: f64) -> bool {
    let turns = model.factors.iter().filter(|factor| (-omega..0.0).contains(&factor.omega)).count();
    (model.gain < 0.0) != (turns % 2 == 1)
}

impl Fit {
    /// The fitted response at a frequency in Hz.
    pub fn at(&self, frequency: f64) -> Complex64 {
        self.model.at(TAU * frequency)
    }

    /// A figure of the model. Its uncertainty holds that of the parameters, and what another weighting changes.
    pub(super) fn estimate(&self, figure: impl Fn(&Model) -> f64) -> Estimate {
        const STEP: f64 = 1e-7;
        let (value, count) = (figure(&self.model), self.model.parameter_count());
        let slope = |index: usize, _| {
            let step: Vec<_> = (0..count).map(|other| if other == index { STEP } else { 0.0 }).collect();
            (figure(&self.model.moved(&step)) - value) / STEP
        };
        let gradient = DVector::from_fn(count, slope);
        let variance = gradient.dot(&(&self.covariance * &gradient)).max(0.0);
        Estimate { value, sd: variance.sqrt().hypot(figure(&self.reweighted) - value) }
    }

    /// Far below its corner a lag, such as that of a current loop, acts as a delay.
    fn find_delay(&mut self) {
        let top = TAU * self.band[1];
        let corner = self.resonances.first().map_or(top, |first| top.min(3.0 * TAU * first.frequency.value));
        let is_lag = |factor: &Factor| factor.damping.is_none_or(|damping| damping.abs() > 0.5 || factor.omega > top);
        let is_above: Vec<_> =
            self.model.factors.iter().map(|factor| factor.omega.abs() > corner && is_lag(factor)).collect();
        let lag =
            |factor: &Factor| -factor.exponent() * factor.damping.map_or(1.0, |damping| 2.0 * damping) / factor.omega;
        self.delay = self.estimate(|model| {
            let above = model.factors.iter().zip(&is_above).filter(|(_, is_above)| **is_above);
            model.delay + above.map(|(factor, _)| lag(factor)).sum::<f64>()
        });
    }

    fn find_modes(&mut self, response: &Response) -> Result<()> {
        let mut doubts = Vec::new();
        for (index, factor) in self.model.factors.iter().enumerate() {
            let inside = TAU * self.band[0] * 1.02..TAU * self.band[1] * 0.98;
            let is_sharp = factor.damping.is_some_and(|damping| damping.abs() < MOST_DAMPING);
            if !is_sharp || !inside.contains(&factor.omega) || self.is_cancelled(factor) {
                continue;
            }
            let mode = Mode {
                frequency: self.estimate(|model| model.factors[index].omega / TAU),
                damping: self.estimate(|model| model.factors[index].damping.unwrap_or(0.0).abs()),
                factor: index,
            };
            match (doubt(&mode, factor.is_pole, response), factor.is_pole) {
                (None, true) => self.resonances.push(mode),
                (None, false) => self.antiresonances.push(mode),
                (Some(doubt), true) => doubts.push(doubt),
                (Some(_), false) => {}
            }
        }
        for modes in [&mut self.resonances, &mut self.antiresonances] {
            modes.sort_by(|a, b| a.frequency.value.total_cmp(&b.frequency.value));
        }
        self.notes.extend(doubts.iter().map(|doubt| doubt.to_string().replace("\nhelp: ", "; ")));
        doubts.into_iter().next().filter(|_| self.resonances.is_empty()).map_or(Ok(()), Err)
    }

    fn is_cancelled(&self, factor: &Factor) -> bool {
        let cancels = |other: &Factor| {
            let places = (-20..=20).map(|step| factor.omega * 1.03f64.powi(step)).chain([other.omega]);
            let [low, high] = extent(places.map(|omega| (factor.at(omega) * other.at(omega)).norm()));
            let is_broad = factor.damping.is_some_and(|damping| damping.abs() > 0.15);
            high / low < if is_broad { 2.0 } else { LEAST_PROMINENCE }
        };
        self.model
            .factors
            .iter()
            .filter(|other| other.is_pole != factor.is_pole && other.damping.is_some())
            .any(cancels)
    }

    fn note_limits(&mut self, response: &Response) {
        let (nyquist, [low, high]) = (0.5 / response.sample_time, self.band);
        let remedy = match high > 0.7 * nyquist {
            true => format!(
                "a cycle of {} ms cannot see beyond {} Hz, so sample faster",
                figure(1e3 * response.sample_time),
                figure(nyquist)
            ),
            false => "excite higher frequencies, and more strongly".to_owned(),
        };
        match (self.resonances.last(), self.antiresonances.last()) {
            (None, None) => self.notes.push(format!(
                "there is no resonance from {} to {} Hz; if the machine has one, it lies beyond: {remedy}",
                figure(low),
                figure(high)
            )),
            (None, Some(_)) => self.notes.push(format!(
                "the resonance that follows the anti-resonance lies beyond {} Hz: {remedy}",
                figure(high)
            )),
            (Some(last), _) if last.frequency.value > 0.6 * nyquist => self.notes.push(format!(
                "the resonance at {} Hz may be the alias of one at {} Hz, beyond what this cycle can see: sample faster",
                figure(last.frequency.value),
                figure(2.0 * nyquist - last.frequency.value)
            )),
            _ => {}
        }
        if self.resonances.is_empty() && response.window == Window::Hann && low > 0.02 * high {
            self.notes.push(format!(
                "a resonance below {} Hz needs a longer recording",
                figure(10.0 * response.resolution())
            ));
        }
        for mode in self.resonances.iter_mut().filter(|_| response.window == Window::Hann) {
            // The window widens a peak by about this much.
            let widening = 0.5 * response.resolution() / mode.frequency.value;
            mode.damping.sd = mode.damping.sd.hypot(widening * (widening / mode.damping.value).min(1.0));
            if widening > 0.5 * mode.damping.value {
                self.notes.push(format!(
                    "the peak at {} Hz is too sharp for these segments, so its damping reads high: record for longer",
                    figure(mode.frequency.value)
                ));
            }
        }
        if response.averages == 1 {
            self.notes.push("one period or sweep gives no coherence: record several to check the result".into());
        }
    }
}

/// Why a fitted pair is not to be given as a mode.
fn doubt(mode: &Mode, is_resonance: bool, response: &Response) -> Option<Error> {
    let frequency = mode.frequency.value;
    let doubt =
        |cause: &str| Error::infeasible(format!("there may be a resonance near {} Hz, but {cause}", figure(frequency)));
    if response.window == Window::Hann && frequency < 10.0 * response.resolution() {
        return Some(doubt("the recording is too short to resolve it").hint("record for at least 200 of its cycles"));
    }
    let reach = frequency * (3.0 * mode.damping.value).clamp(0.15, 0.5);
    let mut near: Vec<_> = response.lines.iter().collect();
    near.sort_by(|a, b| (a.frequency - frequency).abs().total_cmp(&(b.frequency - frequency).abs()));
    near.truncate(near.iter().take_while(|line| (line.frequency - frequency).abs() < reach).count().max(4));
    let good = near.iter().filter(|line| line.coherence.is_nan() || line.coherence >= GOOD_COHERENCE).count();
    // The coherence at an anti-resonance is poor by nature, since the output is small there.
    let is_coherent = !is_resonance || good >= 3;
    let is_certain = mode.frequency.sd < 0.05 * frequency;
    (!is_coherent || !is_certain).then(|| doubt("the coherence there is too poor to fit it").hint(MORE_COHERENCE))
}
