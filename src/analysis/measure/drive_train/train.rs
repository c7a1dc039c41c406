//! From the modes to the shaft, with as little of the rig's model as the measurement allows.

use std::f64::consts::TAU;

use super::modes::Mode;
use crate::analysis::measure::Estimate;
use crate::analysis::measure::response::{Complex64, Response};
use crate::error::Error;
use crate::mechanism::shaft::TwoMasses;
use crate::numeric::statistics::{mean, median};
use crate::signal::device;
use crate::text::figure;

/// These are taken as the standard deviations of the model's inertia and friction, and of a torque's scale.
const INERTIA_DOUBT: f64 = 0.1;
const FRICTION_DOUBT: f64 = 0.35;
pub(super) const TORQUE_DOUBT: f64 = 0.03;
/// On the twin, the load's inertia from an anti-resonance's strength has this standard deviation.
const STRENGTH_DOUBT: f64 = 0.1;
/// The load sticks if the inertia that swings on the shaft is this many times the model's.
const STICKING: f64 = 1.15;
/// The curve shows the rotor's inertia above a resonance that lies below this share of the cycle's rate.
const ROTOR_SHOWS: f64 = 0.12;
/// Friction that damps a mode also shifts it, by up to about this share of that damping.
const FRICTION_SHIFT: f64 = 0.15;
const LEAST_DAMPING: f64 = 0.005;

/// Where the inertias come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Measured,
    Model,
}

/// Everything is at the crank.
#[derive(Debug, Clone, Copy)]
pub struct Shaft {
    pub stiffness: Estimate,
    /// The torque for each rad/s of twist, without what friction adds.
    pub damping: Estimate,
    pub masses: TwoMasses,
    pub basis: Basis,
}

pub struct DriveTrain {
    pub angle: f64,
    pub response: Response,
    pub antiresonances: Vec<Mode>,
    pub resonances: Vec<Mode>,
    /// This first mode was not seen, and follows from the other with the model's inertias.
    pub derived: Option<&'static str>,
    pub shaft: Option<Shaft>,
    /// From sending a set point until it takes effect.
    pub delay: Option<Estimate>,
    /// The share of the rotor's inertial torque that the drive reports, if that is too little.
    pub torque_share: Option<f64>,
    /// The mode changes under a smaller signal, so the stiffness is rough.
    pub has_play: bool,
    pub notes: Vec<String>,
    /// Why the measurement says nothing about modes.
    pub refusal: Option<Error>,
}

impl DriveTrain {
    /// `spread` is the RMS share by which the load's inertia varies along a ride.
    pub(super) fn find_shaft(&mut self, model: TwoMasses, mode: device::Mode, spread: f64) {
        let scaled = |mode: &Mode, ratio: f64, doubt: f64| Mode {
            frequency: Estimate {
                value: ratio * mode.frequency.value,
                sd: ratio * mode.frequency.value * mode.doubt().hypot(doubt),
            },
            ..*mode
        };
        // The load stands still under a small torque, which spoils an anti-resonance where the loop is soft.
        if mode == device::Mode::Torque {
            let lowest = self.resonances.first().map_or(f64::INFINITY, |peak| peak.frequency.value);
            self.antiresonances.retain(|dip| dip.frequency.value > lowest || dip.doubt() < 0.01);
        }
        let peak = self.resonances.first().copied();
        let dip = self.antiresonances.first().copied();
        let dip = dip.filter(|dip| peak.is_none_or(|peak| dip.frequency.value < peak.frequency.value));
        let ratio = |masses: TwoMasses| (1.0 + masses.load / masses.motor).sqrt();
        let (masses, basis, doubt) = match (dip, peak) {
            (Some(dip), _) => self.masses_at(&dip, peak, model, spread),
            (None, Some(peak)) if model.motor > 0.0 && model.load > 0.0 => {
                let seen = self.rotor_above(&peak);
                let rotor = seen.filter(|seen| (seen / model.motor - 1.0).abs() > INERTIA_DOUBT).unwrap_or(model.motor);
                let rotor_doubt = seen.map_or(INERTIA_DOUBT, |seen| TORQUE_DOUBT.max((seen / rotor - 1.0).abs()));
                let masses = TwoMasses { motor: rotor, ..model };
                // The resonance's strength gives the inertia that swings on the shaft, even while the load sticks.
                // On the twin, friction makes it read high by about the mode's damping.
                let swinging = (peak.residue * rotor / (1.0 + peak.damping.value)).min(1.0) * rotor;
                if swinging > (STICKING * masses.reduced()).min(masses.load) {
                    self.resonances[0] = scaled(&peak, (swinging / masses.reduced()).sqrt(), INERTIA_DOUBT / 2.0);
                    self.notes.push(format!(
                        "the mode showed at {} Hz, with a load that swings less than its model, as when friction holds it. \
                         The resonance is stated for a free load: raise --level, or measure in position mode",
                        figure(peak.frequency.value)
                    ));
                }
                self.antiresonances.insert(0, scaled(&peak, (swinging / masses.load).sqrt(), INERTIA_DOUBT / 2.0));
                self.derived = Some("anti-resonance");
                // The stiffness goes with the square of the rotor's inertia, and the frequency's doubt holds one power.
                (masses, Basis::Model, peak.damping.value.hypot(3f64.sqrt() * rotor_doubt))
            }
            (None, _) => return,
        };
        if let (Some(dip), None, true) = (dip, peak, masses.motor > 0.0) {
            self.resonances.push(scaled(
                &dip,
                ratio(masses),
                doubt.max(INERTIA_DOUBT) / 2.0 * (1.0 - ratio(masses).powi(-2)),
            ));
            self.derived = Some("resonance");
        }
        let dip = self.antiresonances[0];
        let value = masses.load * (TAU * dip.frequency.value).powi(2);
        let stiffness = Estimate { value, sd: value * (2.0 * dip.doubt()).hypot(doubt) };
        self.shaft = Some(Shaft { stiffness, damping: Estimate::default(), masses, basis });
    }

    /// Well above the resonance, a true torque accelerates the rotor alone.
    fn rotor_above(&self, peak: &Mode) -> Option<f64> {
        let band = 1.3 * peak.frequency.value..3.0 * peak.frequency.value;
        let mobilities = self.response.lines.iter().filter(|line| band.contains(&line.frequency)).map(|line| {
            let x = Complex64::new(0.0, line.frequency / peak.frequency.value);
            let of_mode = peak.residue * (x * x / (x * x + 2.0 * peak.damping.value * x + 1.0) - 1.0).re;
            TAU * line.frequency * line.value.norm() - of_mode
        });
        let shows = peak.frequency.value * self.response.sample_time < ROTOR_SHOWS;
        Some(median(mobilities).recip()).filter(|rotor| shows && rotor.is_finite() && *rotor > 0.0)
    }

    /// The inertias, where they come from, and their relative standard deviation.
    fn masses_at(&mut self, dip: &Mode, peak: Option<Mode>, model: TwoMasses, spread: f64) -> (TwoMasses, Basis, f64) {
        let load = dip.residue / (TAU * dip.frequency.value).powi(2);
        let motor =
            peak.map_or(model.motor, |peak| load / ((peak.frequency.value / dip.frequency.value).powi(2) - 1.0));
        let (measured, mismatch) = (TwoMasses { motor, load }, (load / model.load).ln().abs());
        // A mode that is smeared, damped or hard to place shows its strength less well.
        let doubt = STRENGTH_DOUBT.hypot(2.0 * spread).hypot(5.0 * dip.doubt()).hypot(dip.damping.value);
        let is_contradicted = mismatch > 2.0 * doubt;
        if is_contradicted {
            let [measured, model] = [load, model.load].map(figure);
            self.notes.push(format!("the load's inertia appears as {measured} kg*m^2, and the model has {model}"));
        }
        match self.torque_share {
            None if peak.is_some() && spread <= TORQUE_DOUBT => {
                (measured, Basis::Measured, TORQUE_DOUBT.hypot(dip.damping.value / 2.0))
            }
            _ if is_contradicted => (measured, Basis::Measured, doubt),
            _ => (model, Basis::Model, INERTIA_DOUBT.max(0.7 * mismatch)),
        }
    }

    /// `friction` is the viscous friction on the load that stands for the model's.
    pub(super) fn take_off_friction(&mut self, shaft: Shaft, friction: f64) {
        let Shaft { stiffness, masses, .. } = shaft;
        let [dip_critical, peak_critical] =
            [masses.load, masses.reduced()].map(|inertia| 2.0 * (stiffness.value * inertia).sqrt());
        // With the motor free, the load has only this share of the twist's speed.
        let share = masses.motor / (masses.motor + masses.load);
        let (seen, critical, friction) = match self.derived {
            Some("anti-resonance") => (self.resonances[0].damping, peak_critical, friction * share * share),
            _ => (self.antiresonances[0].damping, dip_critical, friction),
        };
        let damping = Estimate {
            value: (seen.value * critical - friction).max(LEAST_DAMPING * peak_critical),
            sd: (seen.sd * critical).hypot(FRICTION_DOUBT * friction),
        };
        let as_ratio = |critical: f64| Estimate { value: damping.value / critical, sd: damping.sd / critical };
        match self.derived {
            Some("anti-resonance") => self.antiresonances[0].damping = as_ratio(dip_critical),
            Some(_) => self.resonances[0].damping = as_ratio(peak_critical),
            None => {}
        }
        let shift = FRICTION_SHIFT * (friction / critical).min(seen.value);
        for mode in self.antiresonances.iter_mut().take(1).chain(self.resonances.iter_mut().take(1)) {
            mode.frequency.sd = mode.frequency.sd.hypot(shift * mode.frequency.value);
        }
        if damping.sd > damping.value / 2.0 {
            self.notes.push(
                "friction hides the shaft's damping: raise --level, or ride on a slow speed with --ride".to_owned(),
            );
        }
        // A torque that is sampled too seldom makes the damping read low, by about the share that it misses.
        let missed = 1.0 - self.torque_share.unwrap_or(1.0);
        let damping = Estimate { sd: damping.sd.hypot(missed * damping.value), ..damping };
        let stiffness = Estimate { sd: stiffness.sd.hypot(2.0 * shift * stiffness.value), ..stiffness };
        self.shaft = Some(Shaft { stiffness, damping, ..shaft });
    }
}

/// The stiffness over all angles, and the damping as a rig file states it: the ratio of the resonance at the mean inertia.
pub fn mean_shaft(trains: &[DriveTrain], masses: TwoMasses) -> Option<[Estimate; 2]> {
    let shafts: Vec<_> = trains.iter().filter_map(|train| train.shaft).collect();
    // The angles share their systematic errors, so more of them do not narrow the result.
    let averaged = |part: fn(&Shaft) -> Estimate| {
        let value = median(shafts.iter().map(|shaft| part(shaft).value));
        let scatter = mean(shafts.iter().map(|shaft| (part(shaft).value - value).powi(2))).sqrt();
        Estimate { value, sd: mean(shafts.iter().map(|shaft| part(shaft).sd)).max(scatter) }
    };
    let reduced = Some(masses.reduced()).filter(|inertia| *inertia > 0.0).unwrap_or(shafts.first()?.masses.reduced());
    let (stiffness, damping) = (averaged(|shaft| shaft.stiffness), averaged(|shaft| shaft.damping));
    let critical = 2.0 * (stiffness.value * reduced).sqrt();
    Some([stiffness, Estimate { value: damping.value / critical, sd: damping.sd / critical }])
}
