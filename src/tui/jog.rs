//! Jogging. Its keys move nothing until it has been switched on, and it switches itself off.

use crate::signal::sample::{Sample, Stage};

/// In degrees, or in millimetres on a linear axis.
const STEPS: [f64; 3] = [1.0, 10.0, 0.1];
/// Seconds without a jog after which it has to be switched on again.
const PATIENCE: f64 = 30.0;

#[derive(Default)]
pub struct Jog {
    /// While it is on: when it was last used.
    pub armed_at: Option<f64>,
    step: usize,
}

impl Jog {
    pub fn step(&self) -> f64 {
        STEPS[self.step]
    }

    pub fn next_step(&mut self) {
        self.step = (self.step + 1) % STEPS.len();
    }

    pub fn watch(&mut self, sample: &Sample) {
        let powered = matches!(sample.stage, Stage::Holding | Stage::Moving);
        self.armed_at = self.armed_at.filter(|used| powered && sample.time - used < PATIENCE);
    }
}
