//! A CAN bus: the devices that share it, and its errors.

use super::health::Health;
use super::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId};
use crate::text::{ShortString, short};
use crate::traffic::{CanFrame, Traffic};

/// The bits of a frame on the wire, with the gap and the most stuffing.
pub fn frame_bits(data_bytes: usize, extended: bool) -> u32 {
    (if extended { 80 } else { 55 }) + 10 * data_bytes as u32
}

pub struct CanBus {
    health: Health,
    devices: Vec<Box<dyn BusMaster>>,
    announced: bool,
}

// Error classes, from linux/can/error.h.
const LOST_ARBITRATION: u32 = 0x02;
const CONTROLLER: u32 = 0x04;
const NO_ACKNOWLEDGE: u32 = 0x20;
const BUS_OFF: u32 = 0x40;
const RESTARTED: u32 = 0x100;
/// This only says that the frame holds the error counters.
const COUNTERS: u32 = 0x200;
/// With this detail, the controller says that it is back to normal.
const ERROR_ACTIVE: u8 = 0x40;

impl CanBus {
    /// In each cycle, the devices send in this order.
    pub fn new(bus: usize, devices: Vec<Box<dyn BusMaster>>) -> Self {
        Self { health: Health::new(DeviceId::Bus(bus)), devices, announced: false }
    }
}

/// Some controllers send these error frames on a healthy bus.
fn harmless(frame: &CanFrame) -> Option<&'static str> {
    match frame.id & !COUNTERS {
        LOST_ARBITRATION => Some("lost arbitration, which is normal: the frame is sent again"),
        CONTROLLER if frame.data().get(1) == Some(&ERROR_ACTIVE) => Some("the CAN controller is back to normal"),
        _ => None,
    }
}

/// What an error frame means.
pub fn error_cause(frame: &CanFrame) -> &'static str {
    let detail = frame.data().get(1).copied().unwrap_or(0);
    match frame.id {
        class if class & BUS_OFF != 0 => {
            "the CAN controller went bus-off: check wiring, termination and bit rate, then restart the interface"
        }
        class if class & NO_ACKNOWLEDGE != 0 => "no device acknowledges: check power, wiring and bit rate",
        class if class & RESTARTED != 0 => "the CAN controller restarted",
        class if class & CONTROLLER != 0 && detail & 0x03 != 0 => "the CAN controller's buffer overflowed",
        class if class & CONTROLLER != 0 && detail & 0x30 != 0 => "the CAN controller is error-passive",
        _ => harmless(frame).unwrap_or("an error frame: check wiring and termination"),
    }
}

impl BusMaster for CanBus {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        if !std::mem::replace(&mut self.announced, true) {
            self.health.ready(short!("open"), ShortString::default(), sink);
        }
        self.devices.iter_mut().for_each(|device| device.cycle(now, cycle, demands, sink));
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        match traffic {
            Traffic::Frame(frame) if !frame.remote => {
                let hearing = self.devices.iter_mut().filter(|device| !frame.extended || device.hears_extended());
                hearing.for_each(|device| device.receive(now, traffic, sink));
            }
            Traffic::ErrorFrame(frame) if harmless(&frame).is_some() => {}
            Traffic::ErrorFrame(frame) if frame.id & BUS_OFF != 0 => {
                self.health.fault(ShortString::new(error_cause(&frame)), sink)
            }
            Traffic::ErrorFrame(frame) => self.health.error(error_cause(&frame), sink),
            _ => {}
        }
    }

    fn close(&mut self, now: Time, sink: &mut dyn Sink) {
        self.devices.iter_mut().for_each(|device| device.close(now, sink));
    }
}
