//! Lets a run see that `mechrig twin` serves a port, which nothing on the wire shows.
//! The mark is an abstract socket, so it goes with its process however that ends.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::net::{SocketAddr, UnixDatagram};

pub struct TwinMark {
    _socket: UnixDatagram,
}

/// A terminal is named by its device, so that a link to it has the same mark.
fn address(port: &str) -> io::Result<SocketAddr> {
    let terminal = std::fs::metadata(port).ok().filter(|file| file.file_type().is_char_device());
    let name = terminal.map_or_else(|| port.to_owned(), |file| format!("{}:{}", file.dev(), file.rdev()));
    SocketAddr::from_abstract_name(format!("mechrig-twin:{name}"))
}

impl TwinMark {
    /// `None` if another twin has marked this port already.
    pub fn set(port: &str) -> Option<Self> {
        address(port).and_then(|address| UnixDatagram::bind_addr(&address)).ok().map(|socket| Self { _socket: socket })
    }

    pub fn is_on(port: &str) -> bool {
        address(port).and_then(|address| UnixDatagram::unbound()?.connect_addr(&address)).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_shows_through_a_link_and_goes_with_its_owner() {
        let (_port, path) = crate::transport::pty::open().unwrap();
        let folder = tempfile::tempdir().unwrap();
        let link = folder.path().join("bench").display().to_string();
        std::os::unix::fs::symlink(&path, &link).unwrap();
        let mark = TwinMark::set(&path);
        assert!(TwinMark::is_on(&link));
        drop(mark);
        assert!(!TwinMark::is_on(&link));
    }
}
