//! CAN frames as lines of text, for Lawicel and CANable adapters.

use arrayvec::ArrayVec;

use super::can::frame_bits;
use super::health::Health;
use super::lines::Lines;
use super::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId, Report, Status};
use crate::text::{ShortString, short};
use crate::traffic::{CanFrame, Traffic};

pub const BELL: u8 = 7;
/// A CANable repeats its last command at an empty line, and that may be a set point of an earlier program.
/// After this, the last command is a harmless one.
pub const PREAMBLE: &[u8] = b"C\r";
/// A Lawicel on RS-232 forwards frames only after this, which it takes while it is closed. A CANable 2.0 must never
/// get it, and would send it as a frame.
const FORWARD: &[u8] = b"X1\r";
pub const ASK_VERSION: &[u8] = b"V\r";
/// The original CANable has this rate, and a CANable 2.0 runs at 1.43 Mbit/s in its place.
pub const DOUBTFUL_RATE: u32 = 750_000;
pub const LACKS_RATE: &str =
    "the adapter is a CANable 2.0, which has no 750 kbit/s and would disturb the bus: use another rate or adapter";
const VERSION_TIMEOUT: Time = Time::from_millis(200);
const FLAG_INTERVAL: Time = Time::from_millis(500);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Adapter {
    /// Answers every command, and has status flags.
    Lawicel,
    /// Answers nothing.
    Canable,
    /// As `Canable`, but without 750 kbit/s.
    Canable2,
}

impl Adapter {
    /// The bit rates of the commands `S0` to `S8`.
    pub fn bitrates(self) -> [u32; 9] {
        let seventh = match self {
            Self::Lawicel => 800,
            Self::Canable => 750,
            Self::Canable2 => 1429,
        };
        [10, 20, 50, 100, 125, 250, 500, seventh, 1000].map(|kilobits| kilobits * 1000)
    }

    /// The adapter that answers `ASK_VERSION` with this line. A CANable names the repository of its firmware.
    pub fn from_version(line: &[u8]) -> Option<Self> {
        let has = |name: &[u8]| line.windows(name.len()).any(|part| part.eq_ignore_ascii_case(name));
        match line {
            [b'V', digits @ ..] if digits.len() == 4 && hexadecimal(digits).is_some() => Some(Self::Lawicel),
            _ if has(b"canable2") => Some(Self::Canable2),
            _ => (has(b"canable") || has(b"cantact")).then_some(Self::Canable),
        }
    }

    /// The commands that open it, which must follow the `PREAMBLE`. With `forward`, it is told to forward frames.
    pub fn opening(self, bitrate: u32, forward: bool) -> impl Iterator<Item = &'static [u8]> {
        let code = self.bitrates().iter().position(|rate| *rate == bitrate).unwrap_or(8);
        let rate = &b"S0\rS1\rS2\rS3\rS4\rS5\rS6\rS7\rS8\r"[3 * code..][..3];
        [&b"\r"[..], b"C\r", FORWARD, rate, b"O\r"].into_iter().filter(move |command| forward || *command != FORWARD)
    }
}

/// The line for a frame, with its CR.
pub fn encode(frame: &CanFrame) -> ArrayVec<u8, 27> {
    let mut line = ArrayVec::new();
    let letter = if frame.remote { b'r' } else { b't' };
    line.push(if frame.extended { letter.to_ascii_uppercase() } else { letter });
    let mut hex = |value: u32, digits: u32| {
        line.extend((0..digits).rev().map(|digit| b"0123456789ABCDEF"[(value >> (4 * digit)) as usize & 15]));
    };
    hex(frame.id, if frame.extended { 8 } else { 3 });
    hex(frame.data().len() as u32, 1);
    if !frame.remote {
        frame.data().iter().for_each(|byte| hex(u32::from(*byte), 2));
    }
    line.push(b'\r');
    line
}

/// At most eight digits, with no sign.
#[inline]
pub fn hexadecimal(digits: &[u8]) -> Option<u32> {
    let join = |(value, seen): (u32, u8), digit: &u8| {
        let nibble = NIBBLES[usize::from(*digit)];
        (value << 4 | u32::from(nibble), seen | nibble)
    };
    let (value, seen) = digits.iter().fold((0, 0), join);
    (seen < 16).then_some(value)
}

/// The value of each hexadecimal digit, and 16 for any other byte. A table has no branch to mispredict on live data.
static NIBBLES: [u8; 256] = {
    let (mut nibbles, mut byte) = ([16; 256], 0);
    while byte < 256 {
        if let Some(nibble) = (byte as u8 as char).to_digit(16) {
            nibbles[byte] = nibble as u8;
        }
        byte += 1;
    }
    nibbles
};

/// What a frame's line says ahead of its data.
struct Head {
    id: u32,
    extended: bool,
    remote: bool,
    length: usize,
}

/// The rest of the line comes with it.
#[inline]
fn head(line: &[u8]) -> Option<(Head, &[u8])> {
    let (letter, rest) = line.split_first().filter(|(letter, _)| matches!(letter, b't' | b'T' | b'r' | b'R'))?;
    let (extended, remote) = (letter.is_ascii_uppercase(), letter.eq_ignore_ascii_case(&b'r'));
    let (id, rest) = rest.split_at_checked(if extended { 8 } else { 3 })?;
    let id = hexadecimal(id).filter(|id| *id < if extended { 1 << 29 } else { 1 << 11 })?;
    let (length, rest) = rest.split_at_checked(1)?;
    let length = hexadecimal(length).filter(|length| *length <= 8)? as usize;
    Some((Head { id, extended, remote, length }, rest))
}

/// How many bits the frame on a line takes on the bus.
pub fn bits_on_bus(line: &[u8]) -> Option<u32> {
    head(line).map(|(head, _)| frame_bits(if head.remote { 0 } else { head.length }, head.extended))
}

/// The frame on a line without its CR. A timestamp is ignored.
pub fn decode(line: &[u8]) -> Option<CanFrame> {
    let (Head { id, extended, remote, length }, rest) = head(line)?;
    let (digits, timestamp) = rest.split_at_checked(if remote { 0 } else { 2 * length })?;
    hexadecimal(timestamp).filter(|_| matches!(timestamp.len(), 0 | 4))?;
    let mut data = [0; 8];
    for (byte, pair) in data.iter_mut().zip(digits.as_chunks::<2>().0) {
        *byte = hexadecimal(pair)? as u8;
    }
    let mut frame = CanFrame::new(id, &data[..length]);
    (frame.extended, frame.remote) = (extended, remote);
    Some(frame)
}

/// Puts a master of CAN frames behind an adapter.
pub struct Slcan {
    inner: Box<dyn BusMaster>,
    adapter: Adapter,
    bitrate: u32,
    lines: Lines,
    health: Health,
    channel: Channel,
    forward: bool,
    /// Until the first frame, refusals and fragments are left over from before we opened.
    heard: bool,
    next_flags: Time,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Channel {
    /// The adapter must be asked for its version before it is opened.
    Unknown,
    Asked {
        until: Time,
    },
    Closed,
    Open,
    Refused,
}

struct Encoding<'a>(&'a mut dyn Sink);

impl Sink for Encoding<'_> {
    fn send(&mut self, traffic: Traffic<'_>) {
        if let Traffic::Frame(frame) = traffic {
            self.0.send(Traffic::Bytes(&encode(&frame)));
        }
    }

    fn report(&mut self, report: Report) {
        // The adapter speaks for the bus.
        if !matches!(report, Report::Status(DeviceId::Bus(_), Status { .. })) {
            self.0.report(report);
        }
    }
}

impl Slcan {
    /// With `format_1`, it opens as it did when traces of that format were recorded.
    pub fn new(
        bus: usize,
        adapter: Adapter,
        bitrate: u32,
        on_rs232: bool,
        format_1: bool,
        inner: Box<dyn BusMaster>,
    ) -> Self {
        let (lines, health) = (Lines::default(), Health::new(DeviceId::Bus(bus)));
        let channel = if bitrate == DOUBTFUL_RATE && !format_1 { Channel::Unknown } else { Channel::Closed };
        let forward = adapter == Adapter::Lawicel && on_rs232 && !format_1;
        Self { inner, adapter, bitrate, lines, health, channel, forward, heard: false, next_flags: FLAG_INTERVAL }
    }

    fn open(&mut self, sink: &mut dyn Sink) {
        self.channel = Channel::Open;
        self.adapter.opening(self.bitrate, self.forward).for_each(|command| sink.send(Traffic::Bytes(command)));
        self.health.ready(short!("open"), short!(""), sink);
    }
}

/// What is wrong, by a line that is no frame.
fn complaint(line: &[u8], end: u8) -> Option<&'static str> {
    match line {
        _ if end == BELL => Some("the adapter refused a frame: its queue is full, or no device acknowledges"),
        [b'F', flags @ ..] => match hexadecimal(flags)? {
            flags if flags & 0xA4 != 0 => Some("the adapter reports bus errors: check wiring and termination"),
            flags if flags & 0x0B != 0 => Some("the adapter's queue overflowed"),
            _ => None,
        },
        // Acknowledgements, and the commands of another host at the far end of a pty.
        [] | [b'z' | b'Z' | b'C' | b'O'] | [b'S', _] => None,
        _ => Some("a malformed line from the adapter was dropped"),
    }
}

impl BusMaster for Slcan {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        match self.channel {
            Channel::Unknown => {
                self.channel = Channel::Asked { until: now + VERSION_TIMEOUT };
                return sink.send(Traffic::Bytes(ASK_VERSION));
            }
            Channel::Asked { until } if now < until => return,
            Channel::Refused => return,
            Channel::Asked { .. } | Channel::Closed => self.open(sink),
            Channel::Open => {}
        }
        self.inner.cycle(now, cycle, demands, &mut Encoding(sink));
        if self.adapter == Adapter::Lawicel && now >= self.next_flags {
            self.next_flags = now + FLAG_INTERVAL;
            sink.send(Traffic::Bytes(b"F\r"));
        }
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Bytes(bytes) = traffic else { return };
        self.lines.feed(bytes, &[b'\r', b'\n', BELL], |line, end| {
            let line = line.unwrap_or(b"too long");
            if self.channel != Channel::Open && self.bitrate == DOUBTFUL_RATE {
                match Adapter::from_version(line).filter(|_| matches!(self.channel, Channel::Asked { .. })) {
                    Some(Adapter::Canable2) => {
                        self.channel = Channel::Refused;
                        self.health.fail(ShortString::new(LACKS_RATE), sink);
                    }
                    Some(_) => self.channel = Channel::Closed,
                    None => {}
                }
            } else if let Some(frame) = decode(line).filter(|_| end != BELL) {
                self.heard = true;
                self.inner.receive(now, Traffic::Frame(frame), &mut Encoding(sink));
            } else if let Some(cause) = complaint(line, end).filter(|_| self.heard) {
                self.health.error(cause, sink);
            }
        });
    }

    fn close(&mut self, now: Time, sink: &mut dyn Sink) {
        // No `C`: closing the channel would discard the frames that are still queued in the adapter.
        self.inner.close(now, &mut Encoding(sink));
    }
}
