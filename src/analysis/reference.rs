//! What a comparison may put beside the bare model, each only when the user asks for it.

use std::sync::Arc;

use super::baseline::Baseline;
use crate::mechanism::Axes;
use crate::signal::sample::MAX_SENSORS;

#[derive(Debug, Clone, Default)]
pub struct Reference {
    /// Added to the measured inputs.
    pub zero: Axes,
    /// For each sensor: it is expected to read `offset + (1 + gain)·prediction`.
    pub lines: [Line; MAX_SENSORS],
    /// An earlier run, whose residual at each angle is expected again.
    pub baseline: Option<Arc<Baseline>>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Line {
    pub offset: f64,
    pub gain: f64,
}

impl Line {
    /// A reading with the fit taken out.
    pub fn undo(self, value: f64) -> f64 {
        (value - self.offset) / (1.0 + self.gain)
    }
}
