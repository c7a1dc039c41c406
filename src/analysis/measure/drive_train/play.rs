//! Whether the shaft is as stiff under a smaller signal.
//!
//! A shaft with play carries no torque while the teeth are apart. It seems softer by a share that goes about inversely
//! with the swing, so two levels give the stiffness that a very large swing would show. Where a load presses
//! the teeth together, it is the smaller signal that keeps them so.

use super::modes::{self, Kind, Mode};
use super::spectra::Excited;
use super::train::DriveTrain;
use crate::analysis::measure::Estimate;
use crate::error::Error;
use crate::mechanism::shaft::TwoMasses;
use crate::text::figure;

/// The second signal has this share of the first one's level, and so many periods.
pub const LOWER_LEVEL: f64 = 0.6;
pub const LOWER_PERIODS: usize = 3;
/// The stiffness differs if it has changed by this share, and by so many standard deviations.
const LEAST_FALL: f64 = 0.04;
const SIGMAS: f64 = 2.0;
/// Dry friction alone lowers an anti-resonance too. On the twin the stiffness then falls by up to this many times its damping.
const FRICTION_FALL: f64 = 2.0;
/// The mode is looked for down to this share of its frequency.
const LOWEST: f64 = 0.4;
/// Where the teeth are mostly apart, the mode shows less than this share of the load, and says nothing of the shaft.
const LEAST_LOAD: f64 = 0.8;
/// The stiffness is uncertain by this share if play could not be looked for.
const UNCHECKED_DOUBT: f64 = 0.7;
const ADVICE: &str = "`measure hysteresis` gives the stiffness and the play apart";

impl Excited {
    /// The same mode at the lower level.
    fn mode_at_lower_level(&self, mode: &Mode, model: TwoMasses) -> Option<Mode> {
        let lower = Self { periods: self.lower.clone(), lower: Vec::new(), ..*self };
        let distance = |other: &Mode| (other.frequency.value / mode.frequency.value).ln().abs();
        let found = modes::find(&lower.spectra(), self.clearest_kind(), model).into_iter();
        found.filter(|other| distance(other) < -LOWEST.ln()).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// `mode` is the lowest of the clearest kind, as it was fitted.
    pub(super) fn allow_for_play(&self, mode: &Mode, model: TwoMasses, train: &mut DriveTrain) {
        let Some(shaft) = train.shaft.as_mut().filter(|_| !self.lower.is_empty()) else { return };
        // A load that sticks lowers a resonance and strengthens it, and the stiffness goes with both.
        let is_by_strength = train.derived == Some("anti-resonance");
        let stiffness = |mode: &Mode| mode.frequency.value.powi(2) * if is_by_strength { mode.residue } else { 1.0 };
        let fall_to = |lower: &Mode| 1.0 - stiffness(lower) / stiffness(mode);
        let lower = self.mode_at_lower_level(mode, model);
        let is_same =
            |lower: Mode| fall_to(&lower).abs() < LEAST_FALL.max(SIGMAS * 2.0 * mode.doubt().hypot(lower.doubt()));
        if lower.is_some_and(is_same) {
            return;
        }
        let Estimate { value: seen, sd } = shaft.stiffness;
        if let Some(rise) = lower.map(|lower| -fall_to(&lower)).filter(|rise| *rise > 0.0) {
            if is_by_strength {
                return;
            }
            shaft.stiffness = Estimate { value: seen * (1.0 + rise), sd: sd.hypot(rise * seen) * (1.0 + rise) };
            return train.notes.push(format!(
                "the shaft seems {:.0} % stiffer under a smaller signal, as when the larger one lifts loaded teeth off. \
                 The stiffness is that of the smaller signal: lower --level to check it",
                100.0 * rise
            ));
        }
        let gain = |fall: f64| fall * LOWER_LEVEL / (1.0 - LOWER_LEVEL);
        let by_friction = match self.clearest_kind() {
            Kind::Antiresonance => FRICTION_FALL * mode.damping.value,
            // A load that sticks leaves the motor to swing alone.
            Kind::Resonance => shaft.masses.motor / (shaft.masses.motor + shaft.masses.load),
        };
        if let Some(fall) = lower.as_ref().map(fall_to).filter(|fall| *fall < by_friction) {
            shaft.stiffness.sd = sd.hypot(gain(fall) * seen);
            return train.notes.push(format!(
                "the shaft seems {:.0} % softer under a smaller signal, which friction can explain, or a little play: {ADVICE}",
                100.0 * fall
            ));
        }
        train.has_play = true;
        if shaft.masses.load < LEAST_LOAD * model.load {
            let cause = "the mode changes with the signal's level, and only a part of the load takes part in it, as with much play";
            train.refusal = Some(Error::infeasible(cause).hint(ADVICE));
            train.shaft = None;
            train.derived = None;
            train.antiresonances.clear();
            train.resonances.clear();
            train.notes.clear();
        } else if let Some(fall) = lower.as_ref().map(fall_to) {
            let gain = gain(fall);
            shaft.stiffness = Estimate { value: seen * (1.0 + gain), sd: (sd * (1.0 + gain)).hypot(gain * seen) };
            train.notes.push(format!(
                "the shaft seems {:.0} % softer under a smaller signal, as play makes it. The modes are those of {} Nm/rad, \
                 and the stiffness is extrapolated to a large swing: {ADVICE}",
                100.0 * fall,
                figure(seen)
            ));
        } else {
            shaft.stiffness.sd = sd.hypot(UNCHECKED_DOUBT * seen);
            train.notes.push(format!(
                "the mode does not show under a smaller signal, so play is not ruled out, which would make the stiffness too \
                 low: {ADVICE}"
            ));
        }
    }
}
