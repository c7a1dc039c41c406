//! Device protocols as state machines: traffic and a time in; traffic, reports and a deadline out.
//! They know no port, clock or mechanism. Drive values are SI at the motor shaft.

pub mod amt21;
pub mod ascii;
pub mod budget;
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

use crate::sample::{MAX_AXES, Reading, Window};
use crate::text::Words;
pub use packet::{Call, Packet};
pub use wiring::{Bus, Parity, Port, Wiring};

/// Time since the start of the session, on the real or the virtual clock.
pub type Time = Duration;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct CanFrame {
    pub id: u32,
    pub extended: bool,
    pub remote: bool,
    length: u8,
    bytes: [u8; 8],
}

impl CanFrame {
    /// A standard data frame of at most eight bytes.
    pub fn new(id: u32, data: &[u8]) -> Self {
        let mut bytes = [0; 8];
        bytes[..data.len()].copy_from_slice(data);
        Self { id, length: data.len() as u8, bytes, ..Self::default() }
    }

    /// Asks for the frame `id`.
    pub fn request(id: u32) -> Self {
        Self { id, remote: true, ..Self::default() }
    }

    pub fn data(&self) -> &[u8] {
        &self.bytes[..usize::from(self.length)]
    }
}

/// What passes a port: frames on SocketCAN, bytes on a serial line (an SLCAN adapter's included).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Traffic<'a> {
    Frame(CanFrame),
    /// A SocketCAN error frame: the error class in the id, details in the data.
    ErrorFrame(CanFrame),
    Bytes(&'a [u8]),
}

/// A device by its place in the rig.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DeviceId {
    /// By the input that it turns.
    Drive(usize),
    Sensor(usize),
    Bus(usize),
}

/// Which set point a drive follows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Position,
    Velocity,
    Torque,
}

/// `torque` is the feed-forward in position and velocity mode, and the whole torque in torque mode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SetPoint {
    pub position: f64,
    pub speed: f64,
    pub torque: f64,
}

/// What the controller wants of a drive. It is repeated every cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Demand {
    #[default]
    Disable,
    /// Power on and hold the measured position. Never leaves a fault or a quick stop.
    Enable,
    /// Has no effect unless the drive is enabled: it never enables.
    Follow(SetPoint),
    /// Run the drive's own homing. Only from `Enabled`.
    Home,
    /// Brake with the drive's own ramp, because it cannot be led any more.
    QuickStop,
    /// Clear a fault, or configure a lost or restarted drive again, and end disabled.
    Reset,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum DriveState {
    #[default]
    Disabled,
    /// On its way to `Enabled`.
    Enabling,
    /// Following set points, from the position that comes with this state.
    Enabled,
    Homing,
    /// Homing has ended; `Demand::Enable` leads back to `Enabled`.
    Homed,
    QuickStop,
    Fault,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Feedback {
    pub window: Window,
    /// The number of the `Master::cycle` call that latched or asked for it.
    pub cycle: u64,
    pub state: DriveState,
    /// Unwrapped.
    pub position: f64,
    /// The drive does not know its position yet, and `position` means nothing. Never while it is enabled.
    pub unlocated: bool,
    pub torque: Option<f64>,
}

/// A device's condition, for the devices screen.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Status {
    /// Configured, with its watchdog armed if it is a drive.
    pub ready: bool,
    /// Bad frames, timeouts and exceptions so far.
    pub errors: u32,
    /// Its state in words; for a drive, the decoded status word.
    pub state: Words,
    /// What keeps it from being ready or enabled; empty if nothing does.
    pub blocked: Words,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Report {
    Feedback(usize, Feedback),
    Reading(usize, Reading),
    /// Sent when it changes.
    Status(DeviceId, Status),
    Warning(DeviceId, Words),
    /// The run must stop. Silence is no fault here: the supervisor watches the age of samples.
    Fault(DeviceId, Words),
}

/// Where a protocol puts what it produces.
pub trait Sink {
    fn send(&mut self, traffic: Traffic<'_>);
    fn report(&mut self, report: Report);
}

/// The host's side of one bus, with all devices on it. Once they are ready, it does not allocate.
pub trait Master: Send {
    /// Control cycle number `cycle`, with the demand for each input. Buses with only polled or
    /// streaming sensors run beside the control loop and never get this call.
    fn cycle(&mut self, _now: Time, _cycle: u64, _demands: &[Demand; MAX_AXES], _sink: &mut dyn Sink) {}

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink);

    /// When `wake` is next due.
    fn deadline(&self) -> Option<Time> {
        None
    }

    fn wake(&mut self, _now: Time, _sink: &mut dyn Sink) {}

    /// The last words before the port closes, after the drives have been disabled.
    fn close(&mut self, _now: Time, _sink: &mut dyn Sink) {}
}
