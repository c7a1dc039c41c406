//! One value of a Modbus unit.

use std::sync::Arc;

use super::claims::Claim;
use super::keys::{range, timing};
use super::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::config::section::{Entry, Section};
use crate::error::{Error, Result};
use crate::protocol::modbus::{Block, ByteOrder, Format, Sensor, Settings, Table};
use crate::protocol::{Link, Review};
use crate::twin::devices::EmulatedBus;
use crate::twin::devices::modbus::Units;

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let tables =
        [("holding", Table::Holding), ("input", Table::Input), ("coil", Table::Coil), ("discrete", Table::Discrete)];
    let table = section.or("table", Table::Holding, |entry| entry.choice(&tables))?;
    let format = format(section, table)?;
    let whole = !matches!(format, Format::F32 | Format::Bit { .. });
    let range = if whole { range(section, matches!(format, Format::I16 | Format::I32))? } else { None };
    Ok(Arc::new(Settings {
        unit: section.require("unit")?.integer(0..=255)?,
        table,
        register: section.require("register")?.integer(0..=u16::MAX)?,
        format,
        order: section.or("order", ByteOrder::WORDS[0].1, |entry| entry.choice(ByteOrder::WORDS))?,
        range,
        timing: timing(section)?,
        combine: section.or("combine", true, Entry::flag)?,
    }))
}

fn format(section: &Section, table: Table) -> Result<Format> {
    let bit = if table.holds_bits() { Some(0) } else { section.optional("bit", |entry| entry.integer(0..=15))? };
    let types =
        [("u16", Format::U16), ("i16", Format::I16), ("u32", Format::U32), ("i32", Format::I32), ("f32", Format::F32)];
    match bit {
        Some(number) => Ok(Format::Bit { number, inverted: section.or("inverted", false, Entry::flag)? }),
        None => section.require("type")?.choice(&types),
    }
}

fn block(settings: &Settings, context: &Context) -> Block {
    settings.block_among(context.all::<Settings>().map(|(_, sensor)| sensor))
}

impl SensorKind for Settings {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities {
            interval: Some(self.timing.interval),
            modulus: self.range.map(|range| range.modulus),
            poll_timeout: self.timing.timeout,
        }
    }
}

impl DeviceKind for Settings {
    fn describe(&self) -> String {
        let table = match self.table {
            Table::Coil => "coil",
            Table::Discrete => "discrete input",
            Table::Holding => "holding register",
            Table::Input => "input register",
        };
        format!("Modbus unit {}, {table} {}", self.unit, self.register)
    }

    fn claim(&self) -> Claim {
        Claim::Polled { protocol: "modbus", address: None }
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        let own = block(self, context);
        let mut earlier = context.all::<Self>().filter(|(index, _)| *index < context.index);
        if earlier.any(|(_, other)| self.shares_requests_with(other) && block(other, context) == own) {
            return Vec::new();
        }
        let busy = context.link.character_time(13 + self.data_bytes(own)) + 2 * context.link.modbus_gap();
        vec![Transfer::Line { busy, exchanges: 1, interval: self.timing.interval }]
    }

    fn review(&self, context: &Context) -> Result<Review> {
        if !(1..=247).contains(&self.unit) && !matches!(context.link, Link::ModbusTcp { .. }) {
            return Err(Error::input("on a serial line, `unit` must be from 1 to 247"));
        }
        Ok(Review::default())
    }

    fn driver(&self, context: &Context) -> Driver {
        let device = Box::new(Sensor::new(*self, block(self, context), context.format_1));
        Driver::Polled { device, timing: self.timing, gap: context.link.modbus_gap() }
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        Some(Box::new(Units::new(context.group()?, context.link.modbus_gap())))
    }
}
