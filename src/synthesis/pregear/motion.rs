//! The motion that the pre-gear is to make.

use std::f64::consts::TAU;

use crate::error::{Error, Result};
use crate::mechanism::pregear::five_bar::{FiveBar, Lead};
use crate::mechanism::{Axes, Load, Mechanism, Transfer, Travel};
use crate::numeric::spline::{Ends, Spline};

/// Over one turn of the output.
const STEPS: usize = 720;
const STEP: f64 = TAU / STEPS as f64;

/// Steps over a turn in which a speed profile is integrated.
const PROFILE_STEPS: usize = 1440;

#[derive(Debug, Clone)]
pub enum Wanted {
    /// At this speed of the input, which matters only with gravity or springs.
    Eigenmotion(f64),
    Given(Lead),
}

impl Wanted {
    /// From the speed over one turn, of which only the shape counts: the cams scale it to the speed of the motor.
    /// `None` if it stops or turns back.
    pub fn with_speed(speed: &Spline) -> Option<Self> {
        let angles: Vec<_> = Travel::Endless.steps(PROFILE_STEPS).collect();
        let slowness: Vec<_> = angles.iter().map(|angle| speed.value(*angle).recip()).collect();
        let time =
            Spline::through(&angles, &slowness, Ends::Periodic).filter(|_| slowness.iter().all(|slow| *slow > 0.0))?;
        let mean = TAU / time.integral(TAU);
        let sample = |(angle, slowness): (&f64, &f64)| {
            let input = mean * time.integral(*angle);
            [input, angle - input, 1.0 / (slowness * mean) - 1.0]
        };
        let samples: Vec<_> = angles.iter().zip(&slowness).take(PROFILE_STEPS).map(sample).collect();
        Lead::through(&samples).map(Self::Given)
    }

    /// The masses of `five_bar` are part of the machine whose eigenmotion this is. Until one is chosen, only the
    /// `flywheel` on its output crank is known.
    pub fn lead(&self, driven: &dyn Mechanism, flywheel: f64, five_bar: Option<&FiveBar>) -> Result<Lead> {
        match self {
            Self::Given(lead) => Ok(lead.clone()),
            Self::Eigenmotion(speed) => Energy::new(driven, flywheel, five_bar, *speed)?.eigenmotion(),
        }
    }
}

/// The terms of the machine's energy, in units of half the square of the input's speed.
///
/// The five-bar's share depends on the lead, which is what is sought. So this is a differential equation, and no
/// mere integral as for a machine by itself.
struct Energy<'a> {
    /// At every half step: the driven mechanism's inertia, and how far its potential energy is below the highest.
    table: Vec<(f64, f64)>,
    five_bar: Option<&'a FiveBar>,
}

impl<'a> Energy<'a> {
    fn new(driven: &dyn Mechanism, flywheel: f64, five_bar: Option<&'a FiveBar>, speed: f64) -> Result<Self> {
        let loads: Vec<Load> =
            (0..=4 * STEPS).map(|k| driven.dynamics(Axes::new(k as f64 * STEP / 4.0, 0.0)).load()).collect();
        let heaviest = loads.iter().map(|load| load.inertia).fold(0.0, f64::max);
        if let Some(k) = loads.iter().position(|load| load.inertia + flywheel <= 1e-6 * heaviest) {
            let at = (k as f64 * STEP / 4.0).to_degrees();
            return Err(Error::infeasible(format!(
                "the mechanism has no inertia at {at:.1} deg, and so no eigenmotion"
            ))
            .hint("give its links their masses, or its shaft a --flywheel; the motor's does not count, as it turns evenly"));
        }
        let mut potential = vec![0.0];
        for (k, three) in loads.windows(3).step_by(2).enumerate() {
            let torques = three[0].static_torque + 4.0 * three[1].static_torque + three[2].static_torque;
            potential.push(potential[k] + STEP / 12.0 * torques);
        }
        // Work that does not come back over a turn is the motor's to do.
        let per_entry = potential[2 * STEPS] / (2 * STEPS) as f64;
        potential.iter_mut().enumerate().for_each(|(k, energy)| *energy -= per_entry * k as f64);
        let summit = potential.iter().copied().fold(f64::MIN, f64::max);
        let depths = potential.iter().map(|energy| 2.0 * (summit - energy) / (speed * speed));
        let added = if five_bar.is_some() { 0.0 } else { flywheel };
        Ok(Self { table: loads.iter().step_by(2).map(|load| load.inertia + added).zip(depths).collect(), five_bar })
    }

    /// The output's speed over the input's at a half step, if the kinetic energy at the summit is `spare`.
    fn ratio(&self, entry: usize, lead: f64, spare: f64) -> f64 {
        let (inertia, depth) = self.table[entry];
        let own = |ratio: f64| {
            self.five_bar
                .map_or(0.0, |five_bar| five_bar.inertia(Transfer { value: lead, first: ratio - 1.0, second: 0.0 }).0)
        };
        // The five-bar's inertia is a parabola in the ratio.
        let [back, still, on] = [-1.0, 0.0, 1.0].map(own);
        let (square, linear) = (inertia + back.midpoint(on) - still, (on - back) / 4.0);
        ((linear * linear + square * (spare + depth - still)).sqrt() - linear) / square
    }

    /// Input, lead and its derivative at each step of the output (Runge and Kutta), and the lead after the turn.
    fn turn(&self, spare: f64) -> (Vec<[f64; 3]>, f64) {
        let slope = |entry: usize, lead: f64| 1.0 - self.ratio(entry, lead, spare).max(0.0).recip();
        let (mut samples, mut lead) = (Vec::new(), 0.0);
        for step in 0..STEPS {
            let first = slope(2 * step, lead);
            samples.push([step as f64 * STEP - lead, lead, first / (1.0 - first)]);
            let second = slope(2 * step + 1, lead + first * STEP / 2.0);
            let third = slope(2 * step + 1, lead + second * STEP / 2.0);
            lead += STEP / 6.0 * (first + 2.0 * (second + third) + slope(2 * step + 2, lead + third * STEP));
        }
        (samples, lead)
    }

    /// Finds the energy with which output and input end the turn together.
    fn eigenmotion(&self) -> Result<Lead> {
        let own = self.five_bar.map_or(0.0, |five_bar| five_bar.inertia(Transfer::default()).0);
        let mut spare = own + self.table.iter().map(|(inertia, _)| inertia).sum::<f64>() / self.table.len() as f64;
        let mut before: Option<(f64, f64)> = None;
        for _ in 0..40 {
            let (samples, gained) = self.turn(spare);
            if gained.abs() < 1e-11 {
                return Lead::through(&samples).ok_or_else(stalls);
            }
            let secant = before.map(|(old, then)| spare - gained * (spare - old) / (gained - then));
            let next =
                secant.filter(|next| next.is_finite()).unwrap_or(if gained > 0.0 { 0.95 * spare } else { 1.2 * spare });
            before = gained.is_finite().then_some((spare, gained));
            spare = next.clamp(0.3 * spare, 3.0 * spare);
        }
        Err(stalls())
    }
}

fn stalls() -> Error {
    Error::infeasible("at this speed the eigenmotion all but stalls").hint("raise --speed, or lighten the five-bar")
}
