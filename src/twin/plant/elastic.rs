//! A motor with a state of its own, joined to its crank by a shaft with stiffness, damping and play.
//! Everything is at the crank.

use super::STEP;
use super::rigid::Bodies;
use crate::mechanism::machine::Motion;
use crate::mechanism::shaft::{Shaft, contact_torque};
use crate::mechanism::{Axes, MAX_AXES};

/// The angle that the resonance may turn through in one sub-step. Its frequency is then right to 0.04 %.
const PHASE_STEP: f64 = 0.1;
const MOST_SUB_STEPS: f64 = 32.0;
/// A shaft that the shortest sub-step cannot follow is softened to this angle, which leaves it a resonance of 25 kHz.
const LARGEST_PHASE_STEP: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub struct Rotor {
    shaft: Shaft,
    backlash: f64,
    /// The inverse of its inertia.
    mobility: f64,
    pub position: f64,
    pub speed: f64,
    /// The mean over the last step.
    pub acceleration: f64,
    /// The mean over the last step.
    pub shaft_torque: f64,
    /// How fast the rate of twist changed in the last sub-step.
    twist_acceleration: f64,
}

/// What acts on a rotor during one step, beside its shaft.
#[derive(Debug, Clone, Copy, Default)]
pub struct Forcing {
    pub torque: f64,
    pub dry_friction: f64,
    /// The transmission error in the middle of the step, and its derivative by the rotor's angle.
    pub error: f64,
    pub error_slope: f64,
}

impl Rotor {
    /// At rest, and twisted so that it holds a crank at `crank` against `torque`.
    pub fn holding(shaft: Shaft, backlash: f64, inertia: f64, crank: f64, torque: f64) -> Self {
        let twist = torque / shaft.stiffness + 0.5 * backlash * crate::numeric::scalar::direction(torque);
        Self {
            shaft,
            backlash,
            mobility: inertia.recip(),
            position: crank + twist,
            speed: 0.0,
            acceleration: 0.0,
            shaft_torque: torque,
            twist_acceleration: 0.0,
        }
    }

    /// Where it is `ahead` seconds from the end of the last step.
    pub fn position_in(&self, ahead: f64) -> f64 {
        self.position + ahead * (self.speed + 0.5 * ahead * self.acceleration)
    }

    pub fn speed_in(&self, ahead: f64) -> f64 {
        self.speed + ahead * self.acceleration
    }

    /// The faster of the resonance and the damper's decay, in 1/s. `mobility` is the load's.
    fn fastest_rate(&self, mobility: f64) -> f64 {
        let both = mobility + self.mobility;
        (self.shaft.stiffness * both).sqrt().max(self.shaft.damping * both)
    }

    /// The shaft, softened as far as a sub-step of this length needs.
    fn shaft_for(&self, mobility: f64, step: f64) -> Shaft {
        let (both, most) = (mobility + self.mobility, LARGEST_PHASE_STEP / step);
        Shaft { stiffness: self.shaft.stiffness.min(most * most / both), damping: self.shaft.damping.min(most / both) }
    }

    /// Drift, kick, drift, with the middle `from_middle` seconds after that of the whole step.
    /// Returns the shaft's torque.
    fn sub_step(&mut self, shaft: Shaft, forcing: &Forcing, crank: Crank, from_middle: f64, step: f64) -> f64 {
        let (middle, ratio) = (self.position + 0.5 * step * self.speed, 1.0 + forcing.error_slope);
        let twist = middle + forcing.error + forcing.error_slope * self.speed * from_middle - crank.middle;
        let rate = ratio * self.speed - crank.speed + 0.5 * step * self.twist_acceleration;
        let torque = contact_torque(shaft, self.backlash, twist, rate);
        let free = self.speed + step * self.mobility * (forcing.torque - ratio * torque);
        let most = step * self.mobility * forcing.dry_friction;
        self.speed = free - free.max(-most).min(most);
        self.position = middle + 0.5 * step * self.speed;
        torque
    }
}

/// A crank during one sub-step.
#[derive(Clone, Copy)]
struct Crank {
    middle: f64,
    /// At the start.
    speed: f64,
}

/// Moves the cranks and the rotors through one step. The mechanism's own terms are held, and the shafts get as many
/// sub-steps as the stiffest needs.
pub fn step(
    start: &Motion,
    bodies: &Bodies,
    rotors: &mut [Option<Rotor>; MAX_AXES],
    forcings: &[Forcing; MAX_AXES],
) -> Motion {
    let rates =
        rotors.iter().enumerate().filter_map(|(i, rotor)| Some(rotor.as_ref()?.fastest_rate(bodies.mobility[(i, i)])));
    let count = (rates.fold(0.0, f64::max) * STEP / PHASE_STEP).ceil().clamp(1.0, MOST_SUB_STEPS);
    let (step, per_step) = (STEP / count, count / STEP);
    let softened: [_; MAX_AXES] =
        std::array::from_fn(|i| rotors[i].as_ref().map(|rotor| rotor.shaft_for(bodies.mobility[(i, i)], step)));
    let speeds =
        |rotors: &[Option<Rotor>; MAX_AXES]| Axes::from_fn(|i, _| rotors[i].as_ref().map_or(0.0, |rotor| rotor.speed));
    let (first_speeds, mut torque_sum) = (speeds(rotors), Axes::zeros());
    let (mut position, mut speed) = (start.position, start.speed);
    for index in 0..count as usize {
        let (middle, from_middle) = (position + 0.5 * step * speed, (index as f64 + 0.5) * step - 0.5 * STEP);
        let rate = speeds(rotors) - speed;
        let shafts = Axes::from_fn(|i, _| {
            let crank = Crank { middle: middle[i], speed: speed[i] };
            let both = rotors[i].as_mut().zip(softened[i]);
            both.map_or(0.0, |(rotor, shaft)| rotor.sub_step(shaft, &forcings[i], crank, from_middle, step))
        });
        speed = bodies.accelerate(speed, bodies.torque + shafts, step);
        position = middle + 0.5 * step * speed;
        torque_sum += shafts;
        for (i, rotor) in rotors.iter_mut().enumerate() {
            let Some(rotor) = rotor else { continue };
            rotor.twist_acceleration = (rotor.speed - speed[i] - rate[i]) * per_step;
        }
    }
    for (i, rotor) in rotors.iter_mut().enumerate() {
        let Some(rotor) = rotor else { continue };
        (rotor.acceleration, rotor.shaft_torque) = ((rotor.speed - first_speeds[i]) / STEP, torque_sum[i] / count);
    }
    Motion { position, speed, acceleration: (speed - start.speed) / STEP }
}
