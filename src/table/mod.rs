//! Tables of numbers: the one reader for what labs export, and the writer of our own CSV.

mod aligned;
mod body;
mod cells;
mod clock;
mod columns;
mod cursor;
mod dates;
mod detect;
mod evidence;
pub mod format;
mod headings;
mod labels;
mod layout;
mod line;
mod lines;
mod marks;
mod number;
mod plain;
mod rows;
mod sequel;
#[cfg(test)]
mod tests;
mod ticks;
mod timing;
pub mod unit_words;
mod workbook;
pub mod write;

use std::path::Path;

pub use columns::{Column, Field, Header};
pub use cursor::Tally;
pub use format::Format;
pub use rows::{Row, Rows};

use crate::error::{Error, Place, Result};
use crate::units::Dim;

/// 400 MB of numbers. [`Rows`] reads a file of any length.
const MOST_CELLS: usize = 50_000_000;

/// A whole table in memory.
#[derive(Debug, Clone)]
pub struct Table {
    pub header: Header,
    pub tally: Tally,
    /// Row after row.
    cells: Vec<f64>,
    lines: Vec<usize>,
    warnings: Vec<String>,
}

impl Table {
    pub fn read(path: &Path, format: &Format) -> Result<Self> {
        Self::collect(Rows::open(path, format)?)
    }

    /// `origin` names the bytes in errors.
    pub fn parse(origin: &str, bytes: &[u8], format: &Format) -> Result<Self> {
        Self::collect(Rows::new(lines::Source::memory(origin, bytes, format)?, format)?)
    }

    fn collect(mut rows: Rows) -> Result<Self> {
        let (mut cells, mut lines) = (Vec::new(), Vec::new());
        while let Some(row) = rows.read()? {
            cells.extend_from_slice(row.values);
            lines.push(row.line);
            if cells.len() > MOST_CELLS {
                return Err(rows.header().error(format!("the table has more than the limit of {MOST_CELLS} cells")));
            }
        }
        Ok(Self { header: rows.header().clone(), tally: rows.tally().clone(), cells, lines, warnings: rows.warnings() })
    }

    /// An error if any row could not be read: for tables in which every row counts.
    pub fn refuse_skipped(&self) -> Result<()> {
        match self.tally.problems.first() {
            Some((line, cause)) => Err(Error::input(cause).at(Place::line(&self.header.origin, *line))),
            None => Ok(()),
        }
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// Where row `row` (from 0) stands in the file.
    pub fn place(&self, row: usize) -> Place {
        Place::line(&self.header.origin, self.lines[row])
    }

    /// A column in the file's own unit; NaN where a cell is empty.
    pub fn values(&self, field: &Field) -> Vec<f64> {
        self.cells.iter().skip(field.index).step_by(self.header.columns.len()).copied().collect()
    }

    /// A column in SI; NaN where a cell is empty.
    pub fn si(&self, field: &Field, dim: Dim) -> Result<Vec<f64>> {
        let factor = field.factor(dim)?;
        Ok(self.values(field).into_iter().map(|value| value * factor).collect())
    }

    /// A column in SI, in which an empty cell is an error.
    pub fn si_filled(&self, field: &Field, dim: Dim) -> Result<Vec<f64>> {
        let values = self.si(field, dim)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(row) => Err(Error::input(format!("column `{}` has no number here", field.name)).at(self.place(row))),
            None => Ok(values),
        }
    }

    /// What the user should be told about how the file was read.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
