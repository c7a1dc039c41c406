//! The keys that every CANopen node has.

use std::sync::Arc;

use crate::config::section::{Entry, Section};
use crate::devices::keys::timeout;
use crate::error::Result;
use crate::protocol::canopen::eds::Description;
use crate::protocol::canopen::{NodeSettings, Object, Setting};
use crate::protocol::counter::Range;
use crate::protocol::{Time, cia402};

const MOST_STARTUP_WRITES: usize = 200;

pub fn read(section: &Section) -> Result<NodeSettings> {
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

fn startup(entry: &Entry) -> Result<Vec<Setting>> {
    let items = entry.list()?;
    if items.len() > MOST_STARTUP_WRITES {
        return Err(entry.error(format!("at most {MOST_STARTUP_WRITES} objects can be written")));
    }
    items.iter().map(|item| startup_write(&item.section()?)).collect()
}

fn startup_write(section: &Section) -> Result<Setting> {
    let index = section.require("index")?;
    let object = Object::new(index.integer(0x1000..=0xFFFF)?, section.or("sub", 0, |entry| entry.integer(0..=255))?);
    if object.index == cia402::CONTROL.index {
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
