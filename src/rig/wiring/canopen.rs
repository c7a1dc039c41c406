//! The keys of CANopen devices.

use super::{mode, modulus, timeout, watchdog};
use crate::error::Result;
use crate::protocol::Time;
use crate::protocol::canopen::eds::Description;
use crate::protocol::canopen::{NodeSettings, Object, Setting, cia402, cia406};
use crate::protocol::counter::Range;
use crate::protocol::wiring::{DriveProtocol, SensorProtocol};
use crate::rig::section::{Entry, Section};
use crate::units::{Dim, RPM};
use std::sync::Arc;

const MOST_STARTUP_WRITES: usize = 200;

pub fn drive(section: &Section) -> Result<DriveProtocol> {
    let limits = section.require("limits")?.section()?;
    let torque_limit = limits.require("torque")?.positive(Dim::TORQUE)?;
    let speed_limit = limits.require("speed")?.positive(Dim::ANGULAR_SPEED)?;
    Ok(DriveProtocol::Cia402(cia402::Settings {
        node: node(section)?,
        mode: mode(section)?,
        counts_per_turn: counts_per_turn(&section.require("counts_per_turn")?)?,
        range: section.optional("position_range", position_range)?,
        // If this guess is wrong, the drive turns too slowly. A guess of counts per second would race it.
        velocity_unit: section.or("velocity_unit", RPM, |entry| entry.positive(Dim::ANGULAR_SPEED))?,
        rated_torque: rated_torque(&section.require("rated_torque")?, torque_limit)?,
        rated_torque_unit: section.optional("rated_torque_unit", |entry| entry.positive(Dim::TORQUE))?,
        torque_limit,
        torque_offset: section.or("torque_offset", true, Entry::flag)?,
        torque_feedback: section.or("torque_feedback", true, Entry::flag)?,
        watchdog: section.or("watchdog", Time::from_millis(500), watchdog)?,
        homing: section.optional("homing", |entry| homing(&entry.section()?, speed_limit))?,
    }))
}

pub fn encoder(section: &Section) -> Result<SensorProtocol> {
    let (node, modulus, signed) = (node(section)?, modulus(section)?, section.optional("signed", Entry::flag)?);
    Ok(SensorProtocol::Cia406(cia406::Settings { node, modulus, signed }))
}

fn node(section: &Section) -> Result<NodeSettings> {
    let id = section.require("node")?.integer(1..=127)?;
    let description = |entry: &Entry| {
        let file = entry.file()?;
        Description::parse(&file.path.display().to_string(), &file.bytes, id).map(Arc::new)
    };
    Ok(NodeSettings {
        id,
        description: section.optional("eds", description)?,
        timeout: timeout(section, Time::from_secs(2))?,
        fixed_mapping: section.or("pdo", false, |entry| entry.choice(&[("remap", false), ("fixed", true)]))?,
        startup: section.or("startup", Vec::new(), startup)?,
    })
}

fn counts_per_turn(entry: &Entry) -> Result<f64> {
    Some(entry.number()?)
        .filter(|counts| (4.0..=1e9).contains(counts))
        .ok_or_else(|| entry.error("expected the drive's position units in one motor turn, from 4 to 1000000000"))
}

fn position_range(entry: &Entry) -> Result<Range> {
    let ends =
        entry.list()?.iter().map(|end| end.integer(i32::MIN..=i32::MAX).map(i64::from)).collect::<Result<Vec<_>>>()?;
    match ends[..] {
        [lowest, highest] if lowest < highest => Ok(Range { lowest, modulus: highest - lowest + 1 }),
        _ => Err(entry.error("expected the lowest count, then the highest")),
    }
}

/// Torques travel as 16-bit thousandths of the rating, so a limit far from it is a slip of units.
fn rated_torque(entry: &Entry, limit: f64) -> Result<f64> {
    let rated = entry.positive(Dim::TORQUE)?;
    match limit / rated {
        share if share < 0.01 => Err(entry
            .error("is more than 100 times the torque limit")
            .hint("maxon drives give their rating (6076) in µNm, where others use mNm")),
        share if share > 32.0 => {
            Err(entry.error("is less than 1/32 of the torque limit, which could not be sent or measured"))
        }
        _ => Ok(rated),
    }
}

fn homing(section: &Section, speed_limit: f64) -> Result<cia402::Homing> {
    let speed = |entry: &Entry| match entry.positive(Dim::ANGULAR_SPEED)? {
        speed if speed <= speed_limit => Ok(speed),
        _ => Err(entry.error("is above the drive's `limits.speed`")),
    };
    Ok(cia402::Homing {
        method: section.require("method")?.integer(-128..=37)?,
        speed: section.optional("speed", speed)?,
        timeout: timeout(section, Time::from_secs(60))?,
    })
}

fn startup(entry: &Entry) -> Result<Vec<Setting>> {
    let items = entry.list()?;
    if items.len() > MOST_STARTUP_WRITES {
        return Err(entry.error(format!("at most {MOST_STARTUP_WRITES} objects can be written")));
    }
    items.iter().map(|item| startup_write(&item.section()?)).collect()
}

fn startup_write(section: &Section) -> Result<Setting> {
    let index = section.require("index")?;
    let object = Object(index.integer(0x1000..=0xFFFF)?, section.or("sub", 0, |entry| entry.integer(0..=255))?);
    if object.0 == cia402::CONTROL.0 {
        return Err(index.error("the control word cannot be written at start-up, since that could enable the drive"));
    }
    let types = [
        ("u8", (1, Some(false))),
        ("i8", (1, Some(true))),
        ("u16", (2, Some(false))),
        ("i16", (2, Some(true))),
        ("u32", (4, Some(false))),
        ("i32", (4, Some(true))),
        ("f32", (4, None)),
    ];
    let (size, signed) = section.require("type")?.choice(&types)?;
    let value = section.require("value")?;
    let bits = match signed.map(|signed| Range::new(1 << (8 * size), signed)) {
        Some(range) => value.integer(range.lowest..=range.lowest + range.modulus - 1)? as u32,
        None => (value.number()? as f32).to_bits(),
    };
    Ok(object.set(size, bits))
}
