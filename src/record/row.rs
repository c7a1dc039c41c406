//! Takes the cells of one row of `samples.csv` in turn.

use crate::error::Error;

/// Each method takes one cell, and returns `None` if the cell is missing or does not fit.
pub struct Row<'a> {
    /// `None` after the last cell.
    rest: Option<&'a [u8]>,
    taken: usize,
    /// The cell taken last, or `None` if the row had ended.
    cell: Option<&'a [u8]>,
}

impl<'a> Row<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: Some(text), taken: 0, cell: None }
    }

    pub fn cell(&mut self) -> Option<&'a [u8]> {
        self.taken += 1;
        self.cell = self.rest.map(|rest| {
            let length = rest.iter().position(|byte| *byte == b',').unwrap_or(rest.len());
            self.rest = rest.get(length + 1..);
            &rest[..length]
        });
        self.cell
    }

    pub fn word<T: Copy>(&mut self, words: &[(&str, T)]) -> Option<T> {
        let cell = self.cell()?;
        words.iter().find(|(word, _)| word.as_bytes() == cell).map(|(_, meaning)| *meaning)
    }

    /// The inner `None` is an empty cell.
    pub fn number(&mut self) -> Option<Option<f64>> {
        match self.cell()? {
            [] => Some(None),
            cell => fast_float2::parse(cell.trim_ascii()).ok().filter(|value: &f64| value.is_finite()).map(Some),
        }
    }

    pub fn required(&mut self) -> Option<f64> {
        self.number()?
    }

    pub fn or_zero(&mut self) -> Option<f64> {
        Some(self.number()?.unwrap_or(0.0))
    }

    /// Why the last cell was refused.
    pub fn refusal(&self, headings: &[String]) -> Error {
        let heading = &headings[self.taken - 1];
        match self.cell {
            Some(cell) => {
                let cell: String = String::from_utf8_lossy(cell).chars().take(40).collect();
                Error::input(format!("the column `{heading}` cannot hold `{cell}`"))
            }
            None => Error::input(format!("the row ends before the column `{heading}`")),
        }
    }
}
