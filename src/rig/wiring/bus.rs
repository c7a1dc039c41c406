//! `[bus.NAME]`.

use crate::error::Result;
use crate::protocol::slcan::Adapter;
use crate::protocol::{Bus, Can, Parity, Port};
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

const MOST_BUSES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    SocketCan,
    Slcan,
    Serial,
}

pub fn read_all(section: &Section) -> Result<Vec<Bus>> {
    let entries = section.entries();
    if entries.len() > MOST_BUSES {
        return Err(section.error(format!("a rig has at most {MOST_BUSES} buses")));
    }
    let mut buses: Vec<Bus> = Vec::new();
    for (name, entry) in entries {
        let section = entry.section()?;
        let bus = read(name, &section)?;
        if let Some(other) = buses.iter().find(|other| other.port.name() == bus.port.name()) {
            return Err(section.require("port")?.error(format!("the bus `{}` has this port already", other.name)));
        }
        buses.push(bus);
    }
    Ok(buses)
}

fn read(name: &str, section: &Section) -> Result<Bus> {
    let kinds = [("socketcan", Kind::SocketCan), ("slcan", Kind::Slcan), ("serial", Kind::Serial)];
    let kind = section.require("kind")?.choice(&kinds)?;
    let entry = section.require("port")?;
    let port = Some(entry.text()?).filter(|port| !port.is_empty()).ok_or_else(|| entry.error("must not be empty"))?;
    let can = (kind != Kind::Serial).then(|| can(section, kind)).transpose()?;
    let mut bus = Bus {
        name: name.to_owned(),
        port: Port::SocketCan { interface: port.to_owned() },
        can,
        native_usb: false,
        echoes: kind == Kind::Serial && section.or("echo", false, Entry::flag)?,
    };
    if kind != Kind::SocketCan {
        let baud = section.optional("baud", |entry| entry.integer(300..=12_000_000))?;
        let parities = [("none", Parity::None), ("even", Parity::Even), ("odd", Parity::Odd)];
        bus.native_usb = baud.is_none();
        bus.port = Port::Serial {
            path: port.to_owned(),
            baud: baud.unwrap_or(115_200),
            parity: section.or("parity", Parity::None, |entry| entry.choice(&parities))?,
            stop_bits: section.or("stop_bits", 1, |entry| entry.integer(1..=2))?,
        };
    }
    Ok(bus)
}

fn can(section: &Section, kind: Kind) -> Result<Can> {
    let adapters = [("canable", Adapter::Canable), ("lawicel", Adapter::Lawicel)];
    let adapter = match kind {
        Kind::Slcan => Some(section.or("adapter", Adapter::Canable, |entry| entry.choice(&adapters))?),
        _ => None,
    };
    let entry = section.require("bitrate")?;
    let bitrate = entry.quantity(Dim::FREQUENCY)?.round();
    if !(1e4..=1e6).contains(&bitrate) {
        return Err(entry.error("expected a bit rate from \"10 kbit/s\" to \"1 Mbit/s\""));
    }
    if let Some(rates) = adapter.map(Adapter::bitrates).filter(|rates| !rates.contains(&(bitrate as u32))) {
        let rates = rates.map(|rate| (rate / 1000).to_string()).join(", ");
        return Err(entry
            .error(format!("this adapter has only {rates} kbit/s"))
            .hint("`adapter` is `canable` or `lawicel`"));
    }
    Ok(Can { bitrate: bitrate as u32, adapter, host_node: section.or("node", 127, |entry| entry.integer(1..=127))? })
}
