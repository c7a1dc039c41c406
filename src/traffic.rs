//! What passes between a port and a protocol.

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
