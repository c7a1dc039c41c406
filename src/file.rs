//! A file from outside: read within a limit, and decoded.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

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
}
