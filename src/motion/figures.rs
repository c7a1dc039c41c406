//! What a profile asks of each drive.

use super::profile::Profile;
use super::twist::Twist;
use crate::error::{Error, Result};
use crate::mechanism::machine::{Limits, Machine, Motion};
use crate::mechanism::motor_curve::OperatingPoint;
use crate::numeric::scalar::direction;

/// The figures of one axis over one period. All but `position`, `crank_speed` and `shaft` are at the motor.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Figures {
    pub peak_torque: f64,
    pub rms_torque: f64,
    pub peak_speed: f64,
    pub peak_power: f64,
    /// The work that the motor puts in. What it takes out when braking is not credited.
    pub energy: f64,
    /// The lowest and the highest angle of the input.
    pub position: (f64, f64),
    /// The lowest and the highest speed of the input, with their signs.
    pub crank_speed: (f64, f64),
    /// The largest share that the torque takes of the motor's curve; zero without a curve.
    pub curve_share: f64,
    /// Where that is, without signs.
    pub nearest_to_curve: OperatingPoint,
    /// On an elastic axis.
    pub shaft: Option<ShaftPeaks>,
}

/// At the crank.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ShaftPeaks {
    pub torque: f64,
    pub twist: f64,
    /// The motor's lowest and highest angle.
    pub motor_position: (f64, f64),
}

impl Figures {
    /// Takes one more instant into the figures of the motor's curve.
    pub(super) fn compare_with_curve(&mut self, limits: &Limits, speed: f64, torque: f64) {
        let Some(curve) = &limits.curve else { return };
        // A curve may end at no torque.
        let share = torque.abs() / curve.at(speed).max(1e-6 * curve.points()[0].torque);
        if share > self.curve_share {
            self.curve_share = share;
            self.nearest_to_curve = OperatingPoint { speed: speed.abs(), torque: torque.abs() };
        }
    }
}

pub(super) const SAMPLES: usize = 1000;
const MOST_SAMPLES_OF_A_PIECE: f64 = 1e5;

/// The figures of each input. Fails where the mechanism cannot follow the profile.
pub fn measure(profile: &Profile, machine: &Machine) -> Result<Vec<Figures>> {
    measure_with(profile, machine, SAMPLES)
}

/// [`measure`] from about `samples` points in time.
pub(super) fn measure_with(profile: &Profile, machine: &Machine, samples: usize) -> Result<Vec<Figures>> {
    measure_on(profile, machine, &Twist::along(profile, machine), samples)
}

/// [`measure_with`] for motors that lead their cranks by `twist`.
pub(super) fn measure_on(profile: &Profile, machine: &Machine, twist: &Twist, samples: usize) -> Result<Vec<Figures>> {
    let empty = (f64::INFINITY, f64::NEG_INFINITY);
    let nothing = Figures {
        peak_torque: 0.0,
        rms_torque: 0.0,
        peak_speed: 0.0,
        peak_power: 0.0,
        energy: 0.0,
        position: empty,
        crank_speed: empty,
        curve_share: 0.0,
        nearest_to_curve: OperatingPoint::default(),
        shaft: None,
    };
    let widened = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    let mut all = vec![nothing; machine.axis_count()];
    for (time, weight) in quadrature(profile, samples.max(twist.steps())) {
        let (motion, mut lead) = (profile.at(time), Motion::default());
        let mut torques = machine.motor_torque(&motion);
        if machine.is_elastic() {
            lead = twist.at(time);
            torques += machine.twisting_torque(&lead);
        }
        for (i, figures) in all.iter_mut().enumerate() {
            let (torque, speed) = (torques[i], (motion.speed[i] + lead.speed[i]) * machine.axes[i].gear_ratio);
            if !(torque * torque * speed).is_finite() {
                return Err(Error::infeasible(format!(
                    "the mechanism cannot follow the motion at {:.1} ms, where the input is at {:.2} deg",
                    time * 1e3,
                    motion.position[i].to_degrees()
                )));
            }
            figures.peak_torque = figures.peak_torque.max(torque.abs());
            figures.rms_torque += weight * torque * torque;
            figures.peak_speed = figures.peak_speed.max(speed.abs());
            figures.peak_power = figures.peak_power.max((torque * speed).abs());
            figures.energy += weight * (torque * speed).max(0.0);
            figures.position = widened(figures.position, motion.position[i]);
            if machine.axes[i].shaft.is_some() {
                let shaft = figures.shaft.get_or_insert(ShaftPeaks { torque: 0.0, twist: 0.0, motor_position: empty });
                shaft.torque = shaft.torque.max(machine.shaft_torque(&motion, motion.speed.map(direction))[i].abs());
                shaft.twist = shaft.twist.max(lead.position[i].abs());
                shaft.motor_position = widened(shaft.motor_position, motion.position[i] + lead.position[i]);
            }
            figures.crank_speed = widened(figures.crank_speed, motion.speed[i]);
            figures.compare_with_curve(&machine.axes[i].limits, speed, torque);
        }
    }
    for figures in &mut all {
        figures.rms_torque = (figures.rms_torque / profile.period()).sqrt();
    }
    Ok(all)
}

/// Times and weights of Simpson's rule on each smooth piece, so that no short move falls between samples.
pub fn quadrature(profile: &Profile, samples: usize) -> Vec<(f64, f64)> {
    let (breaks, samples) = (profile.breaks(), samples as f64);
    let mut points = Vec::new();
    for pair in breaks.windows(2) {
        // Just inside the piece, so that both sides of a step in acceleration or in dry friction are seen.
        let inset = 1e-6 * (pair[1] - pair[0]);
        let (start, end) = (pair[0] + inset, pair[1] - inset);
        let turns = (profile.at(end).position - profile.at(start).position).amax() / std::f64::consts::TAU;
        let share = ((end - start) / profile.period()).max(1.0 / breaks.len() as f64).max(turns);
        let steps = 2 * (0.5 * share * samples).clamp(1.0, MOST_SAMPLES_OF_A_PIECE).ceil() as usize;
        let step = (end - start) / steps as f64;
        points.extend((0..=steps).map(|k| {
            let weight = if k == 0 || k == steps { 1.0 } else { [2.0, 4.0][k % 2] };
            (start + k as f64 * step, weight * (pair[1] - pair[0]) / (3 * steps) as f64)
        }));
    }
    points
}
