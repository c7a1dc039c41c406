//! From a bus in the rig file to an open port.

use tokio_serial::SerialStream;

use crate::error::{Error, Result};
use crate::protocol::{self, Bus};
use crate::transport::serial::{Line, Parity, StopBits};
use crate::transport::{CanPort, Port, SerialPort};

enum Address<'a> {
    Can(&'a str),
    Serial(Line<'a>),
}

fn address(port: &protocol::Port) -> Address<'_> {
    match port {
        protocol::Port::SocketCan { interface } => Address::Can(interface),
        protocol::Port::Serial { path, baud, parity, stop_bits } => Address::Serial(Line {
            path,
            baud: *baud,
            parity: match parity {
                protocol::Parity::None => Parity::None,
                protocol::Parity::Even => Parity::Even,
                protocol::Parity::Odd => Parity::Odd,
            },
            stop_bits: if *stop_bits == 2 { StopBits::Two } else { StopBits::One },
        }),
    }
}

/// An error names the bus.
pub fn open(bus: &Bus) -> Result<Box<dyn Port>> {
    reopen(bus).map_err(|error| named(bus, error))
}

/// During a run, where a fault names the bus by itself.
pub fn reopen(bus: &Bus) -> Result<Box<dyn Port>> {
    match address(&bus.port) {
        Address::Can(interface) => CanPort::open(interface).map(|port| Box::new(port) as Box<dyn Port>),
        Address::Serial(line) => SerialPort::open(line).map(|port| Box::new(port) as Box<dyn Port>),
    }
}

/// As [`open`], inside a Tokio runtime.
pub fn stream(bus: &Bus) -> Result<SerialStream> {
    reopen_stream(bus).map_err(|error| named(bus, error))
}

/// As [`reopen`], inside a Tokio runtime.
pub fn reopen_stream(bus: &Bus) -> Result<SerialStream> {
    match address(&bus.port) {
        Address::Serial(line) => line.stream(),
        Address::Can(_) => Err(Error::input("not a serial line")),
    }
}

fn named(bus: &Bus, error: Error) -> Error {
    error.context(format_args!("bus.{}", bus.name))
}
