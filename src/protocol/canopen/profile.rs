//! What a device profile, such as CiA 402, adds to a CANopen node.

use super::codes::Emergency;
use super::pdo::{Direction, Mapped, Mapping, Pdos};
use super::sdo::Client;
use super::{NodeSettings, Object};
use crate::protocol::health::Health;
use crate::protocol::latch::Stamp;
use crate::protocol::{Sink, Time};
use crate::signal::device::Demand;
use crate::text::ShortString;

/// What a profile may use of its node.
pub struct Connection {
    pub settings: NodeSettings,
    pub sdo: Client,
    pub health: Health,
    pub pdos: Pdos,
}

pub trait DeviceProfile: Send {
    const NUMBER: u32;
    /// The PDO with this object dates the sample.
    const POSITION: Mapped;
    /// These objects are read ahead of `configure`, where the device has them.
    const QUESTIONS: &[Object];

    /// Queues what must be written ahead of all else.
    fn prepare(&self, _sdo: &mut Client) {}

    /// Checks the answers to `QUESTIONS`, and queues the settings.
    fn configure(&mut self, connection: &mut Connection, sink: &mut dyn Sink) -> Result<(), ShortString>;

    fn wanted(&self, direction: Direction) -> Mapping;

    /// Says how to get by without an object, as the end of a sentence.
    fn do_without(_object: Object) -> &'static str {
        ""
    }

    /// Runs just ahead of the NMT start.
    fn start(&mut self, _sink: &mut dyn Sink) {}

    /// A reset was demanded.
    fn reset(&mut self) {}

    fn cycle(&mut self, _now: Time, _cycle: u64, _demands: &[Demand], _link: &mut Connection, _sink: &mut dyn Sink) {}

    /// Returns the value to send in a PDO.
    fn output(&self, _object: Object) -> Option<u32> {
        None
    }

    fn input(&mut self, object: Object, value: u32);

    /// All inputs of one SYNC are in.
    fn sampled(&mut self, stamp: Stamp, connection: &mut Connection, sink: &mut dyn Sink);

    fn is_moving(&self) -> bool;

    fn emergency(&mut self, code: Emergency, connection: &mut Connection, sink: &mut dyn Sink);

    /// Returns whether the node may be left pre-operational.
    fn close(&mut self, _link: &mut Connection, _sink: &mut dyn Sink) -> bool {
        true
    }
}
