//! What each device takes of its bus, so that two cannot be mistaken for each other.

use crate::protocol::Bus;
use crate::protocol::canopen::id;
use crate::protocol::canopen::pdo::Slot;
use crate::protocol::wiring::{DriveProtocol, SensorProtocol};

#[derive(Clone, Copy)]
pub enum Claim {
    CanOpen(u8),
    CanSimple(u8),
    Modbus,
    Amt21(u8),
    Lines,
    WholeLine,
}

impl From<&DriveProtocol> for Claim {
    fn from(drive: &DriveProtocol) -> Self {
        match drive {
            DriveProtocol::Cia402(drive) => Self::CanOpen(drive.node.id),
            DriveProtocol::OdriveCan(drive) => Self::CanSimple(drive.address),
            DriveProtocol::OdriveAscii(_) => Self::WholeLine,
        }
    }
}

impl From<&SensorProtocol> for Claim {
    fn from(sensor: &SensorProtocol) -> Self {
        match sensor {
            SensorProtocol::Cia406(sensor) => Self::CanOpen(sensor.node.id),
            SensorProtocol::Modbus(_) => Self::Modbus,
            SensorProtocol::Amt21(sensor) => Self::Amt21(sensor.address),
            SensorProtocol::Ascii(_) => Self::Lines,
        }
    }
}

fn canopen_ids(node: u8, host: u8) -> impl Iterator<Item = u32> {
    let own = [id::EMERGENCY, id::SDO_REPLY, id::SDO_REQUEST, id::HEARTBEAT].map(|base| base + u32::from(node));
    [id::NMT, id::SYNC, id::HEARTBEAT + u32::from(host)]
        .into_iter()
        .chain(own)
        .chain(Slot::all().map(move |slot| slot.default_id(node)))
}

impl Claim {
    /// Why the bus cannot carry this device.
    pub fn misfit(self, bus: &Bus) -> Option<String> {
        match (self, bus.can) {
            (Self::CanOpen(_) | Self::CanSimple(_), None) => {
                Some("this protocol needs a bus of kind `socketcan` or `slcan`".into())
            }
            (Self::CanOpen(node), Some(can)) if node == can.host_node => Some(format!(
                "node {node} is the controller's own; give that another with `node` in [bus.{}]",
                bus.name
            )),
            (Self::CanOpen(_) | Self::CanSimple(_), Some(_)) => None,
            (Self::Modbus | Self::Amt21(_) | Self::Lines | Self::WholeLine, Some(_)) => {
                Some("this protocol needs a bus of kind `serial`".into())
            }
            (Self::Modbus | Self::Amt21(_), None) if bus.native_usb => {
                Some(format!("[bus.{}] needs a `baud` for this protocol", bus.name))
            }
            (Self::Lines | Self::WholeLine, None) if bus.echoes => Some("`echo` is for Modbus and AMT21 only".into()),
            (_, None) => None,
        }
    }

    /// Why this device cannot share the bus with the one that is called `other`.
    pub fn clash(self, with: Self, other: &str, bus: &Bus) -> Option<String> {
        match (self, with) {
            (Self::CanOpen(a), Self::CanOpen(b))
            | (Self::CanSimple(a), Self::CanSimple(b))
            | (Self::Amt21(a), Self::Amt21(b)) => (a == b).then(|| format!("{other} has the same address on this bus")),
            (Self::CanOpen(node), Self::CanSimple(odrive)) | (Self::CanSimple(odrive), Self::CanOpen(node)) => {
                let shared = canopen_ids(node, bus.can?.host_node).find(|id| id >> 5 == u32::from(odrive))?;
                Some(format!(
                    "{other} uses the CAN id {shared:03X} too; ODrive nodes 1, 2 and 3 never clash with CANopen"
                ))
            }
            (Self::Modbus, Self::Modbus) | (Self::Lines, Self::Lines) => None,
            _ => Some(format!("this device cannot share a serial line with {other}")),
        }
    }
}
