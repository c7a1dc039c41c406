//! The lines of a trace: every call that a bus's master got, and all that it sent.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::candump::{Notation, parse_frame};
use super::{Step, bytes_of, read_lines, timed};
use crate::error::Result;
use crate::protocol::{Call, Packet, Time};
use crate::signal::device::{Demand, SetPoint};

/// Format 1 has two demands in each cycle, and format 2 one for each drive. Their drivers start and stop differently.
pub const FORMAT: u32 = 2;

/// The first line, as JSON.
#[derive(Debug, Serialize, Deserialize)]
pub struct Header {
    pub mechrig_trace: u32,
    pub bus: String,
    pub simulated: bool,
}

const DEMANDS: [(&str, Demand); 6] = [
    ("disable", Demand::Disable),
    ("enable", Demand::Enable),
    ("home", Demand::Home),
    ("quick-stop", Demand::QuickStop),
    ("withhold", Demand::Withhold),
    ("reset", Demand::Reset),
];

pub fn is_trace(path: &Path) -> Result<bool> {
    let mut found = false;
    read_lines(path, |_, line, _| {
        found = line.starts_with('{');
        Ok(false)
    })?;
    Ok(found)
}

/// Text in quotes, and all else in hexadecimal.
pub struct Shown<'a>(pub &'a Packet);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Packet::Bytes(bytes) if bytes.iter().all(|byte| byte.is_ascii_graphic() || b" \t\r\n".contains(byte)) => {
                serde_json::Value::from(String::from_utf8_lossy(bytes)).fmt(f)
            }
            packet => Notation(packet).fmt(f),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => f.write_str("open"),
            Self::Sent(packet) => write!(f, "> {}", Shown(packet)),
            Self::Call(Call::Receive(packet)) => write!(f, "< {}", Shown(packet)),
            Self::Call(Call::Wake) => f.write_str("wake"),
            Self::Call(Call::Close) => f.write_str("close"),
            Self::Call(Call::Cycle(cycle, demands)) => {
                write!(f, "cycle {cycle}")?;
                demands.iter().try_for_each(|demand| match demand {
                    Demand::Follow(point) => write!(f, " {:?},{:?},{:?}", point.position, point.speed, point.torque),
                    _ => {
                        write!(f, " {}", DEMANDS.iter().find(|(_, known)| known == demand).map_or("", |(word, _)| word))
                    }
                })
            }
        }
    }
}

fn packet(text: &str) -> Option<Packet> {
    let bytes: Vec<u8> = match text.chars().next()? {
        '"' => serde_json::from_str::<String>(text).ok()?.into_bytes(),
        _ if text.contains('#') => return parse_frame(text),
        _ => bytes_of(text)?.collect(),
    };
    Some(Packet::Bytes(bytes[..].try_into().ok()?))
}

fn demand(word: &str) -> Option<Demand> {
    if let Some((_, demand)) = DEMANDS.iter().find(|(known, _)| *known == word) {
        return Some(*demand);
    }
    let numbers: Vec<f64> = word.split(',').map(|number| number.parse().ok()).collect::<Option<_>>()?;
    let [position, speed, torque] = numbers.try_into().ok()?;
    Some(Demand::Follow(SetPoint { position, speed, torque }))
}

pub fn parse(line: &str) -> Option<(Time, Step)> {
    let (time, rest) = timed(line)?;
    let step = match rest.split_once(' ').unwrap_or((rest, "")) {
        ("open", "") => Step::Open,
        ("wake", "") => Step::Call(Call::Wake),
        ("close", "") => Step::Call(Call::Close),
        (">", text) => Step::Sent(packet(text)?),
        ("<", text) => Step::Call(Call::Receive(packet(text)?)),
        ("cycle", text) => {
            let mut words = text.split_whitespace();
            let cycle = words.next()?.parse().ok().filter(|cycle| *cycle < 1 << 60)?;
            let demands: Vec<_> = words.map(demand).collect::<Option<_>>()?;
            Step::Call(Call::Cycle(cycle, demands[..].try_into().ok()?))
        }
        _ => return None,
    };
    Some((time, step))
}
