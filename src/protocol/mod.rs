//! Device protocols as state machines: traffic and a time in; traffic, reports and a deadline out.
//! They know no port, clock or mechanism.

pub mod amt21;
pub mod ascii;
pub mod budget;
mod bus;
pub mod can;
pub mod canopen;
pub mod counter;
mod describe;
mod health;
mod latch;
pub mod lines;
pub mod modbus;
pub mod odrive;
mod packet;
pub mod poll;
pub mod slcan;
#[cfg(test)]
mod tests;
pub mod wiring;

use std::time::Duration;

use crate::signal::device::{Demand, Report};
use crate::traffic::Traffic;
pub use bus::{Bus, Can, Parity, Port};
pub use packet::{Call, Packet};
pub use wiring::Wiring;

/// Time since the start of the session, on the real or the virtual clock.
pub type Time = Duration;

/// Where a protocol puts what it produces.
pub trait Sink {
    fn send(&mut self, traffic: Traffic<'_>);
    fn report(&mut self, report: Report);
}

/// The host's side of one bus, with all devices on it. Once they are ready, it does not allocate.
pub trait Master: Send {
    /// Control cycle number `cycle`, with the demand for each drive. Buses with only polled or
    /// streaming sensors run beside the control loop and never get this call.
    fn cycle(&mut self, _now: Time, _cycle: u64, _demands: &[Demand], _sink: &mut dyn Sink) {}

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink);

    /// When `wake` is next due.
    fn deadline(&self) -> Option<Time> {
        None
    }

    fn wake(&mut self, _now: Time, _sink: &mut dyn Sink) {}

    /// The last words before the port closes, after the drives have been disabled.
    fn close(&mut self, _now: Time, _sink: &mut dyn Sink) {}
}
