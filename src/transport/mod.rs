//! SocketCAN, serial ports and TCP. This layer does not know what the bytes mean.

mod can;
pub mod list;
pub mod pty;
pub mod serial;
pub mod tcp;
pub mod twin_mark;

use std::os::fd::AsFd;
use std::time::Duration;

use arrayvec::ArrayVec;
use nix::poll::{PollFd, PollFlags, ppoll};

use crate::text::ShortString;
use crate::traffic::Traffic;
pub use can::CanPort;
pub use serial::SerialPort;

/// Waiting on up to this many ports does not allocate. A rig has fewer.
const PORTS_ON_STACK: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PortError {
    /// The transmit queue has no room; nothing was sent.
    Full,
    /// The port is gone for good, with the cause.
    Lost(ShortString),
}

/// An open port. Neither call waits or allocates.
pub trait Port: AsFd + Send {
    fn send(&mut self, traffic: Traffic<'_>) -> Result<(), PortError>;

    /// Hands over the next frame or bytes that have arrived, in `buffer` if they are bytes.
    fn receive<'a>(&mut self, buffer: &'a mut [u8]) -> Result<Option<Traffic<'a>>, PortError>;
}

/// Sleeps until one of the ports has input or has hung up, for at most `timeout`. Says whether one has.
pub fn wait<'a>(ports: impl Iterator<Item = &'a dyn Port>, timeout: Duration) -> bool {
    let mut ports = ports.map(|port| PollFd::new(port.as_fd(), PollFlags::POLLIN));
    let mut few: ArrayVec<_, PORTS_ON_STACK> = ports.by_ref().take(PORTS_ON_STACK).collect();
    let mut many: Vec<_> = ports.collect();
    if !many.is_empty() {
        many.extend(few.drain(..));
    }
    let polled = if many.is_empty() { &mut few[..] } else { &mut many[..] };
    // A signal only ends the sleep early, and callers look at the clock again.
    ppoll(polled, Some(timeout.into()), None).is_ok_and(|ready| ready > 0)
}

/// The cause of a failed read or write, without the allocation that `io::Error` makes to word it.
fn lost(error: &std::io::Error) -> PortError {
    let cause = error.raw_os_error().map_or("input/output error", |code| nix::errno::Errno::from_raw(code).desc());
    PortError::Lost(crate::text::short!("the port was disconnected ({cause})"))
}
