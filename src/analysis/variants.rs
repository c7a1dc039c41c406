//! Cranks that differ much from the model: by play, by friction that makes them stick, or by an inertia that moves the
//! resonance. None of these acts in proportion to its size, so each is simulated at a few sizes.

use crate::mechanism::Load;
use crate::mechanism::elastic::Crank;
use crate::mechanism::shaft::{Shaft, contact_torque};
use crate::numeric::scalar::direction;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Variant {
    /// In degrees, beyond the model's.
    Play(f64),
    /// Coulomb friction beyond the model's, as the degrees by which it twists the shaft.
    Friction(f64),
    /// As a share of the load's least inertia.
    Inertia(f64),
    /// As a share of the inertia that varies over the travel.
    MovingMass(f64),
}

pub const VARIANTS: [Variant; 19] = {
    use Variant::{Friction, Inertia, MovingMass, Play};
    [
        Play(0.2),
        Play(0.35),
        Play(0.55),
        Play(0.8),
        Play(1.1),
        Play(1.5),
        Friction(0.12),
        Friction(0.2),
        Friction(0.3),
        Friction(0.45),
        Friction(0.7),
        Inertia(-0.3),
        Inertia(0.3),
        Inertia(0.6),
        Inertia(1.0),
        Inertia(1.5),
        MovingMass(-0.3),
        MovingMass(0.3),
        MovingMass(0.7),
    ]
};

#[derive(Debug, Clone)]
pub struct VariantModel {
    shaft: Shaft,
    play: f64,
    least_inertia: f64,
    /// At the last sample, without the motor.
    load: Option<Load>,
    /// The deviation of each, and its rate.
    states: [[f64; 2]; VARIANTS.len()],
}

impl VariantModel {
    pub fn new(shaft: Shaft, play: f64, least_inertia: f64) -> Self {
        Self { shaft, play, least_inertia, load: None, states: Default::default() }
    }

    /// Takes the load at a sample. Without `is_continued`, each crank starts again where the predicted one is.
    pub fn take_load(&mut self, load: Load, is_continued: bool) {
        // A deviation keeps its energy as the inertia changes.
        let scale = self.load.replace(load).map(|last| (last.inertia / load.inertia).sqrt()).filter(|_| is_continued);
        for value in self.states.as_flattened_mut() {
            *value = scale.map(|scale| scale * *value).filter(|value| value.is_finite()).unwrap_or(0.0);
        }
    }

    /// The predicted `crank` has made a `step`, in whose middle its shaft had this `twist` and `rate`.
    pub fn follow(&mut self, crank: Crank, [twist, rate]: [f64; 2], step: f64) {
        let Some(load) = self.load else { return };
        let (passed, moving) = (contact_torque(self.shaft, self.play, twist, rate), load.inertia - self.least_inertia);
        // What accelerates the predicted crank and overcomes its dry friction.
        let spare = match crank.speed == 0.0 {
            true => passed - load.static_torque,
            false => load.inertia * crank.acceleration + load.coulomb * direction(crank.speed),
        };
        for (variant, [deviation, drift]) in VARIANTS.iter().zip(&mut self.states) {
            let (mut play, mut friction, mut inertia, mut added_slope) = (self.play, load.coulomb, load.inertia, 0.0);
            match *variant {
                Variant::Play(degrees) => play += degrees.to_radians(),
                Variant::Friction(degrees) => friction += degrees.to_radians() * self.shaft.stiffness,
                Variant::Inertia(share) => inertia += share * self.least_inertia,
                Variant::MovingMass(share) => {
                    (inertia, added_slope) = (inertia + share * moving, share * load.inertia_slope)
                }
            }
            let (middle, per_torque) = (*deviation + 0.5 * step * *drift, step / inertia);
            let torque = spare + contact_torque(self.shaft, play, twist - middle, rate - *drift)
                - passed
                - added_slope * crank.speed * (0.5 * crank.speed + *drift)
                - load.viscous * *drift;
            let free = crank.speed - step * crank.acceleration + *drift + per_torque * torque;
            *drift = free - free.max(-per_torque * friction).min(per_torque * friction) - crank.speed;
            *deviation = middle + 0.5 * step * *drift;
        }
    }

    /// For one unit of each variant's difference: a radian, a Nm, a kg m², or all of the moving mass.
    pub fn deviations(&self) -> impl Iterator<Item = f64> {
        VARIANTS.iter().zip(&self.states).map(|(variant, [deviation, _])| match *variant {
            Variant::Play(degrees) => deviation / degrees.to_radians(),
            Variant::Friction(degrees) => deviation / (degrees.to_radians() * self.shaft.stiffness),
            Variant::Inertia(share) => deviation / (share * self.least_inertia),
            Variant::MovingMass(share) => deviation / share,
        })
    }
}
