//! A serial port: without waiting for the control loop, and as a Tokio stream for the sensors beside it.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;

use arrayvec::ArrayVec;
use nix::libc;
use tokio_serial::{ClearBuffer, SerialPort as _, SerialPortBuilder, SerialStream};
pub use tokio_serial::{DataBits, Parity, StopBits};

use super::{Port, PortError, lost};
use crate::error::{Error, Result};
use crate::text::short;
use crate::traffic::Traffic;

#[derive(Debug, Clone, Copy)]
pub struct Line<'a> {
    pub path: &'a str,
    pub baud: u32,
    pub data_bits: DataBits,
    pub parity: Parity,
    pub stop_bits: StopBits,
}

impl Line<'_> {
    fn builder(&self) -> SerialPortBuilder {
        // A pty keeps its exclusive flag after a killed run, which would lock the next one out.
        let builder = tokio_serial::new(self.path, self.baud).exclusive(!self.path.starts_with("/dev/pts/"));
        // A pty has eight data bits, and refuses seven.
        let is_pty = std::fs::canonicalize(self.path).is_ok_and(|path| path.starts_with("/dev/pts"));
        builder
            .data_bits(if is_pty { DataBits::Eight } else { self.data_bits })
            .parity(self.parity)
            .stop_bits(self.stop_bits)
    }

    fn refused(&self, cause: impl std::fmt::Display) -> Error {
        let cause = cause.to_string();
        let hint = match cause.to_lowercase() {
            text if text.contains("permission") => {
                "add yourself to the port's group (often `dialout`) and log in again"
            }
            text if text.contains("busy") || text.contains("lock") => "another program has the port open",
            _ => "`mechrig scan` lists the ports; --sim rehearses without any",
        };
        Error::fault(format!("cannot open the serial port {}: {cause}", self.path)).hint(hint)
    }

    /// Must be called inside a Tokio runtime.
    pub fn stream(&self) -> Result<SerialStream> {
        let stream = SerialStream::open(&self.builder()).map_err(|cause| self.refused(cause))?;
        stream.clear(ClearBuffer::All).map_err(|cause| self.refused(cause))?;
        ask_for_low_latency(&stream);
        Ok(stream)
    }
}

/// An FTDI adapter otherwise holds short input back for 16 ms. Ptys and many adapters have no such
/// setting, so a failure is left to the warning that the measured rate gives.
fn ask_for_low_latency(port: &impl AsRawFd) {
    const FLAGS: usize = 4;
    const ASYNC_LOW_LATENCY: libc::c_int = 1 << 13;
    #[repr(C, align(8))]
    struct SerialStruct([libc::c_int; 32]);
    let mut settings = SerialStruct([0; 32]);
    // SAFETY: both requests take a `struct serial_struct`, which is smaller than `settings` and no more aligned.
    unsafe {
        if libc::ioctl(port.as_raw_fd(), libc::TIOCGSERIAL, &raw mut settings) == 0 {
            settings.0[FLAGS] |= ASYNC_LOW_LATENCY;
            libc::ioctl(port.as_raw_fd(), libc::TIOCSSERIAL, &raw const settings);
        }
    }
}

pub struct SerialPort {
    file: File,
    /// The rest of a message that was cut off. An adapter would send half a line as a wrong frame.
    unsent: ArrayVec<u8, 1024>,
    /// Holds the port's lock, or a pty's other end.
    _held: Box<dyn Send>,
}

impl SerialPort {
    pub fn open(line: Line) -> Result<Self> {
        // Our own handle comes first: once the port is exclusive, it cannot be opened again.
        let mut options = File::options();
        options.read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
        let file = options.open(line.path).map_err(|cause| line.refused(cause))?;
        let configured = line.builder().open().map_err(|cause| line.refused(cause))?;
        configured.clear(ClearBuffer::All).map_err(|cause| line.refused(cause))?;
        ask_for_low_latency(&file);
        Ok(Self::over(file, Box::new(configured)))
    }

    pub(super) fn over(file: File, held: Box<dyn Send>) -> Self {
        Self { file, unsent: ArrayVec::new(), _held: held }
    }

    fn write(mut file: &File, bytes: &[u8]) -> Result<usize, PortError> {
        match file.write(bytes) {
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
            other => other.map_err(|error| lost(&error)),
        }
    }
}

impl AsFd for SerialPort {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Port for SerialPort {
    fn send(&mut self, traffic: Traffic<'_>) -> Result<(), PortError> {
        let Traffic::Bytes(bytes @ [_, ..]) = traffic else { return Ok(()) };
        if !self.unsent.is_empty() {
            let written = Self::write(&self.file, &self.unsent)?;
            self.unsent.drain(..written);
        }
        match if self.unsent.is_empty() { Self::write(&self.file, bytes)? } else { 0 } {
            0 => Err(PortError::Full),
            written => self.unsent.try_extend_from_slice(&bytes[written..]).map_err(|_| PortError::Full),
        }
    }

    fn receive<'a>(&mut self, buffer: &'a mut [u8]) -> Result<Option<Traffic<'a>>, PortError> {
        received(self.file.read(buffer), buffer)
    }
}

/// What a read from a serial port means.
pub fn received(read: std::io::Result<usize>, buffer: &[u8]) -> Result<Option<Traffic<'_>>, PortError> {
    match read {
        // An unplugged adapter reads as empty for ever.
        Ok(0) => Err(PortError::Lost(short!("the port was disconnected"))),
        Ok(count) => Ok(Some(Traffic::Bytes(&buffer[..count]))),
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(None),
        Err(error) => Err(lost(&error)),
    }
}

/// Writes to a Tokio stream without waiting. A request that does not fit at once is not sent late.
pub fn send_now(stream: &mut SerialStream, traffic: Traffic<'_>) -> Result<(), PortError> {
    let Traffic::Bytes(bytes) = traffic else { return Ok(()) };
    match stream.try_write(bytes) {
        Ok(written) if written == bytes.len() => Ok(()),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(lost(&error)),
        _ => Err(PortError::Full),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transport::{pty, wait};
    use std::time::Duration;

    fn pair() -> (SerialPort, SerialPort) {
        let (far, path) = pty::open().unwrap();
        (
            far,
            SerialPort::open(Line {
                path: &path,
                baud: 115_200,
                data_bits: DataBits::Eight,
                parity: Parity::None,
                stop_bits: StopBits::One,
            })
            .unwrap(),
        )
    }

    #[test]
    fn bytes_pass_unchanged() {
        let (mut far, mut near) = pair();
        near.send(Traffic::Bytes(b"t0800\r\n\x03")).unwrap();
        assert!(wait([&far as &dyn Port].into_iter(), Duration::from_secs(30)));
        assert_eq!(far.receive(&mut [0; 64]), Ok(Some(Traffic::Bytes(b"t0800\r\n\x03"))));
        assert_eq!(near.receive(&mut [0; 64]), Ok(None));
    }

    #[test]
    fn input_on_the_last_of_many_ports_ends_the_wait() {
        let mut pairs: Vec<_> = (0..40).map(|_| pair()).collect();
        pairs[39].1.send(Traffic::Bytes(b"x")).unwrap();
        assert!(wait(pairs.iter().map(|(far, _)| far as &dyn Port), Duration::from_secs(30)));
    }

    #[test]
    fn a_port_that_nobody_reads_fills_up_and_never_blocks() {
        let (_far, mut near) = pair();
        let first_refusal = (0..1_000_000).find_map(|_| near.send(Traffic::Bytes(b"t20180011223344556677\r")).err());
        assert_eq!(first_refusal, Some(PortError::Full));
    }
}
