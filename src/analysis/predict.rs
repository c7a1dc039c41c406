//! What a sensor should read, and how far that may be off through timing and friction.

use super::track::Estimate;
use crate::mechanism::machine::Machine;
use crate::mechanism::{Axes, Kinematics, MAX_AXES};
use crate::signal::channel::Measurand;

/// Within this angle of a pose, its second-order expansion holds to about 4e-5 of the crank's length.
const NEAR: f64 = 0.06;

/// The most poses that are tried across a gap, for one input and for each of two.
const MOST_POSES: [usize; MAX_AXES] = [64, 16];

#[derive(Debug, Clone, Copy, Default)]
pub struct Prediction {
    pub value: f64,
    /// By each input.
    pub slope: Axes,
    /// How far below and above `value` it may lie through timing alone; neither is negative.
    pub timing: (f64, f64),
    /// What friction may add or take away.
    pub friction: f64,
}

/// `None` where the model has no answer.
#[inline(always)]
pub fn predict(machine: &Machine, measures: Measurand, inputs: &[Estimate; MAX_AXES]) -> Option<Prediction> {
    let position = Axes::new(inputs[0].position, inputs[1].position);
    let prediction = match measures {
        Measurand::Input(index) => {
            let Estimate { position, reach, .. } = inputs[index];
            Prediction { value: position, slope: Axes::ith(index, 1.0), timing: (-reach.0, reach.1), friction: 0.0 }
        }
        Measurand::Output(index) => output(machine, index, position, inputs),
        Measurand::Torque(index) => torque(machine, index, position, inputs),
        _ => return None,
    };
    prediction.value.is_finite().then_some(prediction)
}

#[inline(always)]
fn output(machine: &Machine, index: usize, position: Axes, inputs: &[Estimate; MAX_AXES]) -> Prediction {
    let pose = machine.mechanism.kinematics(position);
    let value = pose.output[index];
    let reach = inputs.each_ref().map(|input| input.reach);
    let timing = if reach == [(0.0, 0.0); MAX_AXES] {
        (0.0, 0.0)
    } else {
        output_timing(machine, index, position, &pose, reach)
    };
    Prediction { value, slope: pose.jacobian.row(index).transpose(), timing, friction: 0.0 }
}

fn output_timing(machine: &Machine, index: usize, position: Axes, pose: &Kinematics, reach: Reach) -> (f64, f64) {
    let value = pose.output[index];
    let mut range = (value, value);
    if reach.iter().any(|(below, above)| -below > NEAR || *above > NEAR) {
        for (centre, reach) in cells(machine, position, reach) {
            range = join(range, expanded(&machine.mechanism.kinematics(centre), index, reach));
        }
    } else {
        range = join(range, expanded(pose, index, reach));
    }
    (value - range.0, range.1 - value)
}

fn torque(machine: &Machine, index: usize, position: Axes, inputs: &[Estimate; MAX_AXES]) -> Prediction {
    let dynamics = machine.dynamics(position);
    let value = dynamics.static_torque[index];
    let mut range = (value, value);
    for (centre, [first, second]) in cells(machine, position, inputs.each_ref().map(|input| input.reach)) {
        for corner in [(first.0, second.0), (first.0, second.1), (first.1, second.0), (first.1, second.1)] {
            let torque = machine.mechanism.dynamics(centre + Axes::new(corner.0, corner.1)).static_torque[index];
            range = join(range, (torque, torque));
        }
    }
    let friction = dynamics.coulomb[index] + dynamics.viscous[index] * inputs[index].speed.abs();
    Prediction { value, slope: Axes::zeros(), timing: (value - range.0, range.1 - value), friction }
}

type Reach = [(f64, f64); MAX_AXES];

/// Cuts the box that the inputs may have been in into small ones: the centre and the reach of each.
fn cells(machine: &Machine, position: Axes, reach: Reach) -> impl Iterator<Item = (Axes, Reach)> {
    let most = MOST_POSES[machine.axis_count() - 1];
    let counts = reach.map(|(below, above)| (((above - below) / (2.0 * NEAR)).ceil() as usize).clamp(1, most));
    let half = [0, 1].map(|axis| 0.5 * (reach[axis].1 - reach[axis].0) / counts[axis] as f64);
    (0..counts[0] * counts[1]).map(move |cell| {
        let steps = [cell % counts[0], cell / counts[0]];
        let offset = Axes::from_fn(|axis, _| reach[axis].0 + half[axis] * (2 * steps[axis] + 1) as f64);
        (position + offset, half.map(|half| (-half, half)))
    })
}

/// The range of the second-order expansion of an output over `reach`.
fn expanded(pose: &Kinematics, index: usize, reach: Reach) -> (f64, f64) {
    let farthest = reach.map(|(below, above)| above.max(-below));
    let cross = (pose.hessian[index][(0, 1)] * farthest[0] * farthest[1]).abs();
    let mut range = (pose.output[index] - cross, pose.output[index] + cross);
    for (axis, (below, above)) in reach.into_iter().enumerate() {
        let (slope, bend) = (pose.jacobian[(index, axis)], pose.hessian[index][(axis, axis)]);
        let vertex = if bend == 0.0 { 0.0 } else { (-slope / bend).max(below).min(above) };
        let [a, b, c] = [below, vertex, above].map(|step| step * (slope + 0.5 * bend * step));
        range = (range.0 + a.min(b).min(c), range.1 + a.max(b).max(c));
    }
    range
}

/// Ignores NaN, which stands for a pose outside the model.
fn join(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}
