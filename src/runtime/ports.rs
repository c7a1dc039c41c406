//! From a bus in the rig file to an open port.

use tokio_serial::SerialStream;

use crate::error::{Error, Result};
use crate::protocol::{self, Bus, Link, SerialLine};
use crate::transport::serial::{Line, Parity, StopBits};
use crate::transport::{CanPort, Port, SerialPort};

fn settings(line: &SerialLine) -> Line<'_> {
    Line {
        path: &line.path,
        baud: line.baud,
        parity: match line.parity {
            protocol::Parity::None => Parity::None,
            protocol::Parity::Even => Parity::Even,
            protocol::Parity::Odd => Parity::Odd,
        },
        stop_bits: if line.stop_bits == 2 { StopBits::Two } else { StopBits::One },
    }
}

/// An error names the bus.
pub fn open(bus: &Bus) -> Result<Box<dyn Port>> {
    reopen(bus).map_err(|error| named(bus, error))
}

/// Opens a port during a run, where a fault names the bus by itself.
pub fn reopen(bus: &Bus) -> Result<Box<dyn Port>> {
    match &bus.link {
        Link::SocketCan { interface, .. } => Ok(Box::new(CanPort::open(interface)?)),
        Link::Slcan { line, .. } | Link::Serial { line, .. } => Ok(Box::new(SerialPort::open(settings(line))?)),
    }
}

/// As [`open`], inside a Tokio runtime.
pub fn stream(bus: &Bus) -> Result<SerialStream> {
    reopen_stream(bus).map_err(|error| named(bus, error))
}

/// As [`reopen`], inside a Tokio runtime.
pub fn reopen_stream(bus: &Bus) -> Result<SerialStream> {
    match &bus.link {
        Link::Slcan { line, .. } | Link::Serial { line, .. } => settings(line).stream(),
        Link::SocketCan { .. } => Err(Error::input("not a serial line")),
    }
}

fn named(bus: &Bus, error: Error) -> Error {
    error.context(format_args!("bus.{}", bus.name))
}
