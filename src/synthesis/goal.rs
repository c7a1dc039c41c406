//! What an optimisation aims at, as costs of a linkage.

use std::f64::consts::{FRAC_PI_4, TAU};
use std::sync::Arc;

use super::target::{Path, Wanted};
use crate::mechanism::linkage::track::{Plane, cross, dot, length, plane, unit};
use crate::mechanism::linkage::{Layout, Linkage, PointId};
use crate::mechanism::machine::{Machine, Motion};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::scalar::{whole_periods, wrap_signed};
use crate::units::Dim;

#[derive(Debug, Clone)]
pub enum Goal {
    /// The least of the greatest error. An error of the slope counts as the error that it makes in one radian.
    /// Unless `absolute`, the output may start anywhere.
    Function { points: Vec<Wanted>, absolute: bool },
    /// The least of the greatest distance from the path's points.
    Path { path: Path, point: PointId },
    /// The least torque at the motor. `motion` is that of the input, each state with its share of the time.
    Torque { motion: Vec<(Motion, f64)>, machine: Box<Machine>, rms: bool },
}

/// Where the table's zeros lie on the linkage.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Placing {
    pub start: f64,
    pub output_start: f64,
}

impl Goal {
    /// Whether the input's start angle matters.
    pub fn is_timed(&self) -> bool {
        matches!(self, Self::Function { .. } | Self::Path { path: Path { timing: Some(_), .. }, .. })
    }

    pub fn output_floats(&self) -> bool {
        matches!(self, Self::Function { absolute: false, .. })
    }

    /// The lowest and the highest input of the table.
    pub fn inputs(&self) -> (f64, f64) {
        let inputs = match self {
            Self::Function { points, .. } => points.iter().map(|point| point.input).collect(),
            Self::Path { path, .. } => path.timing.clone().unwrap_or_default(),
            Self::Torque { .. } => Vec::new(),
        };
        inputs.iter().map(|&input| (input, input)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
    }

    /// A typical size of the costs.
    pub fn scale(&self, nominal: &Linkage) -> f64 {
        let scale = match self {
            Self::Function { points, .. } => {
                points.iter().map(|point| (point.output - points[0].output).abs()).fold(0.0, f64::max)
            }
            Self::Path { path, .. } => path.size(),
            Self::Torque { .. } => self.figure(nominal, Placing::default()),
        };
        scale.max(1e-4)
    }

    /// The output start that centres the errors of a function.
    pub fn centred(&self, linkage: &Linkage, start: f64) -> f64 {
        let Self::Function { points, absolute: false } = self else { return 0.0 };
        let errors = points.iter().map(|point| linkage.transfer(start + point.input).value - point.output);
        errors.clone().fold(f64::MAX, f64::min).midpoint(errors.fold(f64::MIN, f64::max))
    }

    /// Smooth terms whose greatest is the figure to lower, or nearly so.
    pub fn costs(&self, linkage: &Linkage, placing: Placing) -> Vec<f64> {
        let signed: Vec<f64> = match self {
            Self::Function { points, absolute } => {
                let first = points.first().filter(|_| *absolute && linkage.outputs()[0].dim == Dim::ANGLE);
                let off = first.map_or(0.0, |first| linkage.transfer(placing.start + first.input).value - first.output);
                // The table may count the same angles in another turn.
                let output_start = placing.output_start + whole_periods(off, TAU);
                let errors = |point: &Wanted| {
                    let found = linkage.transfer(placing.start + point.input);
                    let slope = point.slope.map(|slope| found.first - slope);
                    [found.value - output_start - point.output].into_iter().chain(slope)
                };
                points.iter().flat_map(errors).collect()
            }
            Self::Path { path, point } => {
                let misses = passes(linkage.layout(), *point, path, placing.start).into_iter();
                match path.timing {
                    // An octagon stands in for the distance, which has no slope at zero.
                    Some(_) => misses
                        .flat_map(|pass| [0.0, 1.0, 2.0, 3.0].map(|side| dot(pass.miss, unit(side * FRAC_PI_4))))
                        .collect(),
                    None => misses.map(|pass| length(pass.miss).copysign(pass.side)).collect(),
                }
            }
            Self::Torque { motion, machine, rms } => {
                let machine = Machine { mechanism: Arc::new(linkage.clone()), ..Machine::clone(machine) };
                let torques = motion.iter().map(|(state, share)| (machine.motor_torque(state)[0], share));
                match rms {
                    true => vec![torques.map(|(torque, share)| torque * torque * share).sum::<f64>().sqrt()],
                    false => torques.map(|(torque, _)| torque).collect(),
                }
            }
        };
        signed.into_iter().flat_map(|value| [value, -value]).collect()
    }

    /// The greatest error or distance, or the torque.
    pub fn figure(&self, linkage: &Linkage, placing: Placing) -> f64 {
        let values = match self {
            Self::Path { path, point } => {
                let passes = passes(linkage.layout(), *point, path, placing.start);
                passes.iter().map(|pass| length(pass.miss)).collect()
            }
            _ => self.costs(linkage, placing),
        };
        values.into_iter().fold(0.0, f64::max)
    }

    /// Whether the input, turning one way or the other, passes a path's points in their order.
    pub fn in_order(&self, linkage: &Linkage) -> bool {
        let Self::Path { path: path @ Path { timing: None, .. }, point } = self else { return true };
        let passes = passes(linkage.layout(), *point, path, 0.0);
        let steps = || passes.windows(2).map(|pair| pair[1].input - pair[0].input);
        [1.0, -1.0].into_iter().any(|way: f64| match linkage.layout().travel {
            Travel::Endless => {
                let moves = steps().filter(|step| wrap_signed(*step, TAU).abs() > 1e-6);
                moves.map(|step| (way * step).rem_euclid(TAU)).sum::<f64>() < TAU + 1e-2
            }
            Travel::Between(..) => steps().all(|step| way * step > -1e-6),
        })
    }
}

/// Where the coupler point passes one point of a path.
struct Pass {
    input: f64,
    /// From the wanted point.
    miss: Plane,
    /// Positive if the wanted point lies to the right.
    side: f64,
}

fn passes(layout: &Layout, point: PointId, path: &Path, start: f64) -> Vec<Pass> {
    const STEPS: usize = 120;
    let track = |input: f64| layout.pose(input)[point];
    let steps = layout.travel.steps(STEPS).filter(|_| path.timing.is_none());
    let curve: Vec<(f64, Plane)> = steps.map(|input| (input, track(input).at)).collect();
    let nearest = |wanted: Plane| {
        let distance = |at: Plane| dot(at - wanted, at - wanted);
        let coarse = curve.iter().min_by(|a, b| distance(a.1).total_cmp(&distance(b.1))).map_or(0.0, |step| step.0);
        (0..4).fold(coarse, |input, _| {
            let (here, reach) = (track(input), TAU / STEPS as f64);
            let (miss, speed) = (here.at - wanted, dot(here.first, here.first));
            let newton = dot(miss, here.first) / (speed + dot(miss, here.second)).max(0.1 * speed + 1e-30);
            layout.travel.fold(input - newton.clamp(-reach, reach))
        })
    };
    let pass = |(index, wanted): (usize, Plane)| {
        let input = path.timing.as_ref().map_or_else(|| nearest(wanted), |timing| start + timing[index]);
        let here = track(input);
        Pass { input, miss: here.at - wanted, side: cross(here.first, here.at - wanted) }
    };
    path.points.iter().copied().map(plane).enumerate().map(pass).collect()
}
