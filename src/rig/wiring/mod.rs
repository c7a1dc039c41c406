//! `[bus.NAME]`, and the keys of `[drive.NAME]` and `[sensor.NAME]` that say how a device is spoken to.

mod bus;
mod canopen;
mod claims;
mod odrive;
mod serial;

use super::section::{Entry, Section};
use crate::error::Result;
use crate::protocol::wiring::{Device, DriveProtocol, SensorProtocol};
use crate::protocol::{Bus, Time, Wiring};
use crate::signal::device::Mode;
use crate::units::Dim;
use claims::Claim;

type Protocols<P> = &'static [(&'static str, fn(&Section) -> Result<P>)];

const DRIVES: Protocols<DriveProtocol> =
    &[("cia402", canopen::drive), ("odrive-can", odrive::over_can), ("odrive-ascii", odrive::over_ascii)];

const SENSORS: Protocols<SensorProtocol> =
    &[("cia406", canopen::encoder), ("modbus", serial::modbus), ("amt21", serial::amt21), ("ascii", serial::ascii)];

pub fn read(root: &Section, drives: &[(&str, Section)]) -> Result<Wiring> {
    let buses = bus::read_all(&root.section("bus")?)?;
    let mut taken = Taken { buses: &buses, claims: Vec::new() };
    let drives =
        drives.iter().map(|(name, section)| taken.device("drive", name, section, DRIVES)).collect::<Result<_>>()?;
    let sensors = root.section("sensor")?.entries().into_iter();
    let sensors =
        sensors.map(|(name, entry)| taken.device("sensor", name, &entry.section()?, SENSORS)).collect::<Result<_>>()?;
    Ok(Wiring { buses, drives, sensors })
}

/// The buses, and the devices that have been read so far.
struct Taken<'a> {
    buses: &'a [Bus],
    claims: Vec<(usize, Claim, String)>,
}

impl Taken<'_> {
    fn device<P>(&mut self, kind: &str, name: &str, section: &Section, protocols: Protocols<P>) -> Result<Device<P>>
    where
        for<'p> &'p P: Into<Claim>,
    {
        let read = section.require("protocol")?.choice(protocols)?;
        let entry = section.require("bus")?;
        if self.buses.is_empty() {
            return Err(entry.error("the rig has no bus").hint("add a table such as [bus.can]"));
        }
        let names: Vec<_> = self.buses.iter().enumerate().map(|(index, bus)| (bus.name.as_str(), index)).collect();
        let (bus, protocol) = (entry.choice(&names)?, read(section)?);
        let (claim, line): (Claim, _) = ((&protocol).into(), &self.buses[bus]);
        let mut neighbours = self.claims.iter().filter(|(on, ..)| *on == bus);
        if let Some(cause) = claim.misfit(line) {
            return Err(entry.error(cause));
        }
        if let Some(cause) = neighbours.find_map(|(_, with, other)| claim.clash(*with, other, line)) {
            return Err(section.get("node").or_else(|| section.get("address")).unwrap_or(entry).error(cause));
        }
        self.claims.push((bus, claim, format!("{kind}.{name}")));
        Ok(Device { name: name.to_owned(), bus, protocol })
    }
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
