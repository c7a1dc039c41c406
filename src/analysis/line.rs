//! An offset and a gain that have been fitted to a sensor.

use crate::signal::slots::Slots;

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
