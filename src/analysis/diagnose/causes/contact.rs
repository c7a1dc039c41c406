//! A follower that leaves its cam: the output rises above its curve over one stretch of the input, and lands again.

use std::f64::consts::{PI, TAU};

use crate::analysis::diagnose::scene::{Candidate, Effect, Reading, Scene};
use crate::mechanism::Travel;
use crate::signal::channel::{Channel, Measurand};
use crate::text::figure;

/// The stretch is first looked for in these steps of the travel. It spans at most half of them.
const STEPS: usize = 72;

/// Then its ends are moved by ever smaller steps, this many times halved.
const HALVINGS: i32 = 6;

/// A flight is close to a half sine over the input.
#[derive(Debug, Clone, Copy)]
struct Flight {
    travel: Travel,
    from: f64,
    to: f64,
}

impl Flight {
    fn height(&self, input: f64) -> f64 {
        let since =
            if self.travel == Travel::Endless { (input - self.from).rem_euclid(TAU) } else { input - self.from };
        let share = since / (self.to - self.from);
        if (0.0..1.0).contains(&share) { (PI * share).sin() } else { 0.0 }
    }
}

/// Readings at one input: how many, and the sum of their rests about the mean of all.
#[derive(Debug, Clone, Copy, Default)]
struct Heap {
    count: f64,
    sum: f64,
}

/// The sum of squares that a shape explains, with the sign of its height. `total` counts all readings.
fn explained(shape: impl Iterator<Item = (f64, Heap)>, total: f64) -> f64 {
    let (mut along, mut sum, mut squares) = (0.0, 0.0, 0.0);
    for (height, heap) in shape {
        along += height * heap.sum;
        sum += height * heap.count;
        squares += height * height * heap.count;
    }
    // A flight needs a few readings: one alone is a glitch, and its edge says nothing of its height.
    let spread = squares - sum * sum / total;
    if spread > 2.0 { along * along.abs() / spread } else { 0.0 }
}

pub fn lift_off(scene: &Scene) -> Vec<Candidate> {
    let [input] = scene.mechanism().inputs() else { return Vec::new() };
    let outputs = scene.channels().filter(|(_, channel)| matches!(channel.measures, Measurand::Output(_)));
    // A cause that was fitted without the flight has taken a part of it, so it is looked for in the whole residual too.
    let sources: [fn(&Reading) -> f64; 2] = [|reading| reading.rest, |reading| reading.judged.residual()];
    let each = outputs.flat_map(|output| sources.map(|rest| (output, rest)));
    each.filter_map(|((sensor, channel), rest)| candidate(scene, sensor, channel, input.travel, rest)).collect()
}

fn candidate(
    scene: &Scene,
    sensor: usize,
    channel: &Channel,
    travel: Travel,
    rest: fn(&Reading) -> f64,
) -> Option<Candidate> {
    let readings = scene.readings_of(sensor).filter(|reading| reading.judged.doubt.is_finite());
    let mean = readings.clone().map(rest).sum::<f64>() / readings.clone().count() as f64;
    let points: Vec<_> = readings.map(|reading| (reading.judged.input[0], rest(reading) - mean)).collect();
    let (flight, explains) = refine(roughly(&points, travel)?, &points);
    let (cause, sign) = if explains > 0.0 { ("loss of contact", 1.0) } else { ("local deviation", -1.0) };
    let column = scene.column_of(sensor, |reading| flight.height(reading.judged.input[0]));
    let within = scene.readings.iter().zip(&column).filter(|(_, height)| **height > 0.0);
    let largest = sign * within.map(|(reading, _)| sign * reading.judged.residual()).fold(0.0, f64::max);
    let [from, to] = [flight.from, flight.to].map(|angle| travel.fold(angle).to_degrees().round() + 0.0);
    let unit = channel.dim.shown();
    let note = format!("from {from:.0}° to {to:.0}°, by up to {} {}", figure(unit.of(largest)), unit.symbol);
    let candidate = Candidate::new(cause, &channel.name, channel.dim, Effect::Linear(column));
    Some(Candidate { positive: sign > 0.0, searched: 2, note, ..candidate })
}

fn roughly(points: &[(f64, f64)], travel: Travel) -> Option<Flight> {
    let (start, end) = travel.span();
    let step = (end - start) / STEPS as f64;
    let mut heaps = [Heap::default(); STEPS];
    for (input, rest) in points {
        let heap = &mut heaps[(((input - start) / step) as usize).min(STEPS - 1)];
        *heap = Heap { count: heap.count + 1.0, sum: heap.sum + rest };
    }
    let mut best = (0.0, None);
    for width in 1..=STEPS / 2 {
        let shape: Vec<_> = (0..width).map(|index| (PI * (index as f64 + 0.5) / width as f64).sin()).collect();
        for first in 0..if travel == Travel::Endless { STEPS } else { STEPS + 1 - width } {
            let heaps = heaps[first..].iter().chain(&heaps).copied();
            let explains = explained(shape.iter().copied().zip(heaps), points.len() as f64).abs();
            if explains > best.0 {
                let from = start + step * first as f64;
                best = (explains, Some(Flight { travel, from, to: from + step * width as f64 }));
            }
        }
    }
    best.1
}

fn refine(rough: Flight, points: &[(f64, f64)]) -> (Flight, f64) {
    let rated = |flight: Flight| {
        let shape = points.iter().map(|(input, rest)| (flight.height(*input), Heap { count: 1.0, sum: *rest }));
        (flight, explained(shape, points.len() as f64))
    };
    let (start, end) = rough.travel.span();
    (0..HALVINGS).fold(rated(rough), |mut best, halving| {
        let step = (end - start) / STEPS as f64 / 2f64.powi(halving + 1);
        for (from, to) in [(step, 0.0), (-step, 0.0), (0.0, step), (0.0, -step)] {
            let moved = rated(Flight { from: best.0.from + from, to: best.0.to + to, ..best.0 });
            best = if moved.1.abs() > best.1.abs() { moved } else { best };
        }
        best
    })
}
