//! The set points of the load drives, and what the driving axes must add to carry them.

use arrayvec::ArrayVec;

use super::setup::Setup;
use crate::error::{Error, Result};
use crate::mechanism::Axes;
use crate::mechanism::load_motor::LoadMotor;
use crate::mechanism::machine::{Axis, Coupling, Machine, Motion};
use crate::motion::profile::Profile;
use crate::safety::{Safety, Target};
use crate::signal::device::SetPoint;
use crate::signal::sample::MAX_DRIVES;
use crate::units::RPM;

/// What the loads are to do in one motion of the inputs.
#[derive(Debug, Clone, Default)]
pub struct LoadTorques {
    /// At each load's motor, before the safety core has let it come on.
    pub full: ArrayVec<f64, MAX_DRIVES>,
    /// At the motors of the inputs, for as much of the loads as is on.
    pub reflected: Axes,
}

#[derive(Debug, Clone, Copy, Default)]
struct Load {
    /// Its shaft's measured angle less that of the model, when it was enabled.
    offset: f64,
    /// The share of its torque that the safety core lets through.
    share: f64,
    /// The seconds since it came on.
    time: f64,
}

/// Laws are evaluated on the planned motion, so a load closes no loop that could swing or run away.
pub struct LoadControl {
    loads: Vec<Load>,
}

impl LoadControl {
    pub fn new(setup: &Setup) -> Self {
        Self { loads: vec![Load::default(); setup.settings.loads.len()] }
    }

    /// The drives have been enabled, with the inputs at `position`.
    pub fn engage(&mut self, position: Axes, safety: &Safety, setup: &Setup) {
        let (motion, drives) = (Motion { position, ..Motion::default() }, safety.drives().skip(setup.input_drives()));
        for ((load, motor), drive) in self.loads.iter_mut().zip(&setup.settings.loads).zip(drives) {
            let offset = drive.latest.sample.position - motor.shaft(&*setup.machine.mechanism, &motion).angle;
            *load = Load { offset, ..Load::default() };
        }
    }

    pub fn advance(&mut self, safety: &Safety, setup: &Setup) {
        for (index, load) in self.loads.iter_mut().enumerate() {
            load.share = safety.load_share(setup.input_drives() + index);
            load.time = if load.share > 0.0 { load.time + setup.settings.cycle } else { 0.0 };
        }
    }

    pub fn are_fully_on(&self) -> bool {
        self.loads.iter().all(|load| load.share == 1.0)
    }

    pub fn share(&self, load: usize) -> f64 {
        self.loads[load].share
    }

    /// Where a load's shaft is when the inputs are at `position`.
    pub fn angle(&self, load: usize, position: Axes, setup: &Setup) -> f64 {
        let motion = Motion { position, ..Motion::default() };
        self.loads[load].offset + setup.settings.loads[load].shaft(&*setup.machine.mechanism, &motion).angle
    }

    /// The safety core lets its share of this through.
    pub fn target(&self, load: usize, motion: &Motion, coupling: Coupling, setup: &Setup) -> Target {
        let position = coupling.motor_angle(self.angle(load, motion.position, setup));
        let torque = self.torques(motion, setup).full[load] * coupling.ratio.signum();
        Target { set_point: SetPoint { position, speed: 0.0, torque }, ignores_position: true }
    }

    pub fn torques(&self, motion: &Motion, setup: &Setup) -> LoadTorques {
        let mut torques = LoadTorques::default();
        for (load, motor) in self.loads.iter().zip(&setup.settings.loads) {
            let shaft = motor.shaft(&*setup.machine.mechanism, motion);
            let torque = motor.torque(&shaft, load.time);
            torques.full.push(torque / motor.axis.gear_ratio);
            torques.reflected += motor.reflected(&setup.machine, motion, &shaft, load.share * torque);
        }
        torques
    }
}

/// What a profile asks of one drive's motor with the loads on. A load that changes with place or time counts with its extremes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Duty {
    pub peak_torque: f64,
    pub rms_torque: f64,
    pub peak_speed: f64,
    /// The largest share of the torque that the motor has at its speed.
    torque_usage: f64,
}

/// One for each drive: those of the inputs, then the loads.
pub fn duties(profile: &Profile, machine: &Machine, loads: &[LoadMotor]) -> Vec<Duty> {
    const PROBES: usize = 500;
    let inputs = machine.axis_count();
    let mut duties = vec![Duty::default(); inputs + loads.len()];
    let mut add = |drive: usize, axis: &Axis, torque: f64, shaft_speed: f64| {
        let (duty, speed) = (&mut duties[drive], shaft_speed.abs() * axis.gear_ratio);
        duty.peak_torque = duty.peak_torque.max(torque);
        duty.rms_torque = duty.rms_torque.hypot(torque / (PROBES as f64).sqrt());
        duty.peak_speed = duty.peak_speed.max(speed);
        duty.torque_usage = duty.torque_usage.max(torque / axis.limits.torque_at(speed));
    };
    for probe in 0..PROBES {
        let motion = profile.at(profile.period() * probe as f64 / PROBES as f64);
        let mut lowest = machine.motor_torque(&motion);
        let mut highest = lowest;
        for (index, load) in loads.iter().enumerate() {
            let shaft = load.shaft(&*machine.mechanism, &motion);
            let ends = load.extremes(&shaft);
            add(inputs + index, &load.axis, ends[0].abs().max(ends[1].abs()) / load.axis.gear_ratio, shaft.speed);
            let [least, most] = ends.map(|torque| load.reflected(machine, &motion, &shaft, torque));
            lowest += least.inf(&most);
            highest += least.sup(&most);
        }
        for (input, axis) in machine.axes.iter().enumerate().take(inputs) {
            add(input, axis, highest[input].max(-lowest[input]), motion.speed[input]);
        }
    }
    duties
}

/// Refuses a profile that is too fast for a load drive, or too heavy for a driving axis once the loads are on.
/// `names` are those of the rig's drives.
pub fn check(profile: &Profile, machine: &Machine, loads: &[LoadMotor], names: &[&str]) -> Result<()> {
    if loads.is_empty() {
        return Ok(());
    }
    let axes = machine.axes[..machine.axis_count()].iter().chain(loads.iter().map(|load| &load.axis));
    for ((duty, axis), name) in duties(profile, machine, loads).iter().zip(axes).zip(names) {
        let (speed, limit) = (duty.peak_speed / RPM, axis.limits.speed / RPM);
        let cause = if speed > limit * (1.0 + 1e-9) {
            format!("the motion turns it at {speed:.1} rpm, and its limit is {limit:.1} rpm")
        } else if duty.torque_usage > 1.0 + 1e-9 {
            let excess = 100.0 * (duty.torque_usage - 1.0);
            format!(
                "with the load the motion needs {:.3} Nm, up to {excess:.1} % more than its limit allows",
                duty.peak_torque
            )
        } else {
            continue;
        };
        return Err(Error::infeasible(format!("drive.{name}: {cause}")));
    }
    Ok(())
}
