//! The machine in motion: its equation of motion integrated under the drives' torques.

mod elastic;
mod load;
mod rigid;
#[cfg(test)]
mod tests;

use nalgebra::Matrix2;

use super::devices::{Motor, Parameters, Servo};
use super::follower::Follower;
use super::servo::Cascade;
use super::settings::{Breakaway, Drive, Settings};
use crate::mechanism::machine::{Coupling, Machine, Motion, loss_factor};
use crate::mechanism::{Axes, MAX_AXES};
use elastic::{Forcing, Rotor};
use load::Load;
use rigid::Bodies;

/// The drives' own loops run at 10 kHz.
const STEP: f64 = 1e-4;
/// Keeps a mechanism that was given no masses from being infinitely quick.
const LEAST_INERTIA: f64 = 1e-6;
/// The speed loop's bandwidth at the mean inertia and at the least, in rad/s, when the twin tunes it.
const SPEED_BANDWIDTHS: (f64, f64) = (400.0, 1200.0);
/// How long the teeth take to cross the backlash of a rigid train.
const FLANK_CHANGE: f64 = 0.5e-3;

struct Train {
    settings: Drive,
    coupling: Coupling,
    cascade: Cascade,
    jammed: bool,
    /// The motor's mean torque in the last step, at the crank.
    applied: f64,
    /// The torque that passes the gear, at the crank, with the drive's ripple smoothed away.
    transmitted: f64,
    /// Which flank carries, from −1 to 1.
    flank: f64,
}

/// The true speed and torque of a motor, at its shaft, and the torque that passes on to its crank.
#[cfg(test)]
#[derive(Debug, Clone, Copy, Default)]
pub struct Stress {
    pub motor_speed: f64,
    pub motor_torque: f64,
    pub shaft_torque: f64,
}

pub struct Plant {
    /// Without the inertia of the motors in `rotors`.
    machine: Machine,
    breakaway: Breakaway,
    trains: Vec<Train>,
    /// The drives that follow those of `trains`.
    loads: Vec<Load>,
    /// The motors that have an elastic shaft.
    rotors: [Option<Rotor>; MAX_AXES],
    pub follower: Option<Follower>,
    /// A whole number.
    steps: f64,
    /// The cranks' motion less their zero errors. A motor that is rigidly joined to its crank shares it.
    motion: Motion,
    #[cfg(test)]
    pub peaks: [Stress; MAX_AXES],
}

impl Plant {
    pub fn new(settings: &Settings, couplings: &[Coupling], start: Axes) -> Self {
        let train = |(axis, (drive, coupling)): (usize, (&Drive, &Coupling))| {
            let speed_gain = drive.speed_gain.unwrap_or_else(|| tuned_speed_gain(&settings.machine, axis, start));
            Train {
                settings: drive.clone(),
                coupling: *coupling,
                cascade: Cascade::new(drive.clone(), speed_gain, STEP),
                jammed: false,
                applied: 0.0,
                transmitted: 0.0,
                flank: 0.0,
            }
        };
        let inputs = settings.machine.axis_count();
        let loads = settings.loads.iter().zip(settings.drives.iter().zip(couplings).skip(inputs));
        let mut plant = Self {
            loads: loads.map(|(model, (drive, coupling))| Load::new(model, drive.clone(), *coupling)).collect(),
            machine: settings.machine.clone(),
            breakaway: settings.breakaway,
            trains: settings.drives.iter().zip(couplings).take(inputs).enumerate().map(train).collect(),
            rotors: [None; MAX_AXES],
            follower: Follower::of(&*settings.machine.mechanism, STEP),
            steps: 0.0,
            motion: Motion { position: start, ..Motion::default() },
            #[cfg(test)]
            peaks: Default::default(),
        };
        plant.part_rotors();
        let standing = Motion { position: plant.motion.position + plant.zero_errors(), ..Motion::default() };
        plant.loads.iter_mut().for_each(|load| load.place(&*plant.machine.mechanism, &standing));
        plant
    }

    /// Gives each motor with an elastic shaft a state of its own, in balance with its load.
    fn part_rotors(&mut self) {
        let held = self.machine.dynamics(self.motion.position + self.zero_errors()).static_torque;
        for (i, (train, axis)) in self.trains.iter().zip(&mut self.machine.axes).enumerate() {
            let Some(shaft) = axis.shaft else { continue };
            let torque = if held[i].is_finite() { held[i] } else { 0.0 };
            let rotor = Rotor::holding(shaft, axis.backlash, axis.reflected_inertia(), self.motion.position[i], torque);
            self.motion.position[i] += train.settings.transmission_error.at(rotor.position, train.coupling).0;
            (self.rotors[i], axis.motor_inertia) = (Some(rotor), 0.0);
        }
    }

    fn time(&self) -> f64 {
        self.steps * STEP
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
        let at_inputs = Motion { position: middle + self.zero_errors(), speed: middle_speed, acceleration };
        let mut dynamics = self.machine.mechanism.dynamics(at_inputs.position);
        self.machine.add_axes(&mut dynamics);
        self.follower.iter_mut().for_each(|follower| follower.step(&at_inputs, &mut dynamics));
        let time = self.time() + 0.5 * STEP;
        self.loads.iter_mut().for_each(|load| load.step(&*self.machine.mechanism, &at_inputs, &mut dynamics, time));
        let (mut applied, mut forcings) = (Axes::zeros(), [Forcing::default(); MAX_AXES]);
        for (i, (train, axis)) in self.trains.iter_mut().zip(&self.machine.axes).enumerate() {
            let (coupling, rotor) = (train.coupling, self.rotors[i].as_ref());
            let (angle, speed) = rotor.map_or((middle[i], middle_speed[i]), |rotor| {
                (rotor.position + 0.5 * STEP * rotor.speed, rotor.speed_in(0.5 * STEP))
            });
            let ratio = coupling.ratio;
            train.applied = ratio * train.cascade.step(time, STEP, coupling.motor_angle(angle), ratio * speed);
            let torque = train.applied + ratio * train.settings.cogging.at(angle, coupling).0;
            let brake = if train.cascade.is_braked() { ratio.abs() * train.settings.max_torque } else { 0.0 };
            dynamics.coulomb[i] += if train.jammed { f64::INFINITY } else { self.breakaway.at(middle_speed[i]) };
            if let Some(Rotor { shaft_torque, .. }) = rotor {
                let power = if speed == 0.0 { shaft_torque * torque } else { shaft_torque * speed };
                let loss = (shaft_torque * (loss_factor(axis.gear_efficiency, power) - 1.0)).abs();
                let (error, error_slope) = train.settings.transmission_error.at(angle, coupling);
                forcings[i] = Forcing { torque, dry_friction: brake + loss, error, error_slope };
            } else {
                applied[i] = torque;
                dynamics.coulomb[i] += brake + axis.gear_friction(train.transmitted, speed);
            }
        }
        let bodies = Bodies {
            mobility: (dynamics.inertia + Matrix2::identity() * LEAST_INERTIA).try_inverse().unwrap_or_default(),
            torque: applied
                - dynamics.speed_torque(middle_speed)
                - dynamics.static_torque
                - dynamics.viscous.component_mul(&middle_speed),
            dry_friction: &dynamics.coulomb.as_slice()[..self.trains.len()],
        };
        self.motion = if self.rotors.iter().any(Option::is_some) {
            elastic::step(&self.motion, &bodies, &mut self.rotors, &forcings)
        } else {
            let next = bodies.accelerate(speed, bodies.torque, STEP);
            Motion { position: middle + 0.5 * STEP * next, speed: next, acceleration: (next - speed) / STEP }
        };
        self.steps += 1.0;
        self.load_gears(applied);
        #[cfg(test)]
        self.note_peaks();
    }

    fn load_gears(&mut self, applied: Axes) {
        for (i, (train, axis)) in self.trains.iter_mut().zip(&self.machine.axes).enumerate() {
            if let Some(rotor) = &self.rotors[i] {
                train.transmitted = rotor.shaft_torque;
                continue;
            }
            let passed = applied[i] - axis.reflected_inertia() * self.motion.acceleration[i];
            train.transmitted += (passed - train.transmitted) * STEP / FLANK_CHANGE;
            if train.transmitted.abs() > 1e-6 {
                train.flank = (train.flank + train.transmitted.signum() * 2.0 * STEP / FLANK_CHANGE).clamp(-1.0, 1.0);
            }
        }
    }

    #[cfg(test)]
    pub fn stress(&self, axis: usize) -> Stress {
        let train = &self.trains[axis];
        Stress {
            motor_speed: self.motor(axis, self.time()).speed,
            motor_torque: train.applied / train.coupling.ratio,
            shaft_torque: train.transmitted,
        }
    }

    #[cfg(test)]
    fn note_peaks(&mut self) {
        for axis in 0..self.trains.len() {
            let (now, peaks) = (self.stress(axis), &mut self.peaks[axis]);
            peaks.motor_speed = peaks.motor_speed.max(now.motor_speed.abs());
            peaks.motor_torque = peaks.motor_torque.max(now.motor_torque.abs());
            peaks.shaft_torque = peaks.shaft_torque.max(now.shaft_torque.abs());
        }
    }

    fn zero_errors(&self) -> Axes {
        Axes::from_fn(|i, _| self.trains.get(i).map_or(0.0, |train| train.settings.zero_error))
    }

    /// The cranks' motion at `time`, which lies within a step of the plant's own.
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
        let position = self.motion_at(time).position;
        let mut inputs = position + self.zero_errors();
        for (i, Train { settings, coupling, transmitted, flank, .. }) in self.trains.iter().enumerate() {
            let slip = settings.slip.filter(|(at, _)| time >= *at).map_or(0.0, |(_, by)| by);
            inputs[i] += slip - 0.5 * self.machine.axes[i].backlash * flank - settings.compliance * transmitted;
            if self.rotors[i].is_none() {
                inputs[i] += settings.transmission_error.at(position[i], *coupling).0;
            }
        }
        inputs
    }

    pub fn transmitted_torque(&self, axis: usize) -> f64 {
        self.trains[axis].transmitted
    }

    pub fn motor(&self, axis: usize, time: f64) -> Motor {
        if let Some(load) = axis.checked_sub(self.trains.len()) {
            return self.loads[load].motor(time);
        }
        let (train, motion) = (&self.trains[axis], self.motion_at(time));
        let ahead = time - self.time();
        let (position, speed) =
            self.rotors[axis].as_ref().map_or((motion.position[axis], motion.speed[axis]), |rotor| {
                (rotor.position_in(ahead), rotor.speed_in(ahead))
            });
        Motor {
            position: train.coupling.motor_angle(position),
            speed: train.coupling.ratio * speed,
            torque: train.cascade.torque(),
        }
    }

    pub fn steer(&mut self, axis: usize, servo: Servo, time: f64) {
        if let Some(load) = self.load(axis) {
            return load.steer(servo, time);
        }
        let position = self.motor(axis, time).position;
        self.trains[axis].cascade.steer(servo, time, position);
    }

    pub fn set_parameters(&mut self, drive: usize, parameters: Parameters) {
        match self.load(drive) {
            Some(load) => load.cascade.parameters = parameters,
            None => self.trains[drive].cascade.parameters = parameters,
        }
    }

    /// When each drive's set point reaches its target.
    pub fn segment_ends(&self) -> [Option<f64>; MAX_AXES] {
        std::array::from_fn(|axis| self.trains.get(axis)?.cascade.segment_end())
    }

    pub fn jam(&mut self, axis: usize, jammed: bool) {
        match self.load(axis) {
            Some(load) => load.jammed = jammed,
            None => self.trains[axis].jammed = jammed,
        }
    }

    pub fn add_friction(&mut self, axis: usize, torque: f64) {
        self.machine.axes[axis].friction.coulomb += torque;
    }

    pub fn break_coupling(&mut self, drive: usize) {
        self.load(drive).into_iter().for_each(|load| load.broken = true);
    }

    fn load(&mut self, drive: usize) -> Option<&mut Load> {
        self.loads.get_mut(drive.checked_sub(self.trains.len())?)
    }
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
    // Above its resonance, a motor on an elastic shaft feels only itself.
    let least = if machine.axes[axis].shaft.is_some() { machine.axes[axis].reflected_inertia() } else { least };
    (SPEED_BANDWIDTHS.0 * mean).min(SPEED_BANDWIDTHS.1 * least) / machine.axes[axis].gear_ratio.powi(2)
}
