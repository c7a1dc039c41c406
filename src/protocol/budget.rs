//! Whether the traffic fits its buses, and the devices their tasks. Opens no device.

use super::can::frame_bits;
use super::canopen::pdo::{self, Direction};
use super::canopen::{NODE_HEARTBEAT, host_heartbeat};
use super::wiring::{DriveProtocol, SensorProtocol};
use super::{Time, Wiring, amt21, odrive};
use crate::error::{Error, Result};
use crate::signal::device::{DeviceId, Mode};

/// Above this share, frames queue behind each other and windows widen.
const CROWDED: f64 = 0.7;
/// The time that a USB adapter adds to a request and its reply.
const USB_EXCHANGE: Time = Time::from_millis(1);

#[derive(Debug, Clone, PartialEq)]
pub struct Load {
    pub bus: String,
    /// Of the time, at worst.
    pub share: f64,
    /// What is that busy.
    pub of: String,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Checked {
    pub buses: Vec<Load>,
    /// What a device cannot do, but need not.
    pub notes: Vec<String>,
    /// What may spoil a run.
    pub warnings: Vec<String>,
}

/// Frames of one size, sent at an interval.
struct Flow {
    to_host: bool,
    bytes: usize,
    interval: Time,
}

fn share(busy: Time, interval: Time) -> f64 {
    busy.as_secs_f64() / interval.as_secs_f64()
}

impl Wiring {
    pub fn check(&self, cycle: Time) -> Result<Checked> {
        let mut checked = Checked::default();
        for (axis, drive) in self.drives.iter().enumerate() {
            let name = self.name_of(DeviceId::Drive(axis));
            self.check_drive(axis, cycle, &name, &mut checked).map_err(|error| error.context(&name))?;
            if drive.protocol.watchdog() < 3 * cycle {
                return Err(Error::input(format!("{name}: `watchdog` must be at least three cycles")));
            }
        }
        for (index, sensor) in self.sensors.iter().enumerate() {
            if let SensorProtocol::Cia406(encoder) = &sensor.protocol {
                let bitrate = self.buses[sensor.bus].can.map_or(0, |can| can.bitrate);
                let name = self.name_of(DeviceId::Sensor(index));
                let warning = encoder.review(bitrate).map_err(|error| error.context(&name))?;
                checked.warnings.extend(warning.map(|warning| format!("{name} {warning}")));
            }
        }
        (0..self.buses.len()).try_for_each(|bus| self.check_bus(bus, cycle, &mut checked))?;
        Ok(checked)
    }

    fn check_drive(&self, axis: usize, cycle: Time, name: &str, checked: &mut Checked) -> Result<()> {
        let drive = &self.drives[axis];
        let (notes, warnings) = match &drive.protocol {
            DriveProtocol::Cia402(settings) => {
                settings.review(self.buses[drive.bus].can.map_or(0, |can| can.bitrate), cycle)?
            }
            DriveProtocol::OdriveCan(settings) if settings.torque_source().is_some() => Default::default(),
            DriveProtocol::OdriveCan(_) | DriveProtocol::OdriveAscii(_) => {
                (vec![], vec!["reports no torque, so only its own current limit bounds the real one".to_owned()])
            }
        };
        checked.notes.extend(notes.iter().map(|note| format!("{name} {note}")));
        if self.mode(axis) == Mode::Torque {
            checked.notes.push(format!(
                "{name} keeps its last torque while the computer stalls: give it a speed limit of its own"
            ));
        }
        checked.warnings.extend(warnings.iter().map(|warning| format!("{name} {warning}")));
        Ok(())
    }

    fn check_bus(&self, bus: usize, cycle: Time, checked: &mut Checked) -> Result<()> {
        let name = self.name_of(DeviceId::Bus(bus));
        let (share, of, remedy) = match self.buses[bus].can {
            Some(can) => self.can_load(bus, can.bitrate, cycle),
            None if self.is_cyclic(bus) => {
                (self.drive_line_load(bus, cycle), "the line".into(), "lengthen `control.cycle`, or raise `baud`")
            }
            None => {
                (self.sensor_line_load(bus, Time::ZERO), "the line".into(), "lower a sensor's `rate`, or raise `baud`")
            }
        };
        let busy = format!("{name}: the traffic takes {:.0} % of {of}", 100.0 * share);
        if share >= 1.0 {
            return Err(Error::input(busy).hint(remedy));
        } else if share > CROWDED {
            checked.warnings.push(format!("{busy}; {remedy}"));
        } else if self.sensor_line_load(bus, USB_EXCHANGE) >= 1.0 {
            checked
                .warnings
                .push(format!("{name}: a USB adapter adds about 1 ms to each poll, too much for these rates"));
        }
        checked.buses.push(Load { bus: self.buses[bus].name.clone(), share, of });
        Ok(())
    }

    fn can_flows(&self, bus: usize, cycle: Time) -> Vec<Flow> {
        let mut flows = Vec::new();
        let mut add = |to_host, bytes, interval| flows.push(Flow { to_host, bytes, interval });
        let (mut synchronous, mut watchdog) = (false, None::<Time>);
        for (_, drive) in self.drives_on(bus) {
            match drive {
                DriveProtocol::Cia402(drive) => {
                    for direction in [Direction::Receive, Direction::Transmit] {
                        // A fixed mapping may take a frame for each value, with the control or status word beside it.
                        let mapping = drive.mapping(direction);
                        let (frames, bytes) =
                            if drive.node.fixed_mapping { (mapping.len() - 1, 6) } else { (1, pdo::bytes(&mapping)) };
                        (0..frames).for_each(|_| add(direction == Direction::Transmit, bytes, cycle));
                    }
                    add(true, 1, NODE_HEARTBEAT);
                    (synchronous, watchdog) = (true, Some(drive.watchdog.min(watchdog.unwrap_or(Time::MAX))));
                }
                DriveProtocol::OdriveCan(drive) => {
                    add(false, 8, cycle);
                    add(true, 8, NODE_HEARTBEAT);
                    for _ in 0..1 + usize::from(drive.torque_source().is_some()) {
                        add(false, 0, cycle);
                        add(true, 8, cycle);
                    }
                }
                DriveProtocol::OdriveAscii(_) => {}
            }
        }
        for (_, sensor) in self.sensors_on(bus) {
            match sensor {
                SensorProtocol::Cia406(_) => {
                    add(true, 4, cycle);
                    add(true, 1, NODE_HEARTBEAT);
                    synchronous = true;
                }
                SensorProtocol::Modbus(_) | SensorProtocol::Amt21(_) | SensorProtocol::Ascii(_) => {}
            }
        }
        if synchronous {
            add(false, 0, cycle);
        }
        watchdog.into_iter().for_each(|watchdog| add(false, 1, host_heartbeat(watchdog).max(cycle)));
        flows
    }

    /// Of the CAN bus, or of the serial link to its adapter if that is busier.
    fn can_load(&self, bus: usize, bitrate: u32, cycle: Time) -> (f64, String, &'static str) {
        let (line, flows) = (&self.buses[bus], self.can_flows(bus, cycle));
        let bits = flows.iter().map(|flow| f64::from(frame_bits(flow.bytes, false)) / flow.interval.as_secs_f64());
        let on_bus = bits.fold(0.0, |sum, bits| sum + bits) / f64::from(bitrate);
        let one_way = |to_host: bool| -> f64 {
            let flows = flows.iter().filter(|flow| flow.to_host == to_host);
            flows.map(|flow| share(line.character_time(6 + 2 * flow.bytes), flow.interval)).sum()
        };
        match one_way(true).max(one_way(false)) {
            on_link if on_link > on_bus && !line.native_usb => {
                (on_link, "the adapter's serial link".into(), "lengthen `control.cycle`, or raise `baud`")
            }
            _ => (
                on_bus,
                format!("{} kbit/s", bitrate / 1000),
                "lengthen `control.cycle`, raise `bitrate`, or use a second bus",
            ),
        }
    }

    /// Of the direction to the drive, which is the busier.
    fn drive_line_load(&self, bus: usize, cycle: Time) -> f64 {
        let time = |characters| self.buses[bus].character_time(characters);
        let loads = self.drives_on(bus).map(|(_, drive)| match drive {
            // About 46 characters a cycle, and 80 for the condition.
            DriveProtocol::OdriveAscii(_) => {
                share(time(46), cycle) + share(time(80), odrive::ascii::CONDITION_INTERVAL.max(cycle))
            }
            DriveProtocol::Cia402(_) | DriveProtocol::OdriveCan(_) => 0.0,
        });
        loads.sum()
    }

    /// With `delay` added to each exchange, and before the devices' own.
    fn sensor_line_load(&self, bus: usize, delay: Time) -> f64 {
        let line = &self.buses[bus];
        let loads = self.sensors_on(bus).map(|(_, sensor)| match sensor {
            SensorProtocol::Modbus(sensor) => share(
                line.character_time(13 + sensor.data_bytes()) + 2 * line.modbus_gap() + delay,
                sensor.pace.interval,
            ),
            SensorProtocol::Amt21(sensor) => {
                share(sensor.exchanges() * (line.character_time(3) + amt21::GAP + delay), sensor.pace.interval)
            }
            // About eight characters to a number.
            SensorProtocol::Ascii(sensor) => share(line.character_time(8), sensor.interval),
            SensorProtocol::Cia406(_) => 0.0,
        });
        loads.fold(0.0, |sum, load| sum + load)
    }
}
