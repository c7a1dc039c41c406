//! A scenario file: `[[fault]]` tables that say what befalls the twin, and when.

use std::path::Path;

use super::section::{Entry, Reader, Section};
use super::source::Source;
use super::{Rig, check_format};
use crate::channel::Measurand;
use crate::device::DeviceId;
use crate::error::Result;
use crate::protocol::Time;
use crate::twin::devices::Upset;
use crate::twin::scenario::{Mishap, Scenario};
use crate::twin::sensor::Failure;
use crate::twin::wire::{Condition, Glitch};
use crate::units::Dim;

const FORMAT: i64 = 1;

type Read = fn(&Fault) -> Result<Mishap>;

const KINDS: &[(&str, Read)] = &[
    ("unplug", |fault| fault.wire(Condition::Unplugged)),
    ("bus-off", |fault| fault.wire(Condition::BusOff)),
    ("queue-full", |fault| fault.wire(Condition::QueueFull)),
    ("silence", |fault| match fault.device()? {
        DeviceId::Bus(_) => fault.wire(Condition::Cut),
        device => Ok(Mishap::Device(device, Upset::Silent(true))),
    }),
    ("corrupt", |fault| fault.glitch(Glitch::Corrupt)),
    ("drop", |fault| fault.glitch(Glitch::Drop)),
    ("duplicate", |fault| fault.glitch(Glitch::Duplicate)),
    ("late", |fault| fault.glitch(Glitch::Late(time(&fault.section.require("by")?)?))),
    ("reboot", |fault| match fault.device()? {
        DeviceId::Bus(_) => Err(fault.needs("a drive or a sensor")),
        device => Ok(Mishap::Device(device, Upset::Reboot)),
    }),
    ("trip", |fault| Ok(Mishap::Device(DeviceId::Drive(fault.drive()?), Upset::Trip))),
    ("jam", |fault| Ok(Mishap::Jam { axis: fault.drive()?, jammed: true })),
    ("freeze", |fault| Ok(Mishap::Sensor { sensor: fault.sensor()?, failure: Some(Failure::Frozen) })),
    ("reverse", |fault| Ok(Mishap::Sensor { sensor: fault.sensor()?, failure: Some(Failure::Reversed) })),
    ("open", |fault| match fault.sensor()? {
        sensor if fault.rig.channels[sensor].measures == Measurand::Interlock => {
            Ok(Mishap::Interlock { sensor, open: true })
        }
        _ => Err(fault.needs("an interlock")),
    }),
    ("stall", |fault| Ok(Mishap::Stall(time(&fault.section.require("for")?)?))),
];

pub fn load(path: &Path, rig: &Rig) -> Result<Scenario> {
    read(&Source::read(path)?, rig)
}

pub fn read(source: &Source, rig: &Rig) -> Result<Scenario> {
    let reader = Reader::new(source);
    let root = reader.root();
    check_format(&root, FORMAT)?;
    let mut mishaps = Vec::new();
    for entry in root.require("fault")?.list()? {
        let fault = Fault { section: entry.section()?, rig };
        let at = time(&fault.section.require("at")?)?;
        let mishap = fault.section.require("kind")?.choice(KINDS)?(&fault)?;
        mishaps.push((at, mishap));
        if let Some(remedy) = mishap.remedy() {
            mishaps.extend(fault.section.optional("for", time)?.map(|duration| (at + duration, remedy)));
        }
    }
    reader.finish()?;
    Ok(Scenario::new(mishaps))
}

fn time(entry: &Entry) -> Result<Time> {
    Some(entry.not_negative(Dim::TIME)?)
        .filter(|seconds| *seconds <= 1e7)
        .map(Time::from_secs_f64)
        .ok_or_else(|| entry.error("must be at most 10000000 s"))
}

struct Fault<'a> {
    section: Section<'a>,
    rig: &'a Rig,
}

impl Fault<'_> {
    fn device(&self) -> Result<DeviceId> {
        let named: Vec<_> = self.rig.devices().map(|device| (self.rig.wiring.name_of(device), device)).collect();
        self.section
            .require("device")?
            .choice(&named.iter().map(|(name, device)| (name.as_str(), *device)).collect::<Vec<_>>())
    }

    fn needs(&self, what: &str) -> crate::error::Error {
        self.section.error(format!("the device of this kind of fault must be {what}"))
    }

    fn drive(&self) -> Result<usize> {
        if let DeviceId::Drive(axis) = self.device()? { Ok(axis) } else { Err(self.needs("a drive")) }
    }

    fn sensor(&self) -> Result<usize> {
        if let DeviceId::Sensor(sensor) = self.device()? { Ok(sensor) } else { Err(self.needs("a sensor")) }
    }

    fn wire(&self, condition: Condition) -> Result<Mishap> {
        Ok(Mishap::Wire { bus: self.rig.wiring.bus_of(self.device()?), condition: Some(condition) })
    }

    fn glitch(&self, glitch: Glitch) -> Result<Mishap> {
        let packets = self.section.or("count", 1, |entry| entry.integer(1..=u32::MAX))?;
        Ok(Mishap::Glitch { bus: self.rig.wiring.bus_of(self.device()?), glitch, packets })
    }
}
