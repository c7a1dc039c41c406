//! Takes the cells of one row of `samples.csv` in turn: from its text, or as they were just written.

use crate::error::Error;
use crate::numeric::decimal::parse_fixed;

/// Each method takes one cell. It returns `None`, and stays at that cell, if the cell is missing or does not fit.
pub trait Cells {
    fn skip(&mut self) -> Option<()>;

    fn word<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T>;

    fn required(&mut self) -> Option<f64>;

    /// The inner `None` is an empty cell.
    fn number(&mut self) -> Option<Option<f64>>;

    #[inline(always)]
    fn or_zero(&mut self) -> Option<f64> {
        Some(self.number()?.unwrap_or(0.0))
    }

    /// `factor` is that of the column's unit.
    #[inline(always)]
    fn in_si(&mut self, factor: f64) -> Option<Option<f64>> {
        Some(self.number()?.map(|value| value * factor))
    }
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    text: &'a [u8],
    /// Where the next cell starts. After the last cell, this is past the end.
    next: usize,
}

impl<'a> Row<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, next: 0 }
    }

    #[inline]
    fn cell(&self) -> Option<&'a [u8]> {
        let rest = self.text.get(self.next..)?;
        Some(&rest[..rest.iter().position(|byte| *byte == b',').unwrap_or(rest.len())])
    }

    /// Any spelling of a number, as a spreadsheet may leave it, and where it ends.
    #[cold]
    fn any_number(self) -> Option<(f64, usize)> {
        let cell = self.cell()?;
        let value = fast_float2::parse(cell.trim_ascii()).ok().filter(|value: &f64| value.is_finite())?;
        Some((value, self.next + cell.len()))
    }

    /// Why the next cell was refused.
    pub fn refusal(self, headings: &[String]) -> Error {
        let Some(cell) = self.cell() else {
            let heading = &headings[self.text.split(|byte| *byte == b',').count()];
            return Error::input(format!("the row ends before the column `{heading}`"));
        };
        let heading = &headings[self.text[..self.next].iter().filter(|byte| **byte == b',').count()];
        let cell: String = String::from_utf8_lossy(cell).chars().take(40).collect();
        Error::input(format!("the column `{heading}` cannot hold `{cell}`"))
    }
}

// Reading rows is half the work of `compare`, and a call for each cell would add a third to it.
impl Cells for Row<'_> {
    #[inline(always)]
    fn skip(&mut self) -> Option<()> {
        self.next += self.cell()?.len() + 1;
        Some(())
    }

    #[inline(always)]
    fn word<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        let rest = self.text.get(self.next..)?;
        let is_cell = |word: &[u8]| rest.get(word.len()).is_none_or(|next| *next == b',') && rest.starts_with(word);
        let (word, meaning) = words.iter().find(|(word, _)| is_cell(word.as_bytes()))?;
        self.next += word.len() + 1;
        Some(*meaning)
    }

    #[inline(always)]
    fn required(&mut self) -> Option<f64> {
        let (value, end) = parse_fixed(self.text, self.next, b',').or_else(|| self.any_number())?;
        self.next = end + 1;
        Some(value)
    }

    #[inline(always)]
    fn number(&mut self) -> Option<Option<f64>> {
        if self.text.get(self.next).map_or(self.next == self.text.len(), |byte| *byte == b',') {
            self.next += 1;
            return Some(None);
        }
        self.required().map(Some)
    }
}

/// The numbers that the text of a row stands for. An empty cell is NaN, and a word is its place in its list.
pub struct Written<'a>(pub std::slice::Iter<'a, f64>);

impl Cells for Written<'_> {
    #[inline]
    fn skip(&mut self) -> Option<()> {
        self.0.next().map(drop)
    }

    #[inline]
    fn word<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        Some(words.get(self.required()? as usize)?.1)
    }

    #[inline]
    fn required(&mut self) -> Option<f64> {
        self.number()?
    }

    #[inline]
    fn number(&mut self) -> Option<Option<f64>> {
        self.0.next().map(|value| Some(*value).filter(|value| !value.is_nan()))
    }
}
