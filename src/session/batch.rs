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
    heads: Vec<Head>,
    /// A column for each drive, and for each sensor.
    axes: Vec<Vec<Option<AxisSample>>>,
    readings: Vec<Vec<Option<Reading>>>,
}

impl Batch {
    pub fn new(rig: &Rig) -> Self {
        let (axes, readings) = (vec![Vec::new(); rig.drives.len()], vec![Vec::new(); rig.channels.len()]);
        Self { heads: Vec::new(), axes, readings }
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn clear(&mut self) {
        self.heads.clear();
        self.axes.iter_mut().for_each(Vec::clear);
        self.readings.iter_mut().for_each(Vec::clear);
    }

    /// In one go. Written sample by sample, memory that another processor has read holds the writer up each time.
    pub fn copy_from(&mut self, other: &Self) {
        self.heads.clone_from(&other.heads);
        self.axes.clone_from(&other.axes);
        self.readings.clone_from(&other.readings);
    }

    #[inline]
    pub fn push(&mut self, sample: &Sample) {
        let Sample { time, stage, period, phase, rate, feedforward, jitter, compute, ref axes, ref readings } = *sample;
        self.heads.push(Head { time, stage, period, phase, rate, feedforward, jitter, compute });
        self.axes.iter_mut().zip(axes).for_each(|(column, axis)| column.push(*axis));
        self.readings.iter_mut().zip(readings).for_each(|(column, reading)| column.push(*reading));
    }

    /// Overwrites all of `sample` that the rig has.
    #[inline]
    pub fn read(&self, index: usize, sample: &mut Sample) {
        let Sample { time, stage, period, phase, rate, feedforward, jitter, compute, axes, readings } = sample;
        let head = &self.heads[index];
        (*time, *stage, *period, *phase) = (head.time, head.stage, head.period, head.phase);
        (*rate, *feedforward, *jitter, *compute) = (head.rate, head.feedforward, head.jitter, head.compute);
        axes.iter_mut().zip(&self.axes).for_each(|(axis, column)| *axis = column[index]);
        readings.iter_mut().zip(&self.readings).for_each(|(reading, column)| *reading = column[index]);
    }
}
