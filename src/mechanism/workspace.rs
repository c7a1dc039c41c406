//! How far a mechanism with two inputs reaches, and what stops it.

use std::f64::consts::TAU;

use super::{Axes, Input, Mechanism, Travel};
use crate::numeric::statistics::largest;
use crate::text::{ShortString, short};

/// An input with more travel than this is surveyed over [`SURVEYED`] to each side of zero.
const LONGEST_SURVEY: f64 = 50.0 * TAU;
const SURVEYED: f64 = 2.0 * TAU;

/// The part of an input's travel that a table or a picture of the workspace covers.
pub fn surveyed(travel: Travel) -> Travel {
    match travel {
        Travel::Between(low, high) if high - low > LONGEST_SURVEY => {
            Travel::Between(low.max(-SURVEYED), high.min(SURVEYED))
        }
        _ => travel,
    }
}

/// The greatest size of `f` on a grid over the inputs, be they one or two.
pub fn largest_over(mechanism: &dyn Mechanism, f: impl Fn(Axes) -> f64) -> f64 {
    let angles = |input: &Input, steps| surveyed(input.travel).steps(steps);
    match mechanism.inputs() {
        [first, second] => {
            largest(angles(first, 36).flat_map(|a| angles(second, 36).map(move |b| Axes::new(a, b))).map(f))
        }
        inputs => largest(angles(&inputs[0], 720).map(|a| f(Axes::new(a, 0.0)))),
    }
}

/// Where one output ends when it moves from home with the other held, and why. `None` if nothing ends it.
pub fn reach(mechanism: &dyn Mechanism, output: usize, sign: f64) -> Option<(f64, ShortString)> {
    let (mut near, home) = (mechanism.home(), mechanism.kinematics(mechanism.home()));
    // Each step turns the inputs by about a tenth of a radian.
    let mut step = Axes::ith(output, sign * 0.1 / home.jacobian.try_inverse()?.column(output).amax());
    let (mut point, mut halvings) = (home.output, 0);
    while near.amax() < LONGEST_SURVEY {
        let cause = match mechanism.inverse(point + step, near).map(|input| (input, mechanism.obstacle(input))) {
            Some((input, None)) => {
                (point, near) = (point + step, input);
                continue;
            }
            Some((_, Some(obstacle))) => obstacle,
            None => short!("a singular position"),
        };
        (step, halvings) = (0.5 * step, halvings + 1);
        if halvings == 30 {
            return Some((point[output], cause));
        }
    }
    None
}
