//! Modbus RTU: one value, read with one request.

use super::Time;
use super::counter::{Counter, Range};
use super::poll::{PollTiming, Polled, Reply, Request};
use crate::text::{ShortString, short};

pub const EXCEPTION: u8 = 0x80;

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

    pub fn data_bytes(&self) -> usize {
        if self.table.holds_bits() { 1 } else { 2 * usize::from(self.count()) }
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
    counter: Option<Counter>,
}

impl Sensor {
    pub fn new(settings: Settings) -> Self {
        Self { settings, counter: settings.range.map(Counter::new) }
    }
}

impl Polled for Sensor {
    fn request(&mut self, _first: bool) -> Request {
        read_request(self.settings.unit, self.settings.table, self.settings.register, self.settings.count())
    }

    fn reply(&mut self, _now: Time, bytes: &[u8]) -> Reply {
        let (unit, function, size) = (self.settings.unit, self.settings.table as u8, self.settings.data_bytes());
        let length = if bytes.get(1) == Some(&(function | EXCEPTION)) { 5 } else { 5 + size };
        let Some(frame) = bytes.get(..length) else { return Reply::Incomplete };
        match checked(frame) {
            None => Reply::Bad(short!("a reply with a bad CRC")),
            Some(&[from, _, code]) if from == unit => exception(code),
            Some(body) if body[..3] != [unit, function, size as u8] => Reply::Bad(short!("a reply to another request")),
            Some(body) => match (self.settings.value(&body[3..]), &mut self.counter) {
                (value, _) if !value.is_finite() => Reply::Bad(short!("the value is {value}: check `order`")),
                (value, Some(counter)) => Reply::Value(counter.update(value as i64) as f64),
                (value, None) => Reply::Value(value),
            },
        }
    }

    fn name(&self) -> ShortString {
        short!("Modbus unit {}", self.settings.unit)
    }
}
