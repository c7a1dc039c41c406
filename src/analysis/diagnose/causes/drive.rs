//! An input whose zero is off.

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::mechanism::Input;
use crate::units::Dim;

/// The crank stands further on than measured.
pub fn zero(scene: &Scene) -> Vec<Candidate> {
    let zero = |(axis, input): (usize, &Input)| {
        let first = scene.column(|reading| reading.judged.slope[axis]);
        let second = scene.column(|reading| 0.5 * reading.bend[(axis, axis)]);
        Candidate::new("crank zero", &input.name, Dim::ANGLE, Effect::Curved(first, second))
    };
    scene.mechanism().inputs().iter().enumerate().map(zero).collect()
}
