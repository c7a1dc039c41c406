//! Text from outside: read within a limit, decoded, and made safe to show.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;
use std::path::Path;

use arrayvec::ArrayString;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Place, Result};

/// Reads a whole file, and refuses it as soon as it passes `limit` bytes.
pub fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let too_large =
        || Error::input(format!("the file is larger than the limit of {} MiB", limit >> 20)).at(Place::file(path));
    let failed = |cause| Error::io("read", path, cause);
    let file = std::fs::File::open(path).map_err(failed)?;
    if file.metadata().map_err(failed)?.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// The encoding that the first bytes show: by a byte-order mark, or by the zeros of UTF-16.
pub fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => Some(marked),
        (None, [1..=255, 0, 1..=255, 0, ..]) => Some(UTF_16LE),
        (None, [0, 1..=255, 0, 1..=255, ..]) => Some(UTF_16BE),
        (None, _) => None,
    }
}

/// Decodes by [`marked_encoding`], else by [`decode_unmarked`].
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    marked_encoding(bytes).map_or_else(|| decode_unmarked(bytes), |marked| marked.decode(bytes).0)
}

/// As UTF-8, with each byte that does not fit it taken as Windows-1252.
pub fn decode_unmarked(bytes: &[u8]) -> Cow<'_, str> {
    let parts = bytes
        .utf8_chunks()
        .flat_map(|part| [part.valid().into(), WINDOWS_1252.decode_without_bom_handling(part.invalid()).0]);
    std::str::from_utf8(bytes).map_or_else(|_| parts.collect::<String>().into(), Cow::from)
}

/// Replaces the control characters with which text could command a terminal. Line breaks stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    let commands = |c: char| c.is_control() && c != '\n';
    if text.contains(commands) { Cow::Owned(text.replace(commands, "\u{fffd}")) } else { Cow::Borrowed(text) }
}

/// The candidate that `typed` is most likely a slip for.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    candidates
        .into_iter()
        .map(|candidate| (strsim::jaro_winkler(&typed, &candidate.to_lowercase()), candidate))
        .filter(|(likeness, _)| *likeness > 0.82)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate)
}

/// With so many significant digits, and an exponent if it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<isize>().ok()) {
        Some(exponent @ -4..7) => format!("{value:.*}", digits.saturating_add_signed(-1 - exponent)),
        _ => scientific,
    }
}

/// A short message that lives on the stack, so the control cycle can word a fault without allocating.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Words(ArrayString<200>);

impl Words {
    /// Cuts off what does not fit.
    pub fn new(text: impl fmt::Display) -> Self {
        let mut words = Self::default();
        // Running out of room is the only failure, and the beginning is kept.
        let _ = fmt::write(&mut words, format_args!("{text}"));
        words
    }
}

impl fmt::Write for Words {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| self.0.try_push(c).map_err(|_| fmt::Error))
    }
}

impl std::ops::Deref for Words {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// `format!` for [`Words`].
macro_rules! words {
    ($($argument:tt)*) => { $crate::text::Words::new(format_args!($($argument)*)) };
}
pub(crate) use words;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decodes_what_windows_saves() {
        assert_eq!(decode(b"\xEF\xBB\xBFa\xC2\xB0"), "a°");
        assert_eq!(decode(b"a\xB0"), "a°");
        assert_eq!(decode(b"\xC2\xB5\xB0"), "µ°");
        assert_eq!(decode(b"\xFF\xFEa\0\xB0\0"), "a°");
        assert_eq!(decode(b"a\0\xB0\0"), "a°");
    }

    #[test]
    fn escape_sequences_do_not_reach_the_terminal() {
        assert_eq!(printable("a\x1b[2J\nb"), "a\u{fffd}[2J\nb");
    }

    #[test]
    fn words_keep_the_beginning_of_a_long_text() {
        assert_eq!(&*words!("x{}", "é".repeat(500)), format!("x{}", "é".repeat(99)));
    }
}
