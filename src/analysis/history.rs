//! The last seconds of every channel, sample by sample. Copies share their memory, so each frame of a screen can take one.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::signal::table::ChannelId;
use crate::signal::values::ChannelValues;

pub const SECONDS: f64 = 10.0;
const ROWS_IN_BLOCK: usize = 128;
/// This bounds the memory at a very short cycle: 10 s at 2 kHz.
const MOST_BLOCKS: usize = 160;

#[derive(Debug, Clone, Default)]
pub struct History {
    /// The numbers in a row: the time, then each channel, which is NaN where it had nothing new.
    width: usize,
    full: VecDeque<Arc<Vec<f64>>>,
    newest: Vec<f64>,
}

/// Two are the same if they end with the same sample.
impl PartialEq for History {
    fn eq(&self, other: &Self) -> bool {
        self.width == other.width && self.end() == other.end()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Row<'a>(&'a [f64]);

impl Row<'_> {
    pub fn time(self) -> f64 {
        self.0[0]
    }

    /// In SI.
    pub fn value(self, channel: ChannelId) -> Option<f64> {
        self.0.get(1 + channel.0).copied().filter(|value| !value.is_nan())
    }
}

impl History {
    pub fn push(&mut self, time: f64, values: &ChannelValues) {
        let count = values.table().channels().len();
        self.width = 1 + count;
        if self.newest.len() == ROWS_IN_BLOCK * self.width {
            let is_old = self.full.get(1).is_some_and(|second| second[0] < time - SECONDS);
            let spent = (is_old || self.full.len() == MOST_BLOCKS).then(|| self.full.pop_front()).flatten();
            let mut next = spent.and_then(Arc::into_inner).unwrap_or_default();
            next.clear();
            next.reserve_exact(self.newest.len());
            self.full.push_back(Arc::new(std::mem::replace(&mut self.newest, next)));
        }
        self.newest.push(time);
        self.newest.extend(values.new_values());
    }

    /// The time of the newest sample.
    pub fn end(&self) -> Option<f64> {
        self.newest.rchunks(self.width.max(1)).next().map(|row| row[0])
    }

    /// The rows after `from` and up to `to`, oldest first.
    pub fn rows(&self, from: f64, to: f64) -> impl Iterator<Item = Row<'_>> {
        let first = self.full.partition_point(|block| block[0] <= from).saturating_sub(1);
        let blocks = self.full.range(first..).map(|block| block.as_slice()).chain([self.newest.as_slice()]);
        let rows = blocks.flat_map(|block| block.chunks(self.width.max(1))).map(Row);
        rows.skip_while(move |row| row.time() <= from).take_while(move |row| row.time() <= to)
    }

    /// The times and values of one channel in those rows.
    pub fn points(&self, channel: ChannelId, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
        self.rows(from, to).filter_map(move |row| Some((row.time(), row.value(channel)?)))
    }
}
