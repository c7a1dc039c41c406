//! Inverse kinematics of a mechanism with two inputs and two outputs.

use super::{Axes, Kinematics};

/// The longest step of an input, so that the search stays on the branch where it began.
const LONGEST_STEP: f64 = 0.5;

/// Newton's method from `near`; `None` if it finds no inputs that give `output`.
pub fn search(kinematics: impl Fn(Axes) -> Kinematics, output: Axes, near: Axes) -> Option<Axes> {
    let (mut input, mut here) = (near, kinematics(near));
    let mut longest = LONGEST_STEP;
    for _ in 0..100 {
        let inverse = here.jacobian.try_inverse()?;
        let step = inverse * (output - here.output);
        if step.amax() < 1e-12 * (1.0 + input.amax()) {
            return Some(input + step);
        }
        let taken = step * (longest / step.amax()).min(1.0);
        let there = kinematics(input + taken);
        // What remains to go, in the measure of the inputs, which needs no common unit of the outputs.
        let off_the_line = (inverse * (there.output - here.output) - taken).norm() / taken.norm();
        if off_the_line < 0.5 || taken.amax() < 1e-9 {
            (input, here) = (input + taken, there);
            longest *= if off_the_line < 0.05 { 4.0 } else { 1.0 };
        } else {
            longest = taken.amax() / 4.0;
        }
    }
    None
}
