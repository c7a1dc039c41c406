//! The keys that every CANopen node has.

use std::sync::Arc;

use crate::config::section::{Entry, Section};
use crate::devices::keys::timeout;
use crate::devices::kind::{Context, Transfer};
use crate::error::Result;
use crate::protocol::canopen::eds::Description;
use crate::protocol::canopen::pdo::{self, Mapped};
use crate::protocol::canopen::{NodeSettings, Object, Setting};
use crate::protocol::counter::Range;
use crate::protocol::dictionary::NumberType;
use crate::protocol::{Time, cia402};
use crate::twin::devices::canopen::Variant;

const MOST_STARTUP_WRITES: usize = 200;

pub const TYPES: &[(&str, NumberType)] = &[
    ("u8", NumberType::Unsigned { size: 1 }),
    ("i8", NumberType::Signed { size: 1 }),
    ("u16", NumberType::Unsigned { size: 2 }),
    ("i16", NumberType::Signed { size: 2 }),
    ("u32", NumberType::Unsigned { size: 4 }),
    ("i32", NumberType::Signed { size: 4 }),
    ("f32", NumberType::Float),
];

pub fn read(section: &Section) -> Result<NodeSettings> {
    let id = section.require("node")?.integer(1..=127)?;
    Ok(NodeSettings {
        id,
        description: section.optional("eds", |entry| description(entry, id))?,
        timeout: timeout(section, Time::from_secs(2))?,
        fixed_mapping: section.or("pdo", false, |entry| entry.choice(&[("remap", false), ("fixed", true)]))?,
        startup: section.or("startup", Vec::new(), startup)?,
        format_1: false,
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
    let number = section.require("type")?.choice(TYPES)?;
    let value = section.require("value")?;
    let whole = |signed| {
        let range = Range::new(1 << (8 * number.size()), signed);
        value.integer(range.lowest..=range.lowest + range.modulus - 1).map(|value| value as u32)
    };
    let bits = match number {
        NumberType::Unsigned { .. } => whole(false)?,
        NumberType::Signed { .. } => whole(true)?,
        NumberType::Float => (value.number()? as f32).to_bits(),
    };
    Ok(object.set(number.size(), bits))
}

fn description(entry: &Entry, node: u8) -> Result<Arc<Description>> {
    let file = entry.file()?;
    Description::parse(&file.path.display().to_string(), &file.bytes, node).map(Arc::new)
}

/// Reads how the emulated node differs from our plain one.
pub fn read_variant(twin: &Section, node: &NodeSettings) -> Result<Variant> {
    let file = twin.optional("eds", |entry| description(entry, node.id))?;
    let lacks = |entry: &Entry| entry.list()?.iter().map(|item| named_object(item.text()?, item)).collect();
    let value = |(name, entry): &(&str, Entry)| {
        Ok((named_object(name, entry)?, entry.integer(i64::from(i32::MIN)..=u32::MAX.into())? as u32))
    };
    Ok(Variant {
        takes_defaults: file.is_some(),
        file: file.or(node.description.clone()),
        lacks: twin.or("lacks", Vec::new(), lacks)?,
        values: twin.section("objects")?.entries().iter().map(value).collect::<Result<_>>()?,
    })
}

fn named_object(name: &str, entry: &Entry) -> Result<Object> {
    let (index, sub) = name.split_once(':').unwrap_or((name, "0"));
    match (u16::from_str_radix(index, 16), u8::from_str_radix(sub, 16)) {
        (Ok(index @ 0x1000..), Ok(sub)) => Ok(Object::new(index, sub)),
        _ => Err(entry.error("expected an object in hexadecimal, such as \"6072\" or \"1400:05\"")),
    }
}

pub fn bitrate(context: &Context) -> u32 {
    context.link.can().map_or(0, |can| can.bitrate)
}

/// Returns the settings for a driver, which may have to replay an old trace.
pub fn for_driver(node: &NodeSettings, context: &Context) -> NodeSettings {
    NodeSettings { format_1: context.format_1, ..node.clone() }
}

/// Lists the frames that carry these objects in every cycle.
pub fn pdo_load(objects: &[Mapped], to_host: bool, context: &Context) -> impl Iterator<Item = Transfer> {
    pdo::split(objects).map(move |mapping| Transfer::Frame {
        to_host,
        bytes: pdo::bytes(mapping),
        interval: context.cycle,
    })
}
