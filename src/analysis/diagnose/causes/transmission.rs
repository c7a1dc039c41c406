//! A gear, a coupling or a screw whose output runs ahead and falls behind, so many times in each turn.

use std::f64::consts::TAU;

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::analysis::diagnose::waves::{self, Sampled};
use crate::analysis::sensitivity::{Difference, ORDERS};
use crate::numeric::statistics::extent;
use crate::units::Dim;

/// These orders are always proposed, as an eccentric wheel or a bent coupling gives them. Higher ones are searched for.
const LOW_ORDERS: usize = ORDERS;
const HIGHEST_ORDER: usize = 200;
/// An order needs this many readings for each of its waves in a turn, and must go through this share of one wave.
const READINGS_PER_WAVE: usize = 8;
const LEAST_WAVES: f64 = 0.9;

/// A shaft whose turns the error can follow.
#[derive(Clone, Copy)]
struct Shaft {
    axis: usize,
    /// Its turns for each turn of the input.
    ratio: f64,
}

/// Without a drive, the input is measured on the crank itself, and such an error is its sensor's.
fn shafts(scene: &Scene) -> Vec<Shaft> {
    let axes = if scene.rig.driven { scene.rig.machine.axis_count() } else { 0 };
    let of_axis = |axis: usize| {
        let ratio = scene.rig.machine.axes[axis].gear_ratio;
        [Some(Shaft { axis, ratio: 1.0 }), (ratio != 1.0).then_some(Shaft { axis, ratio })]
    };
    (0..axes).flat_map(of_axis).flatten().collect()
}

pub fn low_orders(scene: &Scene) -> Vec<Candidate> {
    let orders = shafts(scene).into_iter().flat_map(|shaft| (1..=LOW_ORDERS).map(move |order| (shaft, order)));
    orders
        .flat_map(|(shaft, order)| [candidate(scene, shaft, order), swinging(scene, shaft, order)])
        .flatten()
        .collect()
}

/// Ahead of an elastic shaft, the error sets the crank swinging.
fn swinging(scene: &Scene, shaft: Shaft, order: usize) -> Option<Candidate> {
    let wave = |part| scene.through_shaft(shaft.axis, Difference::Wave { of_motor: shaft.ratio != 1.0, order, part });
    Some(Candidate { effect: Effect::Harmonic(wave(0)?, wave(1)?), ..candidate(scene, shaft, order)? })
}

pub fn high_orders(scene: &Scene) -> Vec<Candidate> {
    let highest = HIGHEST_ORDER.min(scene.readings.len() / scene.sensors.len().max(1) / READINGS_PER_WAVE);
    let mut candidates = Vec::new();
    for shaft in shafts(scene) {
        let sampled = scene.readings.iter().filter(|reading| reading.judged.doubt.is_finite()).map(|reading| Sampled {
            phase: shaft.ratio * reading.judged.unwrapped_input()[shaft.axis],
            weight: reading.judged.slope[shaft.axis] / scene.scale(reading),
            value: reading.rest / scene.scale(reading),
        });
        let mut explained = waves::explained(sampled, highest);
        explained.iter_mut().take(LOW_ORDERS).for_each(|low| *low = 0.0);
        for _ in 0..2 {
            let Some((order, _)) = waves::strongest(&explained) else { break };
            explained[order - 1] = 0.0;
            candidates.extend(candidate(scene, shaft, order).map(|candidate| Candidate { searched: 1, ..candidate }));
        }
    }
    candidates
}

fn candidate(scene: &Scene, Shaft { axis, ratio }: Shaft, order: usize) -> Option<Candidate> {
    let waves = ratio * order as f64;
    let [low, high] = extent(scene.readings.iter().map(|reading| reading.judged.unwrapped_input()[axis]));
    if waves * (high - low) < LEAST_WAVES * TAU {
        return None;
    }
    let [sine, cosine] = [f64::sin, f64::cos].map(|wave| {
        scene.column(|reading| reading.judged.slope[axis] * wave(waves * reading.judged.unwrapped_input()[axis]))
    });
    // An order of the crank that is also one of the motor is the same error, and goes by one name.
    let (gear, inputs) = (scene.rig.machine.axes[axis].gear_ratio, scene.mechanism().inputs());
    let of_motor = waves / gear;
    let is_whole = |order: f64| (order - order.round()).abs() < 1e-6;
    let (name, note) = match gear != 1.0 && is_whole(of_motor) {
        true => (
            format!("order {of_motor:.0} of the motor"),
            format!("{} times in each turn of the crank", (waves * 1e3).round() / 1e3),
        ),
        false => (format!("order {waves:.0} of the crank"), String::new()),
    };
    let part = if inputs.len() > 1 { format!("{}, {name}", inputs[axis].name) } else { name };
    Some(Candidate { note, ..Candidate::new("transmission error", &part, Dim::ANGLE, Effect::Harmonic(sine, cosine)) })
}
