//! CANopen (CiA 301), with the profiles for drives (CiA 402) and encoders (CiA 406).

pub mod cia402;
pub mod cia406;
pub mod codes;
pub mod eds;
mod node;
pub mod pdo;
mod review;
pub mod sdo;
mod setup;

use std::fmt;

use super::{Master, Sink, Time};
use crate::signal::device::Demand;
use crate::traffic::{CanFrame, Traffic};

/// CAN ids; all but the first two have the node id added.
pub mod id {
    pub const NMT: u32 = 0x000;
    pub const SYNC: u32 = 0x080;
    pub const EMERGENCY: u32 = 0x080;
    pub const SDO_REPLY: u32 = 0x580;
    pub const SDO_REQUEST: u32 = 0x600;
    pub const HEARTBEAT: u32 = 0x700;
}

/// NMT commands, and the states that a heartbeat tells.
pub mod nmt {
    pub const START: u8 = 0x01;
    pub const STOP: u8 = 0x02;
    pub const ENTER_PRE_OPERATIONAL: u8 = 0x80;
    pub const RESET_NODE: u8 = 0x81;
    pub const RESET_COMMUNICATION: u8 = 0x82;

    pub const BOOT_UP: u8 = 0x00;
    pub const STOPPED: u8 = 0x04;
    pub const OPERATIONAL: u8 = 0x05;
    pub const PRE_OPERATIONAL: u8 = 0x7F;
}

/// An index and a sub-index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Object(pub u16, pub u8);

pub const DEVICE_TYPE: Object = Object(0x1000, 0);
pub const ERROR_REGISTER: Object = Object(0x1001, 0);
pub const SYNC_PERIOD: Object = Object(0x1006, 0);
pub const DEVICE_NAME: Object = Object(0x1008, 0);
pub const CONSUMER_HEARTBEAT: Object = Object(0x1016, 1);
pub const PRODUCER_HEARTBEAT: Object = Object(0x1017, 0);
pub const VENDOR: Object = Object(0x1018, 1);

/// How often a node is told to send its heartbeat.
pub const NODE_HEARTBEAT: Time = Time::from_millis(100);

impl fmt::Display for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.1 == 0 { write!(f, "{:04X}", self.0) } else { write!(f, "{:04X}:{:02X}", self.0, self.1) }
    }
}

/// A value for an object of `size` bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Setting {
    pub object: Object,
    pub size: u8,
    pub value: u32,
}

impl Object {
    /// Keeps the low `size` bytes of `value`.
    pub fn set(self, size: u8, value: u32) -> Setting {
        Setting { object: self, size, value: value & u32::MAX >> (32 - 8 * u32::from(size)) }
    }
}

/// What all nodes have in the rig file.
#[derive(Debug, Clone)]
pub struct NodeSettings {
    pub id: u8,
    /// For an SDO, and for any other step of starting or enabling.
    pub timeout: Time,
    /// Leave the PDO mapping as the device has it.
    pub fixed_mapping: bool,
    pub startup: Vec<Setting>,
    pub description: Option<std::sync::Arc<eds::Description>>,
}

fn send(sink: &mut dyn Sink, id: u32, data: &[u8]) {
    sink.send(Traffic::Frame(CanFrame::new(id, data)));
}

fn send_heartbeat(sink: &mut dyn Sink, node: u8) {
    send(sink, id::HEARTBEAT + u32::from(node), &[nmt::OPERATIONAL]);
}

/// How often we send our heartbeat to a drive with this watchdog.
pub fn host_heartbeat(watchdog: Time) -> Time {
    watchdog / 10
}

/// Our own node: SYNC, and the heartbeat that feeds the drives' watchdogs for as long as the loop runs.
pub struct Host {
    node: u8,
    watchdog: Option<Time>,
    next_heartbeat: Time,
}

impl Host {
    pub fn new(node: u8, watchdog: Option<Time>) -> Self {
        Self { node, watchdog, next_heartbeat: Time::ZERO }
    }
}

impl Master for Host {
    fn cycle(&mut self, now: Time, _cycle: u64, _demands: &[Demand], sink: &mut dyn Sink) {
        send(sink, id::SYNC, &[]);
        if let Some(watchdog) = self.watchdog.filter(|_| now >= self.next_heartbeat) {
            self.next_heartbeat = now + host_heartbeat(watchdog);
            send_heartbeat(sink, self.node);
        }
    }

    fn receive(&mut self, _now: Time, _traffic: Traffic<'_>, _sink: &mut dyn Sink) {}
}
