//! An input whose zero is off.

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::analysis::sensitivity::Difference;
use crate::units::Dim;

/// The crank stands further on than measured. On a shaft, its load then also twists that otherwise than predicted.
pub fn zero(scene: &Scene) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (axis, input) in scene.mechanism().inputs().iter().enumerate() {
        let first = scene.column(|reading| reading.judged.slope[axis]);
        let second = scene.column(|reading| 0.5 * reading.bend[(axis, axis)]);
        let twist = scene.through_shaft(axis, Difference::Zero);
        let with_twist = twist.map(|twist| first.iter().zip(twist).map(|(own, twist)| own + twist).collect());
        let effects =
            [Some(first), with_twist].into_iter().flatten().map(|first| Effect::Curved(first, second.clone()));
        candidates.extend(effects.map(|effect| Candidate::new("crank zero", &input.name, Dim::ANGLE, effect)));
    }
    candidates
}
