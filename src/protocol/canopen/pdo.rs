//! Process data: which objects travel in which frame.

use arrayvec::ArrayVec;

use super::Object;
use crate::traffic::CanFrame;

/// In a COB-ID.
pub const DISABLED: u32 = 1 << 31;
pub const EVERY_SYNC: u32 = 1;
pub const MOST_ENTRIES: usize = 8;

/// An object with its length in bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Mapped(pub Object, pub u8);

pub type Mapping = ArrayVec<Mapped, MOST_ENTRIES>;

impl Mapped {
    pub fn from_entry(entry: u32) -> Self {
        Self(Object((entry >> 16) as u16, (entry >> 8) as u8), entry as u8)
    }

    pub fn entry(self) -> u32 {
        u32::from(self.0.0) << 16 | u32::from(self.0.1) << 8 | u32::from(self.1)
    }
}

pub fn bytes(mapping: &[Mapped]) -> usize {
    mapping.iter().map(|mapped| usize::from(mapped.1)).sum::<usize>().div_ceil(8)
}

/// As the device sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Receive,
    Transmit,
}

/// One of a node's four PDOs of each direction, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot(pub Direction, pub u16);

impl Slot {
    pub fn all() -> impl Iterator<Item = Self> {
        [Direction::Receive, Direction::Transmit]
            .into_iter()
            .flat_map(|way| (0..4).map(move |number| Self(way, number)))
    }

    pub fn parameter(self, sub: u8) -> Object {
        Object(if self.0 == Direction::Receive { 0x1400 } else { 0x1800 } + self.1, sub)
    }

    pub fn cob_id(self) -> Object {
        self.parameter(1)
    }

    pub fn transmission(self) -> Object {
        self.parameter(2)
    }

    /// Sub-index 0 is the number of entries.
    pub fn entry(self, sub: u8) -> Object {
        Object(self.parameter(0).0 + 0x200, sub)
    }

    pub fn default_id(self, node: u8) -> u32 {
        (if self.0 == Direction::Receive { 0x200 } else { 0x180 }) + 0x100 * u32::from(self.1) + u32::from(node)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pdo {
    pub slot: Slot,
    pub id: u32,
    /// At most 64 bits, and 1 to 32 in each entry.
    mapping: Mapping,
}

fn mask(bits: u8) -> u64 {
    (1 << bits) - 1
}

impl Pdo {
    pub fn new(slot: Slot, cob_id: u32, mapping: Mapping) -> Option<Self> {
        let fits = (1..=8).contains(&bytes(&mapping)) && mapping.iter().all(|mapped| (1..=32).contains(&mapped.1));
        fits.then_some(Self { slot, id: cob_id & 0x7FF, mapping })
    }

    pub fn mapping(&self) -> &[Mapped] {
        &self.mapping
    }

    pub fn pack(&self, mut value: impl FnMut(Object) -> u32) -> CanFrame {
        let add = |packed: u64, &Mapped(object, bits): &Mapped| packed << bits | u64::from(value(object)) & mask(bits);
        CanFrame::new(self.id, &self.mapping.iter().rev().fold(0, add).to_le_bytes()[..bytes(&self.mapping)])
    }

    /// `None` if the frame is too short.
    pub fn unpack(&self, frame: &CanFrame) -> Option<impl Iterator<Item = (Object, u32)> + use<'_>> {
        let mut packed = frame.data().iter().rev().fold(0, |packed, byte| packed << 8 | u64::from(*byte));
        (frame.data().len() >= bytes(&self.mapping)).then_some(self.mapping.iter().map(move |&Mapped(object, bits)| {
            let value = packed & mask(bits);
            packed >>= bits;
            (object, value as u32)
        }))
    }
}
