//! What a response can be believed in, and what it cannot show.
//!
//! An anti-resonance is where the motor stands still, so its frequency needs no true torque. A resonance does. In
//! position and velocity mode the drive accelerates its rotor early in each cycle, and a torque that is sampled at the
//! end misses that. So the rotor's inertia is checked against the rig's before a resonance is believed.

use std::f64::consts::TAU;

use super::spectra::{Excited, Octave};
use super::train::DriveTrain;
use crate::analysis::measure::response::Complex64;
use crate::error::Error;
use crate::mechanism::shaft::TwoMasses;
use crate::numeric::statistics::median;
use crate::signal::device::Mode;
use crate::text::figure;

/// The torque is true if it shows this share of the rotor's inertia.
const TRUE_SHARE: f64 = 0.93;
/// A train that shows less than this share of the model's inertia is not known to be rigid.
const RIGID_SHARE: f64 = 0.8;
const LEAST_COHERENCE: f64 = 0.5;
/// An octave can show a mode if the set point explains this share of its torque.
const LEAST_EXPLAINED: f64 = 0.3;

impl DriveTrain {
    /// Drops the resonances if the reported torque lacks much of what accelerates the rotor.
    pub(super) fn check_torque(&mut self, model: TwoMasses) {
        let (Some(dip), Some(top)) = (self.antiresonances.first(), self.response.lines.last()) else {
            // Without an anti-resonance below it, a peak is no mode of a motor that drives a load.
            return self.resonances.clear();
        };
        let (corner, stiffness) = (dip.frequency.value, dip.residue);
        let band = (1.6 * corner).min(top.frequency / 1.3)..=4.0 * corner;
        let rotor = self.response.lines.iter().filter(|line| band.contains(&line.frequency)).map(|line| {
            let (omega, x) = (TAU * line.frequency, Complex64::new(0.0, line.frequency / corner));
            let load = stiffness / (TAU * corner) * x / (x * x + 2.0 * dip.damping.value * x + 1.0);
            (line.value.inv() - load).im / omega
        });
        let share = median(rotor) / model.motor;
        if share < TRUE_SHARE || share.is_nan() {
            self.torque_share = Some(share.max(0.0));
            self.resonances.clear();
        }
    }

    /// A rigid train lags its torque as an inertia does. One that leads it over a whole octave hides a mode.
    fn acts_as_a_spring(&self, highest: f64) -> bool {
        (2..6).map(|octave| highest / f64::from(1 << octave)).any(|top| {
            let lines = || self.response.lines.iter().filter(move |line| (top / 2.0..top).contains(&line.frequency));
            let leading = lines().filter(|line| line.value.im > line.value.re.abs()).count();
            leading >= 6 && 4 * leading > 3 * lines().count()
        })
    }

    fn reach_of_cycle(&self) -> String {
        let cycle = self.response.sample_time;
        format!("a cycle of {} ms cannot see beyond {} Hz", figure(1e3 * cycle), figure(0.5 / cycle))
    }

    pub(super) fn remark_on_range(&mut self) {
        if let Some(share) = self.torque_share {
            self.notes.push(format!(
                "the torque that the drive reports holds {:.0} % of what accelerates the rotor, so the curve is wrong \
                 above the anti-resonance: shorten the cycle or use torque mode, to see the resonance itself",
                100.0 * share
            ));
        }
        if self.resonances.first().is_some_and(|peak| peak.frequency.value > 0.5 / self.response.sample_time) {
            self.notes.push(format!("the resonance lies beyond the measurement: {}", self.reach_of_cycle()));
        }
    }

    /// Says how far the train is known to be rigid, or why a mode may have been missed.
    pub(super) fn remark_on_no_mode(&mut self, excited: &Excited, model: TwoMasses, octaves: &[Octave]) {
        let (highest, lines) = (excited.band[1], || self.response.lines.iter());
        let coherence = median(lines().filter(|line| line.frequency > highest / 4.0).map(|line| line.coherence));
        let middle = lines().filter(|line| (highest / 8.0..highest / 2.0).contains(&line.frequency));
        let inertia = median(middle.map(|line| line.value.inv().im / (TAU * line.frequency)));
        let share = inertia.max(0.0) / (model.motor + model.load);
        let shown = format!("the curve shows only {:.0} % of the model's inertia", 100.0 * share);
        let blind: Vec<_> = octaves.iter().filter(|octave| octave.explained < LEAST_EXPLAINED).collect();
        let unfollowed = blind.first().zip(blind.last()).map(|(top, bottom)| {
            let [from, to] = [bottom.band[0], top.band[1]].map(figure);
            format!("from {from} to {to} Hz the torque hardly follows the test signal")
        });
        let advice = "raise --level, take more --periods, or ride on a slow speed with --ride";
        let (cause, advice) = if self.acts_as_a_spring(highest) {
            (
                "no mode shows, and at low frequencies the motor only twists the shaft: friction or play keeps the load still".to_owned(),
                "lower --highest, so that the signal has more power there, or ride on a slow speed with --ride",
            )
        } else if self.response.averages < 2 {
            ("no mode shows in the one period that was measured".to_owned(), advice)
        } else if coherence < LEAST_COHERENCE || coherence.is_nan() {
            (format!("no mode shows, but the coherence is only {coherence:.2}"), advice)
        } else if let (Some(unfollowed), 2..) = (&unfollowed, blind.len()) {
            (
                format!("no mode shows, but {unfollowed}"),
                "if the drive hums, lower its speed gain; otherwise raise --level, and ride faster or not at all",
            )
        } else if share < RIGID_SHARE && excited.mode == Mode::Torque {
            (
                format!("no mode shows, but {shown}: the motor may move within its play"),
                "raise --level, or measure in position mode; if the train has no play, correct the rig's masses",
            )
        } else {
            self.notes.extend(unfollowed.map(|unfollowed| format!("{unfollowed}, so a mode there would not show")));
            let (top, reach) = (figure(highest), self.reach_of_cycle());
            return self.notes.push(match share < RIGID_SHARE {
                true => format!(
                    "{shown}, so a resonance is not ruled out. The drive may sample its torque once in a cycle, or the \
                     motor may move within its play: shorten the cycle or use torque mode to tell; {reach}"
                ),
                false => format!("any resonance lies beyond about {top} Hz, or is too damped to show; {reach}"),
            });
        };
        self.refusal = Some(Error::infeasible(cause).hint(advice));
    }
}
