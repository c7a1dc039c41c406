//! CiA 402 drives on CANopen.

use std::sync::Arc;

use crate::config::section::{Entry, Section};
use crate::devices::claims::Claim;
use crate::devices::keys::{mode, timeout, watchdog};
use crate::devices::kind::{Context, DeviceKind, DriveCapabilities, DriveKind, Driver, Transfer};
use crate::error::Result;
use crate::protocol::canopen::NODE_HEARTBEAT;
use crate::protocol::canopen::drive::{Settings, master};
use crate::protocol::canopen::pdo::{self, Direction};
use crate::protocol::counter::Range;
use crate::protocol::{Review, Time, cia402};
use crate::twin::devices::{EmulatedBus, canopen as emulated};
use crate::units::{Dim, RPM};

pub fn read(section: &Section) -> Result<Arc<dyn DriveKind>> {
    let limits = section.require("limits")?.section()?;
    let torque_limit = limits.require("torque")?.positive(Dim::TORQUE)?;
    let speed_limit = limits.require("speed")?.positive(Dim::ANGULAR_SPEED)?;
    let node = super::node::read(section)?;
    let axis = cia402::Settings {
        mode: mode(section)?,
        counts_per_turn: counts_per_turn(&section.require("counts_per_turn")?)?,
        range: section.optional("position_range", position_range)?,
        // If this guess is wrong, the drive turns too slowly. A guess of counts per second would race it.
        velocity_unit: section.or("velocity_unit", RPM, |entry| entry.positive(Dim::ANGULAR_SPEED))?,
        rated_torque: rated_torque(&section.require("rated_torque")?, torque_limit)?,
        rated_torque_unit: section.optional("rated_torque_unit", |entry| entry.positive(Dim::TORQUE))?,
        torque_limit,
        torque_offset: section.or("torque_offset", true, Entry::flag)?,
        torque_feedback: section.or("torque_feedback", true, Entry::flag)?,
        timeout: node.timeout,
        homing: section.optional("homing", |entry| homing(&entry.section()?, speed_limit))?,
    };
    Ok(Arc::new(Settings { node, axis, watchdog: section.or("watchdog", Time::from_millis(500), watchdog)? }))
}

fn counts_per_turn(entry: &Entry) -> Result<f64> {
    Some(entry.number()?)
        .filter(|counts| (4.0..=1e9).contains(counts))
        .ok_or_else(|| entry.error("expected the drive's position units in one motor turn, from 4 to 1000000000"))
}

fn position_range(entry: &Entry) -> Result<Range> {
    let ends =
        entry.list()?.iter().map(|end| end.integer(i32::MIN..=i32::MAX).map(i64::from)).collect::<Result<Vec<_>>>()?;
    match ends[..] {
        [lowest, highest] if lowest < highest => Ok(Range { lowest, modulus: highest - lowest + 1 }),
        _ => Err(entry.error("expected the lowest count, then the highest")),
    }
}

/// Torques travel as 16-bit thousandths of the rating, so a limit far from it is a slip of units.
fn rated_torque(entry: &Entry, limit: f64) -> Result<f64> {
    let rated = entry.positive(Dim::TORQUE)?;
    match limit / rated {
        share if share < 0.01 => Err(entry
            .error("is more than 100 times the torque limit")
            .hint("maxon drives give their rating (6076) in µNm, where others use mNm")),
        share if share > 32.0 => {
            Err(entry.error("is less than 1/32 of the torque limit, which could not be sent or measured"))
        }
        _ => Ok(rated),
    }
}

fn homing(section: &Section, speed_limit: f64) -> Result<cia402::Homing> {
    let speed = |entry: &Entry| match entry.positive(Dim::ANGULAR_SPEED)? {
        speed if speed <= speed_limit => Ok(speed),
        _ => Err(entry.error("is above the drive's `limits.speed`")),
    };
    Ok(cia402::Homing {
        method: section.require("method")?.integer(-128..=37)?,
        speed: section.optional("speed", speed)?,
        timeout: timeout(section, Time::from_secs(60))?,
    })
}

impl DriveKind for Settings {
    fn capabilities(&self) -> DriveCapabilities {
        DriveCapabilities {
            mode: self.axis.mode,
            watchdog: self.watchdog,
            lead_cycles: 2,
            can_home: self.axis.homing.is_some(),
        }
    }
}

impl DeviceKind for Settings {
    fn describe(&self) -> String {
        format!("CiA 402 drive, node {}", self.node.id)
    }

    fn claim(&self) -> Claim {
        Claim::CanOpenNode(self.node.id)
    }

    fn bus_load(&self, context: &Context) -> Vec<Transfer> {
        let pdos = [Direction::Receive, Direction::Transmit].into_iter().flat_map(|direction| {
            // A fixed mapping may take a frame for each value, with the control or status word beside it.
            let mapping = self.axis.mapping(direction);
            let (frames, bytes) =
                if self.node.fixed_mapping { (mapping.len() - 1, 6) } else { (1, pdo::bytes(&mapping)) };
            vec![Transfer::Frame { to_host: direction == Direction::Transmit, bytes, interval: context.cycle }; frames]
        });
        pdos.chain([Transfer::Frame { to_host: true, bytes: 1, interval: NODE_HEARTBEAT }]).collect()
    }

    fn review(&self, context: &Context) -> Result<Review> {
        self.review_file(context.link.can().map_or(0, |can| can.bitrate), context.cycle)
    }

    fn driver(&self, context: &Context) -> Driver {
        let host_node = context.link.can().map_or(0, |can| can.host_node);
        let master = Box::new(master(context.index, self, host_node, context.cycle));
        Driver::CanOpenNode { master, watchdog: Some(self.watchdog) }
    }

    fn emulator(&self, context: &Context) -> Option<Box<dyn EmulatedBus>> {
        Some(Box::new(emulated::drive(context.index, self)))
    }
}
