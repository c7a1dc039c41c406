//! All that the monitor keeps of one sensor that has a prediction.

use super::cadence::Cadence;
use super::coverage::Coverage;
use super::evidence::Scope;
use super::recent::Recent;
use super::repeats::{self, Repeat};
use super::residuals::{Residuals, spot};
use super::spread::Spread;
use super::summary::{SensorSummary, Spot};
use crate::mechanism::Mechanism;
use crate::signal::channel::Channel;

/// A sensor has fallen silent if it lets so many of its usual steps pass at the end of a run, and so many seconds.
const SILENT_STEPS: f64 = 4.0;
const SILENT_SECONDS: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct SensorRecord {
    pub residuals: Residuals,
    pub recent: Recent,
    pub spread: Spread,
    pub coverage: Coverage,
    pub cadence: Cadence,
    /// What [`Self::look_for_repeats`] found last.
    repeat: std::cell::Cell<Option<Repeat>>,
}

/// How the figures are to be given.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub mechanism: &'a dyn Mechanism,
    pub timed: bool,
    pub scope: Scope,
    pub is_ended_run: bool,
    /// See [`Cadence::missing`].
    pub one_loss: f64,
}

impl SensorRecord {
    pub fn new(mechanism: &dyn Mechanism) -> Self {
        Self {
            residuals: Residuals::default(),
            recent: Recent::default(),
            spread: Spread::default(),
            coverage: Coverage::new(mechanism.inputs()),
            cadence: Cadence::default(),
            repeat: None.into(),
        }
    }

    /// It sorts the kept readings, so a live run asks for it only now and then.
    pub fn look_for_repeats(&self, channel: &Channel) {
        let tolerance = channel.tolerance.filter(|_| self.residuals.within_by_timing() > 0);
        self.repeat.set(tolerance.and_then(|tolerance| repeats::find(self.spread.readings(), tolerance)));
    }

    pub fn summary(&self, channel: &Channel, setting: Setting) -> SensorSummary {
        let Setting { mechanism, timed, scope, is_ended_run, one_loss } = setting;
        let repeated = |Repeat { reading, residual }| Spot {
            residual: channel.dim.shown().of(residual),
            ..spot(&reading, channel, mechanism, timed)
        };
        let silence = self
            .cadence
            .silence()
            .filter(|(seconds, steps)| is_ended_run && *steps >= SILENT_STEPS && *seconds > SILENT_SECONDS);
        SensorSummary {
            coverage: self.coverage.share(scope),
            missing: self.cadence.missing(one_loss),
            repeated: self.repeat.get().map(repeated),
            standstill_deg: self.coverage.standstill().map(f64::to_degrees),
            silent_s: silence.map(|(seconds, _)| seconds),
            ..self.residuals.summary(channel, mechanism, timed)
        }
    }
}
