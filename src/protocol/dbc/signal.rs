//! Where a signal lies in its frame, and what its bits mean.

use std::ops::RangeInclusive;

use crate::protocol::Time;
use crate::traffic::CanFrame;

/// Adjacent bits of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Field {
    /// It is the place of the lowest bit, when the eight bytes are read as one number in the field's byte order.
    shift: u32,
    pub bits: u32,
    big_endian: bool,
    /// A frame must have so many bytes to hold it.
    pub bytes: usize,
}

impl Field {
    /// `start` is the lowest bit of a little-endian field, and the highest of a big-endian one.
    /// Returns `None` if it does not fit in eight bytes.
    pub fn new(start: u64, bits: u64, big_endian: bool) -> Option<Self> {
        let before = if big_endian { start / 8 * 8 + (7 - start % 8) } else { start };
        let end = before.checked_add(bits).filter(|end| *end <= 64 && bits > 0)?;
        let shift = if big_endian { 64 - end } else { before };
        Some(Self { shift: shift as u32, bits: bits as u32, big_endian, bytes: end.div_ceil(8) as usize })
    }

    pub fn all_ones(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    fn word(self, data: [u8; 8]) -> u64 {
        if self.big_endian { u64::from_be_bytes(data) } else { u64::from_le_bytes(data) }
    }

    /// Returns `None` if the frame is too short.
    pub fn get(self, data: &[u8]) -> Option<u64> {
        let padded = std::array::from_fn(|place| data.get(place).copied().unwrap_or(0));
        (data.len() >= self.bytes).then(|| self.word(padded) >> self.shift & self.all_ones())
    }

    pub fn set(self, data: &mut [u8; 8], value: u64) {
        let word = self.word(*data) & !(self.all_ones() << self.shift) | (value & self.all_ones()) << self.shift;
        *data = if self.big_endian { word.to_be_bytes() } else { word.to_le_bytes() };
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Unsigned,
    Signed,
    /// It has 32 or 64 bits.
    Float,
}

/// A multiplexed signal is in a frame only while its multiplexer has one of these values.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Selector {
    pub field: Field,
    pub values: Vec<RangeInclusive<u64>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Signal {
    /// It is `MESSAGE.SIGNAL`.
    pub name: String,
    pub id: u32,
    pub extended: bool,
    pub frame_bytes: usize,
    pub cycle_time: Option<Time>,
    pub selectors: Vec<Selector>,
    pub field: Field,
    pub encoding: Encoding,
    pub factor: f64,
    pub offset: f64,
    /// It is `None` if the file states none.
    pub valid: Option<RangeInclusive<f64>>,
    pub unit: String,
}

impl Signal {
    pub fn has_id_of(&self, frame: &CanFrame) -> bool {
        (frame.id, frame.extended) == (self.id, self.extended)
    }

    pub fn is_selected(&self, data: &[u8]) -> bool {
        self.selectors.iter().all(|Selector { field, values }| {
            field.get(data).is_some_and(|value| values.iter().any(|range| range.contains(&value)))
        })
    }

    /// Returns the value in the file's unit.
    pub fn decode(&self, bits: u64) -> f64 {
        let unused = 64 - self.field.bits;
        let count = match self.encoding {
            Encoding::Unsigned => bits as f64,
            Encoding::Signed => ((bits << unused) as i64 >> unused) as f64,
            Encoding::Float if self.field.bits == 32 => f32::from_bits(bits as u32).into(),
            Encoding::Float => f64::from_bits(bits),
        };
        count * self.factor + self.offset
    }

    /// A value that the bits cannot hold saturates.
    pub fn encode(&self, value: f64) -> u64 {
        let (count, most) = ((value - self.offset) / self.factor, self.field.all_ones());
        match self.encoding {
            Encoding::Unsigned => (count.round() as u64).min(most),
            Encoding::Signed => (count.round() as i64).clamp(-1 - (most / 2) as i64, (most / 2) as i64) as u64 & most,
            Encoding::Float if self.field.bits == 32 => (count as f32).to_bits().into(),
            Encoding::Float => count.to_bits(),
        }
    }
}
