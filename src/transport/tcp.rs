//! A TCP connection to a device, and the twin's end of one, which listens on this computer only.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use super::serial::received;
use super::{Port, PortError, lost};
use crate::error::{Error, Result};
use crate::traffic::Traffic;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

pub struct TcpPort(TcpStream);

impl TcpPort {
    pub fn connect(address: &str) -> Result<Self> {
        let attempt = || {
            let mut outcome = Err(io::Error::other("the name has no address"));
            for candidate in address.to_socket_addrs()? {
                outcome = outcome.or_else(|_| TcpStream::connect_timeout(&candidate, CONNECT_TIMEOUT));
            }
            Self::over(outcome?)
        };
        attempt().map_err(|cause| {
            let hint = match cause.kind() {
                ErrorKind::ConnectionRefused => "the host is there: check the port number, and that its server is on",
                _ => "check the address, and that this computer is in the device's subnet; --sim rehearses without it",
            };
            Error::fault(format!("cannot connect to {address}: {cause}")).hint(hint)
        })
    }

    fn over(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        Ok(Self(stream))
    }

    /// Returns a second handle, with which to await input. Must be called inside a Tokio runtime.
    pub fn reader(&self) -> Result<tokio::net::TcpStream> {
        self.0.try_clone().and_then(tokio::net::TcpStream::from_std).map_err(Error::fault)
    }
}

impl AsFd for TcpPort {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Port for TcpPort {
    fn send(&mut self, traffic: Traffic<'_>) -> Result<(), PortError> {
        let Traffic::Bytes(bytes) = traffic else { return Ok(()) };
        match self.0.write(bytes) {
            Ok(written) if written == bytes.len() => Ok(()),
            Err(error) if error.kind() != ErrorKind::WouldBlock => Err(lost(&error)),
            _ => Err(PortError::Full),
        }
    }

    fn receive<'a>(&mut self, buffer: &'a mut [u8]) -> Result<Option<Traffic<'a>>, PortError> {
        received(self.0.read(buffer), buffer)
    }
}

/// It serves one client at a time.
pub struct LoopbackServer {
    listener: TcpListener,
    client: Option<TcpPort>,
}

impl LoopbackServer {
    /// Listens on a free port, and returns the address too.
    pub fn open() -> Result<(Self, String)> {
        let attempt = || {
            let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
            listener.set_nonblocking(true)?;
            let address = listener.local_addr()?.to_string();
            io::Result::Ok((Self { listener, client: None }, address))
        };
        attempt().map_err(|cause| Error::fault(format!("cannot listen on the loopback interface: {cause}")))
    }
}

impl AsFd for LoopbackServer {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.client.as_ref().map_or(self.listener.as_fd(), AsFd::as_fd)
    }
}

impl Port for LoopbackServer {
    fn send(&mut self, traffic: Traffic<'_>) -> Result<(), PortError> {
        self.client.as_mut().map_or(Ok(()), |client| client.send(traffic))
    }

    fn receive<'a>(&mut self, buffer: &'a mut [u8]) -> Result<Option<Traffic<'a>>, PortError> {
        if self.client.is_none() {
            self.client = self.listener.accept().and_then(|(stream, _)| TcpPort::over(stream)).ok();
        }
        let outcome = self.client.as_mut().map_or(Ok(None), |client| client.receive(buffer));
        self.client.take_if(|_| outcome.is_err());
        Ok(outcome.unwrap_or(None))
    }
}
