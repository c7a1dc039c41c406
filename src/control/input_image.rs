//! The measurements that have arrived and have yet to be recorded.

use std::collections::VecDeque;

use crate::numeric::statistics::extent;
use crate::signal::sample::{DriveSample, Reading, Sample};

/// A USB adapter delivers a fast sensor's readings in bunches. They are recorded one in each cycle.
const LONGEST_BUNCH: usize = 64;

pub struct InputImage {
    drives: Vec<Option<DriveSample>>,
    readings: Vec<VecDeque<Reading>>,
    dropped: Vec<u64>,
}

impl InputImage {
    pub fn new(drives: usize, sensors: usize) -> Self {
        Self {
            drives: vec![None; drives],
            dropped: vec![0; sensors],
            readings: (0..sensors).map(|_| VecDeque::with_capacity(LONGEST_BUNCH)).collect(),
        }
    }

    /// `sample` is `None` if the drive does not know its position.
    pub fn feedback(&mut self, drive: usize, sample: Option<DriveSample>) {
        self.drives[drive] = sample;
    }

    /// Returns how many of the sensor's readings have been dropped, each time that this count reaches a power of ten.
    pub fn reading(&mut self, sensor: usize, reading: Reading) -> Option<u64> {
        let queue = &mut self.readings[sensor];
        // One latched reading comes in every cycle, so a backlog of them would never shrink.
        if reading.window.latched {
            queue.pop_front();
        }
        let is_full = queue.len() == LONGEST_BUNCH;
        if is_full {
            // The extremes stay, so that a limit sees a short peak.
            let [lowest, highest] = extent(queue.iter().map(|reading| reading.raw));
            let is_extreme = |index: usize| [lowest, highest].contains(&queue[index].raw);
            let repeats = |index: usize| queue[index].raw == queue[index + 1].raw;
            queue.remove((0..LONGEST_BUNCH - 1).find(|index| !is_extreme(*index) || repeats(*index)).unwrap_or(0));
            self.dropped[sensor] += 1;
        }
        queue.push_back(reading);
        Some(self.dropped[sensor]).filter(|count| is_full && *count == 10u64.pow(count.ilog10()))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sensor_that_outruns_the_cycle_keeps_its_peak_and_has_its_losses_counted() {
        let (mut image, mut sample) = (InputImage::new(0, 1), Sample::sized(0, 1));
        let (mut told, mut recorded) = (Vec::new(), Vec::new());
        for index in 0..2000 {
            let raw = if index == 1001 { 99.0 } else { f64::from(index % 7) };
            told.extend(image.reading(0, Reading { raw, ..Reading::default() }));
            if index % 4 == 0 {
                image.record(&mut sample);
                recorded.extend(sample.readings[0].map(|reading| reading.raw));
            }
        }
        assert_eq!(told, [1, 10, 100, 1000]);
        assert!(recorded.contains(&99.0));
    }
}
