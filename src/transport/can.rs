//! A SocketCAN interface.

use std::io::ErrorKind;
use std::os::fd::{AsFd, BorrowedFd};

use nix::errno::Errno;
use socketcan::{CanSocket, EmbeddedFrame, ExtendedId, Frame, Id, Socket, SocketOptions, StandardId};

use super::{Port, PortError, lost};
use crate::error::{Error, Result};
use crate::traffic::{CanFrame, Traffic};

pub struct CanPort(CanSocket);

impl CanPort {
    pub fn open(interface: &str) -> Result<Self> {
        let attempt = || {
            let socket = CanSocket::open(interface)?;
            socket.set_nonblocking(true)?;
            // Error frames are off by default, and they are the only news of a bus-off.
            socket.set_error_filter_accept_all()?;
            // Binding to an interface that is down succeeds, and leaves the error in the socket.
            let pending = socket.as_raw_socket().take_error()?;
            pending.map_or(Ok(Self(socket)), Err)
        };
        attempt().map_err(|cause: std::io::Error| {
            let hint = match interface.contains('/') {
                true => "an adapter on a serial port needs `kind = \"slcan\"` in its bus".to_owned(),
                false => {
                    format!("bring it up with `ip link set {interface} up type can bitrate …`, or rehearse with --sim")
                }
            };
            Error::fault(format!("cannot open the CAN interface {interface}: {cause}")).hint(hint)
        })
    }
}

impl AsFd for CanPort {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Port for CanPort {
    fn send(&mut self, traffic: Traffic<'_>) -> Result<(), PortError> {
        let Traffic::Frame(frame) = traffic else { return Ok(()) };
        let Some(frame) = outgoing(&frame) else { return Ok(()) };
        match self.0.write_frame(&frame) {
            Ok(()) => Ok(()),
            Err(error)
                if error.kind() == ErrorKind::WouldBlock || error.raw_os_error() == Some(Errno::ENOBUFS as i32) =>
            {
                Err(PortError::Full)
            }
            Err(error) => Err(lost(&error)),
        }
    }

    fn receive<'a>(&mut self, _buffer: &'a mut [u8]) -> Result<Option<Traffic<'a>>, PortError> {
        match self.0.read_frame() {
            Ok(socketcan::CanFrame::Error(error)) => {
                Ok(Some(Traffic::ErrorFrame(CanFrame::new(error.error_bits(), error.data()))))
            }
            Ok(received) => {
                let mut frame = CanFrame::new(received.raw_id(), received.data());
                (frame.extended, frame.remote) = (received.is_extended(), received.is_remote_frame());
                Ok(Some(Traffic::Frame(frame)))
            }
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(None),
            Err(error) => Err(lost(&error)),
        }
    }
}

fn outgoing(frame: &CanFrame) -> Option<socketcan::CanFrame> {
    let id: Id = if frame.extended {
        ExtendedId::new(frame.id)?.into()
    } else {
        StandardId::new(frame.id.try_into().ok()?)?.into()
    };
    if frame.remote {
        socketcan::CanFrame::new_remote(id, frame.data().len())
    } else {
        socketcan::CanFrame::new(id, frame.data())
    }
}
