//! Two inertias and a spring between them, from the response of a motor to its own torque.

use std::f64::consts::TAU;

use super::model::Model;
use super::{Complex64, Fit};
use crate::analysis::measure::Estimate;
use crate::mechanism::machine::Machine;

/// What the output is of the motor.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Position,
    Speed,
    Acceleration,
}

/// In the units of the signals: SI, if they were.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TwoMass {
    /// As the slope of the response shows it.
    pub output: Motion,
    /// The load's inertia over the motor's.
    pub inertia_ratio: Estimate,
    pub motor_inertia: Estimate,
    pub load_inertia: Estimate,
    pub stiffness: Estimate,
    /// Of the resonance with the motor free, as a share of the critical damping.
    pub damping: Estimate,
}

impl Fit {
    /// `None` unless the response is that of a free inertia up to an anti-resonance, with the first resonance next.
    pub fn two_mass(&self) -> Option<TwoMass> {
        let (dip, peak) = (self.antiresonances.first()?, self.resonances.first()?);
        let corner = TAU * dip.frequency.value;
        let others = || (0..self.model.factors.len()).filter(|index| ![dip.factor, peak.factor].contains(index));
        let (below, above): (Vec<_>, Vec<_>) =
            others().partition(|index| self.model.factors[*index].omega.abs() < corner);
        let power =
            |index: usize| self.model.factors[index].exponent() as i32 * self.model.factors[index].order() as i32;
        let output = match self.model.slope + below.iter().map(|index| power(*index)).sum::<i32>() {
            _ if peak.frequency.value <= dip.frequency.value => return None,
            -2 => Motion::Position,
            -1 => Motion::Speed,
            0 => Motion::Acceleration,
            _ => return None,
        };
        // Friction bends the curve at low frequencies, so the inertia comes from the asymptote above those corners.
        let inertia = |model: &Model| {
            below.iter().map(|&index| model.factors[index].omega.abs().powi(power(index))).product::<f64>()
                / model.gain.abs()
        };
        let omega = |model: &Model, factor: usize| model.factors[factor].omega;
        let motor_share = |model: &Model| (omega(model, dip.factor) / omega(model, peak.factor)).powi(2);
        let load = |model: &Model| inertia(model) * (1.0 - motor_share(model));
        // What the other factors add near the anti-resonance may belong to the inertia as well.
        let excess =
            above.iter().map(|&index| self.model.factors[index].at(0.7 * corner).norm()).product::<f64>() - 1.0;
        let scaled = |figure: &dyn Fn(&Model) -> f64| {
            let Estimate { value, sd } = self.estimate(figure);
            Estimate { value, sd: sd.hypot(excess * value) }
        };
        Some(TwoMass {
            output,
            inertia_ratio: self.estimate(|model| 1.0 / motor_share(model) - 1.0),
            motor_inertia: scaled(&|model| inertia(model) * motor_share(model)),
            load_inertia: scaled(&load),
            stiffness: scaled(&|model| load(model) * omega(model, dip.factor).powi(2)),
            damping: peak.damping,
        })
    }
}

/// What a machine's model expects at a frequency in Hz: the first motor's speed over its torque, both at the crank.
pub fn predicted(machine: &Machine, angle: f64, delay: f64) -> impl Fn(f64) -> Complex64 + use<> {
    let (whole, axis) = (machine.load(angle), &machine.axes[0]);
    let (motor, shaft) = (axis.motor_inertia * axis.gear_ratio.powi(2), axis.shaft);
    move |frequency| {
        let s = Complex64::new(0.0, TAU * frequency);
        let load = (whole.inertia - motor) * s + whole.viscous;
        let driven = shaft.map_or(load, |shaft| (load.inv() + (shaft.stiffness / s + shaft.damping).inv()).inv());
        (-s * delay).exp() / (motor * s + driven)
    }
}
