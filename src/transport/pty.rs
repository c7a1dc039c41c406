//! A new pseudo-terminal, for the twin to stand behind.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::os::unix::fs::OpenOptionsExt;

use nix::fcntl::OFlag;
use nix::pty::{grantpt, posix_openpt, ptsname_r, unlockpt};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};

use super::SerialPort;
use crate::error::{Error, Result};

/// Our end, and the path that another program opens as a serial port.
pub fn open() -> Result<(SerialPort, String)> {
    let attempt = || {
        let ours = posix_openpt(OFlag::O_RDWR | OFlag::O_NOCTTY | OFlag::O_NONBLOCK | OFlag::O_CLOEXEC)?;
        grantpt(&ours)?;
        unlockpt(&ours)?;
        let path = ptsname_r(&ours)?;
        // Held open, or our end would report a hang-up whenever no run is connected.
        let theirs = File::options().read(true).write(true).custom_flags(OFlag::O_NOCTTY.bits()).open(&path)?;
        let mut settings = tcgetattr(&theirs)?;
        cfmakeraw(&mut settings);
        tcsetattr(&theirs, SetArg::TCSANOW, &settings)?;
        std::io::Result::Ok((SerialPort::over(OwnedFd::from(ours).into(), Box::new(theirs)), path))
    };
    attempt().map_err(|cause| Error::fault(format!("cannot make a pseudo-terminal: {cause}")))
}
