//! Braune's method: prescribe the torque in each gap, and shoot for the motion that meets the next part.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix3, Vector3};

use super::layout::Layout;
use super::loads::Loads;
use super::profile::{Knot, Profile};
use super::quintic::{Quintic, State};
use crate::error::{Error, Result};

const STEPS: usize = 120;

/// What is added to the straight line between the torques at the two ends of a gap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TorqueShape {
    /// A sine over time; and half a sine, which is zero if the gap is symmetric.
    Sine,
    /// A quartic over the angle whose positive and negative extremes are equal.
    Quartic,
}

/// Each gap takes the first of `shapes` that can bridge it.
pub fn fill(layout: &Layout, loads: &Loads, shapes: &[TorqueShape]) -> Result<Profile> {
    layout.filled(|from, to| {
        if (to.state.position - from.state.position).abs() < 1e-7 {
            return Ok(Vec::new());
        }
        shapes.iter().find_map(|&shape| Gap::new(loads, shape, from, to).shoot()).ok_or_else(|| {
            Error::infeasible(format!(
                "no torque of this shape leads from the motion at {:.1} ms to that at {:.1} ms",
                from.time * 1e3,
                to.time * 1e3
            ))
            .hint("use the method `optimal-peak`, `optimal-rms` or `completion`")
        })
    })
}

struct Gap<'a> {
    loads: &'a Loads,
    shape: TorqueShape,
    from: Knot,
    to: Knot,
    duration: f64,
    travel: f64,
    end_torques: [f64; 2],
    /// The torque that would cover the travel in the time; the unit of the amplitudes.
    scale: f64,
}

impl<'a> Gap<'a> {
    fn new(loads: &'a Loads, shape: TorqueShape, from: Knot, to: Knot) -> Self {
        let (duration, travel) = (to.time - from.time, to.state.position - from.state.position);
        let end_torques = [from, to].map(|knot| loads.torque(knot.state, travel.signum()));
        let inertia = [0.0, 0.25, 0.5, 0.75].map(|share| loads.inertia(from.state.position + share * travel));
        let scale = inertia.iter().sum::<f64>() * travel / (duration * duration);
        Self { loads, shape, from, to, duration, travel, end_torques, scale }
    }

    /// The line, and the shapes that the amplitudes multiply, at a time and an angle from the start.
    fn terms(&self, time: f64, angle: f64) -> (f64, Vector3<f64>) {
        let (u, shapes) = match self.shape {
            TorqueShape::Sine => {
                let u = time / self.duration;
                (u, Vector3::new((TAU * u).sin(), (PI * u).sin(), 0.0))
            }
            TorqueShape::Quartic => {
                let u = (angle / self.travel).clamp(0.0, 1.0);
                (u, 4.0 * u * (1.0 - u) * Vector3::new(1.0 - 2.0 * u, 1.0, (1.0 - 2.0 * u).powi(2)))
            }
        };
        (self.end_torques[0] + u * (self.end_torques[1] - self.end_torques[0]), self.scale * shapes)
    }

    /// The knots after `from` by Runge and Kutta's method, and by how much they miss the three conditions.
    fn integrate(&self, amplitudes: Vector3<f64>) -> (Vec<Knot>, Vector3<f64>) {
        let (step, start) = (self.duration / STEPS as f64, self.from.state.position);
        let torque = |time: f64, angle: f64| {
            let (line, shapes) = self.terms(time, angle);
            line + shapes.dot(&amplitudes)
        };
        let acceleration = |time: f64, angle: f64, speed: f64| {
            self.loads.acceleration(start + angle, speed, torque(time, angle), self.travel.signum())
        };
        let mut state = State { position: 0.0, ..self.from.state };
        let mut knots = Vec::with_capacity(STEPS);
        for k in 0..STEPS {
            state = state.stepped(k as f64 * step, step, acceleration);
            knots.push(Knot { time: (k + 1) as f64 * step, state }.moved(self.from.time, start));
        }
        let imbalance = match self.shape {
            TorqueShape::Sine => amplitudes[2],
            TorqueShape::Quartic => {
                let torques = || (0..=400).map(|k| torque(0.0, self.travel * f64::from(k) / 400.0));
                (torques().fold(f64::MIN, f64::max) + torques().fold(f64::MAX, f64::min)) / self.scale
            }
        };
        let missed_speed = (state.speed - self.to.state.speed) * self.duration;
        (knots, Vector3::new(state.position / self.travel - 1.0, missed_speed / self.travel, imbalance))
    }

    /// The amplitudes that come closest to the torque of a quintic.
    fn first_guess(&self) -> Option<Vector3<f64>> {
        let quintic = Quintic::between(self.from.state, self.to.state, self.duration);
        let (mut normal, mut right) = (Matrix3::identity() * 1e-9 * self.scale * self.scale, Vector3::zeros());
        for time in (1..32).map(|k| self.duration * f64::from(k) / 32.0) {
            let state = quintic.at(time);
            let (line, shapes) = self.terms(time, state.position - self.from.state.position);
            normal += shapes * shapes.transpose();
            right += shapes * (self.loads.torque(state, self.travel.signum()) - line);
        }
        Some(normal.try_inverse()? * right)
    }

    /// The knots inside the gap, by Newton's method on the amplitudes.
    fn shoot(&self) -> Option<Vec<Knot>> {
        let mut amplitudes = self.first_guess()?;
        let (mut knots, mut miss) = self.integrate(amplitudes);
        for _ in 0..30 {
            if miss.norm() < 1e-10 {
                break;
            }
            let slope = |i: usize| (self.integrate(amplitudes + Vector3::ith(i, 1e-6)).1 - miss) / 1e-6;
            let step = Matrix3::from_columns(&[slope(0), slope(1), slope(2)]).try_inverse()? * miss;
            let trials = (0..8).map(|halvings| amplitudes - step * 0.5f64.powi(halvings));
            let mut trials = trials.map(|trial| (trial, self.integrate(trial)));
            let Some(better) = trials.find(|(_, (_, missed))| missed.norm() < miss.norm()) else { break };
            (amplitudes, (knots, miss)) = better;
        }
        knots.pop();
        // Dry friction was taken to oppose the travel, so the input must not turn back.
        let moves_on = knots.iter().all(|knot| knot.state.speed * self.travel > 0.0);
        (miss.norm() < 1e-8 && moves_on).then_some(knots)
    }
}
