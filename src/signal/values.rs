//! The newest value of each channel, computed ones included. The control loop, a live run and a replay all use this.

use std::sync::Arc;

use super::formula::{Formula, State, Timed};
use super::sample::Sample;
use super::table::{ChannelId, ChannelTable, Direction, DriveSignal, Source};

#[derive(Debug, Clone)]
pub struct ChannelValues {
    table: Arc<ChannelTable>,
    /// These three are the channels that it follows. The computed ones come after those that they are computed from.
    drives: Vec<FollowedDrive>,
    sensors: Vec<(ChannelId, usize)>,
    computed: Vec<FollowedFormula>,
    /// These two are by channel.
    newest: Vec<Timed>,
    is_new: Vec<bool>,
    stack: Vec<Timed>,
}

#[derive(Debug, Clone)]
struct FollowedDrive {
    drive: usize,
    channels: Vec<(ChannelId, DriveSignal, Dating)>,
}

/// Which instant a drive's signal is of.
#[derive(Debug, Clone, Copy)]
enum Dating {
    Feedback,
    /// Late feedback has no speed, and the last one stands.
    Speed,
    Sent,
}

#[derive(Debug, Clone)]
struct FollowedFormula {
    id: ChannelId,
    source: Source,
    formula: Option<Bound>,
    /// Of a channel that a thinned recording holds: its slot of the readings.
    slot: Option<usize>,
}

#[derive(Debug, Clone)]
struct Bound {
    /// `None` for a channel that the table lacks, as when a run is judged against another rig.
    inputs: Vec<Option<ChannelId>>,
    state: State,
}

impl ChannelValues {
    pub fn of_all(table: Arc<ChannelTable>) -> Self {
        let all: Vec<_> = table.channels().iter().map(|channel| channel.id).collect();
        Self::of(table, &all)
    }

    /// Follows only the `wanted` channels and what they are computed from.
    pub fn of(table: Arc<ChannelTable>, wanted: &[ChannelId]) -> Self {
        let (mut drives, mut sensors, mut computed) = (Vec::<FollowedDrive>::new(), Vec::new(), Vec::new());
        for id in table.with_inputs(wanted) {
            match table[id].source {
                Source::Drive { drive, signal } => {
                    if drives.last().is_none_or(|last| last.drive != drive) {
                        drives.push(FollowedDrive { drive, channels: Vec::new() });
                    }
                    let dating = match (signal, table[id].direction) {
                        (_, Direction::Sent) => Dating::Sent,
                        (DriveSignal::Speed, _) => Dating::Speed,
                        _ => Dating::Feedback,
                    };
                    drives.last_mut().expect("it was just added").channels.push((id, signal, dating));
                }
                Source::Sensor(sensor) => sensors.push((id, sensor)),
                source @ Source::Computed(_) => computed.push(FollowedFormula {
                    id,
                    source,
                    formula: (table.formula(id).filter(|_| !table.recorded.contains_key(&table[id].name)))
                        .map(|formula| Bound { inputs: table.inputs(id), state: formula.state() }),
                    slot: table.recorded.get(&table[id].name).copied().flatten(),
                }),
            }
        }
        let count = table.channels().len();
        let formulas = table.channels().iter().filter_map(|channel| table.formula(channel.id));
        let stack = vec![Timed::NONE; formulas.map(Formula::stack_length).max().unwrap_or(0)];
        Self { drives, sensors, computed, stack, newest: vec![Timed::NONE; count], is_new: vec![false; count], table }
    }

    pub fn table(&self) -> &Arc<ChannelTable> {
        &self.table
    }

    /// A sensor has been zeroed. This allocates only if the table is shared.
    pub fn set_offset(&mut self, sensor: usize, offset: f64) {
        Arc::make_mut(&mut self.table).set_offset(sensor, offset);
    }

    /// A formula is evaluated whenever one of its inputs is new, with the newest value of the others. Does not allocate.
    pub fn update(&mut self, sample: &Sample) {
        let Self { table, drives, sensors, computed, newest, is_new, stack } = self;
        let (is_new, newest) = (&mut is_new[..newest.len()], &mut newest[..]);
        // A time that is NaN stands for nothing new.
        let mut take = |id: ChannelId, time: f64, value: f64| {
            is_new[id.0] = !time.is_nan();
            if !time.is_nan() {
                newest[id.0] = Timed { value: if value.abs() == f64::INFINITY { f64::NAN } else { value }, time };
            }
        };
        for FollowedDrive { drive, channels } in &*drives {
            let (feedback, values) = (sample.drives[*drive].as_ref(), table.drive_values(*drive, sample));
            let measured = feedback.map_or(f64::NAN, |feedback| feedback.window.instant());
            let times =
                [measured, feedback.and_then(|feedback| feedback.speed).map_or(f64::NAN, |_| measured), sample.time];
            channels.iter().for_each(|&(id, signal, dating)| take(id, times[dating as usize], values[signal as usize]));
        }
        for &(id, sensor) in &*sensors {
            let time = sample.readings[sensor].as_ref().map_or(f64::NAN, |reading| reading.window.instant());
            take(id, time, table.value(Source::Sensor(sensor), sample).unwrap_or(f64::NAN));
        }
        for FollowedFormula { id, source, formula, slot } in computed {
            let new = match formula {
                Some(Bound { inputs, state }) if inputs.iter().flatten().any(|input| is_new[input.0]) => {
                    let input = |index: usize| inputs[index].map_or(Timed::NONE, |input| newest[input.0]);
                    table.formula_of(*source).map(|formula| formula.evaluate(state, stack, input))
                }
                _ => slot.and_then(|slot| sample.readings[slot]).map(|it| Timed { value: it.raw, time: sample.time }),
            };
            is_new[id.0] = new.is_some();
            if let Some(new) = new {
                newest[id.0] = new;
            }
        }
    }

    /// [`Self::new_value`] of each channel in turn, with NaN for none.
    #[inline]
    pub fn new_values(&self) -> impl Iterator<Item = f64> {
        self.newest.iter().zip(&self.is_new).map(|(newest, is_new)| if *is_new { newest.value } else { f64::NAN })
    }

    /// In SI, if the last sample brought one.
    #[inline]
    pub fn new_value(&self, id: ChannelId) -> Option<f64> {
        self.newest(id).filter(|_| self.is_new[id.0])
    }

    #[inline]
    pub fn newest(&self, id: ChannelId) -> Option<f64> {
        Some(self.newest[id.0].value).filter(|value| !value.is_nan())
    }

    /// When its newest value was measured or sent.
    pub fn time(&self, id: ChannelId) -> f64 {
        self.newest[id.0].time
    }

    /// The last sample should have brought a value and did not, as after a division by zero.
    #[inline]
    pub fn is_undefined(&self, id: ChannelId) -> bool {
        self.is_new[id.0] && self.newest[id.0].value.is_nan()
    }
}
