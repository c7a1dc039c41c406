//! Errors between where an input is measured and where it is.

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::mechanism::{Axes, Input};
use crate::units::Dim;

/// Backlash shows only if each flank carries in at least this share of the readings.
const RARER_FLANK: f64 = 0.05;

/// The crank stands further on than measured.
pub fn zero(scene: &Scene) -> Vec<Candidate> {
    let zero = |(axis, input): (usize, &Input)| {
        let first = scene.column(|reading| reading.judged.slope[axis]);
        let second = scene.column(|reading| 0.5 * reading.bend[(axis, axis)]);
        Candidate::new("crank zero", &input.name, Dim::ANGLE, Effect::Curved(first, second))
    };
    scene.mechanism().inputs().iter().enumerate().map(zero).collect()
}

/// The crank lags by half the play against the torque that drives it. Where friction outweighs the rest,
/// or no torque is known, that is against the direction of motion.
pub fn backlash(scene: &Scene) -> Vec<Candidate> {
    let torques: Option<Vec<Axes>> =
        scene.readings.iter().map(|reading| reading.transmitted(&scene.rig.machine)).collect();
    let speeds = scene.readings.iter().map(|reading| Some(reading.judged.speed)).collect();
    let mut candidates = Vec::new();
    for pushes in [torques, speeds].into_iter().flatten() {
        for (axis, input) in scene.mechanism().inputs().iter().enumerate() {
            let Some(flanks) = flanks(pushes.iter().map(|push| push[axis])) else { continue };
            let mut flanks = flanks.into_iter();
            let column = scene.column(|reading| -0.5 * reading.judged.slope[axis] * flanks.next().unwrap_or(0.0));
            let candidate = Candidate::new("backlash", &input.name, Dim::ANGLE, Effect::Linear(column));
            candidates.push(Candidate { positive: true, ..candidate });
        }
    }
    candidates
}

/// Without a push, the last flank stays.
fn flanks(pushes: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
    let keep = |last: &mut f64, push: f64| {
        *last = if push == 0.0 { *last } else { push.signum() };
        Some(*last)
    };
    let flanks: Vec<_> = pushes.scan(0.0, keep).collect();
    let share = |side: f64| flanks.iter().filter(|flank| **flank == side).count() as f64 / flanks.len() as f64;
    (share(1.0).min(share(-1.0)) >= RARER_FLANK).then_some(flanks)
}
