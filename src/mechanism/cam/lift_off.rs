//! The speed at which a spring can no longer hold a follower on its cam.

use super::geometry::STEPS;
use crate::mechanism::figures::{self, Extreme};
use crate::mechanism::machine::Motion;
use crate::mechanism::{Mechanism, Travel};

/// How many times as fast as `motion` the input may pass its angle before the contact force is gone. It is infinite
/// if no speed lifts the follower there, or if the mechanism has none.
pub fn speed_factor(mechanism: &dyn Mechanism, motion: &Motion) -> f64 {
    let force = |factor: f64| {
        let faster =
            Motion { speed: motion.speed * factor, acceleration: motion.acceleration * factor * factor, ..*motion };
        mechanism.contact_force(&faster)
    };
    // The force is a parabola in the factor. It is not taken at zero, where dry friction would be missing.
    let [Some(one), Some(two), Some(three)] = [1.0, 2.0, 3.0].map(force) else { return f64::INFINITY };
    let (steady, inertial) = (3.0 * (one - two) + three, 0.5 * (one + three) - two);
    let viscous = one - steady - inertial;
    if steady <= 0.0 {
        return 0.0;
    }
    let divisor = (viscous * viscous - 4.0 * inertial * steady).sqrt() - viscous;
    if divisor > 1e-6 * steady { 2.0 * steady / divisor } else { f64::INFINITY }
}

/// The lowest constant speed, forwards, at which the follower lifts off, and where it does.
pub fn speed(mechanism: &dyn Mechanism) -> Option<Extreme> {
    const PROBE: f64 = 100.0;
    mechanism.contact_force(&Motion::default())?;
    let at = |input| PROBE * speed_factor(mechanism, &Motion::of_one(input, PROBE, 0.0));
    Some(figures::least_in_steps(mechanism.inputs()[0].travel, STEPS, at)).filter(|found| found.value.is_finite())
}

/// The least and the greatest contact force at a constant speed.
pub fn contact_forces(mechanism: &dyn Mechanism, speed: f64) -> [Extreme; 2] {
    [1.0, -1.0].map(|sign| {
        let force = |input| sign * mechanism.contact_force(&Motion::of_one(input, speed, 0.0)).unwrap_or(f64::NAN);
        let found = figures::least_in_steps(Travel::Endless, STEPS, force);
        Extreme { value: sign * found.value, ..found }
    })
}
