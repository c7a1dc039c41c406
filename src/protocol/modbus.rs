//! Modbus in RTU frames: one value, read alone or in a block with its neighbours.

use super::Time;
use super::characters::Hex;
use super::counter::{Counter, Range};
use super::poll::{PollTiming, Polled, Reply, Request};
use crate::text::{ShortString, short};

pub const EXCEPTION: u8 = 0x80;
/// One request reads at most so many registers or bits.
pub const MOST_ITEMS: u16 = 32;
/// A line without bias makes a byte or two as a driver switches on. So many are skipped before a reply.
const MOST_STRAY: usize = 4;

/// Each with the function that reads it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Table {
    Coil = 1,
    Discrete = 2,
    Holding = 3,
    Input = 4,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    U16,
    I16,
    U32,
    I32,
    F32,
    /// Of a register; 0 for a coil or discrete input.
    Bit {
        number: u8,
        inverted: bool,
    },
}

/// The place on the wire of each byte of the value, from the most significant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ByteOrder(pub [usize; 4]);

impl ByteOrder {
    pub const WORDS: &[(&str, Self)] = &[
        ("ABCD", Self([0, 1, 2, 3])),
        ("CDAB", Self([2, 3, 0, 1])),
        ("BADC", Self([1, 0, 3, 2])),
        ("DCBA", Self([3, 2, 1, 0])),
    ];

    /// The places for a value of two or four bytes.
    pub fn places(self, bytes: usize) -> impl DoubleEndedIterator<Item = usize> {
        self.0.into_iter().take(bytes).map(move |place| place % bytes)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub unit: u8,
    pub table: Table,
    pub register: u16,
    pub format: Format,
    pub order: ByteOrder,
    /// If the value wraps, as an encoder's does.
    pub range: Option<Range>,
    pub timing: PollTiming,
    /// It may be read in one request with its neighbours.
    pub combine: bool,
}

/// The registers or bits of one request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block {
    pub first: u16,
    pub count: u16,
}

impl Table {
    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }
}

impl Settings {
    /// The number of registers or bits.
    pub fn count(&self) -> u16 {
        if matches!(self.format, Format::U32 | Format::I32 | Format::F32) { 2 } else { 1 }
    }

    pub fn own_block(&self) -> Block {
        Block { first: self.register, count: self.count() }
    }

    pub fn shares_requests_with(&self, other: &Self) -> bool {
        self.combine && other.combine && (self.unit, self.table, self.timing) == (other.unit, other.table, other.timing)
    }

    /// Returns the block in which it is read. A block has no gaps, since a unit may refuse a register that it lacks.
    pub fn block_among<'a>(&self, sensors: impl Iterator<Item = &'a Self>) -> Block {
        let mut wanted: Vec<_> =
            sensors.filter(|other| self.shares_requests_with(other)).map(Self::own_block).collect();
        wanted.sort_by_key(|block| (block.first, block.count));
        let mut blocks: Vec<Block> = Vec::new();
        for next in wanted {
            let offset = |block: &Block| next.first - block.first;
            match blocks.last_mut() {
                Some(last) if offset(last) <= last.count && offset(last) + next.count <= MOST_ITEMS => {
                    last.count = last.count.max(offset(last) + next.count);
                }
                _ => blocks.push(next),
            }
        }
        let holds = |block: &Block| {
            self.register
                .checked_sub(block.first)
                .is_some_and(|offset| offset.saturating_add(self.count()) <= block.count)
        };
        blocks.into_iter().find(holds).unwrap_or(self.own_block())
    }

    pub fn data_bytes(&self, block: Block) -> usize {
        let count = usize::from(block.count);
        if self.table.holds_bits() { count.div_ceil(8) } else { 2 * count }
    }

    /// Picks the value out of a block's data.
    fn value_in(&self, block: Block, data: &[u8]) -> f64 {
        let offset = usize::from(self.register - block.first);
        match self.format {
            Format::Bit { inverted, .. } if self.table.holds_bits() => {
                ((data[offset / 8] >> (offset % 8) & 1 == 1) != inverted).into()
            }
            _ => self.value(&data[2 * offset..][..2 * usize::from(self.count())]),
        }
    }

    fn value(&self, data: &[u8]) -> f64 {
        let bits = self.order.places(data.len()).fold(0, |bits, place| bits << 8 | u32::from(data[place]));
        match self.format {
            Format::U16 | Format::U32 => bits.into(),
            Format::I16 => (bits as i16).into(),
            Format::I32 => (bits as i32).into(),
            Format::F32 => f32::from_bits(bits).into(),
            Format::Bit { number, inverted } => ((bits >> number & 1 == 1) != inverted).into(),
        }
    }
}

pub fn checksum(bytes: &[u8]) -> [u8; 2] {
    static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
    CRC.checksum(bytes).to_le_bytes()
}

/// A frame without its checksum, if that is right.
pub fn checked(frame: &[u8]) -> Option<&[u8]> {
    frame.split_last_chunk().filter(|(body, sum)| checksum(body) == **sum).map(|(body, _)| body)
}

/// The silence between frames, t3.5.
pub fn gap(baud: u32) -> Time {
    Time::from_secs_f64(if baud > 19_200 { 1.75e-3 } else { 38.5 / f64::from(baud) })
}

pub fn read_request(unit: u8, table: Table, register: u16, count: u16) -> Request {
    let mut request: Request =
        [unit, table as u8].into_iter().chain(register.to_be_bytes()).chain(count.to_be_bytes()).collect();
    request.extend(checksum(&request));
    request
}

fn exception(code: u8) -> Reply {
    match code {
        1 => Reply::Refused(short!("exception 1, no such function: check `table`")),
        2 => Reply::Refused(short!("exception 2, no such register: a manual's 40008 is `register = 7`")),
        3 => Reply::Refused(short!("exception 3, a value it does not accept: check `type`")),
        4 => Reply::Bad(short!("exception 4, device failure")),
        5 | 6 => Reply::Bad(short!("exception {code}, busy")),
        10 | 11 => Reply::Bad(short!("exception {code}, the gateway cannot reach the unit")),
        _ => Reply::Bad(short!("exception {code}")),
    }
}

pub struct Sensor {
    settings: Settings,
    block: Block,
    counter: Option<Counter>,
    /// Traces of format 1 were recorded without shared replies and without skipping stray bytes.
    format_1: bool,
    has_seen_stray: bool,
    warning: Option<ShortString>,
}

impl Sensor {
    pub fn new(settings: Settings, block: Block, format_1: bool) -> Self {
        let (block, counter) = (if format_1 { settings.own_block() } else { block }, settings.range.map(Counter::new));
        Self { settings, block, counter, format_1, has_seen_stray: false, warning: None }
    }

    fn frame(&self) -> Request {
        read_request(self.settings.unit, self.settings.table, self.block.first, self.block.count)
    }

    /// Returns how many stray bytes come before what looks like the start of our reply.
    fn stray_bytes(&self, bytes: &[u8]) -> usize {
        let Settings { unit, table, .. } = self.settings;
        let size = self.settings.data_bytes(self.block) as u8;
        let starts_reply = |skipped: &usize| match bytes[*skipped..] {
            [from, function, ..] if function == table as u8 | EXCEPTION => from == unit,
            ref rest => rest.iter().zip([unit, table as u8, size]).all(|(byte, wanted)| *byte == wanted),
        };
        (0..bytes.len().min(MOST_STRAY + 1)).find(starts_reply).filter(|_| !self.format_1).unwrap_or(0)
    }

    fn refused(&mut self, code: u8) -> Reply {
        if !matches!(code, 2 | 3) || self.block == self.settings.own_block() {
            return exception(code);
        }
        let Block { first, count } = std::mem::replace(&mut self.block, self.settings.own_block());
        self.warning =
            Some(short!("the unit refuses {count} registers from {first} in one request, so each value is read alone"));
        Reply::Undecided
    }
}

impl Polled for Sensor {
    fn request(&mut self, _first: bool) -> Request {
        self.frame()
    }

    fn reply(&mut self, _now: Time, bytes: &[u8]) -> Reply {
        let (unit, function, size) =
            (self.settings.unit, self.settings.table as u8, self.settings.data_bytes(self.block));
        let (stray, bytes) = bytes.split_at(self.stray_bytes(bytes));
        let length = if bytes.get(1) == Some(&(function | EXCEPTION)) { 5 } else { 5 + size };
        let Some(frame) = bytes.get(..length) else { return Reply::Incomplete };
        let Some(body) = checked(frame) else { return Reply::Bad(short!("a reply with a bad CRC")) };
        if !stray.is_empty() && !std::mem::replace(&mut self.has_seen_stray, true) {
            self.warning = Some(short!(
                "stray bytes ({}) come before its replies and are skipped: the RS-485 line may lack bias resistors",
                Hex(stray)
            ));
        }
        match *body {
            [from, _, code] if from == unit => self.refused(code),
            _ if body[..3] != [unit, function, size as u8] => Reply::Bad(short!("a reply to another request")),
            _ => match (self.settings.value_in(self.block, &body[3..]), &mut self.counter) {
                (value, _) if !value.is_finite() => Reply::Bad(short!("the value is {value}: check `order`")),
                (value, Some(counter)) => Reply::Value(counter.update(value as i64) as f64),
                (value, None) => Reply::Value(value),
            },
        }
    }

    fn is_served_by(&self, request: &[u8]) -> bool {
        self.settings.combine && !self.format_1 && self.frame()[..] == *request
    }

    fn take_warning(&mut self) -> Option<ShortString> {
        self.warning.take()
    }

    fn name(&self) -> ShortString {
        short!("Modbus unit {}", self.settings.unit)
    }
}
