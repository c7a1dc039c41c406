//! A bus with its port, and how long traffic takes on it.

use super::can::frame_bits;
use super::slcan::{self, Adapter};
use super::{Time, modbus};
use crate::traffic::{CanFrame, Traffic};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Port {
    SocketCan { interface: String },
    Serial { path: String, baud: u32, parity: Parity, stop_bits: u8 },
}

impl Port {
    pub fn name(&self) -> &str {
        let (Self::SocketCan { interface: name } | Self::Serial { path: name, .. }) = self;
        name
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Can {
    pub bitrate: u32,
    /// On a serial port.
    pub adapter: Option<Adapter>,
    /// The CANopen node id of our own heartbeat.
    pub host_node: u8,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Bus {
    pub name: String,
    pub port: Port,
    pub can: Option<Can>,
    /// A serial port that is USB all the way, so that its baud rate means nothing.
    pub native_usb: bool,
    /// The adapter hands back what we send.
    pub echoes: bool,
}

impl Bus {
    /// How long `traffic` occupies the wire.
    pub fn transit(&self, traffic: &Traffic) -> Time {
        let on_can = |frame: &CanFrame| {
            let bits = frame_bits(if frame.remote { 0 } else { frame.data().len() }, frame.extended);
            self.can.map_or(Time::ZERO, |can| Time::from_secs(bits.into()) / can.bitrate)
        };
        match traffic {
            Traffic::Frame(frame) | Traffic::ErrorFrame(frame) => on_can(frame),
            Traffic::Bytes(bytes) if self.can.is_some() => {
                let frames = bytes.split(|byte| *byte == b'\r').filter_map(slcan::decode);
                self.character_time(bytes.len()).max(frames.map(|frame| on_can(&frame)).sum())
            }
            Traffic::Bytes(bytes) => self.character_time(bytes.len()),
        }
    }

    /// How long so many characters take on the serial port.
    pub fn character_time(&self, characters: usize) -> Time {
        match self.port {
            Port::Serial { baud, parity, stop_bits, .. } if !self.native_usb => {
                let bits = 9 + u64::from(parity != Parity::None) + u64::from(stop_bits);
                Time::from_secs(bits * characters as u64) / baud
            }
            _ => Time::from_micros(characters as u64),
        }
    }

    /// The silence between Modbus frames.
    pub fn modbus_gap(&self) -> Time {
        match self.port {
            Port::Serial { baud, .. } => modbus::gap(baud),
            Port::SocketCan { .. } => Time::ZERO,
        }
    }
}
