//! Learning from a sensor on the load.
//!
//! The correction is a Fourier series that is added to the crank's plan, so the twist and the feed-forward follow it.
//! Each new correction is a trial: it fades in, the vibration settles, and one period is measured. A trial is kept
//! only if it lowers the error. Every trial also shows how the machine answers, and the next step uses that
//! (Anderson's acceleration), so it converges across a resonance that the model has wrong.

use std::f64::consts::TAU;

use arrayvec::ArrayVec;
use nalgebra::SVector;

use super::settings::Learning;
use crate::mechanism::machine::Machine;
use crate::motion::quintic::{Quintic, State};

const MOST_HARMONICS: usize = 40;
/// A harmonic needs this many readings in each of its periods.
const READINGS: f64 = 2.5;
/// In periods of the resonance with the motor held: how long a correction fades in, and how long it then settles.
const FADE: f64 = 2.0;
const SETTLE: f64 = 4.0;
/// In Hz. A higher resonance, or one that the model lacks, is given the time that this one needs.
const HIGHEST_RESONANCE: f64 = 20.0;
/// Without a shaft in the model, the first step is this share of the usual one.
const CAUTION: f64 = 0.2;
/// After this many failed trials in a row, the best correction is measured again.
const MOST_FAILURES: u8 = 3;
/// A step is at most so many times the error. Each failure shrinks that, which bounds the harm of further trials.
const REACH: [f64; 2] = [0.03, 2.0];
const SHRINKING: f64 = 0.3;
/// A trial may fail because the vibration had not settled, so each failure lengthens the wait, up to a limit.
const PATIENCE: f64 = 1.6;
const MOST_PATIENCE: f64 = 6.0;
/// The correction may take this share of the torque limit.
const TORQUE_SHARE: f64 = 0.5;

/// The mean, then the cosine and the sine of each harmonic.
type Series = SVector<f64, { 2 * MOST_HARMONICS + 1 }>;

#[derive(Clone, Copy)]
struct Measured {
    correction: Series,
    error: Series,
    rms: f64,
}

/// A change of the correction, and the change of the error that it made. The latter are orthonormal.
struct Response {
    correction: Series,
    error: Series,
}

#[derive(Default)]
struct Search {
    /// The RMS error without a correction.
    first: Option<f64>,
    /// None while the correction in use is measured to become this.
    best: Option<Measured>,
    responses: ArrayVec<Response, 8>,
    gain: f64,
    reach: f64,
    failures: u8,
}

/// The readings of one period.
struct Sums {
    error: Series,
    squares: f64,
    count: f64,
}

impl Default for Sums {
    fn default() -> Self {
        Self { error: Series::zeros(), squares: 0.0, count: 0.0 }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setback {
    /// The error is now larger than it was without a correction, so it starts afresh.
    Worse,
    /// The sensor is so far from the plan that its zero, sign or scale must be wrong.
    Implausible,
}

pub struct LoadLearner {
    settings: Learning,
    limit: f64,
    largest_error: f64,
    /// The acceleration of the crank that takes the share of the torque that is allowed.
    largest_acceleration: f64,
    /// In rad/s, with the motor free. It is infinite under a rigid model.
    resonance: f64,
    fade: Quintic,
    settle: f64,
    /// The factor by which failed trials have lengthened `settle`.
    patience: f64,
    /// The seconds of a period, while it learns.
    period: Option<f64>,
    has_given_up: bool,
    harmonics: usize,
    phase: f64,
    phase_rate: f64,
    /// The correction fades from one to the other.
    from: Series,
    to: Series,
    /// The seconds since that fade began. It begins after a notice, since the twist looks ahead.
    elapsed: f64,
    sums: Sums,
    search: Search,
}

impl LoadLearner {
    pub fn new(settings: Learning, limit: f64, machine: &Machine, index: usize) -> Self {
        let (axis, masses) = (&machine.axes[index], machine.two_masses(index));
        let held = axis.shaft.map_or(HIGHEST_RESONANCE, |shaft| shaft.frequency(masses.load).min(HIGHEST_RESONANCE));
        Self {
            settings,
            limit,
            largest_error: axis.limits.following_error,
            largest_acceleration: TORQUE_SHARE * axis.limits.torque * axis.gear_ratio / (masses.motor + masses.load),
            resonance: axis.shaft.map_or(f64::INFINITY, |shaft| TAU * shaft.frequency(masses.reduced())),
            fade: Quintic::between(State::at_rest(0.0), State::at_rest(1.0), FADE / held),
            settle: SETTLE / held,
            patience: 1.0,
            period: None,
            has_given_up: false,
            harmonics: 0,
            phase: 0.0,
            phase_rate: 0.0,
            from: Series::zeros(),
            to: Series::zeros(),
            elapsed: f64::INFINITY,
            sums: Sums::default(),
            search: Search::default(),
        }
    }

    pub fn forget(&mut self) {
        self.period = None;
        self.harmonics = 0;
        self.from = Series::zeros();
        self.to = Series::zeros();
    }

    /// The seconds from the start of a fade to that of the measurement.
    fn wait(&self) -> f64 {
        self.fade.duration() + self.patience * self.settle
    }

    fn share(&self, ahead: f64) -> State {
        self.fade.at((self.elapsed + ahead).clamp(0.0, self.fade.duration()))
    }

    /// The correction of the crank's motion, `ahead` seconds from now.
    pub fn at(&self, ahead: f64) -> State {
        if self.harmonics == 0 {
            return State::default();
        }
        let (share, phase) = (self.share(ahead), self.phase + ahead * self.phase_rate);
        let [from, to] = [&self.from, &self.to].map(|series| {
            waves(phase, self.harmonics).fold(State::at_rest(series[0]), |sum, (order, cos, sin)| {
                let (rate, a, b) = (TAU * order as f64 * self.phase_rate, series[2 * order - 1], series[2 * order]);
                let wave = a * cos + b * sin;
                State::new(
                    sum.position + wave,
                    sum.speed + rate * (b * cos - a * sin),
                    sum.acceleration - rate * rate * wave,
                )
            })
        });
        let (gap, gap_speed) = (to.position - from.position, to.speed - from.speed);
        State::new(
            from.position + share.position * gap,
            from.speed + share.position * gap_speed + share.speed * gap,
            from.acceleration
                + share.position * (to.acceleration - from.acceleration)
                + 2.0 * share.speed * gap_speed
                + share.acceleration * gap,
        )
    }

    fn fade_to(&mut self, correction: Series) {
        self.from += (self.to - self.from) * self.share(0.0).position;
        self.to = correction;
        self.elapsed = -0.25 * self.fade.duration();
        self.sums = Sums::default();
    }

    /// `period` is none while there is nothing to learn. What was learnt then fades, and is forgotten.
    /// The sensor reads every `interval` seconds.
    pub fn step(&mut self, cycle: f64, phase: f64, period: Option<f64>, interval: f64) -> Option<Setback> {
        self.phase_rate = crate::numeric::scalar::wrap_signed(phase - self.phase, 1.0) / cycle;
        self.phase = phase;
        self.elapsed += cycle;
        match (self.period, period) {
            (Some(_), None) => {
                self.period = None;
                self.fade_to(Series::zeros());
            }
            (None, _) if self.elapsed >= self.fade.duration() => {
                self.forget();
                period.into_iter().for_each(|period| self.begin(period, interval.max(cycle)));
            }
            (Some(period), _) if !self.has_given_up && self.elapsed >= self.wait() + period => {
                return self.conclude(period);
            }
            _ => {}
        }
        None
    }

    fn begin(&mut self, period: f64, interval: f64) {
        let bandwidth = self.settings.load_bandwidth.min((READINGS * interval).recip());
        self.harmonics = ((bandwidth * period) as usize).min(MOST_HARMONICS);
        self.period = Some(period);
        self.patience = 1.0;
        self.has_given_up = self.harmonics == 0;
        let caution = if self.resonance.is_finite() { 1.0 } else { CAUTION };
        self.search = Search { gain: caution * self.settings.gain, reach: REACH[1], ..Search::default() };
        self.fade_to(Series::zeros());
    }

    /// Takes the crank's distance from its plan at `phase`.
    pub fn observe(&mut self, phase: f64, error: f64) {
        if self.period.is_none() || self.elapsed < self.wait() || !error.is_finite() {
            return;
        }
        self.sums.error[0] += error;
        for (order, cos, sin) in waves(phase, self.harmonics) {
            self.sums.error[2 * order - 1] += 2.0 * error * cos;
            self.sums.error[2 * order] += 2.0 * error * sin;
        }
        self.sums.squares += error * error;
        self.sums.count += 1.0;
    }

    fn conclude(&mut self, period: f64) -> Option<Setback> {
        let Sums { error, squares, count } = std::mem::take(&mut self.sums);
        if count <= 2.0 * self.harmonics as f64 {
            self.elapsed -= period;
            return None;
        }
        let measured = Measured { correction: self.to, error: error / count, rms: (squares / count).sqrt() };
        let first = *self.search.first.get_or_insert(measured.rms);
        if first > self.largest_error {
            self.has_given_up = true;
            return Some(Setback::Implausible);
        }
        if self.search.best.is_none() && measured.rms > 1.1 * first {
            self.search = Search { gain: 0.5 * self.search.gain, reach: self.search.reach, ..Search::default() };
            self.fade_to(Series::zeros());
            return Some(Setback::Worse);
        }
        let next = self.search.next(measured, first, self.settings.gain);
        if self.search.failures > 0 {
            self.patience = (PATIENCE * self.patience).min(MOST_PATIENCE);
        }
        self.fade_to(self.within_limits(next, period));
        None
    }

    fn within_limits(&self, correction: Series, period: f64) -> Series {
        const PROBES: usize = 4;
        let count = PROBES * self.harmonics;
        let use_at = |probe: usize| {
            let (mut angle, mut acceleration) = (correction[0], 0.0);
            for (order, cos, sin) in waves(probe as f64 / count as f64, self.harmonics) {
                let (rate, wave) =
                    (TAU * order as f64 / period, correction[2 * order - 1] * cos + correction[2 * order] * sin);
                angle += wave;
                acceleration += wave * rate * rate * (1.0 - (rate / self.resonance).powi(2));
            }
            (angle.abs() / self.limit).max(acceleration.abs() / self.largest_acceleration)
        };
        correction / (0..count).map(use_at).fold(1.0, f64::max)
    }
}

impl Search {
    /// Judges a measurement, and returns the correction to use next.
    fn next(&mut self, measured: Measured, first: f64, largest_gain: f64) -> Series {
        let mut best = *self.best.get_or_insert(measured);
        if measured.correction != best.correction {
            self.remember(measured.correction - best.correction, measured.error - best.error);
            if measured.error.norm() < best.error.norm() && measured.rms <= first.min(1.05 * best.rms) {
                (best, self.failures, self.gain) = (measured, 0, largest_gain.min(1.5 * self.gain));
                self.reach = REACH[1].min(2.0 * self.reach);
            } else {
                let tried = (measured.correction - best.correction).norm() / best.error.norm();
                self.reach = REACH[0].max(SHRINKING * self.reach.min(tried));
                self.failures += 1;
                self.gain = (0.5 * self.gain).max(0.1 * largest_gain);
            }
        } else if measured.rms != best.rms {
            // The limits left no step to take.
            self.failures = MOST_FAILURES;
        }
        if self.failures >= MOST_FAILURES {
            self.best = None;
            self.failures = 0;
            self.responses.clear();
            return best.correction;
        }
        self.best = Some(best);
        let (mut step, mut left) = (Series::zeros(), best.error);
        for response in &self.responses {
            let share = left.dot(&response.error);
            step -= share * response.correction;
            left -= share * response.error;
        }
        step -= self.gain * left;
        // What noise has put into the responses must not cause a large step.
        best.correction + step / (step.norm() / (self.reach * best.error.norm())).max(1.0)
    }

    fn remember(&mut self, mut correction: Series, mut error: Series) {
        if self.responses.is_full() {
            self.responses.remove(0);
        }
        let whole = error.norm();
        for response in &self.responses {
            let share = error.dot(&response.error);
            correction -= share * response.correction;
            error -= share * response.error;
        }
        let new = error.norm();
        if new > 0.1 * whole {
            self.responses.push(Response { correction: correction / new, error: error / new });
        }
    }
}

/// Each order from one, with its cosine and sine at `phase`.
fn waves(phase: f64, harmonics: usize) -> impl Iterator<Item = (usize, f64, f64)> {
    let (sin, cos) = (TAU * phase).sin_cos();
    (1..=harmonics).scan((1.0, 0.0), move |wave, order| {
        *wave = (wave.0 * cos - wave.1 * sin, wave.1 * cos + wave.0 * sin);
        Some((order, wave.0, wave.1))
    })
}
