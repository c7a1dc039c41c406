//! Where the crank is behind an elastic shaft or play, from the motor's measured angle and the model of the load.
//!
//! The model's load is driven through the shaft by the measured motor. The drive's torque is not used, since many
//! drives report it at one phase of its ripple.

use std::f64::consts::PI;

use arrayvec::ArrayVec;

use super::sensitivity::{Predicted, Sensitivities, SensitivityModel};
use super::variants::VariantModel;
use crate::mechanism::elastic::{AddedLoad, Crank, MotorState};
use crate::mechanism::load_motor::LoadMotor;
use crate::mechanism::machine::{Machine, Motion, loss_factor};
use crate::numeric::scalar::direction;
use crate::numeric::statistics::extent;
use crate::signal::sample::Sample;

/// A step of the simulation, in radians of the highest resonance.
const PHASE_STEP: f64 = 0.15;
const MOST_STEPS: f64 = 200.0;
/// Friction and the drive damp a vibration by at least this much.
const LEAST_DAMPING: f64 = 0.01;
/// How a crank sticks and breaks away is unknown by this share of its Coulomb friction.
const BREAKAWAY: f64 = 0.5;
/// In rad/s. With a lower resonance, play and a wrong inertia change how the crank swings.
const SOFT: f64 = 600.0;
/// Steps that differ by more than this factor are not joined by one curve.
const UNEVEN: f64 = 2.5;

#[derive(Debug, Clone, Copy)]
struct Point {
    time: f64,
    position: f64,
}

#[derive(Debug, Clone)]
struct Load {
    motor: LoadMotor,
    /// The last that its drive reported, at its shaft.
    torque: f64,
}

#[derive(Debug, Clone)]
pub struct CrankObserver {
    axis: usize,
    loads: Vec<Load>,
    /// In rad/s, with the motor held, at the mean inertia. It is infinite without a shaft.
    resonance: f64,
    /// The same at the least inertia, or the damper's rate if that is higher.
    fastest: f64,
    /// The rate at which a vibration dies away.
    decay: f64,
    /// The motor's last samples, the newest last.
    recent: ArrayVec<Point, 4>,
    /// The coefficients of the polynomial through them, in Newton's form.
    differences: [f64; 4],
    crank: Crank,
    /// Only with a shaft.
    sensitivity: Option<SensitivityModel>,
    /// The twist that the breakaway may add.
    sticking: f64,
    /// A vibration of this amplitude may have been missed.
    doubt: f64,
    largest_twist: f64,
    /// It has been taken up in full motion, and has too few samples to know the motor's speed.
    is_resuming: bool,
}

impl CrankObserver {
    /// `None` if the crank is where its motor is.
    pub fn new(machine: &Machine, loads: &[LoadMotor], axis: usize) -> Option<Self> {
        let drive = &machine.axes[axis];
        if drive.shaft.is_none() && drive.backlash == 0.0 {
            return None;
        }
        let loads: Vec<_> = loads.iter().map(|motor| Load { motor: motor.clone(), torque: 0.0 }).collect();
        let [lightest, heaviest] = extent(machine.load_inertias(axis));
        let mean = machine.two_masses(axis).load;
        let resonance = drive.shaft.map_or(f64::INFINITY, |shaft| (shaft.stiffness / mean).sqrt());
        let (fastest, decay) = drive.shaft.map_or((f64::INFINITY, f64::INFINITY), |shaft| {
            let slowest = LEAST_DAMPING * (shaft.stiffness / heaviest).sqrt();
            (
                (shaft.stiffness / lightest).sqrt().max(shaft.damping / lightest),
                slowest.max(0.5 * shaft.damping / heaviest),
            )
        });
        let coulomb = machine.dynamics(machine.mechanism.home()).coulomb[axis].max(0.0);
        let sticking = drive.shaft.map_or(0.0, |shaft| BREAKAWAY * coulomb / shaft.stiffness);
        Some(Self {
            axis,
            loads,
            resonance,
            fastest,
            decay,
            recent: ArrayVec::new(),
            differences: [0.0; 4],
            crank: Crank::default(),
            sensitivity: drive.shaft.map(|shaft| {
                let variants = (resonance < SOFT).then(|| VariantModel::new(shaft, drive.backlash, lightest));
                SensitivityModel::new(shaft, drive.gear_ratio, lightest, variants)
            }),
            sticking,
            doubt: 0.0,
            largest_twist: 0.0,
            is_resuming: false,
        })
    }

    pub fn restart(&mut self) {
        self.recent.clear();
    }

    /// After a restart in full motion, the crank may swing by as much as it ever has.
    pub fn resume(&mut self) {
        self.is_resuming = true;
    }

    /// Takes the torques of the load drives, which follow those of the `inputs`.
    pub fn note_loads(&mut self, sample: &Sample, inputs: usize) {
        for (index, load) in self.loads.iter_mut().enumerate() {
            let reported = sample.drives[inputs + index].and_then(|drive| drive.torque);
            load.torque = reported.map_or(load.torque, |torque| torque * load.motor.axis.gear_ratio);
        }
    }

    /// How far the crank may be from where `push` last put it.
    pub fn doubt(&self) -> f64 {
        self.doubt
    }

    pub fn sensitivities(&self, time: f64) -> Option<Sensitivities> {
        self.sensitivity.as_ref().map(|model| model.at(time))
    }

    /// Takes the motor's angle, as an angle of the crank, and returns the crank's. `motors` holds the latest motion
    /// of every motor, which is all that one crank is told of the other.
    pub fn push(&mut self, machine: &Machine, motors: &mut Motion, time: f64, position: f64) -> f64 {
        let last = self.recent.last().copied();
        let twist = last.map_or(0.0, |last| last.position - self.crank.position);
        if last.is_some_and(|last| time <= last.time) || !position.is_finite() {
            return position - twist;
        }
        self.remember(Point { time, position });
        let elapsed = last.map_or(f64::INFINITY, |last| time - last.time);
        let now = self.motor_at(time);
        (motors.position[self.axis], motors.speed[self.axis], motors.acceleration[self.axis]) =
            (position, now.speed, now.acceleration);
        self.doubt *= (-self.decay * elapsed).exp();
        // The samples cannot show a resonance beyond half their rate, so the twist then counts as static.
        let (rings, added) = (self.resonance * elapsed <= PI, added_load(&self.loads, machine, self.axis, motors));
        // Nor can the simulation follow a load that all but loses its inertia.
        let rings = rings && self.fastest * elapsed <= MOST_STEPS;
        let rings = rings && !self.is_resuming;
        if self.is_resuming {
            (self.doubt, self.is_resuming) = (2.0 * self.largest_twist, !self.recent.is_full());
        } else {
            self.largest_twist = self.largest_twist.max(twist.abs());
        }
        if rings {
            self.simulate(machine, motors, added, time - elapsed, elapsed);
        }
        if !rings || !self.crank.position.is_finite() {
            let settled = self.static_twist(machine, motors, added);
            self.crank = Crank { position: position - settled, ..now };
            self.doubt = self.doubt.max((settled - twist).abs() + 0.5 * machine.axes[self.axis].backlash);
        }
        self.update_sensitivities(machine, motors, added, time, rings.then_some(elapsed));
        self.crank.position
    }

    fn update_sensitivities(
        &mut self,
        machine: &Machine,
        motors: &Motion,
        added: AddedLoad,
        time: f64,
        ringing: Option<f64>,
    ) {
        const STEP: f64 = 1e-3;
        let (Some(model), axis, crank) = (&mut self.sensitivity, self.axis, self.crank) else { return };
        let [mut load, further] = [0.0, STEP].map(|ahead| {
            let mut inputs = motors.position;
            inputs[axis] = crank.position + ahead;
            machine.dynamics(inputs).load_of(axis)
        });
        let torque = |load: &crate::mechanism::Load| {
            load.inertia * crank.acceleration
                + 0.5 * load.inertia_slope * crank.speed * crank.speed
                + load.static_torque
        };
        let torque_slope = (torque(&further) - torque(&load)) / STEP;
        load.inertia += added.inertia - machine.axes[axis].reflected_inertia();
        model.push(&Predicted { time, motor: motors.position[axis], crank, load, torque_slope }, ringing);
    }

    fn remember(&mut self, point: Point) {
        if self.recent.is_full() {
            self.recent.remove(0);
        }
        if let [.., before, last] = self.recent[..]
            && !(UNEVEN.recip()..=UNEVEN).contains(&((point.time - last.time) / (last.time - before.time)))
        {
            self.recent.drain(..self.recent.len() - 1);
        }
        self.recent.push(point);
        let (points, differences) = (&self.recent, &mut self.differences);
        differences.iter_mut().zip(points).for_each(|(difference, point)| *difference = point.position);
        for order in 1..points.len() {
            for k in (order..points.len()).rev() {
                differences[k] = (differences[k] - differences[k - 1]) / (points[k].time - points[k - order].time);
            }
        }
    }

    /// On the polynomial through the recent samples.
    fn motor_at(&self, time: f64) -> Crank {
        self.recent.iter().zip(&self.differences).rev().fold(Crank::default(), |sum, (point, difference)| {
            let since = time - point.time;
            Crank {
                position: sum.position * since + difference,
                speed: sum.speed * since + sum.position,
                acceleration: sum.acceleration * since + 2.0 * sum.speed,
            }
        })
    }

    fn simulate(&mut self, machine: &Machine, motors: &Motion, added: AddedLoad, from: f64, elapsed: f64) {
        let (steps, play) =
            ((self.fastest * elapsed / PHASE_STEP).ceil().clamp(1.0, MOST_STEPS), machine.axes[self.axis].backlash);
        for middle in (0..steps as usize).map(|step| from + (step as f64 + 0.5) * elapsed / steps) {
            let Crank { position, speed, .. } = self.motor_at(middle);
            let twist =
                self.crank.follow(machine, self.axis, motors, MotorState { position, speed }, added, elapsed / steps);
            if let Some(variants) = self.sensitivity.as_mut().and_then(|model| model.variants.as_mut()) {
                let step = elapsed / steps;
                variants.follow(
                    self.crank,
                    [twist, speed - self.crank.speed + 0.5 * step * self.crank.acceleration],
                    step,
                );
            }
            // How the teeth rebound depends on more than the model knows.
            if twist.abs() < 0.5 * play {
                self.doubt = self.doubt.max(play);
            }
            if self.crank.speed.abs() <= self.sticking * self.resonance {
                self.doubt = self.doubt.max(self.sticking);
            }
        }
    }

    /// It leaves the crank in the middle of its play, since a ripple of the torque may put it on either flank.
    fn static_twist(&self, machine: &Machine, motors: &Motion, added: AddedLoad) -> f64 {
        let Some(shaft) = machine.axes[self.axis].shaft else { return 0.0 };
        let torque = machine.shaft_torque(motors, motors.speed.map(direction))[self.axis]
            + added.torque
            + added.inertia * motors.acceleration[self.axis];
        if torque.is_finite() { torque / shaft.stiffness } else { 0.0 }
    }
}

fn added_load(loads: &[Load], machine: &Machine, axis: usize, motors: &Motion) -> AddedLoad {
    let mut steady = *motors;
    steady.acceleration[axis] = 0.0;
    loads.iter().fold(AddedLoad::default(), |sum, Load { motor, torque }| {
        let shaft = motor.shaft(&*machine.mechanism, &steady);
        let (resisting, slope) = (motor.inertia() * shaft.acceleration - torque, shaft.slope[axis]);
        AddedLoad {
            inertia: sum.inertia + motor.inertia() * slope * slope,
            torque: sum.torque
                + slope * resisting * loss_factor(machine.mechanism.efficiency(), resisting * shaft.speed),
        }
    })
}
