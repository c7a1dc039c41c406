//! `[bus.NAME]`, and the keys of `[drive.NAME]` and `[sensor.NAME]` that say how a device is spoken to.

mod bus;
mod canopen;
mod serial;

use super::section::{Entry, Section};
use crate::error::Result;
use crate::protocol::wiring::{Device, DriveProtocol, SensorProtocol};
use crate::protocol::{Bus, Mode, Time, Wiring};
use crate::units::Dim;

/// A protocol's reader, and whether it needs a CAN bus.
type Protocol<P> = (fn(&Section) -> Result<P>, bool);

const DRIVES: &[(&str, Protocol<DriveProtocol>)] = &[("cia402", (canopen::drive, true))];

const SENSORS: &[(&str, Protocol<SensorProtocol>)] =
    &[("cia406", (canopen::encoder, true)), ("modbus", (serial::modbus, false))];

pub fn read(root: &Section, drives: &[(&str, Section)]) -> Result<Wiring> {
    let mut wiring = Wiring { buses: bus::read_all(&root.section("bus")?)?, ..Wiring::default() };
    for (name, section) in drives {
        wiring.drives.push(device(name, section, &wiring.buses, DRIVES)?);
    }
    for (name, entry) in root.section("sensor")?.entries() {
        wiring.sensors.push(device(name, &entry.section()?, &wiring.buses, SENSORS)?);
    }
    Ok(wiring)
}

fn device<P>(name: &str, section: &Section, buses: &[Bus], protocols: &[(&str, Protocol<P>)]) -> Result<Device<P>> {
    let (read, needs_can) = section.require("protocol")?.choice(protocols)?;
    let entry = section.require("bus")?;
    if buses.is_empty() {
        return Err(entry.error("the rig has no bus").hint("add a table such as [bus.can]"));
    }
    let names: Vec<_> = buses.iter().enumerate().map(|(index, bus)| (bus.name.as_str(), index)).collect();
    let bus = entry.choice(&names)?;
    if buses[bus].can.is_some() != needs_can {
        let kinds = if needs_can { "`socketcan` or `slcan`" } else { "`serial`" };
        return Err(entry.error(format!("this protocol needs a bus of kind {kinds}")));
    }
    Ok(Device { name: name.to_owned(), bus, protocol: read(section)? })
}

/// From 1 ms to `longest` seconds.
fn duration(entry: &Entry, longest: f64) -> Result<Time> {
    match entry.quantity(Dim::TIME)? {
        seconds if (1e-3..=longest).contains(&seconds) => Ok(Time::from_secs_f64(seconds)),
        _ => Err(entry.error(format!("expected a time from 1 ms to {longest} s"))),
    }
}

fn timeout(section: &Section, default: Time) -> Result<Time> {
    section.or("timeout", default, |entry| duration(entry, 600.0))
}

fn watchdog(entry: &Entry) -> Result<Time> {
    duration(entry, 60.0)
}

fn mode(section: &Section) -> Result<Mode> {
    let modes = [("position", Mode::Position), ("velocity", Mode::Velocity), ("torque", Mode::Torque)];
    section.or("mode", Mode::Position, |entry| entry.choice(&modes))
}

fn modulus(section: &Section) -> Result<Option<i64>> {
    section.optional("modulus", |entry| entry.integer(2..=1 << 32))
}
