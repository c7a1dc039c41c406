//! Emulated devices, as strict as real ones.

mod amt21;
mod ascii;
mod canopen;
mod modbus;
mod odrive;
mod slcan;

use crate::protocol::wiring::{DriveProtocol, SensorProtocol};
use crate::protocol::{Time, Wiring};
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;

/// What an emulated drive tells its motor's cascade controller. SI, at the motor shaft.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Servo {
    /// No torque.
    #[default]
    Off,
    /// Move the set point evenly to `target` during `over` seconds, then hold it.
    Position {
        target: f64,
        over: f64,
        torque: f64,
    },
    Velocity {
        speed: f64,
        torque: f64,
    },
    Torque(f64),
    /// Brake to rest, and stay there.
    Brake,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Motor {
    pub position: f64,
    pub speed: f64,
    pub torque: f64,
}

/// The physical side of the devices, at the time of the call that it is passed to.
pub trait Physics {
    fn motor(&mut self, axis: usize) -> Motor;

    fn steer(&mut self, axis: usize, servo: Servo);

    /// A sensor's raw value with its errors and noise, neither rounded nor wrapped.
    fn read(&mut self, sensor: usize) -> f64;
}

/// Something that happens inside a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DeviceFault {
    /// It restarts and loses its settings.
    Reboot,
    /// A drive trips, as on over-current.
    Trip,
    /// It stops or resumes answering, while its own watchdog still runs.
    Silent(bool),
}

/// The far side of one bus, with all devices on it, and the adapter if the bus has one.
pub trait EmulatedBus: Send {
    fn receive(
        &mut self,
        now: Time,
        traffic: Traffic<'_>,
        physics: &mut dyn Physics,
        send: &mut dyn FnMut(Traffic<'_>),
    );

    /// When `wake` is next due.
    fn deadline(&self) -> Option<Time> {
        None
    }

    fn wake(&mut self, _now: Time, _physics: &mut dyn Physics, _send: &mut dyn FnMut(Traffic<'_>)) {}

    /// Has no effect if the device is on another bus.
    fn upset(
        &mut self,
        now: Time,
        device: DeviceId,
        upset: DeviceFault,
        physics: &mut dyn Physics,
        send: &mut dyn FnMut(Traffic<'_>),
    );
}

/// The devices that the rig has on `bus`.
pub fn emulate(wiring: &Wiring, bus: usize, cycle: Time) -> Box<dyn EmulatedBus> {
    let line = &wiring.buses[bus];
    let mut devices: Vec<Box<dyn EmulatedBus>> = Vec::new();
    let (mut registers, mut columns) = (Vec::new(), Vec::new());
    for (axis, drive) in wiring.drives_on(bus) {
        match drive {
            DriveProtocol::Cia402(drive) => devices.push(Box::new(canopen::drive(axis, drive))),
            DriveProtocol::OdriveCan(drive) => devices.push(Box::new(odrive::OverCan::new(axis, *drive, cycle))),
            DriveProtocol::OdriveAscii(drive) => devices.push(Box::new(odrive::OverAscii::new(axis, *drive, cycle))),
        }
    }
    for (index, sensor) in wiring.sensors_on(bus) {
        match sensor {
            SensorProtocol::Cia406(sensor) => devices.push(Box::new(canopen::encoder(index, sensor))),
            SensorProtocol::Modbus(sensor) => registers.push((index, *sensor)),
            SensorProtocol::Amt21(sensor) => devices.push(Box::new(amt21::Encoder::new(index, *sensor))),
            SensorProtocol::Ascii(sensor) => columns.push((index, sensor.clone())),
        }
    }
    if !registers.is_empty() {
        devices.push(Box::new(modbus::Units::new(registers, line.modbus_gap())));
    }
    if !columns.is_empty() {
        devices.push(Box::new(ascii::Board::new(columns)));
    }
    let shared = Shared { devices, echoes: line.echoes };
    match line.can.and_then(|can| Some((can.adapter?, can.bitrate))) {
        Some((adapter, bitrate)) => Box::new(slcan::Dongle::new(adapter, bitrate, Box::new(shared))),
        None => Box::new(shared),
    }
}

type Out<'a> = &'a mut dyn FnMut(Traffic<'_>);

/// Devices that all hear the host.
struct Shared {
    devices: Vec<Box<dyn EmulatedBus>>,
    echoes: bool,
}

impl EmulatedBus for Shared {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        if self.echoes {
            send(traffic);
        }
        self.devices.iter_mut().for_each(|device| device.receive(now, traffic, physics, send));
    }

    fn deadline(&self) -> Option<Time> {
        self.devices.iter().filter_map(|device| device.deadline()).min()
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        self.devices.iter_mut().for_each(|device| device.wake(now, physics, send));
    }

    fn upset(&mut self, now: Time, id: DeviceId, upset: DeviceFault, physics: &mut dyn Physics, send: Out) {
        self.devices.iter_mut().for_each(|device| device.upset(now, id, upset, physics, send));
    }
}

/// Whether a sensor without settings of its own is there to answer.
struct Presence {
    device: DeviceId,
    silent: bool,
    booted: Time,
}

impl Presence {
    const BOOT_TIME: Time = Time::from_millis(250);

    fn new(device: DeviceId) -> Self {
        Self { device, silent: false, booted: Time::ZERO }
    }

    fn answers(&self, now: Time) -> bool {
        !self.silent && now >= self.booted
    }

    fn upset(&mut self, now: Time, device: DeviceId, upset: DeviceFault) {
        match upset {
            _ if device != self.device => {}
            DeviceFault::Silent(silent) => self.silent = silent,
            DeviceFault::Reboot => self.booted = now + Self::BOOT_TIME,
            DeviceFault::Trip => {}
        }
    }
}
