//! What each device takes of its bus, so that two cannot be mistaken for each other.

use crate::protocol::canopen::id;
use crate::protocol::canopen::pdo::Slot;
use crate::protocol::{Bus, Link};

#[derive(Debug, Clone)]
pub enum Claim {
    CanOpenNode(u8),
    /// The device is one object of this node, which may be another device of the rig.
    CanOpenObject(u8),
    /// The device uses these CAN ids. `advice` ends the message about a clash with CANopen.
    CanIds {
        ids: Vec<u32>,
        advice: &'static str,
    },
    /// The device is one signal of this CAN message, which others may read too.
    CanMessage {
        id: u32,
        extended: bool,
    },
    /// The device shares a serial line with others of its protocol, each of which is asked in turn.
    /// Without an `address`, several may read the same one.
    Polled {
        protocol: &'static str,
        address: Option<u8>,
    },
    /// The device is one of several that read the same stream on a serial line.
    Stream {
        protocol: &'static str,
    },
    WholeLine,
}

fn canopen_ids(node: u8, host: u8) -> impl Iterator<Item = u32> {
    let own = [id::EMERGENCY, id::SDO_REPLY, id::SDO_REQUEST, id::HEARTBEAT].map(|base| base + u32::from(node));
    [id::NMT, id::SYNC, id::HEARTBEAT + u32::from(host)]
        .into_iter()
        .chain(own)
        .chain(Slot::all().map(move |slot| slot.default_id(node)))
}

impl Claim {
    pub fn is_canopen(&self) -> bool {
        matches!(self, Self::CanOpenNode(_) | Self::CanOpenObject(_))
    }

    /// Says why the bus cannot carry this device.
    pub fn misfit(&self, bus: &Bus) -> Option<String> {
        let needs_can = self.is_canopen() || matches!(self, Self::CanIds { .. } | Self::CanMessage { .. });
        match &bus.link {
            Link::SocketCan { can, .. } | Link::Slcan { can, .. } => match self {
                Self::CanOpenNode(node) | Self::CanOpenObject(node) if *node == can.host_node => Some(format!(
                    "node {node} is the controller's own; give that another with `node` in [bus.{}]",
                    bus.name
                )),
                _ => (!needs_can).then(|| "this protocol needs a bus of kind `serial`".into()),
            },
            Link::ModbusTcp { .. } => (!matches!(self, Self::Polled { protocol: "modbus", .. }))
                .then(|| "a bus of kind `modbus-tcp` carries only the protocol `modbus`".into()),
            Link::Serial { line, echoes } => match self {
                Self::CanOpenNode(_) | Self::CanOpenObject(_) | Self::CanIds { .. } | Self::CanMessage { .. } => {
                    Some("this protocol needs a bus of kind `socketcan` or `slcan`".into())
                }
                Self::Polled { .. } | Self::WholeLine if line.data_bits != 8 => {
                    Some("this protocol needs `data_bits = 8`".into())
                }
                Self::Polled { .. } => {
                    line.native_usb.then(|| format!("[bus.{}] needs a `baud` for this protocol", bus.name))
                }
                Self::Stream { .. } | Self::WholeLine => echoes.then(|| "`echo` is for Modbus and AMT21 only".into()),
            },
        }
    }

    /// Says why this device cannot share the bus with the one that is called `other`.
    pub fn clash(&self, with: &Self, other: &str, bus: &Bus) -> Option<String> {
        let same_address = |same: bool| same.then(|| format!("{other} has the same address on this bus"));
        match (self, with) {
            (Self::CanOpenNode(a), Self::CanOpenNode(b)) => same_address(a == b),
            _ if self.is_canopen() && with.is_canopen() => None,
            (Self::CanMessage { .. }, Self::CanMessage { .. }) => None,
            (Self::CanMessage { id, extended }, device) | (device, Self::CanMessage { id, extended }) => {
                let ids = if *extended { Vec::new() } else { vec![*id] };
                Self::CanIds { ids, advice: "" }.clash(device, other, bus)
            }
            (Self::CanIds { ids: a, .. }, Self::CanIds { ids: b, .. }) => {
                same_address(a.iter().any(|id| b.contains(id)))
            }
            (Self::CanOpenNode(node) | Self::CanOpenObject(node), Self::CanIds { ids, advice })
            | (Self::CanIds { ids, advice }, Self::CanOpenNode(node) | Self::CanOpenObject(node)) => {
                let shared = canopen_ids(*node, bus.link.can()?.host_node).find(|id| ids.contains(id))?;
                Some(format!("{other} uses the CAN id {shared:03X} too{advice}"))
            }
            (Self::Polled { protocol: a, address }, Self::Polled { protocol: b, address: others }) if a == b => {
                same_address(address.is_some() && address == others)
            }
            (Self::Stream { protocol: a }, Self::Stream { protocol: b }) if a == b => None,
            _ => Some(format!("this device cannot share a serial line with {other}")),
        }
    }
}
