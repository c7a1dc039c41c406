//! What a comparison may put beside the bare model, each only when the user asks for it.

use std::sync::Arc;

use super::baseline::Baseline;
use crate::mechanism::Axes;
use crate::signal::slots::Slots;

#[derive(Debug, Clone, Default)]
pub struct Reference {
    /// Added to the measured inputs.
    pub zero: Axes,
    /// For each sensor: it is expected to read `offset + (1 + gain)·prediction`.
    pub lines: Lines,
    /// An earlier run, whose residual at each angle is expected again.
    pub baseline: Option<Arc<Baseline>>,
}

/// One for each sensor. Those that were never set change nothing.
#[derive(Debug, Clone, Default)]
pub struct Lines(Slots<Line>);

impl Lines {
    pub fn of(&self, sensor: usize) -> Line {
        self.0[sensor].unwrap_or_default()
    }

    pub fn set(&mut self, sensor: usize, line: Line) {
        self.0[sensor] = Some(line);
    }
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
