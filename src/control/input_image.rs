//! The measurements that have arrived and have yet to be recorded.

use std::collections::VecDeque;

use crate::signal::sample::{DriveSample, Reading, Sample};

/// A USB adapter delivers a fast sensor's readings in bunches. They are recorded one in each cycle.
const LONGEST_BUNCH: usize = 64;

pub struct InputImage {
    drives: Vec<Option<DriveSample>>,
    readings: Vec<VecDeque<Reading>>,
}

impl InputImage {
    pub fn new(drives: usize, sensors: usize) -> Self {
        Self {
            drives: vec![None; drives],
            readings: (0..sensors).map(|_| VecDeque::with_capacity(LONGEST_BUNCH)).collect(),
        }
    }

    /// `sample` is `None` if the drive does not know its position.
    pub fn feedback(&mut self, drive: usize, sample: Option<DriveSample>) {
        self.drives[drive] = sample;
    }

    pub fn reading(&mut self, sensor: usize, reading: Reading) {
        let queue = &mut self.readings[sensor];
        // One latched reading comes in every cycle, so a backlog of them would never shrink.
        if reading.window.latched || queue.len() == LONGEST_BUNCH {
            queue.pop_front();
        }
        queue.push_back(reading);
    }

    /// Moves what has arrived into this cycle's sample.
    pub fn record(&mut self, sample: &mut Sample) {
        for (slot, drive) in sample.drives.iter_mut().zip(&mut self.drives) {
            *slot = drive.take();
        }
        for (slot, queue) in sample.readings.iter_mut().zip(&mut self.readings) {
            *slot = queue.pop_front();
        }
    }
}
