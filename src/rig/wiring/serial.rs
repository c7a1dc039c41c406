//! The keys of sensors on serial lines.

use super::{duration, modulus, timeout};
use crate::error::Result;
use crate::protocol::counter::Range;
use crate::protocol::modbus::{self, Format, Order, Table};
use crate::protocol::poll::Pace;
use crate::protocol::wiring::SensorProtocol;
use crate::protocol::{Time, amt21, ascii};
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

fn interval(entry: &Entry) -> Result<Time> {
    match entry.quantity(Dim::FREQUENCY)? {
        rate if (0.1..=10_000.0).contains(&rate) => Ok(Time::from_secs_f64(1.0 / rate)),
        _ => Err(entry.error("expected a rate from 0.1 Hz to 10 kHz")),
    }
}

fn pace(section: &Section) -> Result<Pace> {
    Ok(Pace {
        interval: section.or("rate", Time::from_millis(50), interval)?,
        timeout: timeout(section, Time::from_millis(250))?,
    })
}

pub fn modbus(section: &Section) -> Result<SensorProtocol> {
    let tables =
        [("holding", Table::Holding), ("input", Table::Input), ("coil", Table::Coil), ("discrete", Table::Discrete)];
    let table = section.or("table", Table::Holding, |entry| entry.choice(&tables))?;
    let format = format(section, table)?;
    let whole = !matches!(format, Format::F32 | Format::Bit { .. });
    let range = if whole { range(section, matches!(format, Format::I16 | Format::I32))? } else { None };
    Ok(SensorProtocol::Modbus(modbus::Settings {
        unit: section.require("unit")?.integer(1..=247)?,
        table,
        register: section.require("register")?.integer(0..=u16::MAX)?,
        format,
        order: section.or("order", Order::WORDS[0].1, |entry| entry.choice(Order::WORDS))?,
        range,
        pace: pace(section)?,
    }))
}

/// Of a count that wraps. `signed` is the default of that key.
fn range(section: &Section, signed: bool) -> Result<Option<Range>> {
    match (modulus(section)?, section.get("signed")) {
        (None, Some(entry)) => Err(entry.error("has no effect without `modulus`")),
        (None, None) => Ok(None),
        (Some(modulus), _) => Ok(Some(Range::new(modulus, section.or("signed", signed, Entry::flag)?))),
    }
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

pub fn amt21(section: &Section) -> Result<SensorProtocol> {
    let address = section.or("address", 0x54, |entry| {
        Some(entry.integer(0..=0xFC_u8)?)
            .filter(|address| address.is_multiple_of(4))
            .ok_or_else(|| entry.error("must be a multiple of 4"))
    })?;
    let pace = pace(section)?;
    let quarter_turn_a_poll = std::f64::consts::FRAC_PI_2 / pace.interval.as_secs_f64();
    Ok(SensorProtocol::Amt21(amt21::Settings {
        address,
        bits: section.require("bits")?.choice(&[("12", 12), ("14", 14)])?,
        multi_turn: section.or("multi_turn", false, Entry::flag)?,
        signed: section.or("signed", false, Entry::flag)?,
        max_speed: section.or("max_speed", quarter_turn_a_poll, |entry| entry.positive(Dim::ANGULAR_SPEED))?,
        pace,
    }))
}

pub fn ascii(section: &Section) -> Result<SensorProtocol> {
    Ok(SensorProtocol::Ascii(ascii::Settings {
        column: section.or("column", 1, |entry| entry.integer(1..=ascii::MOST_COLUMNS))? - 1,
        prefix: section.or("prefix", "", Entry::text)?.trim_start().to_owned(),
        decimal_comma: section.or("decimal_comma", false, Entry::flag)?,
        range: range(section, false)?,
        interval: section.or("rate", Time::from_millis(100), interval)?,
        latency: section.or("latency", Time::from_millis(20), |entry| duration(entry, 10.0))?,
        timeout: timeout(section, Time::from_secs(5))?,
    }))
}
