//! CiA 406 encoders and draw-wire sensors.

use std::sync::Arc;

use crate::config::section::{Entry, Section};
use crate::devices::claims::Claim;
use crate::devices::keys::modulus;
use crate::devices::kind::{Context, DeviceKind, Driver, SensorCapabilities, SensorKind, Transfer};
use crate::error::Result;
use crate::protocol::Review;
use crate::protocol::canopen::NODE_HEARTBEAT;
use crate::protocol::canopen::cia406::{Settings, master};
use crate::twin::devices::{EmulatedBus, canopen as emulated};

pub fn read(section: &Section) -> Result<Arc<dyn SensorKind>> {
    Ok(Arc::new(Settings {
        node: super::node::read(section)?,
        modulus: modulus(section)?,
        signed: section.optional("signed", Entry::flag)?,
    }))
}

impl SensorKind for Settings {
    fn capabilities(&self) -> SensorCapabilities {
        SensorCapabilities { modulus: self.modulus, ..SensorCapabilities::default() }
    }
}

impl DeviceKind for Settings {
    fn describe(&self) -> String {
        format!("CiA 406 encoder, node {}", self.node.id)
    }

    fn claim(&self) -> Claim {
        Claim::CanOpenNode(self.node.id)
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        vec![
            Transfer::Frame { to_host: true, bytes: 4, interval: context.cycle },
            Transfer::Frame { to_host: true, bytes: 1, interval: NODE_HEARTBEAT },
        ]
    }

    fn review(&self, context: &Context) -> Result<Review> {
        let warning = self.review_file(context.link.can().map_or(0, |can| can.bitrate))?;
        Ok(Review { warnings: warning.into_iter().collect(), ..Review::default() })
    }

    fn driver(&self, context: &Context) -> Driver {
        Driver::CanOpenNode { master: Box::new(master(context.index, self, context.cycle)), watchdog: None }
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        Some(Box::new(emulated::encoder(context.index, self)))
    }
}
