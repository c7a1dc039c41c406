//! CANopen (CiA 301), with the profiles for drives (CiA 402) and encoders (CiA 406).

pub mod channel;
pub mod cia406;
pub mod drive;
pub mod eds;
mod network;
mod node;
pub mod pdo;
pub mod plain;
mod profile;
mod review;
pub mod sdo;
mod sdo_stop;
mod setup;

pub use super::dictionary::{DEVICE_TYPE, Object, Setting, VENDOR, codes};
use super::{Sink, Time};
use crate::traffic::{CanFrame, Traffic};
pub use network::{Network, NetworkNode};

/// These are CAN ids. All but the first two have the node id added.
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

pub const ERROR_REGISTER: Object = Object::new(0x1001, 0);
pub const SYNC_PERIOD: Object = Object::new(0x1006, 0);
pub const DEVICE_NAME: Object = Object::new(0x1008, 0);
pub const GUARD_TIME: Object = Object::new(0x100C, 0);
pub const LIFE_TIME_FACTOR: Object = Object::new(0x100D, 0);
pub const CONSUMER_HEARTBEAT: Object = Object::new(0x1016, 1);
pub const PRODUCER_HEARTBEAT: Object = Object::new(0x1017, 0);

/// How often a node is told to send its heartbeat.
pub const NODE_HEARTBEAT: Time = Time::from_millis(100);

/// What all nodes have in the rig file.
#[derive(Debug, Clone)]
pub struct NodeSettings {
    pub id: u8,
    /// This is the time allowed for an SDO, and for any other step of starting or enabling.
    pub timeout: Time,
    /// The PDO mapping is left as the device has it.
    pub fixed_mapping: bool,
    pub startup: Vec<Setting>,
    pub description: Option<std::sync::Arc<eds::Description>>,
    /// The node is spoken to as it was when traces of format 1 were recorded, so that they replay.
    pub format_1: bool,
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
