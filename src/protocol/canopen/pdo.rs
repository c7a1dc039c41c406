//! Process data: which objects travel in which frame.

use arrayvec::ArrayVec;

use super::Object;
pub use crate::protocol::dictionary::{Direction, MOST_ENTRIES, Mapped, Mapping, Wanted};
use crate::traffic::CanFrame;

/// This bit of a COB-ID switches its PDO off.
pub const DISABLED: u32 = 1 << 31;
pub const EVERY_SYNC: u32 = 1;

pub fn bytes(mapping: &[Mapped]) -> usize {
    mapping.iter().map(|mapped| usize::from(mapped.bits)).sum::<usize>().div_ceil(8)
}

/// Splits objects into the mappings of successive PDOs, in their order.
pub fn split(mut wanted: &[Mapped]) -> impl Iterator<Item = &[Mapped]> {
    std::iter::from_fn(move || {
        let count = (1..=wanted.len().min(MOST_ENTRIES)).take_while(|count| bytes(&wanted[..*count]) <= 8).last()?;
        wanted.split_off(..count)
    })
}

/// One of a node's four PDOs of each direction, from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub direction: Direction,
    pub number: u16,
}

impl Slot {
    pub const fn new(direction: Direction, number: u16) -> Self {
        Self { direction, number }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        [Direction::Receive, Direction::Transmit]
            .into_iter()
            .flat_map(|way| (0..4).map(move |number| Self::new(way, number)))
    }

    pub fn parameter(self, sub: u8) -> Object {
        Object::new(if self.direction == Direction::Receive { 0x1400 } else { 0x1800 } + self.number, sub)
    }

    pub fn cob_id(self) -> Object {
        self.parameter(1)
    }

    pub fn transmission(self) -> Object {
        self.parameter(2)
    }

    /// Sub-index 0 is the number of entries.
    pub fn entry(self, sub: u8) -> Object {
        Object::new(self.parameter(0).index + 0x200, sub)
    }

    pub fn default_id(self, node: u8) -> u32 {
        (if self.direction == Direction::Receive { 0x200 } else { 0x180 })
            + 0x100 * u32::from(self.number)
            + u32::from(node)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pdo {
    pub slot: Slot,
    pub id: u32,
    /// At most 64 bits, and 1 to 32 in each entry.
    mapping: Mapping,
}

pub type Pdos = ArrayVec<Pdo, 8>;

fn mask(bits: u8) -> u64 {
    (1 << bits) - 1
}

impl Pdo {
    pub fn new(slot: Slot, cob_id: u32, mapping: Mapping) -> Option<Self> {
        let fits = (1..=8).contains(&bytes(&mapping)) && mapping.iter().all(|mapped| (1..=32).contains(&mapped.bits));
        fits.then_some(Self { slot, id: cob_id & 0x7FF, mapping })
    }

    pub fn mapping(&self) -> &[Mapped] {
        &self.mapping
    }

    pub fn pack(&self, mut value: impl FnMut(Object) -> u32) -> CanFrame {
        let add =
            |packed: u64, &Mapped { object, bits }: &Mapped| packed << bits | u64::from(value(object)) & mask(bits);
        CanFrame::new(self.id, &self.mapping.iter().rev().fold(0, add).to_le_bytes()[..bytes(&self.mapping)])
    }

    /// `None` if the frame is too short.
    pub fn unpack(&self, frame: &CanFrame) -> Option<impl Iterator<Item = (Object, u32)> + use<'_>> {
        let mut packed = frame.data().iter().rev().fold(0, |packed, byte| packed << 8 | u64::from(*byte));
        (frame.data().len() >= bytes(&self.mapping)).then_some(self.mapping.iter().map(
            move |&Mapped { object, bits }| {
                let value = packed & mask(bits);
                packed >>= bits;
                (object, value as u32)
            },
        ))
    }
}
