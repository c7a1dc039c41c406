//! Devices and buses in words, for run folders and reports.

use super::modbus::Table;
use super::odrive::{self, Firmware};
use super::slcan::Adapter;
use super::wiring::{DriveProtocol, SensorProtocol};
use super::{Bus, Parity, Port, Wiring};
use crate::signal::device::{DeviceId, Mode};

impl Wiring {
    pub fn describe(&self, device: DeviceId) -> String {
        let on = self.name_of(DeviceId::Bus(self.bus_of(device)));
        match device {
            DeviceId::Bus(index) => bus(&self.buses[index]),
            DeviceId::Sensor(index) => format!("{} on {on}", sensor(&self.sensors[index].protocol)),
            DeviceId::Drive(axis) => {
                let mode = match self.mode(axis) {
                    Mode::Position => "position",
                    Mode::Velocity => "velocity",
                    Mode::Torque => "torque",
                };
                format!("{} on {on}, {mode} mode", drive(&self.drives[axis].protocol))
            }
        }
    }
}

fn drive(protocol: &DriveProtocol) -> String {
    let firmware = |drive: &odrive::Settings| if drive.firmware == Firmware::V05 { "0.5" } else { "0.6" };
    match protocol {
        DriveProtocol::Cia402(drive) => format!("CiA 402 drive, node {}", drive.node.id),
        DriveProtocol::OdriveCan(drive) => format!("ODrive {} over CANSimple, node {}", firmware(drive), drive.address),
        DriveProtocol::OdriveAscii(drive) => format!("ODrive {} over ASCII, axis {}", firmware(drive), drive.address),
    }
}

fn sensor(protocol: &SensorProtocol) -> String {
    match protocol {
        SensorProtocol::Cia406(sensor) => format!("CiA 406 encoder, node {}", sensor.node.id),
        SensorProtocol::Modbus(sensor) => {
            let table = match sensor.table {
                Table::Coil => "coil",
                Table::Discrete => "discrete input",
                Table::Holding => "holding register",
                Table::Input => "input register",
            };
            format!("Modbus RTU unit {}, {table} {}", sensor.unit, sensor.register)
        }
        SensorProtocol::Amt21(sensor) => {
            format!("AMT21 encoder, {} bits, address {:#04X}", sensor.bits, sensor.address)
        }
        SensorProtocol::Ascii(sensor) => format!("lines of text, column {}", sensor.column + 1),
    }
}

fn bus(bus: &Bus) -> String {
    let port = bus.port.name();
    match (bus.can, &bus.port) {
        (Some(can), _) => {
            let kind = match can.adapter {
                None => "SocketCAN",
                Some(Adapter::Canable) => "SLCAN (CANable)",
                Some(Adapter::Lawicel) => "SLCAN (Lawicel)",
            };
            format!("{kind} on {port}, {} kbit/s", can.bitrate / 1000)
        }
        (None, Port::Serial { baud, parity, stop_bits, .. }) if !bus.native_usb => {
            let parity = match parity {
                Parity::None => 'N',
                Parity::Even => 'E',
                Parity::Odd => 'O',
            };
            format!("serial line on {port}, {baud} baud, 8{parity}{stop_bits}")
        }
        (None, _) => format!("USB serial on {port}"),
    }
}
