//! What a device profile, such as CiA 402, adds to a CANopen node.

use super::codes::Emergency;
use super::network::HeartbeatNeed;
use super::pdo::{Direction, Mapped, Pdos, Wanted};
use super::sdo::Client;
use super::{NodeSettings, Object};
use crate::protocol::health::Health;
use crate::protocol::latch::{Latch, Stamp};
use crate::protocol::{Sink, Time};
use crate::signal::device::Demand;
use crate::text::ShortString;

/// What a profile may use of its node.
pub struct Connection {
    pub settings: NodeSettings,
    pub sdo: Client,
    pub health: Health,
    pub pdos: Pdos,
    pub latch: Latch,
}

/// Whether a step of the start-up is to be called again, once the transfers that it queued are done.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Again,
    Done,
}

pub trait DeviceProfile: Send {
    /// A node with another profile number is refused.
    const NUMBER: Option<u32>;

    /// Returns the size that the profile fixes for an object that is shorter than four bytes.
    fn standard_size(_object: Object) -> Option<u8> {
        None
    }

    /// Begins a start-up, and queues what must be written ahead of all else.
    fn prepare(&mut self, _sdo: &mut Client) {}

    /// Queues the reads whose answers `configure` needs.
    fn ask(&self, _sdo: &mut Client) {}

    /// Checks the answers, and queues the settings.
    fn configure(&mut self, _connection: &mut Connection, _sink: &mut dyn Sink) -> Result<Progress, ShortString> {
        Ok(Progress::Done)
    }

    fn wanted(&self, _direction: Direction) -> Wanted {
        Wanted::new()
    }

    /// The PDO with this object dates the sample.
    fn dating(&self) -> Option<Mapped> {
        None
    }

    /// Stops wanting an object that cannot be mapped, and says whether the profile can do without it.
    fn give_up(&mut self, _object: Object) -> bool {
        false
    }

    /// Ends the start-up, once the PDOs are chosen.
    fn conclude(&mut self, _connection: &mut Connection, _sink: &mut dyn Sink) -> Progress {
        Progress::Done
    }

    /// Runs just ahead of the NMT start.
    fn start(&mut self, _connection: &Connection, _sink: &mut dyn Sink) {}

    /// A reset was demanded.
    fn reset(&mut self) {}

    fn cycle(
        &mut self,
        _now: Time,
        _cycle: u64,
        _demands: &[Demand],
        _connection: &mut Connection,
        _sink: &mut dyn Sink,
    ) {
    }

    fn heartbeat_need(&self) -> HeartbeatNeed {
        HeartbeatNeed::None
    }

    /// Returns the value to send in a PDO.
    fn output(&self, _object: Object) -> Option<u32> {
        None
    }

    fn input(&mut self, _object: Object, _value: u32) {}

    /// All inputs of one SYNC are in.
    fn sampled(&mut self, _stamp: Stamp, _connection: &mut Connection, _sink: &mut dyn Sink) {}

    /// Sees each SDO reply of a running node, for the transfers that the profile makes outside the queue.
    fn sdo_reply(&mut self, _now: Time, _reply: (u8, Object, u32), _connection: &mut Connection, _sink: &mut dyn Sink) {
    }

    fn is_moving(&self) -> bool {
        false
    }

    fn emergency(&mut self, code: Emergency, connection: &mut Connection, sink: &mut dyn Sink);

    /// Returns whether the node may be left pre-operational.
    fn close(&mut self, _connection: &mut Connection, _sink: &mut dyn Sink) -> bool {
        true
    }
}
