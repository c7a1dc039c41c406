//! The machine in motion: its equation of motion integrated under the drives' torques.

use nalgebra::Matrix2;

use super::devices::{Motor, Parameters, Servo};
use super::servo::Cascade;
use super::settings::{Drive, Settings};
use crate::mechanism::machine::{Coupling, Machine, Motion};
use crate::mechanism::{Axes, MAX_AXES};

/// The drives' own loops run at 10 kHz.
const STEP: f64 = 1e-4;
/// Keeps a mechanism that was given no masses from being infinitely quick.
const LEAST_INERTIA: f64 = 1e-6;
/// The speed loop's bandwidth at the mean inertia and at the least, in rad/s, when the twin tunes it.
const SPEED_BANDWIDTHS: (f64, f64) = (400.0, 1200.0);
/// How long the teeth take to cross the backlash.
const FLANK_CHANGE: f64 = 0.5e-3;

struct Train {
    settings: Drive,
    coupling: Coupling,
    cascade: Cascade,
    jammed: bool,
    /// The torque that passes the gear, at the crank, with the drive's ripple smoothed away.
    transmitted: f64,
    /// Which flank carries, from −1 to 1.
    flank: f64,
}

pub struct Plant {
    machine: Machine,
    trains: Vec<Train>,
    steps: u64,
    /// The motors' motion, in crank angles.
    motion: Motion,
}

impl Plant {
    pub fn new(settings: &Settings, couplings: &[Coupling], start: Axes) -> Self {
        let train = |(axis, (drive, coupling)): (usize, (&Drive, &Coupling))| {
            let speed_gain = drive.speed_gain.unwrap_or_else(|| tuned_speed_gain(&settings.machine, axis, start));
            Train {
                settings: *drive,
                coupling: *coupling,
                cascade: Cascade::new(*drive, speed_gain, STEP),
                jammed: false,
                transmitted: 0.0,
                flank: 0.0,
            }
        };
        let trains = settings.drives.iter().zip(couplings).enumerate().map(train).collect();
        Self {
            machine: settings.machine.clone(),
            trains,
            steps: 0,
            motion: Motion { position: start, ..Motion::default() },
        }
    }

    fn time(&self) -> f64 {
        self.steps as f64 * STEP
    }

    /// Takes the next step if it ends by `time`.
    pub fn step_towards(&mut self, time: f64) -> Option<f64> {
        (self.time() + STEP <= time).then(|| {
            self.step();
            self.time()
        })
    }

    /// Drift, kick, drift: second order with one evaluation of the mechanism.
    fn step(&mut self) {
        let Motion { position, speed, acceleration } = self.motion;
        let (middle, middle_speed) = (position + 0.5 * STEP * speed, speed + 0.5 * STEP * acceleration);
        let mut dynamics = self.machine.dynamics(middle + self.zero_errors());
        let time = self.time() + 0.5 * STEP;
        let mut applied = Axes::zeros();
        for (i, train) in self.trains.iter_mut().enumerate() {
            let ratio = train.coupling.ratio;
            applied[i] =
                ratio * train.cascade.step(time, STEP, train.coupling.motor_angle(middle[i]), ratio * middle_speed[i]);
            if train.jammed {
                dynamics.coulomb[i] = f64::INFINITY;
            } else if train.cascade.is_braked() {
                dynamics.coulomb[i] += ratio.abs() * train.settings.max_torque;
            }
        }
        let net = applied
            - dynamics.speed_torque(middle_speed)
            - dynamics.static_torque
            - dynamics.viscous.component_mul(&middle_speed);
        let mobility = (dynamics.inertia + Matrix2::identity() * LEAST_INERTIA).try_inverse().unwrap_or_default();
        let free_speed = speed + STEP * mobility * net;
        let mut next_speed =
            with_dry_friction(free_speed, &mobility, &dynamics.coulomb.as_slice()[..self.trains.len()]);
        // Beyond the angles at which the mechanism closes, it is stuck.
        if !next_speed.iter().all(|speed| speed.is_finite()) || !net.iter().all(|torque| torque.is_finite()) {
            next_speed = Axes::zeros();
        }
        self.motion = Motion {
            position: middle + 0.5 * STEP * next_speed,
            speed: next_speed,
            acceleration: (next_speed - speed) / STEP,
        };
        self.steps += 1;
        self.load_gears(applied);
    }

    fn load_gears(&mut self, applied: Axes) {
        for (i, (train, axis)) in self.trains.iter_mut().zip(&self.machine.axes).enumerate() {
            let passed =
                applied[i] - axis.gear_ratio * axis.gear_ratio * axis.motor_inertia * self.motion.acceleration[i];
            train.transmitted += (passed - train.transmitted) * STEP / FLANK_CHANGE;
            if train.transmitted.abs() > 1e-6 {
                train.flank = (train.flank + train.transmitted.signum() * 2.0 * STEP / FLANK_CHANGE).clamp(-1.0, 1.0);
            }
        }
    }

    fn zero_errors(&self) -> Axes {
        Axes::from_fn(|i, _| self.trains.get(i).map_or(0.0, |train| train.settings.zero_error))
    }

    /// The motors' motion at `time`, which lies within a step of the plant's own.
    fn motion_at(&self, time: f64) -> Motion {
        let (ahead, Motion { position, speed, acceleration }) = (time - self.time(), self.motion);
        Motion {
            position: position + ahead * (speed + 0.5 * ahead * acceleration),
            speed: speed + ahead * acceleration,
            acceleration,
        }
    }

    /// Where the mechanism's inputs are, behind the play and the give of their gears.
    pub fn inputs(&self, time: f64) -> Axes {
        let mut inputs = self.motion_at(time).position + self.zero_errors();
        for (i, Train { settings, transmitted, flank, .. }) in self.trains.iter().enumerate() {
            let slip = settings.slip.filter(|(at, _)| time >= *at).map_or(0.0, |(_, by)| by);
            inputs[i] += slip - 0.5 * settings.backlash * flank - settings.compliance * transmitted;
        }
        inputs
    }

    pub fn transmitted_torque(&self, axis: usize) -> f64 {
        self.trains[axis].transmitted
    }

    pub fn motor(&self, axis: usize, time: f64) -> Motor {
        let (train, motion) = (&self.trains[axis], self.motion_at(time));
        Motor {
            position: train.coupling.motor_angle(motion.position[axis]),
            speed: train.coupling.ratio * motion.speed[axis],
            torque: train.cascade.torque(),
        }
    }

    pub fn steer(&mut self, axis: usize, servo: Servo, time: f64) {
        let position = self.motor(axis, time).position;
        self.trains[axis].cascade.steer(servo, time, position);
    }

    pub fn set_parameters(&mut self, drive: usize, parameters: Parameters) {
        self.trains[drive].cascade.parameters = parameters;
    }

    /// When each drive's set point reaches its target.
    pub fn segment_ends(&self) -> [Option<f64>; MAX_AXES] {
        std::array::from_fn(|axis| self.trains.get(axis)?.cascade.segment_end())
    }

    pub fn jam(&mut self, axis: usize, jammed: bool) {
        self.trains[axis].jammed = jammed;
    }
}

/// Dry friction is the impulse that would stop an axis, as far as it can. One axis's impulse moves the other
/// through the coupled inertia, so with two they are found by turns; otherwise a braked axis would creep.
fn with_dry_friction(mut speed: Axes, mobility: &Matrix2<f64>, coulomb: &[f64]) -> Axes {
    const MOST_TURNS: usize = 50;
    let mut impulses = Axes::zeros();
    for _ in 0..MOST_TURNS {
        let before = impulses;
        for (i, most) in coulomb.iter().map(|torque| torque * STEP).enumerate() {
            let impulse = (impulses[i] + speed[i] / mobility[(i, i)]).max(-most).min(most);
            speed -= mobility.column(i) * (impulse - impulses[i]);
            impulses[i] = impulse;
        }
        if coulomb.len() == 1 || (impulses - before).amax() <= 1e-9 * impulses.amax() {
            break;
        }
    }
    speed
}

/// As an engineer would tune it: quick at the mean inertia, and still stable at the least.
fn tuned_speed_gain(machine: &Machine, axis: usize, start: Axes) -> f64 {
    const PROBES: usize = 36;
    let (low, high) = if machine.axis_count() > 1 {
        (start[axis], start[axis])
    } else {
        machine.mechanism.inputs()[axis].travel.span()
    };
    let inertias = (0..PROBES).map(|probe| {
        let mut position = start;
        position[axis] = low + (high - low) * (probe as f64 + 0.5) / PROBES as f64;
        let inertia = machine.dynamics(position).inertia + Matrix2::identity() * LEAST_INERTIA;
        // What this motor feels when the other input is free to give way.
        let free = inertia.determinant() / inertia[(1 - axis, 1 - axis)];
        (inertia[(axis, axis)], free)
    });
    let (mean, least) = inertias
        .fold((0.0, f64::INFINITY), |(mean, least), (held, free)| (mean + held / PROBES as f64, least.min(free)));
    (SPEED_BANDWIDTHS.0 * mean).min(SPEED_BANDWIDTHS.1 * least) / machine.axes[axis].gear_ratio.powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    fn plant(overrides: &[&str]) -> Plant {
        let rig = testing::rig("slider-crank", overrides);
        Plant::new(&rig.twin, &[rig.control.drives[0].coupling], Axes::new(0.7, 0.0))
    }

    fn run_to(plant: &mut Plant, time: f64) {
        while plant.step_towards(time + 0.1 * STEP).is_some() {}
    }

    fn kinetic_energy(plant: &Plant) -> f64 {
        0.5 * plant.machine.load(plant.motion.position[0]).inertia * plant.motion.speed[0].powi(2)
    }

    #[test]
    fn the_work_of_a_constant_torque_becomes_kinetic_energy_and_stays() {
        let mut plant = plant(&["twin.drive.main.torque_lag=1us"]);
        plant.steer(0, Servo::Torque(0.2), 0.0);
        run_to(&mut plant, 0.5);
        let work = 0.2 * 3.0 * (plant.motion.position[0] - 0.7);
        approx::assert_relative_eq!(kinetic_energy(&plant), work, max_relative = 1e-3);
        plant.steer(0, Servo::Torque(0.0), 0.5);
        run_to(&mut plant, 3.0);
        approx::assert_relative_eq!(kinetic_energy(&plant), work, max_relative = 2e-3);
    }

    #[test]
    fn two_coupled_axes_that_friction_can_hold_both_stand_still() {
        let mobility = Matrix2::new(1000.0, 600.0, 600.0, 1000.0);
        let free_speed = STEP * mobility * Axes::new(0.0, 0.01);
        assert!(with_dry_friction(free_speed, &mobility, &[4.0, 0.02]).amax() < 1e-11);
    }

    #[test]
    fn dry_friction_holds_against_a_smaller_torque_only() {
        let mut plant = plant(&["twin.friction.coulomb=0.3Nm"]);
        plant.steer(0, Servo::Torque(0.099), 0.0);
        run_to(&mut plant, 0.2);
        assert!((plant.motion.position[0] - 0.7).abs() < 1e-12);
        plant.steer(0, Servo::Torque(0.11), 0.2);
        run_to(&mut plant, 0.4);
        assert!(plant.motion.position[0] > 0.75);
    }
}
