//! Splits a byte stream into lines, in bounded memory.

use arrayvec::ArrayVec;

pub const LONGEST_LINE: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct TooLong;

#[derive(Default)]
pub struct Lines {
    line: ArrayVec<u8, LONGEST_LINE>,
    overflowed: bool,
}

impl Lines {
    /// Calls `each` with every line that one of `ends` completes, and with the byte that ended it.
    #[inline]
    pub fn feed(&mut self, mut bytes: &[u8], ends: &[u8], mut each: impl FnMut(Result<&[u8], TooLong>, u8)) {
        let highest = ends.iter().copied().max().unwrap_or(0);
        while let Some(length) = bytes.iter().position(|byte| *byte <= highest && ends.contains(byte)) {
            // Most lines arrive whole, and need no copy.
            if self.line.is_empty() && !self.overflowed && length <= LONGEST_LINE {
                each(Ok(&bytes[..length]), bytes[length]);
            } else {
                self.keep(&bytes[..length]);
                each(if self.overflowed { Err(TooLong) } else { Ok(&self.line) }, bytes[length]);
                self.line.clear();
                self.overflowed = false;
            }
            bytes = &bytes[length + 1..];
        }
        if !bytes.is_empty() {
            self.keep(bytes);
        }
    }

    fn keep(&mut self, bytes: &[u8]) {
        self.overflowed |= self.line.try_extend_from_slice(bytes).is_err();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded(300))]
        #[test]
        fn the_lines_do_not_depend_on_how_the_bytes_arrive(text in "((a{0,3}|b{255,258})[\r\n\t]){0,5}c?", size in 1..600usize) {
            let (mut lines, mut found) = (Lines::default(), Vec::new());
            for chunk in text.as_bytes().chunks(size) {
                lines.feed(chunk, b"\r\n", |line, _| found.push(line.map(<[u8]>::to_vec)));
            }
            let whole = |line: &str| if line.len() > LONGEST_LINE { Err(TooLong) } else { Ok(line.as_bytes().to_vec()) };
            let mut expected: Vec<_> = text.split(['\r', '\n']).map(whole).collect();
            expected.pop();
            proptest::prop_assert_eq!(found, expected);
        }
    }
}
