//! Raw bus traffic in files: a trace of each bus, which replays exactly, and a candump log of each CAN bus.

pub mod candump;
mod replay;
pub mod survey;
#[cfg(test)]
mod tests;
mod trace;
mod write;

use std::io::{BufRead, Read};
use std::path::Path;

use crate::error::{Error, Place, Result};
use crate::protocol::{Call, Packet, Time};
pub use replay::{Replayed, replay};
pub use trace::is_trace;
pub use write::CaptureWriter;

/// A frame of CAN XL, shown in binary and as text, fits.
const LONGEST_LINE: u64 = 32 << 10;

#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    /// A new master begins, as after a port was opened again.
    Open,
    Call(Call),
    Sent(Packet),
}

/// `(seconds.fraction)`, and the rest of the line.
fn timed(line: &str) -> Option<(Time, &str)> {
    let (time, rest) = line.strip_prefix('(')?.split_once(')')?;
    let (seconds, fraction) = time.split_once('.').filter(|(_, fraction)| (1..=9).contains(&fraction.len()))?;
    let nanoseconds = fraction.parse::<u32>().ok()? * 10_u32.pow(9 - fraction.len() as u32);
    Some((Time::new(seconds.parse().ok().filter(|seconds| *seconds < 1 << 40)?, nanoseconds), rest.trim()))
}

fn bytes_of(digits: &str) -> Option<impl Iterator<Item = u8>> {
    let whole = digits.len().is_multiple_of(2) && digits.bytes().all(|digit| digit.is_ascii_hexdigit());
    whole.then(|| digits.as_bytes().chunks(2).filter_map(crate::protocol::slcan::hexadecimal).map(|byte| byte as u8))
}

/// Calls `each` with every line that is not blank and whether it was ended, until it returns false.
fn read_lines(path: &Path, mut each: impl FnMut(usize, &str, bool) -> Result<bool>) -> Result<()> {
    let failed = |cause| Error::io("read", path, cause);
    let mut file = std::io::BufReader::new(std::fs::File::open(path).map_err(failed)?);
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        let here = |error: Error| error.at(Place::line(path.display(), number));
        match file.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).map_err(failed)? as u64 {
            0 => break,
            LONGEST_LINE => return Err(here(Error::input(format!("a line has at most {LONGEST_LINE} bytes")))),
            _ if line.contains(&0) => return Err(here(Error::input("not ASCII text; was it saved as UTF-16?"))),
            _ if line.trim_ascii().contains(&b'\r') => {
                return Err(here(Error::input("the lines end in CR alone; save the file with LF or CRLF")));
            }
            _ => {}
        }
        let text = String::from_utf8_lossy(&line);
        let text = text.trim_start_matches('\u{feff}').trim();
        if !text.is_empty() && !text.starts_with('#') && !each(number, text, line.ends_with(b"\n")).map_err(here)? {
            break;
        }
    }
    Ok(())
}
