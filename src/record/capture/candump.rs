//! The log format of can-utils (`candump -L`).

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use arrayvec::ArrayVec;

use super::{bytes_of, read_lines, timed};
use crate::error::{Error, Place, Result};
use crate::protocol::canopen::codes::{Abort, Emergency};
use crate::protocol::canopen::{id, nmt, sdo};
use crate::protocol::slcan::hexadecimal;
use crate::protocol::{Packet, Time, can};
use crate::traffic::CanFrame;

const ERROR_FLAG: u32 = 0x2000_0000;
const MOST_EVENTS: usize = 1000;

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

/// A line of a log, or of what candump shows on the screen: `can0  181   [2]  37 12`, perhaps with a time.
pub fn parse_line(line: &str) -> Option<(Option<Time>, Packet)> {
    let (time, rest) = timed(line).map_or((None, line), |(time, rest)| (Some(time), rest));
    let mut words = rest.split_whitespace().skip(1);
    let frame = words.next()?;
    if frame.contains('#') {
        return Some((time, parse_frame(frame)?));
    }
    let length: usize = words.next()?.strip_prefix('[')?.strip_suffix(']')?.parse().ok()?;
    let data: String =
        if rest.ends_with("remote request") { format!("R{length}") } else { words.take(length).collect() };
    let whole = data.starts_with('R') || data.len() / 2 == length;
    Some((time, parse_frame(&format!("{frame}#{data}")).filter(|_| whole)?))
}

/// What a log holds.
#[derive(Debug, Default, PartialEq)]
pub struct Survey {
    /// The number of data and remote frames of each id.
    pub frames: BTreeMap<u32, u64>,
    pub error_frames: u64,
    /// The first error frames, emergencies, aborts and restarts, each with its line and the time since the first.
    pub events: Vec<(usize, Option<f64>, String)>,
}

fn event(packet: &Packet) -> Option<String> {
    let frame = match packet {
        Packet::ErrorFrame(frame) => return Some(can::error_cause(frame).to_owned()),
        Packet::Frame(frame) if !frame.extended && !frame.remote && frame.id & 0x7F != 0 => frame,
        _ => return None,
    };
    let node = frame.id & 0x7F;
    match (frame.id - node, frame.data()) {
        (id::HEARTBEAT, [nmt::BOOT_UP]) => Some(format!("node {node} started")),
        (id::EMERGENCY, [0, 0, _, _, _, _, _, _]) => Some(format!("node {node}: error cleared")),
        (id::EMERGENCY, &[low, high, _, _, _, _, _, _]) => {
            Some(format!("node {node}: {}", Emergency(u16::from_le_bytes([low, high]))))
        }
        (id::SDO_REPLY, data) => {
            let (_, object, code) = sdo::fields(data).filter(|(command, ..)| *command == sdo::ABORT)?;
            Some(format!("node {node} refused {object}: {}", Abort(code)))
        }
        _ => None,
    }
}

pub fn survey(path: &Path) -> Result<Survey> {
    let (mut survey, mut start) = (Survey::default(), None);
    read_lines(path, |number, line, ended| {
        let Some((time, packet)) = parse_line(line) else {
            // With -e, candump explains an error frame on lines of its own.
            let explains = survey.error_frames > 0
                && line.starts_with(|c: char| c.is_ascii_lowercase())
                && !line.contains(['#', '[']);
            let cause = if line.contains("##") { "CAN FD frames are not supported" } else { "not a line of candump" };
            return if explains || !ended && number > 1 {
                Ok(true)
            } else {
                Err(Error::input(cause).hint("expected lines such as `(1700000000.000250) can0 181#3712`"))
            };
        };
        match &packet {
            Packet::Frame(frame) if survey.frames.len() < 4096 => *survey.frames.entry(frame.id).or_default() += 1,
            Packet::Frame(_) => return Err(Error::input("the log has more than 4096 different ids")),
            _ => survey.error_frames += 1,
        }
        let since = time.map(|time| time.saturating_sub(*start.get_or_insert(time)).as_secs_f64());
        if survey.events.len() < MOST_EVENTS {
            survey.events.extend(event(&packet).map(|text| (number, since, text)));
        }
        Ok(true)
    })?;
    if survey == Survey::default() {
        Err(Error::input("the file holds no frame").at(Place::file(path)))
    } else {
        Ok(survey)
    }
}
