//! A bus with its link to this computer, and how long traffic takes on it.

use std::fmt;

use super::can::frame_bits;
use super::characters::Parity;
use super::slcan::{self, Adapter};
use super::{Time, modbus};
use crate::traffic::Traffic;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SerialLine {
    pub path: String,
    pub baud: u32,
    /// It is 7 or 8.
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
    /// The port is USB all the way, so its baud rate means nothing.
    pub native_usb: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Can {
    pub bitrate: u32,
    /// Our own heartbeat has this CANopen node id.
    pub host_node: u8,
}

/// How a bus reaches this computer. Every `match` names all variants, so that the compiler asks about a new one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Link {
    SocketCan {
        interface: String,
        can: Can,
    },
    Slcan {
        line: SerialLine,
        adapter: Adapter,
        can: Can,
    },
    /// With `echoes`, the adapter hands back what we send.
    Serial {
        line: SerialLine,
        echoes: bool,
    },
    /// The `address` is a host with its port.
    ModbusTcp {
        address: String,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bus {
    pub name: String,
    pub link: Link,
}

impl SerialLine {
    pub fn character_time(&self, characters: usize) -> Time {
        if self.native_usb {
            return Time::from_micros(characters as u64);
        }
        let bits = 1 + u64::from(self.data_bits) + u64::from(self.parity != Parity::None) + u64::from(self.stop_bits);
        Time::from_secs(bits * characters as u64) / self.baud
    }
}

impl Can {
    fn nanoseconds(self, bits: u32) -> u64 {
        1_000_000_000 * u64::from(bits) / u64::from(self.bitrate)
    }
}

impl Link {
    /// Returns the rig file's `port`.
    pub fn port(&self) -> &str {
        match self {
            Self::SocketCan { interface, .. } => interface,
            Self::Slcan { line, .. } | Self::Serial { line, .. } => &line.path,
            Self::ModbusTcp { address } => address,
        }
    }

    pub fn can(&self) -> Option<Can> {
        match self {
            Self::SocketCan { can, .. } | Self::Slcan { can, .. } => Some(*can),
            Self::Serial { .. } | Self::ModbusTcp { .. } => None,
        }
    }

    pub fn serial_line(&self) -> Option<&SerialLine> {
        match self {
            Self::Slcan { line, .. } | Self::Serial { line, .. } => Some(line),
            Self::SocketCan { .. } | Self::ModbusTcp { .. } => None,
        }
    }

    pub fn echoes(&self) -> bool {
        match self {
            Self::Serial { echoes, .. } => *echoes,
            Self::SocketCan { .. } | Self::Slcan { .. } | Self::ModbusTcp { .. } => false,
        }
    }

    /// Returns what is written to the port as soon as it is open, before any master has it.
    pub fn preamble(&self) -> Option<&'static [u8]> {
        match self {
            Self::Slcan { .. } => Some(slcan::PREAMBLE),
            Self::SocketCan { .. } | Self::Serial { .. } | Self::ModbusTcp { .. } => None,
        }
    }

    /// Returns how long `traffic` occupies the wire.
    pub fn transit(&self, traffic: &Traffic) -> Time {
        let on_can = |bits: u32| self.can().map_or(0, |can| can.nanoseconds(bits));
        match traffic {
            Traffic::Frame(frame) | Traffic::ErrorFrame(frame) => {
                Time::from_nanos(on_can(frame_bits(if frame.remote { 0 } else { frame.data().len() }, frame.extended)))
            }
            Traffic::Bytes(bytes) if self.can().is_some() => {
                let starts = std::iter::once(0).chain(memchr::memchr_iter(b'\r', bytes).map(|end| end + 1));
                let frames = starts.filter_map(|start| slcan::bits_on_bus(&bytes[start..]));
                self.character_time(bytes.len()).max(Time::from_nanos(frames.map(on_can).sum()))
            }
            Traffic::Bytes(bytes) => self.character_time(bytes.len()),
        }
    }

    /// A link without a serial line counts a microsecond for each character.
    pub fn character_time(&self, characters: usize) -> Time {
        self.serial_line().map_or(Time::from_micros(characters as u64), |line| line.character_time(characters))
    }

    /// Returns the silence between Modbus frames.
    pub fn modbus_gap(&self) -> Time {
        self.serial_line().map_or(Time::ZERO, |line| modbus::gap(line.baud))
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let port = self.port();
        match self {
            Self::SocketCan { can, .. } => write!(f, "SocketCAN on {port}, {} kbit/s", can.bitrate / 1000),
            Self::Slcan { adapter, can, .. } => {
                let maker = match adapter {
                    Adapter::Canable => "CANable",
                    Adapter::Canable2 => "CANable 2.0",
                    Adapter::Lawicel => "Lawicel",
                };
                write!(f, "SLCAN ({maker}) on {port}, {} kbit/s", can.bitrate / 1000)
            }
            Self::ModbusTcp { .. } => write!(f, "Modbus TCP to {port}"),
            Self::Serial { line, .. } if line.native_usb => write!(f, "USB serial on {port}"),
            Self::Serial { line, .. } => {
                let parity = match line.parity {
                    Parity::None => 'N',
                    Parity::Even => 'E',
                    Parity::Odd => 'O',
                };
                write!(f, "serial line on {port}, {} baud, {}{parity}{}", line.baud, line.data_bits, line.stop_bits)
            }
        }
    }
}
