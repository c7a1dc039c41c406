//! Harmonic synthesis: the input as a short Fourier series without the orders near the shaft's resonance.
//!
//! A varying inertia makes further harmonics of the torque out of these. So the series is chosen for the least
//! torque, with each harmonic of it weighted by how much the resonance magnifies it.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::layout::{Demand, Layout};
use super::loads::Loads;
use super::profile::{Knot, Profile};
use super::quintic::State;
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::numeric::scalar::direction;

pub const MOST_HARMONICS: usize = 48;
/// It starts with no more harmonics than this, and adds some only if the task needs them.
const USUAL_HARMONICS: usize = 8;
/// The orders within this share of the resonance are left out.
const NEAR_RESONANCE: f64 = 0.15;
/// This damping ratio widens the weight's peak, since the resonance moves with the inertia.
const SPREAD: f64 = 0.1;
/// The series aims this share of each band's width inside it.
const RESERVE: f64 = 0.03;
/// An input that never reverses aims to keep this share of its mean speed.
const CREEP: f64 = 0.005;
/// How hard the bands are held, round by round.
const PENALTIES: [f64; 4] = [1e1, 1e2, 1e3, 1e4];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Harmonics {
    /// The highest order, if it is given.
    pub highest: Option<usize>,
    /// How far the input may be from a motion that the task prescribes exactly.
    pub tolerance: f64,
}

/// The angles between which the input must be at one time.
struct Band {
    time: f64,
    low: f64,
    high: f64,
}

pub fn synthesise(layout: &Layout, machine: &Machine, harmonics: Harmonics) -> Result<Profile> {
    let held = machine.axes[0].shaft.map(|shaft| shaft.frequency(machine.two_masses(0).load) * layout.period);
    let resonance = held.unwrap_or(f64::INFINITY);
    let is_clear = |order: &usize| (*order as f64 / resonance - 1.0).abs() > NEAR_RESONANCE;
    let below = ((1.0 - NEAR_RESONANCE) * resonance) as usize;
    let mut highest = harmonics.highest.unwrap_or(below.clamp(1, USUAL_HARMONICS));
    let (loads, bands) = (Loads::of(machine), bands(layout, harmonics.tolerance));
    loop {
        let series = Series { layout, orders: (1..=highest).filter(is_clear).collect() };
        let coefficients = Fit::new(&series, machine, &loads, &bands, resonance).solve();
        let outside = |band: &Band| {
            let position = series.state(&coefficients, band.time).position;
            (band.low - position).max(position - band.high)
        };
        let miss = bands.iter().map(outside).fold(0.0, f64::max);
        if miss == 0.0 && coefficients.iter().all(|coefficient| coefficient.is_finite()) {
            return Ok(series.profile(&coefficients));
        }
        if harmonics.highest.is_some() || highest == MOST_HARMONICS {
            let text = format!("with {highest} harmonics the input misses the task by {:.3} deg", miss.to_degrees());
            return Err(
                Error::infeasible(text).hint("raise `harmonics`, `harmonic_tolerance` or the dwell's `tolerance`")
            );
        }
        highest = (highest + 1 + highest / 4).min(MOST_HARMONICS);
    }
}

fn bands(layout: &Layout, tolerance: f64) -> Vec<Band> {
    let (exact, mut bands) = (layout.completed(), Vec::new());
    let mut add = |from: f64, to: f64, window: Option<(f64, f64)>| {
        let steps = (500.0 * (to - from) / layout.period).ceil() as usize;
        bands.extend((0..=steps).map(|step| {
            let time = from + (to - from) * step as f64 / steps.max(1) as f64;
            let position = exact.state(0, time).position;
            let (low, high) = window.unwrap_or((position - tolerance, position + tolerance));
            Band { time, low, high }
        }));
    };
    for (index, part) in layout.parts.iter().enumerate() {
        let window = if let Demand::Within(low, high) = part.demand { Some((low, high)) } else { None };
        add(part.first().time, part.last().time, window);
        let (from, to) = (part.last(), layout.after(index));
        if from.state == State::at_rest(to.state.position) && to.state == from.state {
            add(from.time, to.time, None);
        }
    }
    bands
}

/// The even advance, a constant, and a cosine and a sine of each order.
struct Series<'a> {
    layout: &'a Layout,
    orders: Vec<usize>,
}

impl Series<'_> {
    fn len(&self) -> usize {
        1 + 2 * self.orders.len()
    }

    /// The motion of each term, for a coefficient of one.
    fn terms(&self, time: f64) -> impl Iterator<Item = State> {
        let waves = self.orders.iter().flat_map(move |order| {
            let rate = TAU * *order as f64 / self.layout.period;
            let (sin, cos) = (rate * time).sin_cos();
            [State::new(cos, -rate * sin, -rate * rate * cos), State::new(sin, rate * cos, -rate * rate * sin)]
        });
        [State::at_rest(1.0)].into_iter().chain(waves)
    }

    fn advance(&self, time: f64) -> State {
        let speed = self.layout.advance / self.layout.period;
        State::new(speed * time, speed, 0.0)
    }

    fn state(&self, coefficients: &DVector<f64>, time: f64) -> State {
        self.terms(time).zip(coefficients.iter()).fold(self.advance(time), |sum, (term, size)| {
            State::new(
                sum.position + size * term.position,
                sum.speed + size * term.speed,
                sum.acceleration + size * term.acceleration,
            )
        })
    }

    /// A row for each time, and a column for each term.
    fn matrix(&self, times: &[f64], of: fn(State) -> f64) -> DMatrix<f64> {
        DMatrix::from_row_iterator(times.len(), self.len(), times.iter().flat_map(|time| self.terms(*time).map(of)))
    }

    fn profile(&self, coefficients: &DVector<f64>) -> Profile {
        let count = 16 * self.orders.last().map_or(4, |highest| 4.max(*highest));
        let times = (0..=count).map(|k| self.layout.period * k as f64 / count as f64);
        Profile::through(&times.map(|time| Knot { time, state: self.state(coefficients, time) }).collect::<Vec<_>>())
    }
}

/// Gauss and Newton's method on the weighted harmonics of the torque, with a growing penalty outside the bands.
struct Fit<'a> {
    series: &'a Series<'a>,
    loads: &'a Loads,
    /// The part of the inertia whose torque does not pass the shaft, as `loads` counts it.
    rotor: f64,
    times: Vec<f64>,
    /// The motion that the search starts from, at `times`.
    guess: Vec<State>,
    /// Position, speed and acceleration at `times`, by each coefficient.
    motion: [DMatrix<f64>; 3],
    /// From the torques at `times` to their weighted harmonics.
    spectrum: DMatrix<f64>,
    /// No row of `bounds · coefficients − limits` is to be above zero.
    bounds: DMatrix<f64>,
    limits: DVector<f64>,
}

impl<'a> Fit<'a> {
    fn new(series: &'a Series, machine: &Machine, loads: &'a Loads, bands: &[Band], resonance: f64) -> Self {
        let (layout, axis) = (series.layout, &machine.axes[0]);
        let orders = 2 * series.orders.last().copied().unwrap_or(0) + 16;
        let times: Vec<f64> = (0..4 * orders).map(|k| layout.period * k as f64 / (4 * orders) as f64).collect();
        let completed = layout.completed();
        let guess: Vec<State> = times.iter().map(|time| completed.state(0, *time)).collect();
        let usual = guess.iter().map(|state| loads.torque(*state, 0.0).abs()).fold(1e-9, f64::max);
        let spectrum = DMatrix::from_fn(2 * orders, times.len(), |row, k| {
            let order = (row / 2 + 1) as f64;
            let tuning = order / resonance;
            let magnified = (1.0 - tuning * tuning).hypot(2.0 * SPREAD * tuning).recip().max(tuning);
            let phase = TAU * (order * times[k] / layout.period + 0.25 * (row % 2) as f64);
            magnified * phase.cos() / (usual * times.len() as f64)
        });
        let (mut rows, mut limits) = (Vec::new(), Vec::new());
        for Band { time, low, high } in bands {
            let (scale, reserve) = ((high - low) * (bands.len() as f64).sqrt(), RESERVE * (high - low));
            for (sign, bound) in [(1.0, high - reserve), (-1.0, low + reserve)] {
                rows.extend(series.terms(*time).map(|term| sign * term.position / scale));
                limits.push(sign * (bound - series.advance(*time).position) / scale);
            }
        }
        let mean_speed = layout.advance / layout.period;
        if mean_speed > 0.0 && guess.iter().all(|state| state.speed > 0.0) {
            for time in &times {
                rows.extend(series.terms(*time).map(|term| -term.speed / mean_speed));
                limits.push(1.0 - CREEP);
            }
        }
        let parts: [fn(State) -> f64; 3] = [|it| it.position, |it| it.speed, |it| it.acceleration];
        Self {
            series,
            loads,
            rotor: if axis.shaft.is_some() { axis.gear_ratio * axis.motor_inertia } else { 0.0 },
            motion: parts.map(|part| series.matrix(&times, part)),
            times,
            guess,
            spectrum,
            bounds: DMatrix::from_row_slice(limits.len(), series.len(), &rows),
            limits: limits.into(),
        }
    }

    /// The torque's weighted harmonics, and the derivatives of each sample of it by its motion.
    fn harmonics(&self, coefficients: &DVector<f64>) -> (DVector<f64>, Vec<[f64; 3]>) {
        let [position, speed, acceleration] = self.motion.each_ref().map(|matrix| matrix * coefficients);
        let sample = |(k, time): (usize, &f64)| {
            let even = self.series.advance(*time);
            let state = State::new(even.position + position[k], even.speed + speed[k], acceleration[k]);
            let torque = self.loads.derivatives(state, direction(self.guess[k].speed));
            let [by_angle, by_speed, by_acceleration] = torque.first;
            (torque.value - self.rotor * state.acceleration, [by_angle, by_speed, by_acceleration - self.rotor])
        };
        let (torques, slopes): (Vec<f64>, _) = self.times.iter().enumerate().map(sample).unzip();
        (&self.spectrum * DVector::from(torques), slopes)
    }

    fn excess(&self, coefficients: &DVector<f64>) -> DVector<f64> {
        (&self.bounds * coefficients - &self.limits).map(|excess| excess.max(0.0))
    }

    fn step(&self, coefficients: &DVector<f64>, penalty: f64) -> Option<DVector<f64>> {
        let ((harmonics, slopes), excess) = (self.harmonics(coefficients), self.excess(coefficients));
        let by_coefficient = DMatrix::from_fn(self.times.len(), self.series.len(), |k, term| {
            (0..3).map(|part| slopes[k][part] * self.motion[part][(k, term)]).sum::<f64>()
        });
        let jacobian = &self.spectrum * by_coefficient;
        let active: Vec<usize> = (0..excess.len()).filter(|row| excess[*row] > 0.0).collect();
        let bounds = self.bounds.select_rows(&active);
        let mut matrix = jacobian.transpose() * &jacobian + penalty * bounds.transpose() * &bounds;
        matrix.set_diagonal(&matrix.diagonal().map(|entry| entry * (1.0 + 1e-10) + 1e-6));
        let gradient = jacobian.tr_mul(&harmonics) + penalty * bounds.tr_mul(&excess.select_rows(&active));
        Some(-matrix.cholesky()?.solve(&gradient))
    }

    fn solve(&self) -> DVector<f64> {
        const MOST_ITERATIONS: usize = 40;
        let offsets =
            self.times.iter().zip(&self.guess).map(|(time, at)| at.position - self.series.advance(*time).position);
        let mut coefficients = self.motion[0].tr_mul(&DVector::from_iterator(self.times.len(), offsets));
        coefficients *= 2.0 / self.times.len() as f64;
        coefficients[0] *= 0.5;
        for penalty in PENALTIES {
            let cost =
                |at: &DVector<f64>| self.harmonics(at).0.norm_squared() + penalty * self.excess(at).norm_squared();
            for _ in 0..MOST_ITERATIONS {
                let (Some(step), before) = (self.step(&coefficients, penalty), cost(&coefficients)) else { break };
                let mut trials = (0..20).map(|halvings| &coefficients + &step * 0.5f64.powi(halvings));
                let Some(better) = trials.find(|trial| cost(trial) < before) else { break };
                coefficients = better;
                if cost(&coefficients) > (1.0 - 1e-6) * before {
                    break;
                }
            }
        }
        coefficients
    }
}
