//! From a bus in the rig file to an open port.

use tokio::io::AsyncReadExt;
use tokio_serial::SerialStream;

use crate::error::{Error, Result};
use crate::protocol::{self, Bus, Link, SerialLine};
use crate::traffic::Traffic;
use crate::transport::serial::{self, DataBits, Line, Parity, StopBits};
use crate::transport::tcp::TcpPort;
use crate::transport::{CanPort, Port, PortError, SerialPort};

fn settings(line: &SerialLine) -> Line<'_> {
    // With seven data bits, the protocol makes and checks the parity bit as an eighth.
    let has_seven = line.data_bits == 7;
    Line {
        path: &line.path,
        baud: line.baud,
        data_bits: if has_seven && line.parity == protocol::Parity::None { DataBits::Seven } else { DataBits::Eight },
        parity: match line.parity {
            _ if has_seven => Parity::None,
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
    let mut port: Box<dyn Port> = match &bus.link {
        Link::SocketCan { interface, .. } => Box::new(CanPort::open(interface)?),
        Link::Slcan { line, .. } | Link::Serial { line, .. } => Box::new(SerialPort::open(settings(line))?),
        Link::ModbusTcp { address } => Box::new(TcpPort::connect(address)?),
    };
    if let Some(preamble) = bus.link.preamble() {
        port.send(Traffic::Bytes(preamble))
            .map_err(|_| Error::fault(format!("cannot write to {}", bus.link.port())))?;
    }
    Ok(port)
}

/// A port whose input can be awaited.
pub enum Stream {
    Serial(SerialStream),
    Tcp { reader: tokio::net::TcpStream, writer: TcpPort },
}

impl Stream {
    pub async fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        match self {
            Self::Serial(stream) => stream.read(buffer).await,
            Self::Tcp { reader, .. } => reader.read(buffer).await,
        }
    }

    pub fn send_now(&mut self, traffic: Traffic<'_>) -> Result<(), PortError> {
        match self {
            Self::Serial(stream) => serial::send_now(stream, traffic),
            Self::Tcp { writer, .. } => writer.send(traffic),
        }
    }
}

/// As [`open`], inside a Tokio runtime.
pub fn stream(bus: &Bus) -> Result<Stream> {
    open_stream(bus).map_err(|error| named(bus, error))
}

/// As [`reopen`]. Connecting may take seconds, during which the other sensors must go on.
pub async fn reopen_stream(bus: Bus) -> Result<Stream> {
    tokio::task::spawn_blocking(move || open_stream(&bus)).await.map_err(Error::fault)?
}

fn open_stream(bus: &Bus) -> Result<Stream> {
    match &bus.link {
        Link::Slcan { line, .. } | Link::Serial { line, .. } => settings(line).stream().map(Stream::Serial),
        Link::ModbusTcp { address } => {
            let writer = TcpPort::connect(address)?;
            Ok(Stream::Tcp { reader: writer.reader()?, writer })
        }
        Link::SocketCan { .. } => Err(Error::input("not a serial line")),
    }
}

fn named(bus: &Bus, error: Error) -> Error {
    error.context(format_args!("bus.{}", bus.name))
}
