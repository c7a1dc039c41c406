//! A node of any profile, such as an I/O module, from which only channels are read.

use super::channel::Channel;
use super::codes::Emergency;
use super::node::Node;
use super::profile::{Connection, DeviceProfile};
use super::{NetworkNode, NodeSettings};
use crate::protocol::{Sink, Time};
use crate::signal::device::DeviceId;
use crate::text::short;

struct Plain;

/// The node's faults are reported as those of `sensor`.
pub fn master(sensor: usize, node: &NodeSettings, channels: &[Channel], cycle: Time) -> impl NetworkNode + use<> {
    Node::new(DeviceId::Sensor(sensor), node, Plain, channels, cycle)
}

impl DeviceProfile for Plain {
    const NUMBER: Option<u32> = None;

    fn emergency(&mut self, code: Emergency, connection: &mut Connection, sink: &mut dyn Sink) {
        match code {
            Emergency::CLEARED => {}
            _ if code.is_about_communication() => connection.health.error(code, sink),
            _ => connection.health.fault(short!("node {} reports: {code}", connection.settings.id), sink),
        }
    }
}
