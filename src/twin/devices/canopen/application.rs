//! What a device does behind its CANopen node.

use super::dictionary::Dictionary;
use crate::protocol::Time;
use crate::protocol::canopen::Setting;
use crate::protocol::canopen::codes::{Abort, Emergency};
use crate::twin::devices::Physics;

/// Why a device's application runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Sync,
    /// An SDO or an event-driven PDO wrote to the dictionary.
    Written,
    Timer,
    /// Our heartbeat, or our guarding, has been absent for too long.
    HeartbeatLost,
    /// A PDO has missed its deadline.
    PdoLate,
    /// The node has left the operational state.
    Halted,
    Trip,
    PowerOn,
}

pub trait Application: Send {
    const NAME: &str;

    /// Refuses a value that the device cannot take.
    fn admit(&self, _setting: Setting) -> Result<(), Abort> {
        Ok(())
    }

    /// Brings the measured objects up to date.
    fn measure(&mut self, objects: &mut Dictionary, physics: &mut dyn Physics);

    fn run(
        &mut self,
        now: Time,
        cause: Cause,
        objects: &mut Dictionary,
        physics: &mut dyn Physics,
    ) -> Option<Emergency>;

    /// Returns the time within which each PDO must follow the last, whatever its event timer says.
    fn pdo_timeout(&self) -> Option<Time> {
        None
    }

    /// Says when it wants to run with `Cause::Timer`.
    fn deadline(&self) -> Option<Time> {
        None
    }
}
