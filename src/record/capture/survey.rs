//! What a candump log holds: its frames by id, and its errors in words.

use std::collections::BTreeMap;
use std::path::Path;

use super::candump::{Entry, parse_line};
use super::read_lines;
use crate::error::{Error, Place, Result};
use crate::protocol::canopen::codes::{Abort, Emergency};
use crate::protocol::canopen::{id, nmt, sdo};
use crate::protocol::{Packet, Time, can};

const MOST_EVENTS: usize = 1000;
/// A file without a frame in so many lines is no log.
const LONGEST_HEAD: usize = 1000;
const MOST_IDS: usize = 4096;

#[derive(Debug, Default, PartialEq)]
pub struct Survey {
    /// The number of data and remote frames of each id.
    pub frames: BTreeMap<u32, u64>,
    pub error_frames: u64,
    /// The first error frames, emergencies, aborts and restarts.
    pub events: Vec<Event>,
    /// By cause.
    pub skipped: BTreeMap<&'static str, Skipped>,
}

#[derive(Debug, PartialEq)]
pub struct Event {
    pub line: usize,
    /// Since the first frame.
    pub time: Option<f64>,
    pub text: String,
}

#[derive(Debug, PartialEq)]
pub struct Skipped {
    pub count: u64,
    pub first_line: usize,
}

/// With -td, a stamp is the time since the frame before. Only the whole log tells that from the time since the first.
#[derive(Default)]
struct Stamps {
    first: Option<Time>,
    last: Time,
    sum: Time,
    count: u64,
    not_rising: u64,
}

impl Stamps {
    /// The seconds since the first frame.
    fn add(&mut self, stamp: Time) -> f64 {
        self.not_rising += u64::from(self.count > 0 && stamp <= self.last);
        self.count += 1;
        self.last = stamp;
        self.sum = self.sum.saturating_add(stamp);
        stamp.saturating_sub(*self.first.get_or_insert(stamp)).as_secs_f64()
    }

    fn sum_of_steps(&self) -> f64 {
        self.sum.saturating_sub(self.first.unwrap_or_default()).as_secs_f64()
    }

    fn are_steps(&self) -> bool {
        self.first.is_some_and(|first| first.as_secs() < 100) && 5 * self.not_rising >= self.count
    }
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

impl Survey {
    fn skip(&mut self, cause: &'static str, line: usize) {
        self.skipped.entry(cause).or_insert(Skipped { count: 0, first_line: line }).count += 1;
    }

    fn count(&mut self, packet: &Packet, line: usize) {
        match packet {
            Packet::Frame(frame) if self.frames.len() < MOST_IDS || self.frames.contains_key(&frame.id) => {
                *self.frames.entry(frame.id).or_default() += 1;
            }
            Packet::Frame(_) => self.skip("frame(s) with an id beyond the first 4096", line),
            _ => self.error_frames += 1,
        }
    }
}

pub fn survey(path: &Path) -> Result<Survey> {
    let (mut survey, mut stamps, mut summed) = (Survey::default(), Stamps::default(), Vec::new());
    let (mut has_frames, mut follows_an_error) = (false, false);
    read_lines(path, |line, text, _| {
        let Some((stamp, entry)) = parse_line(text) else {
            // With -e, candump explains an error frame on lines of its own.
            if text.starts_with("DROPCOUNT") {
                survey.skip("notice(s) that candump dropped frames", line);
            } else if !follows_an_error
                || !text.starts_with(|c: char| c.is_ascii_lowercase())
                || text.contains(['#', '['])
            {
                survey.skip("line(s) that are no frame", line);
            }
            return Ok(has_frames || line < LONGEST_HEAD);
        };
        has_frames = true;
        follows_an_error = matches!(entry, Entry::Classic(Packet::ErrorFrame(_)));
        let time = stamp.map(|stamp| stamps.add(stamp));
        match entry {
            Entry::Newer => survey.skip("frame(s) of CAN FD or CAN XL", line),
            Entry::Classic(packet) => {
                survey.count(&packet, line);
                if let Some(text) = event(&packet).filter(|_| survey.events.len() < MOST_EVENTS) {
                    survey.events.push(Event { line, time, text });
                    summed.push(time.map(|_| stamps.sum_of_steps()));
                }
            }
        }
        Ok(true)
    })?;
    if stamps.are_steps() {
        survey.events.iter_mut().zip(summed).for_each(|(event, time)| event.time = time);
    }
    match survey.skipped.values().next() {
        _ if has_frames => Ok(survey),
        Some(skipped) => Err(Error::input("not a line of candump")
            .at(Place::line(path.display(), skipped.first_line))
            .hint("expected lines such as `(1700000000.000250) can0 181#3712`")),
        None => Err(Error::input("the file holds no frame").at(Place::file(path))),
    }
}
