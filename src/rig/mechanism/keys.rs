//! Keys that several kinds of mechanism share.

use std::f64::consts::TAU;

use crate::error::Result;
use crate::mechanism::linkage::MAX_POINTS;
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

const LONGEST_NAME: usize = 32;

/// The tables below `key`, whose names the user chooses.
pub fn named<'a>(section: &Section<'a>, key: &str) -> Result<Vec<(&'a str, Section<'a>)>> {
    let all = section.section(key)?;
    let entries = all.entries();
    if entries.len() > MAX_POINTS {
        return Err(all.error(format!("a mechanism has at most {MAX_POINTS} of these")));
    }
    let plain = |name: &str| {
        (1..=LONGEST_NAME).contains(&name.len()) && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
    };
    let checked = |(name, entry): (&'a str, Entry<'a>)| match plain(name) {
        true => Ok((name, entry.section()?)),
        false => Err(entry.error(format!("a name is up to {LONGEST_NAME} letters, digits, `_` and `-`"))),
    };
    entries.into_iter().map(checked).collect()
}

pub fn angles(entry: &Entry) -> Result<[f64; 2]> {
    match entry.pair(Dim::ANGLE)? {
        [start, end] if start < end && end - start <= TAU * (1.0 + 1e-12) => Ok([start, end]),
        _ => Err(entry.error("expected the lower angle, then the higher, at most a turn apart")),
    }
}
