//! One mappable object of any CANopen node as a sensor, such as a drive's temperature or an analogue input.

use std::sync::Arc;

use super::node;
use crate::config::section::Section;
use crate::devices::claims::Claim;
use crate::devices::keys::range;
use crate::devices::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::error::{Error, Result};
use crate::protocol::Review;
use crate::protocol::canopen::channel::Channel;
use crate::protocol::canopen::{NODE_HEARTBEAT, NodeSettings, Object, plain};
use crate::protocol::counter::Range;
use crate::protocol::dictionary::NumberType;
use crate::twin::devices::EmulatedBus;
use crate::twin::devices::canopen::{self as emulated, Variant};

#[derive(Debug)]
struct NodeObject {
    node: NodeSettings,
    object: Object,
    number: NumberType,
    range: Option<Range>,
    twin: Variant,
}

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let index = section.require("index")?.integer(0x1000..=0xFFFF)?;
    let number = section.require("type")?.choice(node::TYPES)?;
    Ok(Arc::new(NodeObject {
        node: node::read(section)?,
        object: Object::new(index, section.or("sub", 0, |entry| entry.integer(0..=255))?),
        number,
        range: match number {
            NumberType::Float => None,
            whole => range(section, matches!(whole, NumberType::Signed { .. }))?,
        },
        twin: Variant::default(),
    }))
}

/// Lists the channels that the rig reads of one node.
pub fn channels(node: u8, context: &Context) -> Vec<Channel> {
    let of_node = context.all::<NodeObject>().filter(|(_, sensor)| sensor.node.id == node);
    of_node.map(|(index, sensor)| sensor.channel(index)).collect()
}

/// Checks the channels of a node against its description file.
pub fn review_channels(node: &NodeSettings, context: &Context) -> Result<()> {
    channels(node.id, context).iter().try_for_each(|channel| node.review_channel(channel))
}

impl NodeObject {
    fn channel(&self, sensor: usize) -> Channel {
        Channel { sensor, object: self.object, number: self.number, range: self.range }
    }

    /// Whether this sensor starts the node. A drive or an encoder on it does that, or else its first sensor.
    fn owns_node(&self, context: &Context) -> bool {
        let is_owner = |claim| matches!(claim, Claim::CanOpenNode(node) if node == self.node.id);
        let is_first = channels(self.node.id, context).first().is_some_and(|first| first.sensor == context.index);
        is_first && !context.on_bus.iter().any(|device| is_owner(device.kind.claim()))
    }
}

impl SensorKind for NodeObject {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities { modulus: self.range.map(|range| range.modulus), ..SensorCapabilities::default() }
    }
}

impl DeviceKind for NodeObject {
    fn describe(&self) -> String {
        format!("CANopen object {} of node {}", self.object, self.node.id)
    }

    fn claim(&self) -> Claim {
        Claim::CanOpenObject(self.node.id)
    }

    /// The node's first channel counts the frames of all.
    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        let channels = channels(self.node.id, context);
        let is_first = channels.first().is_some_and(|first| first.sensor == context.index);
        let mapped: Vec<_> = channels.iter().filter(|_| is_first).map(Channel::mapped).collect();
        let heartbeat = Transfer::Frame { to_host: true, bytes: 1, interval: NODE_HEARTBEAT };
        node::pdo_load(&mapped, true, context).chain(self.owns_node(context).then_some(heartbeat)).collect()
    }

    fn review(&self, context: &Context) -> Result<Review> {
        let clashes = |other: &Channel| other.object == self.object && other.number.size() != self.number.size();
        if channels(self.node.id, context).iter().any(clashes) {
            return Err(Error::input(format!("another sensor reads {} with a `type` of another size", self.object)));
        }
        if self.owns_node(context) {
            self.node.review_file(node::bitrate(context))?;
            review_channels(&self.node, context)?;
        } else if !self.node.startup.is_empty() || self.node.fixed_mapping {
            return Err(Error::input(
                "`startup` and `pdo` belong in the table of the node's drive or encoder, or else of its first sensor",
            ));
        }
        self.node.review_channel(&self.channel(context.index)).map(|()| Review::default())
    }

    fn read_twin(&mut self, twin: &Section) -> Result<()> {
        self.twin = node::read_variant(twin, &self.node)?;
        Ok(())
    }

    fn driver(&self, context: &Context) -> Driver {
        if !self.owns_node(context) {
            return Driver::Shared;
        }
        Driver::CanOpenNode(Box::new(plain::master(
            context.index,
            &self.node,
            &channels(self.node.id, context),
            context.cycle,
        )))
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        let channels = &channels(self.node.id, context);
        let build = emulated::Build { node: &self.node, variant: &self.twin, channels };
        self.owns_node(context).then(|| Box::new(emulated::io_module(context.index, &build)) as _)
    }
}
