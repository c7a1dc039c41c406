//! Takes the cells of one row of `samples.csv` in turn. Reading rows is a third of the work of `compare`.

use super::decimal::{self, AHEAD};

/// A few cells as an earlier row had them, and what they meant.
#[derive(Debug, Clone, Copy)]
pub struct Known<T> {
    text: u128,
    mask: u128,
    length: usize,
    meaning: T,
}

/// Each method takes a cell and its comma, or returns `None` and stays at that cell. They are inlined
/// so that the processor learns the usual length of each column's numbers by itself.
pub struct Row<'a> {
    /// With a comma after the last cell too, and [`AHEAD`] line ends after that.
    rest: &'a [u8],
}

impl<'a> Row<'a> {
    #[inline]
    pub fn new(text: &[u8], padded: &'a mut Vec<u8>) -> Self {
        padded.clear();
        padded.extend_from_slice(text);
        padded.push(b',');
        padded.extend_from_slice(&[b'\n'; AHEAD]);
        Self { rest: padded }
    }

    /// The bytes of the row that have not been taken. `None` after its last cell.
    pub fn left(&self) -> Option<usize> {
        self.rest.len().checked_sub(AHEAD + 1)
    }

    #[inline(always)]
    pub fn skip(&mut self) -> Option<()> {
        self.rest = self.rest.get(decimal::cell_length(self.rest)? + 1..)?;
        Some(())
    }

    #[inline(always)]
    pub fn word<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        let text: &[u8; AHEAD] = self.rest.first_chunk()?;
        let (word, meaning) =
            words.iter().find(|(word, _)| text.starts_with(word.as_bytes()) && text[word.len()] == b',')?;
        self.rest = self.rest.get(word.len() + 1..)?;
        Some(*meaning)
    }

    #[inline(always)]
    pub fn required(&mut self) -> Option<f64> {
        let (number, length) = match decimal::parse_plain(self.rest.first_chunk()?) {
            Some(plain) => plain,
            None => decimal::parse_any(self.rest)?,
        };
        self.rest = self.rest.get(length + 1..)?;
        Some(number)
    }

    /// The inner `None` is an empty cell.
    #[inline(always)]
    pub fn number(&mut self) -> Option<Option<f64>> {
        if let [b',', rest @ ..] = self.rest {
            self.rest = rest;
            return Some(None);
        }
        self.required().map(Some)
    }

    #[inline(always)]
    pub fn or_zero(&mut self) -> Option<f64> {
        Some(self.number()?.unwrap_or(0.0))
    }

    /// `read`, unless the cells are those that it read last. For the columns that seldom change.
    #[inline(always)]
    pub fn remembered<T: Copy>(
        &mut self,
        last: &mut Option<Known<T>>,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        let (text, before) = (u128::from_le_bytes(*self.rest.first_chunk()?), self.rest.len());
        if let Some(known) = last
            && (text ^ known.text) & known.mask == 0
        {
            self.rest = self.rest.get(known.length..)?;
            return Some(known.meaning);
        }
        let meaning = read(self)?;
        let length = before - self.rest.len();
        let spare = size_of::<u128>().checked_sub(length);
        *last = spare.map(|spare| Known { text, mask: u128::MAX >> (8 * spare), length, meaning });
        Some(meaning)
    }
}
