//! One step of rigid bodies under torques and dry friction.

use nalgebra::Matrix2;

use crate::mechanism::Axes;

/// The mechanism during one step of the plant, with every motor that is rigidly joined to it.
pub struct Bodies<'a> {
    /// The inverse of the inertia.
    pub mobility: Matrix2<f64>,
    /// Every torque but that of dry friction and of the elastic shafts.
    pub torque: Axes,
    /// One for each input.
    pub dry_friction: &'a [f64],
}

impl Bodies<'_> {
    /// The speed after `step` seconds under `torque`.
    pub fn accelerate(&self, speed: Axes, torque: Axes, step: f64) -> Axes {
        let next = self.with_dry_friction(speed + step * self.mobility * torque, step);
        // Beyond the angles at which the mechanism closes, it is stuck.
        if (next.sum() + torque.sum()).is_finite() { next } else { Axes::zeros() }
    }

    /// Dry friction is the impulse that would stop an axis, as far as it can. One axis's impulse moves the other
    /// through the coupled inertia, so with two they are found by turns; otherwise a braked axis would creep.
    fn with_dry_friction(&self, mut speed: Axes, step: f64) -> Axes {
        const MOST_TURNS: usize = 50;
        let mut impulses = Axes::zeros();
        for _ in 0..MOST_TURNS {
            let before = impulses;
            for (i, most) in self.dry_friction.iter().map(|torque| torque * step).enumerate() {
                let mobility = self.mobility[(i, i)];
                // An axis nearly always slides, and the next step then need not wait for a division.
                let impulse = match speed[i].abs() > 3.0 * most * mobility && mobility > 0.0 {
                    true => most.copysign(speed[i]),
                    false => (impulses[i] + speed[i] / mobility).max(-most).min(most),
                };
                speed -= self.mobility.column(i) * (impulse - impulses[i]);
                impulses[i] = impulse;
            }
            if self.dry_friction.len() == 1 || (impulses - before).amax() <= 1e-9 * impulses.amax() {
                break;
            }
        }
        speed
    }
}
