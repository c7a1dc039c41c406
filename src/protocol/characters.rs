//! Characters on a serial line: seven data bits, and what a wrong line setting makes of text.

use std::fmt;

use arrayvec::ArrayVec;

use crate::text::{ShortString, short};

const PARITY_BIT: u8 = 0x80;
/// This stands for a character whose parity is wrong.
const SPOILT: u8 = 0xFF;
/// Text of eight bits seldom has so many characters of the same parity in a row.
const TELLING_RUN: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// Seven data bits and a parity bit look like eight bits on the wire. So the port is opened with eight,
/// and the parity is made and checked here, which works with every adapter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Coding {
    /// It is `None` with eight data bits.
    pub seven_bits: Option<Parity>,
}

impl Coding {
    pub fn encode(self, character: u8) -> u8 {
        let is_odd = (character & !PARITY_BIT).count_ones() % 2 == 1;
        match self.seven_bits {
            None => character,
            Some(Parity::Even) if is_odd => character | PARITY_BIT,
            Some(Parity::Odd) if !is_odd => character | PARITY_BIT,
            Some(_) => character & !PARITY_BIT,
        }
    }

    pub fn decode(self, byte: u8) -> u8 {
        match self.seven_bits {
            None => byte,
            Some(Parity::Even | Parity::Odd) if self.encode(byte) != byte => SPOILT,
            Some(_) => byte & !PARITY_BIT,
        }
    }
}

/// Shows the first bytes in hexadecimal.
pub struct Hex<'a>(pub &'a [u8]);

impl fmt::Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST: usize = 12;
        for (place, byte) in self.0.iter().take(MOST).enumerate() {
            write!(f, "{}{byte:02X}", if place == 0 { "" } else { " " })?;
        }
        f.write_str(if self.0.len() > MOST { " …" } else { "" })
    }
}

/// Shows the start of a line as text.
pub fn excerpt(line: &[u8]) -> ShortString {
    ShortString::new(line[..line.len().min(40)].escape_ascii())
}

/// Whether over a quarter of the bytes are no text. A degree sign or the STX of a frame is text,
/// and so are the zeros that a sketch leaves of its last string.
fn is_binary(bytes: &[u8]) -> bool {
    let bytes = &bytes[bytes.iter().position(|byte| *byte != 0).unwrap_or(0)..];
    let is_utf8 = std::str::from_utf8(bytes).is_ok();
    let is_strange = |byte: &&u8| match **byte {
        0x02 | 0x03 | b'\t' | b'\r' | b'\n' | b' '..=b'~' | 0xB0 | 0xB5 => false,
        0x80.. => !is_utf8,
        _ => true,
    };
    4 * bytes.iter().filter(is_strange).count() > bytes.len()
}

/// Watches the bytes as they come from the port, to tell a wrong line setting.
#[derive(Default)]
pub struct LineMonitor {
    recent: ArrayVec<u8, 24>,
    /// The last `run` bytes have had the same parity.
    run: usize,
    run_is_odd: bool,
}

impl LineMonitor {
    pub fn hear(&mut self, byte: u8) {
        if self.recent.is_full() {
            self.recent.remove(0);
        }
        self.recent.push(byte);
        let is_odd = byte.count_ones() % 2 == 1;
        self.run = if is_odd == self.run_is_odd { self.run.saturating_add(1) } else { 1 };
        self.run_is_odd = is_odd;
    }

    pub fn recent(&self) -> &[u8] {
        &self.recent
    }

    /// Says which setting is likely wrong, if `line`, which has just been decoded, is not text.
    pub fn misfit(&self, line: &[u8]) -> Option<ShortString> {
        let has_parity = !line.is_ascii() && self.run >= TELLING_RUN.max(line.len());
        if !has_parity && !is_binary(line) {
            return None;
        }
        let stripped: ArrayVec<u8, 24> = self.recent.iter().map(|byte| byte & !PARITY_BIT).collect();
        let parity = match (has_parity, self.run_is_odd) {
            _ if is_binary(&stripped) || self.recent.windows(2).all(|pair| pair[0] == pair[1]) => None,
            (true, true) => Some("odd"),
            (true, false) => Some("even"),
            (false, _) => self.recent.iter().all(|byte| byte & PARITY_BIT != 0).then_some("none"),
        };
        Some(match parity {
            Some(parity) => short!(
                "it sends 7 data bits, which read `{}`: set `data_bits = 7` and `parity = \"{parity}\"` in its bus",
                stripped.escape_ascii()
            ),
            None => short!(
                "it sends bytes that are no text ({}): `baud` is likely wrong, or else `parity`",
                Hex(&self.recent)
            ),
        })
    }
}
