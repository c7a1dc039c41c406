//! Figures of a mechanism with one input, taken over its whole travel.

use super::{Axes, Mechanism, Travel};
use crate::numeric::scalar::{minimum, root};

const STEPS: usize = 720;

/// A value, and the input at which it occurs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Extreme {
    pub input: f64,
    pub value: f64,
}

/// The least of `f` over `travel`.
pub fn least(travel: Travel, f: impl Fn(f64) -> f64) -> Extreme {
    least_in_steps(travel, STEPS, f)
}

/// [`least`], refined from the best of so many `steps`.
pub fn least_in_steps(travel: Travel, steps: usize, f: impl Fn(f64) -> f64) -> Extreme {
    let (start, end) = travel.span();
    let step = (end - start) / steps as f64;
    let at = |input| Extreme { input, value: f(input) };
    let lower = |a: Extreme, b: Extreme| if b.value < a.value || a.value.is_nan() { b } else { a };
    let coarse = travel.steps(steps).map(at).fold(at(start), lower);
    let refine = |near: f64| at(minimum(&f, (near - step).max(start), (near + step).min(end)));
    // The two ends of a turn are neighbours, and the least may lie just inside either.
    [coarse.input, start, end].map(refine).into_iter().fold(coarse, lower)
}

/// The greatest of `f` over `travel`.
pub fn greatest(travel: Travel, f: impl Fn(f64) -> f64) -> Extreme {
    let found = least(travel, |input| -f(input));
    Extreme { value: -found.value, ..found }
}

/// The ends of the output's motion: the dead centres, or the ends of the travel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stroke {
    pub lowest: Extreme,
    pub highest: Extreme,
}

impl Stroke {
    pub fn length(&self) -> f64 {
        self.highest.value - self.lowest.value
    }
}

pub fn stroke(mechanism: &dyn Mechanism) -> Stroke {
    let travel = mechanism.inputs()[0].travel;
    let output = |input| mechanism.transfer(input).value;
    // The output is flat at a dead centre, so its slope places that far more exactly.
    let sharpen = |found: Extreme| {
        let exact = root(|input| mechanism.transfer(input).first, found.input - 1e-5, found.input + 1e-5);
        exact.map_or(found, |input| Extreme { input: travel.fold(input), ..found })
    };
    Stroke { lowest: sharpen(least(travel, output)), highest: sharpen(greatest(travel, output)) }
}

pub fn least_transmission_angle(mechanism: &dyn Mechanism) -> Option<Extreme> {
    let angle = |input| mechanism.transmission_angle(Axes::new(input, 0.0)).unwrap_or(f64::NAN);
    Some(least(mechanism.inputs()[0].travel, angle)).filter(|found| found.value.is_finite())
}

/// The mean of `f` over `travel`. For the mean inertia: `mean(travel, |input| machine.load(input).inertia)`.
pub fn mean(travel: Travel, f: impl Fn(f64) -> f64) -> f64 {
    let (start, end) = travel.span();
    (travel.steps(STEPS).map(&f).sum::<f64>() - f(start).midpoint(f(end))) / STEPS as f64
}

/// How much further on each turn of the input leaves the output, as on a drag link or an indexer. `None` if it returns.
pub fn advance(mechanism: &dyn Mechanism) -> Option<f64> {
    let gain = mechanism.transfer(std::f64::consts::TAU).value - mechanism.transfer(0.0).value;
    (mechanism.inputs()[0].travel == Travel::Endless && gain.abs() > 1e-9).then_some(gain)
}
