//! From samples at any times to position, speed, acceleration and effort in even steps.

use std::f64::consts::TAU;

use crate::error::{Error, Result};
use crate::numeric::filter::low_pass;

/// A time and a value.
pub type Timed = (f64, f64);

/// The default cutoff in cycles a sample, and how far above the cutoff the position is filtered.
const CUTOFF: f64 = 0.04;
const HEADROOM: f64 = 2.5;
/// A pause of more usual steps than this ends a stretch.
const LONGEST_GAP: f64 = 5.5;
const SHORTEST_STRETCH: usize = 60;
/// The share of the acceleration's variance that may be noise; the inertia comes out too small by as much.
/// It is set low because the steps of a slow encoder hurt several times more than the white noise that is reckoned with.
const TOLERABLE_NOISE: f64 = 1e-4;
/// Above this share, there is no acceleration to be seen.
const ONLY_NOISE: f64 = 0.25;
/// Below this share of the top speed the axis may be sticking, and then the friction is anything.
const STANDSTILL: f64 = 0.005;

#[derive(Debug, Clone, Copy, Default)]
pub struct State {
    pub position: f64,
    pub speed: f64,
    pub acceleration: f64,
}

/// The stretches of a recording, one after the other.
#[derive(Clone, Default)]
pub struct Signals {
    pub step: f64,
    /// In cycles a sample.
    pub cutoff: f64,
    pub states: Vec<State>,
    pub effort: Vec<f64>,
    /// What the motor takes beyond its share of the `states`, if those are of a load behind a shaft. Otherwise empty.
    pub motor_effort: Vec<f64>,
    /// False at standstill, and near the ends of a stretch.
    pub usable: Vec<bool>,
    /// The samples at each end of the longest stretch that are not usable: a delay may reach into them.
    pub margin: usize,
    /// The share of the acceleration's variance that is noise, if there is an acceleration.
    pub noise_share: f64,
}

struct Stretch {
    position: Vec<f64>,
    effort: Vec<f64>,
}

impl Signals {
    /// Both series rise in time. `cutoff` is in Hz.
    pub fn new(position: &[Timed], effort: &[Timed], cutoff: Option<f64>) -> Result<Self> {
        let too_short =
            || Error::input(format!("position and effort have no {SHORTEST_STRETCH} samples in a row in common"));
        let step = usual_step(position).ok_or_else(too_short)?;
        let stretches = stretches(position, effort, step, usual_step(effort).ok_or_else(too_short)?);
        if stretches.is_empty() {
            return Err(too_short());
        }
        let noise = noise(&stretches);
        if let Some(hertz) = cutoff {
            return match hertz * step {
                cutoff @ 1e-5..=0.160_001 => Ok(Self::filtered(&stretches, step, cutoff, noise)),
                _ => Err(Error::input(format!(
                    "at this sample rate, the cutoff lies between {:.3} and {:.3} Hz",
                    1e-5 / step,
                    0.16 / step
                ))),
            };
        }
        let mut best = Self::filtered(&stretches, step, CUTOFF, noise);
        let lower = std::iter::successors(Some(CUTOFF / 1.5), |cutoff| Some(cutoff / 1.5));
        for cutoff in lower.take(12).take_while(|cutoff| cutoff * best.states.len() as f64 > 20.0).collect::<Vec<_>>() {
            if best.noise_share > TOLERABLE_NOISE {
                let other = Self::filtered(&stretches, step, cutoff, noise);
                best = if other.noise_share < best.noise_share.min(ONLY_NOISE) { other } else { best };
            }
        }
        Ok(best)
    }

    fn filtered(stretches: &[Stretch], step: f64, cutoff: f64, noise: f64) -> Self {
        let mut signals = Self { step, cutoff, ..Self::default() };
        let wide = HEADROOM * cutoff;
        for Stretch { position, effort } in stretches {
            let margin = ((2.0 / wide) as usize).max((position.len() / 50).min(100));
            signals.states.extend(differentiated(position, step, wide));
            signals.effort.extend(effort);
            signals.usable.extend((0..position.len()).map(|at| at >= margin && at + margin < position.len()));
            signals.margin = signals.margin.max(margin);
        }
        // White noise through an ideal low-pass, differentiated `order` times.
        let variance =
            |order: i32| (noise * (TAU * cutoff / step).powi(order)).powi(2) * 2.0 * cutoff / f64::from(2 * order + 1);
        signals.mask_standstill(3.0 * variance(1).sqrt() * HEADROOM.powf(1.5));
        let mut acceleration: Vec<_> = signals.states.iter().map(|state| state.acceleration).collect();
        let seen = signals.smoothed(&mut acceleration);
        signals.noise_share =
            (variance(2) * seen.len() as f64 / seen.iter().map(|value| value * value).sum::<f64>()).min(1.0);
        if signals.noise_share > ONLY_NOISE {
            signals.states.iter_mut().for_each(|state| state.acceleration = 0.0);
        }
        signals
    }

    fn mask_standstill(&mut self, speed_noise: f64) {
        let usable = self.states.iter().zip(&self.usable).filter(|(_, usable)| **usable);
        let slowest = (STANDSTILL * usable.map(|(state, _)| state.speed.abs()).fold(0.0, f64::max)).max(speed_noise);
        for (at, around) in self.states.windows(3).enumerate() {
            self.usable[at + 1] &= around.iter().all(|state| state.speed * around[1].speed.signum() > slowest);
        }
    }

    pub fn longest_delay(&self) -> f64 {
        self.margin as f64 * self.step
    }

    /// At most `count` samples, from shortly before the motion begins.
    pub fn head(&self, count: usize) -> Self {
        let start = self.usable.iter().position(|usable| *usable).unwrap_or(0).saturating_sub(self.margin);
        let kept = start..(start + count).min(self.states.len());
        let mut usable = self.usable[kept.clone()].to_vec();
        usable.iter_mut().rev().take(self.margin).for_each(|usable| *usable = false);
        Self {
            states: self.states[kept.clone()].to_vec(),
            effort: self.effort[kept].to_vec(),
            motor_effort: Vec::new(),
            usable,
            ..*self
        }
    }

    /// Another series with its derivatives, filtered as the position was.
    pub fn derivatives(&self, series: &[f64]) -> Vec<State> {
        differentiated(series, self.step, HEADROOM * self.cutoff)
    }

    pub fn has_acceleration(&self) -> bool {
        self.noise_share <= ONLY_NOISE
    }

    /// Masks, filters and thins a series until its values are nearly independent. An equation stays true if this is
    /// done to all its terms.
    pub fn smoothed(&self, series: &mut [f64]) -> Vec<f64> {
        series.iter_mut().zip(&self.usable).filter(|(_, usable)| !**usable).for_each(|(value, _)| *value = 0.0);
        low_pass(series, self.cutoff);
        let stride = (1.0 / (HEADROOM * self.cutoff)).round() as usize;
        (0..series.len()).step_by(stride).filter(|at| self.usable[*at]).map(|at| series[at]).collect()
    }

    /// The effort `delay` seconds before each sample.
    pub fn effort_before(&self, delay: f64) -> Vec<f64> {
        let (whole, part) = ((-delay / self.step).floor(), (-delay / self.step).rem_euclid(1.0));
        let at = |index: usize, ahead: isize| {
            self.effort[index.saturating_add_signed(whole as isize + ahead).min(self.effort.len() - 1)]
        };
        (0..self.effort.len())
            .map(|index| cubic([-1, 0, 1, 2].map(|ahead| (ahead as f64, at(index, ahead))), part))
            .collect()
    }
}

/// The mean of the steps that are no pauses. A median would be off where the times are rounded.
fn usual_step(series: &[Timed]) -> Option<f64> {
    let mut steps: Vec<_> = series.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    steps.sort_by(f64::total_cmp);
    let longest = 1.9 * steps.get(steps.len() * 3 / 4)?;
    steps.retain(|step| *step <= longest);
    Some(steps.iter().sum::<f64>() / steps.len() as f64).filter(|step| step.is_normal())
}

fn stretches(position: &[Timed], effort: &[Timed], step: f64, effort_step: f64) -> Vec<Stretch> {
    let unbroken = |step: f64| move |a: &Timed, b: &Timed| b.0 - a.0 <= LONGEST_GAP * step;
    let mut stretches = Vec::new();
    for moved in position.chunk_by(unbroken(step)).filter(|moved| moved.len() >= SHORTEST_STRETCH) {
        let (start, end) = (moved[0].0, moved[moved.len() - 1].0);
        let during = &effort
            [effort.partition_point(|sample| sample.0 < start)..effort.partition_point(|sample| sample.0 <= end)];
        for driven in during.chunk_by(unbroken(effort_step)).filter(|driven| driven.len() >= 4) {
            let count = ((driven[driven.len() - 1].0 - driven[0].0) / step + 1.001) as usize;
            let times = || (0..count).map(|index| driven[0].0 + index as f64 * step);
            if count >= SHORTEST_STRETCH {
                stretches.push(Stretch { position: resampled(moved, times()), effort: resampled(driven, times()) });
            }
        }
    }
    stretches
}

fn resampled(series: &[Timed], times: impl Iterator<Item = f64>) -> Vec<f64> {
    let value = |time: f64| {
        let first = series.partition_point(|sample| sample.0 <= time).clamp(2, series.len() - 2) - 2;
        let nodes: [Timed; 4] = std::array::from_fn(|index| series[first + index]);
        // Through samples that come in bursts, a cubic would swing wildly.
        let is_bunched = nodes.windows(2).any(|pair| pair[1].0 - pair[0].0 < 0.03 * (nodes[3].0 - nodes[0].0));
        let [_, (from, low), (to, high), _] = nodes;
        if is_bunched { low + (high - low) * ((time - from) / (to - from)).clamp(0.0, 1.0) } else { cubic(nodes, time) }
    };
    times.map(value).collect()
}

/// Lagrange's, from the second node so that a large value costs no digits.
fn cubic(nodes: [Timed; 4], time: f64) -> f64 {
    let weight = |own: usize| {
        (0..4)
            .filter(|other| *other != own)
            .map(|other| (time - nodes[other].0) / (nodes[own].0 - nodes[other].0))
            .product::<f64>()
    };
    nodes[1].1 + [0, 2, 3].into_iter().map(|own| weight(own) * (nodes[own].1 - nodes[1].1)).sum::<f64>()
}

/// The standard deviation of the position's noise, from fourth differences, which hold little of the motion.
fn noise(stretches: &[Stretch]) -> f64 {
    let fives = || stretches.iter().flat_map(|stretch| stretch.position.windows(5));
    let squares: f64 = fives().map(|p| (p[0] + p[4] - 4.0 * (p[1] + p[3]) + 6.0 * p[2]).powi(2)).sum();
    let rounding = 4.0 * f64::EPSILON * fives().map(|p| p[0].abs()).fold(0.0, f64::max);
    (squares / (70.0 * fives().count() as f64)).sqrt().max(rounding)
}

/// By central differences of the fourth order.
fn differentiated(position: &[f64], step: f64, cutoff: f64) -> Vec<State> {
    let last = position.len() - 1;
    // Without its trend, and mirrored at the ends, the position starts the filter gently.
    let slope = (position[last] - position[0]) / last as f64;
    let trend = |at: usize| position[0] + slope * at as f64;
    let rest = |at: usize| position[at] - trend(at);
    let pad = ((5.0 / cutoff) as usize).clamp(2, last);
    let mirrored =
        (1..=pad).rev().map(|at| -rest(at)).chain((0..=last).map(rest)).chain((1..=pad).map(|at| -rest(last - at)));
    let mut smooth: Vec<f64> = mirrored.collect();
    low_pass(&mut smooth, cutoff);
    let state = |(at, p): (usize, &[f64])| State {
        position: p[2] + trend(at),
        speed: ((8.0 * (p[3] - p[1]) - (p[4] - p[0])) / 12.0 + slope) / step,
        acceleration: (16.0 * (p[3] + p[1]) - (p[4] + p[0]) - 30.0 * p[2]) / (12.0 * step * step),
    };
    smooth[pad - 2..].windows(5).take(position.len()).enumerate().map(state).collect()
}
