//! Samples on their way from one thread to another. A rig uses a third of a `Sample` or less, and moving the rest
//! between processors would cost as much as parsing it.

use crate::rig::Rig;
use crate::sample::{AxisSample, Feedforward, Reading, Sample, Stage};

/// What a sample says of its cycle as a whole.
#[derive(Clone, Copy)]
struct Head {
    time: f64,
    stage: Stage,
    period: Option<u32>,
    phase: Option<f64>,
    rate: f64,
    feedforward: Feedforward,
    jitter: f64,
    compute: f64,
}

pub struct Batch {
    drives: usize,
    sensors: usize,
    heads: Vec<Head>,
    axes: Vec<Option<AxisSample>>,
    readings: Vec<Option<Reading>>,
}

impl Batch {
    pub fn new(rig: &Rig) -> Self {
        let (drives, sensors) = (rig.drives.len(), rig.channels.len());
        Self { drives, sensors, heads: Vec::new(), axes: Vec::new(), readings: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn clear(&mut self) {
        self.heads.clear();
        self.axes.clear();
        self.readings.clear();
    }

    #[inline]
    pub fn push(&mut self, sample: &Sample) {
        let Sample { time, stage, period, phase, rate, feedforward, jitter, compute, ref axes, ref readings } = *sample;
        self.heads.push(Head { time, stage, period, phase, rate, feedforward, jitter, compute });
        axes.iter().take(self.drives).for_each(|axis| self.axes.push(*axis));
        readings.iter().take(self.sensors).for_each(|reading| self.readings.push(*reading));
    }

    /// Overwrites all of `sample` that the rig has.
    #[inline]
    pub fn read(&self, index: usize, sample: &mut Sample) {
        let Sample { time, stage, period, phase, rate, feedforward, jitter, compute, axes, readings } = sample;
        let head = &self.heads[index];
        (*time, *stage, *period, *phase) = (head.time, head.stage, head.period, head.phase);
        (*rate, *feedforward, *jitter, *compute) = (head.rate, head.feedforward, head.jitter, head.compute);
        copy(&self.axes[index * self.drives..][..self.drives], axes);
        copy(&self.readings[index * self.sensors..][..self.sensors], readings);
    }
}

/// Unrolled, since a call of `memcpy` for one item costs more than the item.
fn copy<T: Copy, const MOST: usize>(from: &[T], to: &mut [T; MOST]) {
    for (index, slot) in to.iter_mut().enumerate() {
        let Some(item) = from.get(index) else { return };
        *slot = *item;
    }
}
