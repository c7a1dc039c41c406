//! The equation of motion of one input as a table: quick to evaluate, and twice differentiable.

use super::quintic::State;
use crate::mechanism::Travel;
use crate::mechanism::machine::Machine;

const STEPS: usize = 720;

/// Inertia, half its slope, static torque, Coulomb and viscous friction, each divided by the gear ratio.
type Terms = [f64; 5];

/// A uniform cubic B-spline through the machine's loads. Every torque is the motor's.
pub struct Loads {
    travel: Travel,
    start: f64,
    step: f64,
    /// From one step before `start` to one after the end.
    coefficients: Vec<Terms>,
}

/// The torque in a state, with its derivatives.
#[derive(Debug, Clone, Copy, Default)]
pub struct Torque {
    pub value: f64,
    /// By angle, speed and acceleration.
    pub first: [f64; 3],
    /// By the angle and each of angle, speed and acceleration; then twice by the speed. The others are zero.
    pub second: [f64; 4],
}

impl Loads {
    pub fn of(machine: &Machine) -> Self {
        let travel = machine.mechanism.inputs()[0].travel;
        let terms = |angle: f64| {
            let load = machine.load(angle);
            [load.inertia, 0.5 * load.inertia_slope, load.static_torque, load.coulomb, load.viscous]
                .map(|term| term / machine.axes[0].gear_ratio)
        };
        let mut samples: Vec<Terms> = travel.steps(STEPS).map(terms).collect();
        for _ in 0..2 {
            let (count, extra) = (samples.len(), (samples.len() - STEPS - 1) / 2);
            let beyond = |[a, b, c]: [usize; 3]| weighted(&[samples[a], samples[b], samples[c]], [3.0, -3.0, 1.0]);
            let (before, after) = match travel {
                Travel::Endless => (samples[STEPS - 1], samples[2 * extra + 1]),
                Travel::Between(..) => (beyond([0, 1, 2]), beyond([count - 1, count - 2, count - 3])),
            };
            samples.insert(0, before);
            samples.push(after);
        }
        let coefficients = samples.windows(3).map(|near| weighted(near, [-1.0 / 6.0, 8.0 / 6.0, -1.0 / 6.0])).collect();
        let (start, end) = travel.span();
        Self { travel, start, step: (end - start) / STEPS as f64, coefficients }
    }

    /// The four coefficients around an angle, and how far through their step it lies.
    fn around(&self, angle: f64) -> (&[Terms], f64) {
        let steps = (angle - self.start) / self.step;
        let steps = match self.travel {
            Travel::Endless => steps - STEPS as f64 * (steps / STEPS as f64).floor(),
            Travel::Between(..) => steps.clamp(0.0, STEPS as f64),
        };
        let index = (steps as usize).min(STEPS - 1);
        (&self.coefficients[index..index + 4], steps - index as f64)
    }

    fn terms(&self, angle: f64) -> Terms {
        let (near, u) = self.around(angle);
        weighted(near, basis(u))
    }

    /// Divided by the gear ratio.
    pub fn inertia(&self, angle: f64) -> f64 {
        self.terms(angle)[0]
    }

    pub fn coulomb(&self, angle: f64) -> f64 {
        self.terms(angle)[3]
    }

    /// `direction` is the sign of the speed, as dry friction sees it.
    pub fn torque(&self, state: State, direction: f64) -> f64 {
        combined(self.terms(state.position), state, direction)
    }

    pub fn acceleration(&self, angle: f64, speed: f64, torque: f64, direction: f64) -> f64 {
        let terms = self.terms(angle);
        (torque - combined(terms, State::new(angle, speed, 0.0), direction)) / terms[0]
    }

    pub fn derivatives(&self, state: State, direction: f64) -> Torque {
        let (near, u) = self.around(state.position);
        let (v, per_step) = (1.0 - u, self.step.recip());
        let terms = weighted(near, basis(u));
        let slope =
            weighted(near, [-v * v, u * (3.0 * u - 4.0), v * (4.0 - 3.0 * v), u * u].map(|w| 0.5 * w * per_step));
        let curve = weighted(near, [v, 3.0 * u - 2.0, 3.0 * v - 2.0, u].map(|w| w * per_step * per_step));
        let by_speed = |terms: Terms| 2.0 * terms[1] * state.speed + terms[4];
        Torque {
            value: combined(terms, state, direction),
            first: [combined(slope, state, direction), by_speed(terms), terms[0]],
            second: [combined(curve, state, direction), by_speed(slope), slope[0], 2.0 * terms[1]],
        }
    }
}

#[inline]
fn basis(u: f64) -> [f64; 4] {
    let v = 1.0 - u;
    [v * v * v / 6.0, 2.0 / 3.0 + u * u * (0.5 * u - 1.0), 2.0 / 3.0 + v * v * (0.5 * v - 1.0), u * u * u / 6.0]
}

#[inline]
fn weighted<const N: usize>(rows: &[Terms], weights: [f64; N]) -> Terms {
    let mut sum = Terms::default();
    for (row, weight) in rows.iter().zip(weights) {
        for (sum, term) in sum.iter_mut().zip(row) {
            *sum += weight * term;
        }
    }
    sum
}

#[inline]
fn combined([inertia, half_slope, load, coulomb, viscous]: Terms, state: State, direction: f64) -> f64 {
    inertia * state.acceleration + (half_slope * state.speed + viscous) * state.speed + load + coulomb * direction
}
