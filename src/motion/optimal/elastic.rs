//! What the programme knows of an elastic shaft, and what it makes of it.

use super::grid::Grid;
use crate::mechanism::machine::Machine;
use crate::motion::loads::Loads;
use crate::motion::profile::{Knot, Profile};
use crate::motion::twist;

/// An interval spans about this many radians of the resonance. Finer ones only worsen the condition.
const INTERVAL: f64 = 0.65;
const FEWEST_INTERVALS: f64 = 48.0;
/// What the shaft's peak costs beside the motor's peak, and beside its mean square. Both torques count at the motor.
const BESIDE_PEAK: f64 = 0.3;
const BESIDE_MEAN_SQUARE: f64 = 0.1;
/// What the mean square of `M''/ω²` costs, with ω the resonance with the motor held. It keeps M clear of that
/// resonance, where a small error of the stiffness would matter most.
/// The larger weights are for a motion whose torque between the nodes is not what they show.
pub const SMOOTHNESS: [f64; 4] = [0.1, 1.0, 10.0, 100.0];
/// The input keeps this share of its window clear at each edge, for the error that is left.
pub const WINDOW_RESERVE: f64 = 0.015;

/// Torques are those at the motor.
#[derive(Debug, Clone)]
pub struct Elastic {
    /// The motor's torque for each unit of the crank's acceleration.
    pub rotor: f64,
    /// The twist for each unit of torque.
    pub compliance: f64,
    /// The inertias of the motor and of the load, each over the stiffness.
    pub motor_lag: f64,
    load_lag: f64,
    /// 1/ω² of the lowest frequency that M is to keep clear of: the resonance, or what the smoothing takes away.
    pub slowest: f64,
    /// The motion outside the free parts.
    guess: Profile,
}

impl Elastic {
    pub fn of(machine: &Machine, guess: &Profile) -> Option<Self> {
        let axis = &machine.axes[0];
        let (stiffness, masses) = (axis.shaft?.stiffness, machine.two_masses(0));
        Some(Self {
            rotor: axis.gear_ratio * axis.motor_inertia,
            compliance: axis.gear_ratio / stiffness,
            motor_lag: masses.motor / stiffness,
            load_lag: masses.load / stiffness,
            slowest: (masses.load / stiffness).max((2.0 * twist::width(machine, 0)?).powi(2)),
            guess: guess.clone(),
        })
    }

    /// How many intervals suit this much free time.
    pub fn intervals(&self, free_time: f64) -> f64 {
        let resonance = (self.motor_lag.recip() + self.load_lag.recip()).sqrt();
        (free_time * resonance / INTERVAL).max(FEWEST_INTERVALS)
    }

    pub fn shaft_weight(minimises_peak: bool) -> f64 {
        if minimises_peak { BESIDE_PEAK } else { BESIDE_MEAN_SQUARE }
    }

    /// How fast the shaft's torque changes beyond the end of a run at `time`, which lies on this `side` of it.
    pub fn slope_beyond(&self, grid: &Grid, loads: &Loads, time: f64, side: f64) -> f64 {
        let period = self.guess.period();
        let slope = |side: f64| {
            let step = 1e-6 * period * side;
            let [near, far] = [1.0, 2.0].map(|steps| {
                let state = self.guess.state(0, time + steps * step);
                loads.torque(state, 0.0) - self.rotor * state.acceleration
            });
            (far - near) / step
        };
        let is_here = |end: &&Knot| crate::numeric::scalar::wrap_signed(end.time - time, period).abs() < 1e-9 * period;
        // Two runs that meet at a point agree on the mean of their slopes.
        match grid.ends.iter().flatten().filter(is_here).count() {
            1 => slope(side),
            _ => slope(side).midpoint(slope(-side)),
        }
    }
}
