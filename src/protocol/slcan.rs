//! CAN frames as lines of text, for Lawicel and CANable adapters.

use arrayvec::ArrayVec;

use super::health::Health;
use super::lines::Lines;
use super::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId, Report, Status};
use crate::text::short;
use crate::traffic::{CanFrame, Traffic};

pub const BELL: u8 = 7;
/// A CANable repeats its last command at an empty line, and that may be a set point of an earlier program.
/// After this, the last command is a harmless one.
pub const PREAMBLE: &[u8] = b"C\r";
const FLAG_INTERVAL: Time = Time::from_millis(500);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Adapter {
    /// Answers every command, and has status flags.
    Lawicel,
    /// Answers nothing.
    Canable,
}

impl Adapter {
    /// The bit rates of the commands `S0` to `S8`.
    pub fn bitrates(self) -> [u32; 9] {
        let seventh = if self == Self::Canable { 750 } else { 800 };
        [10, 20, 50, 100, 125, 250, 500, seventh, 1000].map(|kilobits| kilobits * 1000)
    }

    /// The commands that open it. They must follow the `PREAMBLE`.
    pub fn opening(self, bitrate: u32) -> [&'static [u8]; 4] {
        let code = self.bitrates().iter().position(|rate| *rate == bitrate).unwrap_or(8);
        [b"\r", b"C\r", &b"S0\rS1\rS2\rS3\rS4\rS5\rS6\rS7\rS8\r"[3 * code..][..3], b"O\r"]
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

/// The frame on a line without its CR. A timestamp is ignored.
pub fn decode(line: &[u8]) -> Option<CanFrame> {
    let (letter, rest) = line.split_first().filter(|(letter, _)| matches!(letter, b't' | b'T' | b'r' | b'R'))?;
    let (extended, remote) = (letter.is_ascii_uppercase(), letter.eq_ignore_ascii_case(&b'r'));
    let (id, rest) = rest.split_at_checked(if extended { 8 } else { 3 })?;
    let id = hexadecimal(id).filter(|id| *id < if extended { 1 << 29 } else { 1 << 11 })?;
    let (length, rest) = rest.split_at_checked(1)?;
    let length = hexadecimal(length).filter(|length| *length <= 8)? as usize;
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
    opened: bool,
    /// Until the first frame, refusals and fragments are left over from before we opened.
    heard: bool,
    next_flags: Time,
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
    pub fn new(bus: usize, adapter: Adapter, bitrate: u32, inner: Box<dyn BusMaster>) -> Self {
        let (lines, health) = (Lines::default(), Health::new(DeviceId::Bus(bus)));
        Self { inner, adapter, bitrate, lines, health, opened: false, heard: false, next_flags: FLAG_INTERVAL }
    }

    fn open(&mut self, sink: &mut dyn Sink) {
        self.adapter.opening(self.bitrate).iter().for_each(|command| sink.send(Traffic::Bytes(command)));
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
        if !std::mem::replace(&mut self.opened, true) {
            self.open(sink);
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
            if let Some(frame) = decode(line).filter(|_| end != BELL) {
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
