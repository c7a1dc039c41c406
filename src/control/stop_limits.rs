//! Works out the channels that have a `stop` limit, for the safety core to judge.

use crate::safety::Safety;
use crate::signal::limits::During;
use crate::signal::sample::Sample;
use crate::signal::table::{ChannelId, ChannelInfo, ChannelTable, Source};
use crate::signal::values::ChannelValues;

/// In the order of the safety core's `Config::channels`.
pub fn guarded(table: &ChannelTable) -> impl Iterator<Item = &ChannelInfo> {
    table.channels().iter().filter(|channel| channel.limits.stop.is_some())
}

pub struct StopLimits {
    values: ChannelValues,
    guarded: Vec<ChannelId>,
    /// For each sensor that is among those, its place there.
    sensors: Vec<Option<usize>>,
    in_periods: bool,
}

impl StopLimits {
    pub fn new(table: &ChannelTable) -> Self {
        let guarded: Vec<_> = guarded(table).map(|channel| channel.id).collect();
        let place = |sensor| guarded.iter().position(|id| table[*id].source == Source::Sensor(sensor));
        Self {
            values: ChannelValues::of(table.clone().into(), &guarded),
            sensors: (0..table.sensors().len()).map(place).collect(),
            guarded,
            in_periods: false,
        }
    }

    pub fn set_offset(&mut self, sensor: usize, offset: f64) {
        self.values.set_offset(sensor, offset);
    }

    /// A reading is judged as it arrives, since that of a fast sensor may wait long for its place in a sample.
    pub fn check_reading(&self, sensor: usize, value: f64, safety: &mut Safety) {
        if let Some(index) = self.sensors[sensor].filter(|_| value.is_finite()) {
            safety.channel(index, Some(value), self.in_periods);
        }
    }

    pub fn check_sample(&mut self, sample: &Sample, safety: &mut Safety) {
        if self.guarded.is_empty() {
            return;
        }
        self.values.update(sample);
        self.in_periods = During::Periods.includes(sample, self.values.table().is_driven());
        for (index, id) in self.guarded.iter().enumerate() {
            safety.channel(index, self.values.new_value(*id), self.in_periods);
        }
    }
}
