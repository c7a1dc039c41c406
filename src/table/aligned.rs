//! Columns that are set with spaces, where a cell's place in the line says what the count of cells cannot.

use std::ops::Range;

use super::body::Body;
use super::cells;
use super::format::Separator;

/// The stretch of the line that each column takes. Empty unless the columns stand under one another.
#[derive(Debug, Clone, Default)]
pub struct Ruler(Vec<Range<usize>>);

/// Where `cell`, a slice of `line`, stands in it.
fn span(line: &str, cell: &str) -> Range<usize> {
    let start = cell.as_ptr().addr() - line.as_ptr().addr();
    start..start + cell.len()
}

impl Ruler {
    pub fn of(body: &Body, width: usize) -> Self {
        let full = body.rows().filter(|row| body.separator == Separator::Space && row.cells.len() == width);
        let spans = full.map(|row| row.cells.iter().map(|cell| span(row.text, cell)).collect::<Vec<_>>());
        let widen = |(a, b): (Range<usize>, Range<usize>)| a.start.min(b.start)..a.end.max(b.end);
        let columns = spans.reduce(|all, row| all.into_iter().zip(row).map(widen).collect()).unwrap_or_default();
        if columns.windows(2).all(|pair| pair[0].end < pair[1].start) { Self(columns) } else { Self::default() }
    }

    /// The cells of a line with a blank ahead of one of them, each in its column. `None` for any other line.
    pub fn place<'a>(&self, line: &'a str) -> Option<Vec<&'a str>> {
        let cells = || cells::split(line, Separator::Space);
        if self.0.is_empty() || !line.contains("  ") || cells().count() >= self.0.len() {
            return None;
        }
        let (mut placed, mut next) = (vec![""; self.0.len()], 0);
        for cell in cells() {
            let at = span(line, cell);
            let column = self.0.iter().position(|column| column.start < at.end && at.start < column.end);
            let column = column.filter(|column| *column >= next)?;
            (placed[column], next) = (cell, column + 1);
        }
        (next > cells().count()).then_some(placed)
    }
}
