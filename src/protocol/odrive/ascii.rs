//! The ASCII protocol, with checksums.
//!
//! Replies name no request, so each kind is told by its form: a position is two numbers, the condition is exactly
//! three short whole numbers in a row between positions, and the fences are a decimal and a long serial number.

use std::fmt::{self, Write};

use arrayvec::{ArrayString, ArrayVec};

use super::axis::Axis;
use super::interface::{Interface, Message};
use super::{Command, Firmware, PASS_THROUGH, Settings, control_mode};
use crate::protocol::characters::{Hex, excerpt};
use crate::protocol::lines::Lines;
use crate::protocol::{BusMaster, Sink, Time};
use crate::text::short;
use crate::traffic::Traffic;

pub const CONDITION_INTERVAL: Time = Time::from_millis(50);
const FENCES: [&str; 2] = ["vbus_voltage", "serial_number"];
/// Firmware 0.5 cuts the serial number to nine digits. None of its states or errors has so many.
const CUT_SERIAL_NUMBER: u32 = 100_000_000;

pub fn master(axis: usize, settings: Settings, cycle: Time) -> impl BusMaster {
    Axis::new(axis, settings, Ascii { settings, next_condition: Time::ZERO }, cycle)
}

fn checksum(text: &str) -> u8 {
    text.bytes().fold(0, |sum, byte| sum ^ byte)
}

/// `text` with its checksum, if asked for, and `end`.
pub fn line(text: fmt::Arguments, summed: bool, end: &str) -> ArrayString<200> {
    let mut line = ArrayString::new();
    // Three of the longest floats still fit.
    let _ = line.write_fmt(text);
    let sum = checksum(&line);
    let _ = if summed { write!(line, "*{sum}{end}") } else { line.write_str(end) };
    line
}

/// The text of a line, unless it has a checksum that is wrong.
pub fn verified(line: &[u8]) -> Option<&str> {
    let line = std::str::from_utf8(line).ok()?;
    match line.split_once('*') {
        Some((text, sum)) => (sum.parse() == Ok(checksum(text))).then_some(text),
        None => Some(line),
    }
}

impl Firmware {
    /// The axis's property that tells why it left closed loop.
    pub fn error_property(self) -> &'static str {
        if self == Self::V05 { "error" } else { "disarm_reason" }
    }
}

struct Ascii {
    settings: Settings,
    next_condition: Time,
}

#[derive(Default)]
pub struct Input {
    lines: Lines,
    /// The whole numbers since the last position. A fourth spoils them.
    numbers: ArrayVec<u32, 4>,
    /// These bytes have come since the last line end. No reply is long enough to fill it.
    unended: ArrayVec<u8, 96>,
}

macro_rules! say {
    ($sink:expr, $($text:tt)*) => { $sink.send(Traffic::Bytes(line(format_args!($($text)*), true, "\n").as_bytes())) };
}

impl Interface for Ascii {
    type Input = Input;

    const ADVICE: &str = "power, the port, the baud rate, `firmware`, and that the port speaks the ASCII protocol";

    const POLLS_FEED_WATCHDOG: bool = false;

    fn command(&self, command: Command, sink: &mut dyn Sink) {
        let axis = self.settings.address;
        // A feed-forward that is left out would keep its old value.
        match command {
            Command::State(state) => say!(sink, "w axis{axis}.requested_state {state}"),
            Command::Mode(mode) => say!(sink, "w axis{axis}.controller.config.control_mode {}", control_mode(mode)),
            Command::Position { turns, speed, torque } => say!(sink, "p {axis} {turns:.6} {speed:.3} {torque:.4}"),
            Command::Velocity { speed, torque } => say!(sink, "v {axis} {speed:.5} {torque:.4}"),
            Command::Torque(torque) => say!(sink, "c {axis} {torque:.4}"),
            Command::ClearErrors => say!(sink, "sc"),
            // The protocol has no such command.
            Command::EmergencyStop => {}
        }
    }

    fn poll(&mut self, now: Time, sink: &mut dyn Sink) {
        let axis = self.settings.address;
        say!(sink, "f {axis}");
        if now >= self.next_condition {
            self.next_condition = now + CONDITION_INTERVAL;
            for property in ["current_state", self.settings.firmware.error_property(), "config.enable_watchdog"] {
                say!(sink, "r axis{axis}.{property}");
            }
        }
    }

    fn fence(&self, which: usize, sink: &mut dyn Sink) {
        say!(sink, "r {}", FENCES[which]);
    }

    fn set_watchdog(&self, armed: bool, sink: &mut dyn Sink) {
        let axis = self.settings.address;
        if armed {
            say!(sink, "w axis{axis}.controller.config.input_mode {PASS_THROUGH}");
            say!(sink, "w axis{axis}.config.watchdog_timeout {:.3}", self.settings.watchdog.as_secs_f64());
            say!(sink, "u {axis}");
        }
        say!(sink, "w axis{axis}.config.enable_watchdog {}", u8::from(armed));
    }

    fn decode(&self, input: &mut Input, traffic: Traffic<'_>, each: &mut dyn FnMut(Message)) {
        let Traffic::Bytes(bytes) = traffic else { return };
        for &byte in bytes {
            if b"\r\n".contains(&byte) {
                input.unended.clear();
            } else if input.unended.try_push(byte).is_err() {
                each(unended(&input.unended.take()));
            }
        }
        input.lines.feed(bytes, b"\r\n", |line, _| match line.ok().and_then(verified).map(str::trim) {
            Some("") => {}
            Some(text) => reply(text, &self.settings, &mut input.numbers, each),
            None => each(Message::Bad(short!("a garbled line, `{}`", excerpt(line.unwrap_or_default())))),
        });
    }
}

/// Says what is wrong with a drive that ends no line.
fn unended(bytes: &[u8]) -> Message {
    if bytes.is_ascii() && bytes.iter().filter(|byte| **byte == b'*').count() >= 3 {
        Message::Unsupported(short!(
            "ends no line after a checksum (`{}`), as firmware 0.5.2 does: update it to 0.5.3 or later",
            excerpt(bytes)
        ))
    } else {
        Message::Bad(short!("bytes without a line end ({})", Hex(bytes)))
    }
}

fn reply(text: &str, settings: &Settings, numbers: &mut ArrayVec<u32, 4>, each: &mut dyn FnMut(Message)) {
    // Early versions of 0.5 print a `d` after some whole numbers.
    let knows_quirks = settings.firmware == Firmware::V05 && !settings.format_1;
    let pair = text.split_once(' ').and_then(|(turns, speed)| speed.parse::<f32>().and(turns.parse()).ok());
    if let Some(turns) = pair {
        if let [state @ 0..=255, error, watchdog @ 0..=1] = numbers[..] {
            each(Message::Condition { state: state as u8, error, watchdog_armed: watchdog == 1 });
        }
        numbers.clear();
        each(Message::Position(turns));
    } else if let Ok(number) = text.strip_suffix('d').filter(|_| knows_quirks).unwrap_or(text).parse() {
        if knows_quirks && number >= CUT_SERIAL_NUMBER {
            return each(Message::Fence(1));
        }
        let _ = numbers.try_push(number);
    } else if text.parse::<f64>().is_ok() {
        each(Message::Fence(usize::from(!text.contains('.'))));
    } else {
        each(Message::Bad(short!("the ODrive says `{}`", text.escape_debug())));
    }
}
