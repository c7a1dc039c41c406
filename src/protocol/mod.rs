//! Device protocols as state machines: traffic and a time in; traffic, reports and a deadline out.
//! They know no port, clock or mechanism.

pub mod ascii;
mod bus;
pub mod can;
pub mod canopen;
pub mod cia402;
pub mod counter;
pub mod dictionary;
pub mod health;
mod latch;
pub mod lines;
pub mod modbus;
pub mod odrive;
mod packet;
pub mod poll;
pub mod slcan;
#[cfg(test)]
mod tests;

use std::time::Duration;

use crate::signal::device::{Demand, Report};
use crate::traffic::Traffic;
pub use bus::{Bus, Can, Link, Parity, SerialLine};
pub use packet::{Call, Packet};

/// Time since the start of the session, on the real or the virtual clock.
pub type Time = Duration;

/// What a device's settings say against a rig's use of it. Each sentence reads on from the device's name.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Review {
    /// These say what the device cannot do, but need not.
    pub notes: Vec<String>,
    /// These say what may spoil a run.
    pub warnings: Vec<String>,
}

/// Where a protocol puts what it produces.
pub trait Sink {
    fn send(&mut self, traffic: Traffic<'_>);
    fn report(&mut self, report: Report);
}

/// The host's side of one bus, with all devices on it. Once they are ready, it does not allocate.
pub trait BusMaster: Send {
    /// Runs control cycle number `cycle`, with the demand for each drive. Buses with only polled or
    /// streaming sensors run beside the control loop and never get this call.
    fn cycle(&mut self, _now: Time, _cycle: u64, _demands: &[Demand], _sink: &mut dyn Sink) {}

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink);

    /// Says when `wake` is next due.
    fn deadline(&self) -> Option<Time> {
        None
    }

    fn wake(&mut self, _now: Time, _sink: &mut dyn Sink) {}

    /// Sends the last messages before the port closes, after the drives have been disabled.
    fn close(&mut self, _now: Time, _sink: &mut dyn Sink) {}
}
