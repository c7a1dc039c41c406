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
    pub fn feed(&mut self, bytes: &[u8], ends: &[u8], mut each: impl FnMut(Result<&[u8], TooLong>, u8)) {
        for &byte in bytes {
            if ends.contains(&byte) {
                each(if self.overflowed { Err(TooLong) } else { Ok(&self.line) }, byte);
                self.line.clear();
                self.overflowed = false;
            } else {
                self.overflowed |= self.line.try_push(byte).is_err();
            }
        }
    }
}
