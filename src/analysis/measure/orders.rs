//! The spectrum of a signal over an angle, by least squares, so that the samples may lie anywhere.

use std::f64::consts::{PI, TAU};

use super::harmonics::Harmonics;
use super::series::{levels, turning_points};
use crate::error::{Error, Result};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::scalar::whole_periods;
use crate::numeric::statistics::{extent, mean, rms};

pub const HIGHEST_ORDER: usize = 1000;
/// An angle that stays within this is held.
const HELD_WITHIN: f64 = TAU / 20_000.0;

/// `amplitude · cos(order · angle + phase)`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Order {
    pub order: usize,
    /// Half of peak to peak, in the signal's unit.
    pub amplitude: f64,
    pub phase: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Spectrum {
    /// Every order from 1, as far as was asked for and the samples resolve.
    pub orders: Vec<Order>,
    /// The standard deviation of an amplitude, if what does not repeat is white noise.
    pub amplitude_sd: f64,
    pub mean: f64,
    /// The rise of the signal in one turn that was removed: a drift, or the ratio of a transmission.
    pub trend: Option<f64>,
    /// Half of forwards less backwards, if the angle went both ways. Of a torque, it is the friction.
    pub direction_offset: Option<f64>,
    /// Of what no order explains.
    pub residual_rms: f64,
    pub turns: f64,
    /// The angle within the turn and the signal, without mean, trend and direction, of each sample that was used.
    pub folded: Vec<(f64, f64)>,
    pub notes: Vec<String>,
}

impl Spectrum {
    /// The sum of the orders at an angle.
    pub fn at(&self, angle: f64) -> f64 {
        self.orders.iter().map(|order| order.amplitude * (order.order as f64 * angle + order.phase).cos()).sum()
    }

    /// The orders that stand clear of the noise, the largest first.
    pub fn largest(&self) -> Vec<Order> {
        let peak = self.orders.iter().map(|order| order.amplitude).fold(0.0, f64::max);
        let floor = (4.0 * self.amplitude_sd).max(1e-3 * peak);
        let mut clear: Vec<_> = self.orders.iter().filter(|order| order.amplitude > floor).copied().collect();
        clear.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        clear
    }
}

/// One turn is 2π of `angle`, which may wrap. Without `up_to`, it gives every order that one turn resolves.
pub fn spectrum(angle: &[f64], signal: &[f64], up_to: Option<usize>) -> Result<Spectrum> {
    let mut notes = Vec::new();
    let (angle, signal) = settled(unwrapped(angle), signal, &mut notes);
    let [first, last] = extent(angle.iter().copied());
    let turns = ((last - first) / TAU).max(0.0);
    let resolved = highest_resolved(&angle);
    if resolved == 0 {
        return Err(Error::infeasible(format!(
            "{} samples over {turns:.2} turns leave too much of the turn empty",
            angle.len()
        ))
        .hint("record at least one whole turn, and check the angle's unit and the length of a turn"));
    }
    if let Some(asked) = up_to.filter(|asked| *asked > resolved) {
        notes.push(format!(
            "the samples resolve orders up to {resolved}; order {asked} needs more than {} of them, spread over the turn",
            2 * asked
        ));
    }
    // Beyond what one turn resolves, the turns fill each other's gaps. That holds only for what repeats exactly, and a
    // wander of the signal turns up there as false orders, so those have to be asked for.
    let of_one_turn = (angle.len() as f64 / turns.max(1.0) / 2.0) as usize;
    let highest = resolved.min(of_one_turn.max(up_to.unwrap_or(1)));
    // A drift can be told from the first orders only if the turn repeats.
    let degree = usize::from(turns >= 1.5) + usize::from(turns >= 3.0);
    let centred: Vec<_> = angle.iter().map(|angle| (angle - first.midpoint(last)) / TAU).collect();
    let mut others: Vec<Vec<f64>> =
        (1..=degree).map(|power| centred.iter().map(|x| x.powi(power as i32)).collect()).collect();
    let closing = if degree == 0 { closing_slope(&centred, &signal) } else { None };
    let signal: Vec<_> = signal.iter().zip(&centred).map(|(value, x)| value - closing.unwrap_or(0.0) * x).collect();
    let directions = directions(&angle);
    let has_directions = directions.is_some();
    others.extend(directions);
    let fit = Harmonics::new(&angle, highest)
        .fit(&signal, &others)
        .ok_or_else(|| Error::input("the signal or the angle is too large to compute with"))?;
    let order = |order: usize| Order { order, amplitude: fit.orders[order].norm(), phase: fit.orders[order].arg() };
    let level = fit.orders[0].re;
    let own = |at: usize| {
        signal[at] - level - others.iter().zip(&fit.others).map(|(term, size)| term[at] * size).sum::<f64>()
    };
    Ok(Spectrum {
        orders: (1..=highest.min(up_to.unwrap_or(highest))).map(order).collect(),
        amplitude_sd: fit.amplitude_sd,
        mean: level,
        trend: closing.or((degree > 0).then(|| fit.others[0])),
        direction_offset: has_directions.then(|| fit.others[degree]),
        residual_rms: fit.residual_rms,
        turns,
        folded: (0..angle.len()).map(|at| (angle[at].rem_euclid(TAU), own(at))).collect(),
        notes,
    })
}

/// An angle that spans more than a turn does not wrap, and its jumps are gaps in the recording.
fn unwrapped(angle: &[f64]) -> Vec<f64> {
    let ([low, high], mut angle) = (extent(angle.iter().copied()), angle.to_vec());
    let is_orderly = angle.windows(2).filter(|pair| (pair[1] - pair[0]).abs() > PI).count() * 6 < angle.len();
    for at in (1..angle.len()).filter(|_| is_orderly && high - low <= 1.001 * TAU) {
        angle[at] -= whole_periods(angle[at] - angle[at - 1], TAU);
    }
    angle
}

/// Where the angle is stepped and held, the later half of each hold stands for it, since the moves add their own torque.
fn settled(angle: Vec<f64>, signal: &[f64], notes: &mut Vec<String>) -> (Vec<f64>, Vec<f64>) {
    let holds: Vec<_> = levels(&angle, HELD_WITHIN).into_iter().filter(|hold| hold.len() >= 5).collect();
    let later = |values: &[f64]| -> Vec<f64> {
        holds.iter().map(|hold| mean(values[hold.start + hold.len() / 2..hold.end].iter().copied())).collect()
    };
    let places = later(&angle);
    let steps = places.windows(2).filter(|pair| (pair[1] - pair[0]).abs() > 5.0 * HELD_WITHIN).count();
    if steps < 8 || 4 * steps < holds.len() || 2 * holds.iter().map(|hold| hold.len()).sum::<usize>() < angle.len() {
        return (angle, signal.to_vec());
    }
    notes.push(format!("the angle is stepped and held, so the later half of each of {} holds is used", holds.len()));
    (places, later(signal))
}

/// An order is resolved if the gaps between the samples, folded into one turn, are shorter than half its wave. Of
/// scattered samples, half the turn may lie in longer gaps.
fn highest_resolved(angle: &[f64]) -> usize {
    let mut folded: Vec<_> = angle.iter().map(|angle| angle.rem_euclid(TAU)).collect();
    folded.sort_by(f64::total_cmp);
    folded.extend(folded.first().map(|first| first + TAU));
    let mut gaps: Vec<_> = folded.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_by(|a, b| b.total_cmp(a));
    let is_resolved = |order: &usize| {
        let half_wave = PI / *order as f64 * (1.0 - 1e-6);
        let in_long_gaps: f64 = gaps.iter().take_while(|gap| **gap >= half_wave).sum();
        in_long_gaps < 0.5 * TAU
    };
    let is_one_wide_gap = gaps.len() > 1 && gaps[0] > TAU / 8.0 && gaps[0] > 4.0 * gaps[1];
    if gaps.len() < 4 || gaps[0] > TAU / 3.0 || is_one_wide_gap {
        0
    } else {
        (1..=HIGHEST_ORDER).take_while(is_resolved).count()
    }
}

/// Over a single turn, a signal that follows the angle has to lose the rise that keeps its ends from meeting.
fn closing_slope(turns: &[f64], signal: &[f64]) -> Option<f64> {
    let mut line = LeastSquares::new(2);
    turns.iter().zip(signal).for_each(|(x, value)| line.add(&[1.0, *x], *value));
    let (line, level) = (line.solve()?, mean(signal.iter().copied()));
    if line.residual_sd() >= 0.1 * rms(signal.iter().map(|value| value - level)) {
        return None;
    }
    // With the first orders beside it, the line no longer takes up a share of them.
    let orders = (turns.len() / 8).min(12);
    let mut closed = LeastSquares::new(2 + 2 * orders);
    for (x, value) in turns.iter().zip(signal).step_by(turns.len().div_ceil(20_000)) {
        let waves = (1..=orders).flat_map(|order| <[f64; 2]>::from((TAU * order as f64 * x).sin_cos()));
        closed.add(&[1.0, *x].into_iter().chain(waves).collect::<Vec<_>>(), *value);
    }
    Some(closed.solve()?.coefficients[1])
}

/// ±1 for each sample, if the angle passes over the same ground both ways.
fn directions(angle: &[f64]) -> Option<Vec<f64>> {
    let turning = turning_points(angle, TAU / 50.0);
    let (mut directions, mut travel) = (vec![0.0; angle.len()], [0.0; 2]);
    for (leg, ends) in turning.windows(2).enumerate() {
        let moved = angle[ends[1]] - angle[ends[0]];
        let from = if leg == 0 { 0 } else { ends[0] + 1 };
        let to = if leg + 2 == turning.len() { angle.len() } else { ends[1] + 1 };
        directions[from..to].fill(moved.signum());
        travel[usize::from(moved > 0.0)] += moved.abs();
    }
    (travel[0].min(travel[1]) > 0.25 * TAU && turning.len() * 8 < angle.len()).then_some(directions)
}
