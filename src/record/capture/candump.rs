//! The lines that candump of can-utils writes.

use std::fmt;

use arrayvec::ArrayVec;

use super::{bytes_of, timed};
use crate::protocol::slcan::hexadecimal;
use crate::protocol::{Packet, Time};
use crate::traffic::CanFrame;

const ERROR_FLAG: u32 = 0x2000_0000;

/// A frame as `ID#DATA`, and bytes as bare hexadecimal.
pub struct Notation<'a>(pub &'a Packet);

impl fmt::Display for Notation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let data = match self.0 {
            Packet::Bytes(bytes) => bytes,
            Packet::ErrorFrame(frame) => write!(f, "{:08X}#", frame.id | ERROR_FLAG).map(|()| frame.data())?,
            Packet::Frame(frame) => {
                write!(f, "{:01$X}#", frame.id, if frame.extended { 8 } else { 3 })?;
                match frame.data().len() {
                    0 if frame.remote => return f.write_str("R"),
                    length if frame.remote => return write!(f, "R{length}"),
                    _ => frame.data(),
                }
            }
        };
        data.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
    }
}

pub fn parse_frame(text: &str) -> Option<Packet> {
    let (digits, data) = text.split_once('#').filter(|(digits, _)| matches!(digits.len(), 3 | 8))?;
    let (id, extended) = (hexadecimal(digits.as_bytes())?, digits.len() == 8);
    let mut frame = match data.strip_prefix(['R', 'r']) {
        Some("") => CanFrame::new(id, &[]),
        Some(length) => CanFrame::new(id, [0; 8].get(..length.parse().ok()?)?),
        None => CanFrame::new(id, &bytes_of(data).filter(|_| data.len() <= 16)?.collect::<ArrayVec<u8, 8>>()),
    };
    if id & ERROR_FLAG != 0 {
        frame.id &= ERROR_FLAG - 1;
        return Some(Packet::ErrorFrame(frame));
    }
    (frame.extended, frame.remote) = (extended, data.starts_with(['R', 'r']));
    (id < if extended { 1 << 29 } else { 1 << 11 }).then_some(Packet::Frame(frame))
}

/// What one line of candump holds.
#[derive(Debug, PartialEq)]
pub enum Entry {
    Classic(Packet),
    /// CAN FD or CAN XL, which no protocol here speaks.
    Newer,
}

/// A line of a log, or of what candump shows on the screen, with any of its options: `can0  181   [2]  37 12`.
pub fn parse_line(line: &str) -> Option<(Option<Time>, Entry)> {
    let line = without_colours(line);
    let line = line.trim();
    let (time, rest) = timed(line).or_else(|| dated(line)).map_or((None, line), |(time, rest)| (Some(time), rest));
    // With -x, the direction and the flags of CAN FD stand ahead of the id.
    let mut words = rest.split_whitespace().skip(1).skip_while(|word| ["RX", "TX", "-", "B", "E"].contains(word));
    let id = words.next()?;
    let entry = match id.split_once('#') {
        Some((digits, data)) if data.contains('#') => hexadecimal(digits.as_bytes()).map(|_| Entry::Newer)?,
        // With -8, the raw length code follows the data.
        Some(_) => Entry::Classic(parse_frame(id.split('_').next()?)?),
        None => on_screen(id, words)?,
    };
    Some((time, entry))
}

fn on_screen<'a>(id: &str, mut words: impl Iterator<Item = &'a str>) -> Option<Entry> {
    hexadecimal(id.as_bytes())?;
    let word = words.next()?;
    let enclosed = |open, close| word.strip_prefix(open)?.strip_suffix(close);
    let length = match (enclosed('[', ']'), enclosed('{', '}')) {
        // Only the newer frames have a length of several digits.
        (Some(digits), _) if digits.len() > 1 => return digits.parse::<u16>().ok().map(|_| Entry::Newer),
        (Some(digit), _) => digit.parse::<usize>().ok()?,
        (None, code) => hexadecimal(code?.as_bytes())?.min(8) as usize,
    };
    let first = words.next().unwrap_or_default();
    let data = match first {
        "remote" => format!("R{length}"),
        _ if length == 0 => String::new(),
        // With -S, the bytes are swapped and joined by backticks.
        _ if first.contains('`') => bytes(first.rsplit('`'), length)?,
        _ => bytes([first].into_iter().chain(words).take(length), length)?,
    };
    parse_frame(&format!("{id}#{data}")).map(Entry::Classic)
}

/// Exactly `length` bytes, each in hexadecimal or, with -i, in binary.
fn bytes<'a>(words: impl Iterator<Item = &'a str>, length: usize) -> Option<String> {
    let byte = |word: &str| match word.len() {
        2 => Some(word.to_owned()),
        8 => u8::from_str_radix(word, 2).ok().map(|byte| format!("{byte:02X}")),
        _ => None,
    };
    words.map(byte).collect::<Option<String>>().filter(|digits| digits.len() == 2 * length)
}

/// The local date and time of -tA, and the rest of the line.
fn dated(line: &str) -> Option<(Time, &str)> {
    let (stamp, rest) = line.strip_prefix('(')?.split_once(')')?;
    let stamp: jiff::civil::DateTime = stamp.parse().ok()?;
    Some((stamp.duration_since(jiff::civil::date(1970, 1, 1).at(0, 0, 0, 0)).try_into().ok()?, rest))
}

fn without_colours(line: &str) -> String {
    let mut parts = line.split("\x1b[");
    let first = parts.next().unwrap_or_default();
    [first].into_iter().chain(parts.map(|part| part.split_once('m').map_or(part, |(_, rest)| rest))).collect()
}
