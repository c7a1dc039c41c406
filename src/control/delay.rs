//! Measures how long a feed-forward torque takes to act.
//!
//! Over a period, the following error changes in proportion to how far ahead the torque is evaluated.
//! Two periods with different look-aheads give that change, and so the look-ahead with the least error.
//! A third repeats the first, to tell the change from noise. No drive parameter is needed.

use crate::mechanism::MAX_AXES;

const BINS: usize = 64;
const TRIALS: usize = 3;
/// How much further the second trial looks ahead.
const NUDGE: f64 = 0.5e-3;
/// The pause before each trial, for the drive's loops to settle.
const SETTLE: f64 = 0.06;
/// How many times larger than the noise the change must be.
const SIGNIFICANT: f64 = 5.0;
/// The range of the delay beyond that of the bus.
const PLAUSIBLE: (f64, f64) = (-1e-3, 8e-3);
/// Few drives lag by more than this. A wrong zero of the crank looks like such a lag.
pub const SUSPICIOUS: f64 = 3e-3;

pub enum Outcome {
    Measured(f64),
    /// No delay would explain the error.
    Implausible,
    /// The torque changes too slowly for its delay to show.
    TooSlight,
}

pub struct DelayMeter {
    /// The delay beyond that of the bus.
    extra: f64,
    measured: bool,
    /// Seconds of steady running since the measurement began; none once it has ended.
    elapsed: Option<f64>,
    /// The sum and count of the errors in each trial, axis and part of the period.
    errors: Box<[[(f64, f64); BINS * MAX_AXES]; TRIALS]>,
    trial: Option<usize>,
}

impl DelayMeter {
    /// With `given`, nothing is measured.
    pub fn new(given: Option<f64>) -> Self {
        Self {
            extra: given.unwrap_or(0.0),
            measured: given.is_some(),
            elapsed: Some(0.0),
            errors: Box::new([[(0.0, 0.0); BINS * MAX_AXES]; TRIALS]),
            trial: None,
        }
    }

    pub fn duration(period: f64) -> f64 {
        TRIALS as f64 * (period + SETTLE)
    }

    pub fn is_busy(&self) -> bool {
        !self.measured && self.elapsed.is_some()
    }

    pub fn extra(&self) -> f64 {
        self.extra
    }

    /// The trial that errors now count towards.
    pub fn trial(&self) -> Option<usize> {
        self.trial
    }

    pub fn observe(&mut self, trial: usize, axis: usize, phase: f64, error: f64) {
        let (sum, count) = &mut self.errors[trial][axis * BINS + (phase * BINS as f64) as usize % BINS];
        (*sum, *count) = (*sum + error, *count + 1.0);
    }

    /// `period` is none while the motion does not repeat. That starts an open measurement again.
    pub fn step(&mut self, cycle: f64, period: Option<f64>) -> Option<Outcome> {
        if self.measured {
            return None;
        }
        let Some(period) = period else {
            self.elapsed = Some(0.0);
            self.trial = None;
            self.extra = 0.0;
            return None;
        };
        let elapsed = self.elapsed?;
        if elapsed == 0.0 {
            self.errors.iter_mut().for_each(|trial| trial.fill((0.0, 0.0)));
        }
        let (trial, within) = ((elapsed / (period + SETTLE)) as usize, elapsed % (period + SETTLE));
        self.extra = if trial == 1 { NUDGE } else { 0.0 };
        self.trial = (trial < TRIALS && within >= SETTLE).then_some(trial);
        self.elapsed = (trial < TRIALS).then_some(elapsed + cycle);
        self.elapsed.is_none().then(|| self.conclude())
    }

    fn conclude(&mut self) -> Outcome {
        let (mut along, mut change, mut noise) = (0.0, 0.0, 0.0);
        for bin in 0..BINS * MAX_AXES {
            let [first, nudged, again] = self.errors.each_ref().map(|trial| trial[bin].0 / trial[bin].1);
            let plain = first.midpoint(again);
            if (plain + nudged).is_finite() {
                along += plain * (nudged - plain);
                change += (nudged - plain).powi(2);
                noise += (again - first).powi(2);
            }
        }
        let extra = -NUDGE * along / change;
        let shows = change > SIGNIFICANT * SIGNIFICANT * noise;
        self.measured = shows && (PLAUSIBLE.0..PLAUSIBLE.1).contains(&extra);
        if !self.measured {
            return if shows { Outcome::Implausible } else { Outcome::TooSlight };
        }
        self.extra = extra;
        Outcome::Measured(extra)
    }
}
