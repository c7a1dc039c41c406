//! Which device is on which bus, and how it is spoken to.
//!
//! Every `match` on a protocol, here and in `budget`, names all of them, so that the compiler asks about a new one.

use super::can::CanBus;
use super::canopen::{self, cia402, cia406};
use super::poll::{Pace, Polled, Poller};
use super::slcan::Slcan;
use super::{Bus, Can, Master, Time, amt21, ascii, modbus, odrive};
use crate::signal::device::{DeviceId, Mode};

#[derive(Debug, Clone)]
pub struct Device<Protocol> {
    pub name: String,
    pub bus: usize,
    pub protocol: Protocol,
}

#[derive(Debug, Clone)]
pub enum DriveProtocol {
    Cia402(cia402::Settings),
    OdriveCan(odrive::Settings),
    OdriveAscii(odrive::Settings),
}

impl DriveProtocol {
    pub fn watchdog(&self) -> Time {
        match self {
            Self::Cia402(drive) => drive.watchdog,
            Self::OdriveCan(drive) | Self::OdriveAscii(drive) => drive.watchdog,
        }
    }
}

#[derive(Debug, Clone)]
pub enum SensorProtocol {
    Cia406(cia406::Settings),
    Modbus(modbus::Settings),
    Amt21(amt21::Settings),
    Ascii(ascii::Settings),
}

impl SensorProtocol {
    /// If it is polled.
    fn pace(&self) -> Option<Pace> {
        match self {
            Self::Modbus(sensor) => Some(sensor.pace),
            Self::Amt21(sensor) => Some(sensor.pace),
            Self::Cia406(_) | Self::Ascii(_) => None,
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Wiring {
    pub buses: Vec<Bus>,
    /// By the input that each turns.
    pub drives: Vec<Device<DriveProtocol>>,
    pub sensors: Vec<Device<SensorProtocol>>,
}

fn on_bus<P>(devices: &[Device<P>], bus: usize) -> impl Iterator<Item = (usize, &P)> {
    let here = devices.iter().enumerate().filter(move |(_, device)| device.bus == bus);
    here.map(|(index, device)| (index, &device.protocol))
}

impl Wiring {
    pub fn bus_of(&self, device: DeviceId) -> usize {
        match device {
            DeviceId::Drive(axis) => self.drives[axis].bus,
            DeviceId::Sensor(sensor) => self.sensors[sensor].bus,
            DeviceId::Bus(bus) => bus,
        }
    }

    /// Such as `drive.main`.
    pub fn name_of(&self, device: DeviceId) -> String {
        match device {
            DeviceId::Drive(axis) => format!("drive.{}", self.drives[axis].name),
            DeviceId::Sensor(sensor) => format!("sensor.{}", self.sensors[sensor].name),
            DeviceId::Bus(bus) => format!("bus.{}", self.buses[bus].name),
        }
    }

    pub fn drives_on(&self, bus: usize) -> impl Iterator<Item = (usize, &DriveProtocol)> {
        on_bus(&self.drives, bus)
    }

    pub fn sensors_on(&self, bus: usize) -> impl Iterator<Item = (usize, &SensorProtocol)> {
        on_bus(&self.sensors, bus)
    }

    /// Whether its master needs `Master::cycle`.
    pub fn is_cyclic(&self, bus: usize) -> bool {
        self.buses[bus].can.is_some() || self.drives_on(bus).next().is_some()
    }

    pub fn mode(&self, axis: usize) -> Mode {
        match &self.drives[axis].protocol {
            DriveProtocol::Cia402(drive) => drive.mode,
            DriveProtocol::OdriveCan(drive) | DriveProtocol::OdriveAscii(drive) => drive.mode,
        }
    }

    /// The set point that is passed to cycle k is reached at cycle k + this.
    pub fn lead_cycles(&self, axis: usize) -> u32 {
        match &self.drives[axis].protocol {
            DriveProtocol::Cia402(_) => 2,
            DriveProtocol::OdriveCan(_) | DriveProtocol::OdriveAscii(_) => 1,
        }
    }

    pub fn can_home(&self, axis: usize) -> bool {
        match &self.drives[axis].protocol {
            DriveProtocol::Cia402(drive) => drive.homing.is_some(),
            DriveProtocol::OdriveCan(_) | DriveProtocol::OdriveAscii(_) => false,
        }
    }

    pub fn all_can_home(&self) -> bool {
        (0..self.drives.len()).all(|axis| self.can_home(axis))
    }

    /// The nominal time between a sensor's readings.
    pub fn sample_interval(&self, sensor: usize, cycle: Time) -> Time {
        match &self.sensors[sensor].protocol {
            SensorProtocol::Ascii(sensor) => sensor.interval,
            SensorProtocol::Modbus(sensor) => sensor.pace.interval,
            SensorProtocol::Amt21(sensor) => sensor.pace.interval,
            SensorProtocol::Cia406(_) => cycle,
        }
    }

    pub fn modulus(&self, sensor: usize) -> Option<i64> {
        match &self.sensors[sensor].protocol {
            SensorProtocol::Ascii(sensor) => Some(sensor.range?.modulus),
            SensorProtocol::Modbus(sensor) => Some(sensor.range?.modulus),
            SensorProtocol::Amt21(sensor) => Some(sensor.range().modulus),
            SensorProtocol::Cia406(sensor) => sensor.modulus,
        }
    }

    /// The time between a sensor's readings when one frame on its bus is lost.
    pub fn interval_after_loss(&self, sensor: usize, cycle: Time) -> Time {
        let timeouts = self.sensors_on(self.sensors[sensor].bus).filter_map(|(_, sensor)| Some(sensor.pace()?.timeout));
        2 * (self.sample_interval(sensor, cycle) + timeouts.max().unwrap_or_default())
    }

    pub fn master(&self, bus: usize, cycle: Time) -> Box<dyn Master> {
        let Some(can) = self.buses[bus].can else { return self.serial_master(bus, cycle) };
        let frames = Box::new(CanBus::new(bus, self.can_devices(bus, can, cycle)));
        match can.adapter {
            Some(adapter) => Box::new(Slcan::new(bus, adapter, can.bitrate, frames)),
            None => frames,
        }
    }

    fn can_devices(&self, bus: usize, can: Can, cycle: Time) -> Vec<Box<dyn Master>> {
        let mut nodes: Vec<Box<dyn Master>> = Vec::new();
        let mut others: Vec<Box<dyn Master>> = Vec::new();
        let mut watchdogs = Vec::new();
        for (axis, drive) in self.drives_on(bus) {
            match drive {
                DriveProtocol::Cia402(drive) => {
                    watchdogs.push(drive.watchdog);
                    nodes.push(Box::new(cia402::master(axis, drive, can.host_node, cycle)));
                }
                DriveProtocol::OdriveCan(drive) => others.push(Box::new(odrive::can::master(axis, *drive, cycle))),
                DriveProtocol::OdriveAscii(_) => {}
            }
        }
        for (index, sensor) in self.sensors_on(bus) {
            match sensor {
                SensorProtocol::Cia406(sensor) => nodes.push(Box::new(cia406::master(index, sensor, cycle))),
                SensorProtocol::Modbus(_) | SensorProtocol::Amt21(_) | SensorProtocol::Ascii(_) => {}
            }
        }
        if !nodes.is_empty() {
            nodes.insert(0, Box::new(canopen::Host::new(can.host_node, watchdogs.into_iter().min())));
        }
        nodes.into_iter().chain(others).collect()
    }

    /// The rig's reader lets only devices of one protocol share a serial line.
    fn serial_master(&self, bus: usize, cycle: Time) -> Box<dyn Master> {
        match self.drives_on(bus).next() {
            Some((axis, DriveProtocol::OdriveAscii(drive))) => {
                return Box::new(odrive::ascii::master(axis, *drive, cycle));
            }
            Some((_, DriveProtocol::Cia402(_) | DriveProtocol::OdriveCan(_))) | None => {}
        }
        let line = &self.buses[bus];
        let (mut polled, mut printing, mut gap) =
            (Vec::<(_, _, Box<dyn Polled>)>::new(), Vec::new(), line.modbus_gap());
        for (index, sensor) in self.sensors_on(bus) {
            match sensor {
                SensorProtocol::Modbus(sensor) => {
                    polled.push((index, sensor.pace, Box::new(modbus::Sensor::new(*sensor))))
                }
                SensorProtocol::Amt21(sensor) => {
                    gap = amt21::GAP;
                    polled.push((index, sensor.pace, Box::new(amt21::Encoder::new(*sensor))));
                }
                SensorProtocol::Ascii(sensor) => printing.push((index, sensor.clone())),
                SensorProtocol::Cia406(_) => {}
            }
        }
        if printing.is_empty() {
            Box::new(Poller::new(polled, gap, line.echoes))
        } else {
            Box::new(ascii::Stream::new(printing.into_iter()))
        }
    }
}
