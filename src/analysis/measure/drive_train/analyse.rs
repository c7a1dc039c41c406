//! Sets the measured periods beside the rig's model.

use std::f64::consts::{FRAC_2_PI, TAU};

use super::modes::{self, Kind, Mode};
use super::spectra::{Amplitudes, Excited, explained_by_octave};
use super::train::{DriveTrain, TORQUE_DOUBT};
use crate::analysis::measure::Estimate;
use crate::analysis::measure::response::{Complex64, fit};
use crate::mechanism::machine::Machine;
use crate::mechanism::shaft::TwoMasses;
use crate::numeric::statistics::{mean, rms};
use crate::signal::device;

impl Excited {
    fn masses(&self, machine: &Machine) -> TwoMasses {
        let motor = machine.axes[self.axis].reflected_inertia();
        TwoMasses { motor, load: mean(self.load_inertias(machine)) }
    }

    fn load_inertias(&self, machine: &Machine) -> impl Iterator<Item = f64> {
        self.way().map(|inputs| machine.mechanism.dynamics(inputs).inertia[(self.axis, self.axis)] + self.added_inertia)
    }

    /// What the rig's model gives for [`Self::response`], at a frequency in Hz.
    pub fn predicted(&self, machine: &Machine) -> impl Fn(f64) -> Complex64 + use<> {
        let (masses, shaft) = (self.masses(machine), machine.axes[self.axis].shaft);
        let viscous = machine.dynamics(self.inputs).viscous[self.axis];
        move |frequency| {
            let s = Complex64::new(0.0, TAU * frequency);
            let load = masses.load * s + viscous;
            let driven = shaft.map_or(load, |shaft| (load.inv() + (shaft.stiffness / s + shaft.damping).inv()).inv());
            (masses.motor * s + driven).inv()
        }
    }

    pub(super) fn clearest_kind(&self) -> Kind {
        if self.mode == device::Mode::Torque { Kind::Resonance } else { Kind::Antiresonance }
    }

    /// The frequency of the lowest mode that shows so far.
    pub fn lowest_mode(&self, machine: &Machine) -> Option<f64> {
        modes::find(&self.spectra(), self.clearest_kind(), self.masses(machine))
            .first()
            .map(|mode| mode.frequency.value)
    }

    pub fn analyse(&self, machine: &Machine) -> DriveTrain {
        let (spectra, model) = (self.spectra(), self.masses(machine));
        let mut train = DriveTrain {
            angle: self.angle(),
            response: self.response(),
            antiresonances: modes::find(&spectra, Kind::Antiresonance, model),
            resonances: modes::find(&spectra, Kind::Resonance, model),
            derived: None,
            shaft: None,
            delay: None,
            torque_share: None,
            has_play: false,
            notes: Vec::new(),
            refusal: None,
        };
        let clearest = if self.clearest_kind() == Kind::Resonance { &train.resonances } else { &train.antiresonances };
        let clearest = clearest.first().copied();
        if self.mode != device::Mode::Torque && model.motor > 0.0 {
            train.check_torque(model);
        }
        let spread = rms(self.load_inertias(machine).map(|inertia| inertia / model.load - 1.0));
        train.find_shaft(model, self.mode, if spread.is_finite() { spread } else { 0.0 });
        if let Some(shaft) = train.shaft {
            let friction = self.friction_damping(machine, &spectra, &train.antiresonances[0]);
            train.take_off_friction(shaft, friction);
        }
        clearest.inspect(|mode| self.allow_for_play(mode, model, &mut train));
        if let Some(shaft) = train.shaft.as_mut().filter(|_| spread > TORQUE_DOUBT) {
            shaft.stiffness.sd = shaft.stiffness.sd.hypot(spread * shaft.stiffness.value);
            train
                .notes
                .push("the load's inertia varies along the ride, which smears the modes: ride more slowly".to_owned());
        }
        train.delay = match self.mode {
            // The response counts from the middle of the cycle in which the drive applies the torque.
            device::Mode::Torque => fit(&train.response).ok().map(|fit| Estimate {
                value: fit.delay.value + (f64::from(self.lead) - 0.5) * self.sample_time,
                ..fit.delay
            }),
            _ => self.delay(train.antiresonances.first().map_or(self.band[1] / 4.0, |dip| dip.frequency.value / 2.0)),
        };
        if train.refusal.is_none() && train.antiresonances.is_empty() && train.resonances.is_empty() {
            train.remark_on_no_mode(self, model, &explained_by_octave(&spectra));
        } else if train.refusal.is_none() {
            train.remark_on_range();
        }
        train
    }

    /// The viscous friction that damps the load as the model's dry friction does, at the speeds that the load had.
    fn friction_damping(&self, machine: &Machine, spectra: &[Vec<Amplitudes>], dip: &Mode) -> f64 {
        let load_speed = |line: &Amplitudes| {
            let x = Complex64::new(0.0, line.frequency / dip.frequency.value);
            (line.speed / (x * x + 2.0 * dip.damping.value * x + 1.0)).norm_sqr() / 2.0
        };
        let variance = mean(spectra.iter().map(|period| period.iter().map(load_speed).sum()));
        let dynamics = machine.dynamics(self.inputs);
        let reversals = (-self.ride().powi(2) / (2.0 * variance)).exp();
        dynamics.viscous[self.axis] + dynamics.coulomb[self.axis] * (FRAC_2_PI / variance).sqrt() * reversals
    }
}
