//! CiA 406 encoders and draw-wire sensors.

use std::sync::Arc;

use super::{node, object};
use crate::config::section::{Entry, Section};
use crate::devices::claims::Claim;
use crate::devices::keys::modulus;
use crate::devices::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::error::Result;
use crate::protocol::Review;
use crate::protocol::canopen::NODE_HEARTBEAT;
use crate::protocol::canopen::cia406::{Settings, master};
use crate::twin::devices::EmulatedBus;
use crate::twin::devices::canopen::{self as emulated, Variant};

#[derive(Debug)]
struct Encoder {
    settings: Settings,
    twin: Variant,
}

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    let settings = Settings {
        node: node::read(section)?,
        modulus: modulus(section)?,
        signed: section.optional("signed", Entry::flag)?,
        channel: section.optional("channel", |entry| entry.integer(1..=254))?,
    };
    Ok(Arc::new(Encoder { settings, twin: Variant::default() }))
}

impl SensorKind for Encoder {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities { modulus: self.settings.modulus, ..SensorCapabilities::default() }
    }
}

impl DeviceKind for Encoder {
    fn describe(&self) -> String {
        format!("CiA 406 encoder, node {}", self.settings.node.id)
    }

    fn claim(&self) -> Claim {
        Claim::CanOpenNode(self.settings.node.id)
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        vec![
            Transfer::Frame { to_host: true, bytes: 4, interval: context.cycle },
            Transfer::Frame { to_host: true, bytes: 1, interval: NODE_HEARTBEAT },
        ]
    }

    fn review(&self, context: &Context) -> Result<Review> {
        let review = self.settings.review_file(node::bitrate(context))?;
        object::review_channels(&self.settings.node, context).map(|()| review)
    }

    fn read_twin(&mut self, twin: &Section) -> Result<()> {
        self.twin = node::read_variant(twin, &self.settings.node)?;
        Ok(())
    }

    fn driver(&self, context: &Context) -> Driver {
        let settings = Settings { node: node::for_driver(&self.settings.node, context), ..self.settings };
        let channels = object::channels(settings.node.id, context);
        Driver::CanOpenNode(Box::new(master(context.index, &settings, &channels, context.cycle)))
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        let node = &self.settings.node;
        let build = emulated::Build { node, variant: &self.twin, channels: &object::channels(node.id, context) };
        Some(Box::new(emulated::encoder(context.index, &self.settings, &build)))
    }
}
