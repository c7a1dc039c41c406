//! A prescribed torque, for a drive in torque mode, and the motion that results from it.

use std::f64::consts::TAU;

use super::figures::Figures;
use super::limits;
use super::loads::Loads;
use super::profile::{Knot, Profile};
use super::quintic::State;
use super::{Plan, figures};
use crate::error::{Error, Result};
use crate::mechanism::Travel;
use crate::mechanism::machine::Machine;
use crate::numeric::scalar::direction;
use crate::units::RPM;

/// The time constant with which the speed closes in on its limit: long against the delay of a bus.
pub const APPROACH: f64 = 0.02;
const KNOTS: usize = 2000;
const MOST_STEPS_TO_A_KNOT: f64 = 2000.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Over {
    /// Each period repeats the last.
    Time,
    /// Of an input that can travel so. If it turns fully, each turn repeats the last.
    Angle(Travel),
}

/// The motor's torque as straight lines between points.
#[derive(Debug, Clone, PartialEq)]
pub struct TorqueLaw {
    over: Over,
    /// Time or angle, rising, with the torque there. Never empty. Beyond the ends the torque holds, except that over a
    /// turn the last point leads back to the first.
    points: Vec<(f64, f64)>,
    peak: f64,
    pub period: f64,
    /// At the motor.
    pub speed_limit: f64,
    /// The angle at which the prediction starts from rest.
    pub start: f64,
}

impl TorqueLaw {
    pub fn new(over: Over, points: Vec<(f64, f64)>, period: f64, speed_limit: f64, start: f64) -> Self {
        let peak = points.iter().map(|(_, torque)| torque.abs()).fold(0.0, f64::max);
        Self { over, points, peak, period, speed_limit, start }
    }

    /// The motor's torque at a time and an angle of the input. Does not allocate.
    pub fn at(&self, time: f64, angle: f64) -> f64 {
        let (first, mut beyond) = (self.points[0], None);
        let place = match self.over {
            Over::Time => time.rem_euclid(self.period),
            Over::Angle(Travel::Between(..)) => angle,
            Over::Angle(Travel::Endless) => {
                beyond = Some((first.0 + TAU, first.1));
                first.0 + (angle - first.0).rem_euclid(TAU)
            }
        };
        let index = self.points.partition_point(|(at, _)| *at <= place);
        let before = self.points[index.saturating_sub(1)];
        match self.points.get(index).copied().or(beyond) {
            Some(after) if after.0 > before.0 => {
                before.1 + (after.1 - before.1) * (place - before.0) / (after.0 - before.0)
            }
            _ => before.1,
        }
    }

    /// A `share` of [`Self::at`], inside that share of the speed limit. Near the limit the torque is capped at what
    /// holds the speed, which may mean braking, up to the drive's limit. Does not allocate.
    pub fn within_speed(&self, time: f64, input: State, machine: &Machine, share: f64) -> f64 {
        let (axis, load, speed) = (&machine.axes[0], machine.load(input.position), input.speed.abs());
        let heading = input.speed.signum();
        let holds = heading * (0.5 * load.inertia_slope * speed * speed + load.static_torque) + load.viscous * speed;
        // In any case the whole torque is there up to half the limit, to push against a load that the model lacks.
        let gain = (load.inertia / axis.gear_ratio.powi(2) / APPROACH).max(2.0 * self.peak / self.speed_limit);
        let cap =
            (holds + load.coulomb) / axis.gear_ratio + gain * (share * self.speed_limit - speed * axis.gear_ratio);
        heading * (heading * share * self.at(time, input.position)).min(cap.max(-axis.limits.torque))
    }

    /// The first period from rest at `start`. The profile is a prediction: it is not periodic, and not to be run.
    pub(super) fn plan(&self, machine: &Machine) -> Result<Plan> {
        self.check(machine)?;
        let (knots, torques) = self.simulate(machine)?;
        let profile = Profile::through(&knots);
        let mean_square = torques.iter().map(|torque| torque * torque).sum::<f64>() / torques.len() as f64;
        let powers =
            || knots.iter().zip(&torques).map(|(knot, torque)| torque * knot.state.speed * machine.axes[0].gear_ratio);
        // From the law itself: where friction holds the input still, the motion does not tell the torque.
        let mut figures = vec![Figures {
            peak_torque: torques.iter().map(|torque| torque.abs()).fold(0.0, f64::max),
            rms_torque: mean_square.sqrt(),
            peak_power: powers().map(f64::abs).fold(0.0, f64::max),
            energy: powers().map(|power| power.max(0.0)).sum::<f64>() * self.period / torques.len() as f64,
            curve_share: 0.0,
            ..figures::measure_on(&profile, machine, &Default::default(), figures::SAMPLES)?[0]
        }];
        let axis = &machine.axes[0];
        for (knot, torque) in knots.iter().zip(&torques) {
            figures[0].compare_with_curve(&axis.limits, knot.state.speed * axis.gear_ratio, *torque);
        }
        limits::judge(&figures, machine, Default::default()).map_err(|error| error.context("from rest at `start`"))?;
        Ok(Plan { profile, figures, warnings: Vec::new() })
    }

    fn check(&self, machine: &Machine) -> Result<()> {
        let limits = machine.axes[0].limits;
        let over = |what: &str, asked: f64, limit: f64, unit: &str| {
            let excess = 100.0 * (asked / limit - 1.0);
            Err(Error::infeasible(format!(
                "{what} {asked:.3} {unit}, {excess:.1} % over the drive's limit of {limit:.3} {unit}"
            )))
        };
        if self.peak > limits.torque {
            return over("the torque reaches", self.peak, limits.torque, "Nm");
        }
        if self.speed_limit > limits.speed {
            return over("`speed_limit` is", self.speed_limit / RPM, limits.speed / RPM, "rpm");
        }
        Ok(())
    }

    /// The knots, and the torque at each.
    fn simulate(&self, machine: &Machine) -> Result<(Vec<Knot>, Vec<f64>)> {
        let (loads, ratio, peak) = (Loads::of(machine), machine.axes[0].gear_ratio, self.peak);
        let travel = machine.mechanism.inputs()[0].travel;
        let lightest = travel.steps(360).map(|angle| loads.inertia(angle)).fold(f64::INFINITY, f64::min);
        // Steps are short against the time in which the speed limit acts, and against six degrees at that speed.
        let quickest =
            (0.5 * lightest * self.speed_limit / ratio / peak).min(APPROACH).min(0.1 * ratio / self.speed_limit);
        let steps = (4.0 * self.period / KNOTS as f64 / quickest).max(4.0).ceil();
        if lightest <= 0.0 || steps > MOST_STEPS_TO_A_KNOT {
            return Err(Error::infeasible("the machine has too little inertia to predict a period this long")
                .hint("give the motor its `inertia`, or shorten the period"));
        }
        let step = self.period / KNOTS as f64 / steps;
        let torque =
            |time: f64, angle: f64, speed: f64| self.within_speed(time, State::new(angle, speed, 0.0), machine, 1.0);
        let acceleration = |time: f64, angle: f64, speed: f64, heading: f64| {
            let towards = |heading: f64| loads.acceleration(angle, speed, torque(time, angle, speed), heading);
            // At rest, dry friction holds the input unless the torque overcomes it one way or the other.
            if heading == 0.0 { towards(1.0).max(0.0) + towards(-1.0).min(0.0) } else { towards(heading) }
        };
        let mut state = State::new(self.start, 0.0, acceleration(0.0, self.start, 0.0, 0.0));
        let mut knots = vec![Knot { time: 0.0, state }];
        for k in 0..KNOTS * steps as usize {
            let (time, heading) = (k as f64 * step, direction(state.speed));
            state = state.stepped(time, step, |time, angle, speed| acceleration(time, angle, speed, heading));
            if state.speed * heading < 0.0 && acceleration(time + step, state.position, 0.0, 0.0) == 0.0 {
                state = State::at_rest(state.position);
            }
            if (k + 1) % steps as usize == 0 {
                knots.push(Knot { time: time + step, state });
            }
        }
        let torques =
            knots[..KNOTS].iter().map(|Knot { time, state }| torque(*time, state.position, state.speed)).collect();
        Ok((knots, torques))
    }
}
