//! Every kind of device by its `protocol` in the rig file, and the reader of a rig's wiring.

use std::sync::Arc;

use super::claims::Claim;
use super::kind::{DeviceKind, DriveKind, SensorKind};
use super::wiring::{Device, Wiring};
use super::{amt21, ascii, bus, canopen, dbc, modbus, odrive};
use crate::config::section::Section;
use crate::error::Result;
use crate::protocol::Bus;
use crate::signal::sample::MAX_DRIVES;

type Readers<Kind> = &'static [(&'static str, fn(&Section) -> Result<Kind>)];

#[rustfmt::skip]
const DRIVES: Readers<Arc<dyn DriveKind>> = &[
    ("cia402", canopen::drive::read),
    ("odrive-can", odrive::read_can),
    ("odrive-ascii", odrive::read_ascii),
];

#[rustfmt::skip]
const SENSORS: Readers<Arc<dyn SensorKind>> = &[
    ("cia406", canopen::encoder::read),
    ("canopen", canopen::object::read),
    ("modbus", modbus::read),
    ("amt21", amt21::read),
    ("ascii", ascii::read),
    ("mt-sics", ascii::read_sics),
    ("scpi", ascii::read_scpi),
    ("dbc", dbc::read),
];

/// Reads `[bus.NAME]`, and the keys of `[drive.NAME]` and `[sensor.NAME]` that say how a device is spoken to.
pub fn read(root: &Section, drives: &[(&str, Section)]) -> Result<Wiring> {
    if let Some((_, section)) = drives.get(MAX_DRIVES) {
        return Err(section.error(format!("a rig has at most {MAX_DRIVES} drives")));
    }
    let mut wiring = Wiring { buses: bus::read_all(&root.section("bus")?)?, ..Wiring::default() };
    let mut claims = Claims { buses: &wiring.buses, taken: Vec::new() };
    let twin = root.section("twin")?;
    for (name, section) in drives {
        let drive = read_device(name, section, &twin.section("drive")?, DRIVES, &wiring.buses)?;
        claims.take(Taken { bus: drive.bus, claim: drive.kind.claim(), by: format!("drive.{name}") }, section)?;
        wiring.drives.push(drive);
    }
    for (name, entry) in root.section("sensor")?.entries() {
        let section = &entry.section()?;
        let sensor = read_device(name, section, &twin.section("sensor")?, SENSORS, &wiring.buses)?;
        claims.take(Taken { bus: sensor.bus, claim: sensor.kind.claim(), by: format!("sensor.{name}") }, section)?;
        wiring.sensors.push(sensor);
    }
    Ok(wiring)
}

fn read_device<Kind: DeviceKind + ?Sized>(
    name: &str,
    section: &Section,
    twins: &Section,
    readers: Readers<Arc<Kind>>,
    buses: &[Bus],
) -> Result<Device<Arc<Kind>>> {
    let read = section.require("protocol")?.choice(readers)?;
    let entry = section.require("bus")?;
    if buses.is_empty() {
        return Err(entry.error("the rig has no bus").hint("add a table such as [bus.can]"));
    }
    let names: Vec<_> = buses.iter().enumerate().map(|(index, bus)| (bus.name.as_str(), index)).collect();
    let (bus, mut kind) = (entry.choice(&names)?, read(section)?);
    if let Some(kind) = Arc::get_mut(&mut kind) {
        kind.read_twin(&twins.section(name)?)?;
    }
    Ok(Device { name: name.to_owned(), bus, kind })
}

struct Taken {
    bus: usize,
    claim: Claim,
    by: String,
}

/// The claims of the devices that have been read so far.
struct Claims<'a> {
    buses: &'a [Bus],
    taken: Vec<Taken>,
}

impl Claims<'_> {
    fn take(&mut self, new: Taken, section: &Section) -> Result<()> {
        let (bus, entry) = (&self.buses[new.bus], section.require("bus")?);
        if let Some(cause) = new.claim.misfit(bus) {
            return Err(entry.error(cause));
        }
        let mut neighbours = self.taken.iter().filter(|taken| taken.bus == new.bus);
        if let Some(cause) = neighbours.find_map(|taken| new.claim.clash(&taken.claim, &taken.by, bus)) {
            return Err(section.get("node").or_else(|| section.get("address")).unwrap_or(entry).error(cause));
        }
        self.taken.push(new);
        Ok(())
    }
}
