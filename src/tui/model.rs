//! What the screens need of a rig's model, tabulated once rather than in every frame.

use std::f64::consts::TAU;

use super::widgets::sketch::Extent;
use crate::analysis::balance::{self, Hold};
use crate::mechanism::{Axes, Transfer, Travel};
use crate::rig::Rig;

const STEPS: usize = 720;

pub struct Model {
    /// Of the first input.
    pub travel: Travel,
    /// Over the first input. Empty on a mechanism with two.
    pub curve: Vec<(f64, Transfer)>,
    /// Empty unless the mechanism is balanced.
    pub holds: Vec<Hold>,
    /// Room for the drawing in every position, so that it does not jump about.
    pub extent: Extent,
}

impl Model {
    pub fn of(rig: &Rig) -> Self {
        let mechanism = &rig.machine.mechanism;
        let travel = mechanism.inputs()[0].travel;
        let curve: Vec<_> = match mechanism.inputs().len() {
            1 => travel.steps(STEPS).map(|input| (input, mechanism.transfer(input))).collect(),
            _ => Vec::new(),
        };
        let mut extent = Extent::default();
        for (input, _) in curve.iter().step_by(STEPS / 36) {
            extent.include(&mechanism.sketch(Axes::new(*input, 0.0)));
        }
        let holds = if mechanism.is_balanced() { balance::predicted(&rig.machine) } else { Vec::new() };
        Self { travel, curve, holds, extent }
    }

    /// How far the output has moved on by whole turns of the input, when `predicted` belongs to this wrapped input.
    pub fn turns_ahead(&self, input: f64, predicted: f64) -> f64 {
        let (Some((_, first)), Some((_, last))) = (self.curve.first(), self.curve.last()) else { return 0.0 };
        let advance = last.value - first.value;
        if self.travel != Travel::Endless || advance.abs() < 1e-6 {
            return 0.0;
        }
        let near = self.curve[((input / TAU * STEPS as f64) as usize).min(STEPS)].1.value;
        ((predicted - near) / advance).round() * advance
    }
}
