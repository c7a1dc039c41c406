//! The gain and the notch with which our position loop is stable on an elastic shaft, in torque mode.
//!
//! The loop closes over the bus, so at the resonance its damping may come half a period late and feed the vibration.
//! Each candidate is tried on the sampled two-mass model, over all that the model may have wrong.

use nalgebra::{DMatrix, Matrix5, Vector5};

use super::position_loop::{Notch, PositionLoop, Tuning};
use super::setup::Setup;
use crate::mechanism::shaft::TwoMasses;
use crate::numeric::statistics::extent;
use crate::signal::device::Mode;

/// The loop must stay stable with this many times its torque,
const GAIN_MARGIN: f64 = 1.5;
/// with these shares of the stiffness,
const STIFFNESSES: [f64; 2] = [0.85, 1.15];
/// and with a drive that lags by up to this many seconds.
const DRIVE_LAG: f64 = 1e-3;
/// The notch is tried at these shares of the resonance. Below it, a notch leads in phase at the resonance.
const NOTCHES: [f64; 3] = [1.0, 0.85, 0.7];
/// Each gain that is tried is this share of the last.
const STEP: f64 = 0.85;
const STEPS: i32 = 24;

/// The tuning of a drive's loop, and whether that is stable as far as the model can tell.
pub fn choose(setup: &Setup, drive: usize) -> (Tuning, bool) {
    let Some(settings) = setup.settings.drives.get(drive) else { return (Tuning::default(), true) };
    let usual = Tuning { gain: settings.position_gain, damping: settings.loop_damping, notch: None };
    let Some(shaft) = setup.machine.axes[drive].shaft.filter(|_| setup.links[drive].mode == Mode::Torque) else {
        return (usual, true);
    };
    let (cycle, mean) = (setup.settings.cycle, setup.machine.two_masses(drive));
    let [lightest, heaviest] = extent(setup.machine.load_inertias(drive));
    let mut plants = Vec::new();
    for load in [lightest, heaviest, mean.load].map(|load| load.max(1e-3 * mean.motor)) {
        for (share, lag) in STIFFNESSES.into_iter().flat_map(|share| [(share, 0.0), (share, DRIVE_LAG)]) {
            let masses = TwoMasses { load, ..mean };
            let step = sampled(masses, share * shaft.stiffness, shaft.damping, cycle);
            plants.push(Plant {
                step,
                inertia: mean.motor + load,
                lag: (lag / cycle).min(1.0),
                cycle,
                lead: setup.links[drive].lead as usize,
            });
        }
    }
    let notches = NOTCHES.map(|share| Notch::at(share * shaft.frequency(mean.reduced()) * cycle));
    let with = |gain: f64| [None].into_iter().chain(notches).map(move |notch| Tuning { gain, notch, ..usual });
    let holds = |tuning: &Tuning, margin: f64| plants.iter().all(|plant| plant.is_stable(tuning, margin));
    let mut gains = (0..if settings.has_given_gain { 1 } else { STEPS }).map(|step| usual.gain * STEP.powi(step));
    let lowest = gains.clone().next_back().unwrap_or(usual.gain);
    let found = gains.find_map(|gain| with(gain).find(|tuning| holds(tuning, GAIN_MARGIN)));
    match found.or_else(|| with(lowest).find(|tuning| holds(tuning, 1.0))) {
        Some(tuning) => (tuning, true),
        None => (Tuning { gain: lowest, notch: notches[0], ..usual }, false),
    }
}

/// One cycle of the motor's angle and speed, the load's, and a torque that is held.
fn sampled(masses: TwoMasses, stiffness: f64, damping: f64, cycle: f64) -> Matrix5<f64> {
    let shaft = Vector5::new(stiffness, damping, -stiffness, -damping, 0.0).transpose();
    let mut rates = Matrix5::zeros();
    rates.set_row(1, &(-shaft / masses.motor));
    rates.set_row(3, &(shaft / masses.load));
    (rates[(0, 1)], rates[(2, 3)], rates[(1, 4)]) = (1.0, 1.0, masses.motor.recip());
    (rates * cycle).exp()
}

struct Plant {
    step: Matrix5<f64>,
    /// What the loop takes the inertia to be.
    inertia: f64,
    /// The drive's lag, as a share of a cycle.
    lag: f64,
    cycle: f64,
    lead: usize,
}

impl Plant {
    /// One cycle of the closed loop. The state is the plant's, the last measured angle, the loop's, and the torques
    /// that have been sent, the newest first.
    fn closed_step(&self, state: &mut [f64], tuning: &Tuning, margin: f64) {
        let (plant, rest) = state.split_at_mut(5);
        let (controller, sent) = rest.split_at_mut(PositionLoop::STATES);
        sent.rotate_right(1);
        sent[0] = PositionLoop::linear_step(controller, self.cycle, -plant[4], tuning, margin * self.inertia);
        let torque = (1.0 - self.lag) * sent[sent.len() - 2] + self.lag * sent[sent.len() - 1];
        let next = self.step * Vector5::new(plant[0], plant[1], plant[2], plant[3], torque);
        plant[4] = plant[0];
        plant[..4].copy_from_slice(&next.as_slice()[..4]);
    }

    /// Whether the powers of the closed loop's matrix vanish.
    fn is_stable(&self, tuning: &Tuning, margin: f64) -> bool {
        let size = 5 + PositionLoop::STATES + self.lead.max(1) + 1;
        let mut power = DMatrix::<f64>::identity(size, size);
        power.as_mut_slice().chunks_exact_mut(size).for_each(|column| self.closed_step(column, tuning, margin));
        for _ in 0..24 {
            power = &power * &power;
            match power.amax() {
                ..1e-3 => return true,
                ..1e12 => {}
                _ => break,
            }
        }
        false
    }
}
