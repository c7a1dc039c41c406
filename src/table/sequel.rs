//! Noticing that another table follows the one being read, whose rows would else land in the wrong columns.

use super::cells::{self, Content};
use super::format::Separator;
use super::layout::Layout;
use super::unit_words;
use crate::error::{Error, Place};

/// Watches the lines between two rows.
#[derive(Default)]
pub struct Sequel {
    last_row: usize,
    /// The first line since that row which heads a table, and its number of cells.
    names: Option<(usize, usize)>,
    /// Where the table's own names have been repeated since that row.
    repeated: Option<usize>,
    /// The last line that was skipped; any other line between two rows is empty or a comment.
    last_skipped: usize,
}

impl Sequel {
    pub fn skipped(&mut self, layout: &Layout, line: usize, text: &str) {
        let is_set_apart = line > self.last_row.max(self.last_skipped) + 1 || self.last_skipped > self.last_row;
        self.last_skipped = line;
        match layout.preamble.iter().find(|known| known.1.trim() == text.trim()) {
            Some(known) if Some(known.0) == layout.header_line => (self.names, self.repeated) = (None, Some(line)),
            Some(_) => {}
            None => {
                let start = self.repeated.unwrap_or(line);
                self.names = self.names.or_else(|| Some((start, heads_table(layout, text, is_set_apart)?)));
            }
        }
    }

    /// An error if the row stands below other names than the first row did.
    #[inline]
    pub fn row(&mut self, layout: &Layout, line: usize, text: &str) -> Result<(), Error> {
        let last_row = std::mem::replace(&mut self.last_row, line);
        self.repeated = None;
        let fits = |(_, count): &(usize, usize)| {
            layout.separator == Separator::Space || cells::split(text, layout.separator).count() == *count
        };
        match self.names.take().filter(|names| last_row > 0 && fits(names)) {
            Some((names, _)) => Err(Error::input("another table seems to start here, with other names or units")
                .at(Place::line(&layout.header.origin, names))
                .hint(format!(
                    "pass --last-line {last_row} for the table above, or --header-line {names} for this one; \
                     with a later --last-line, both are read as one"
                ))),
            None => Ok(()),
        }
    }
}

/// The number of cells, if the line reads as names or units rather than as a message.
fn heads_table(layout: &Layout, text: &str, is_set_apart: bool) -> Option<usize> {
    let cells: Vec<_> = cells::split(text, layout.separator).collect();
    let words = || cells.iter().filter(|cell| Content::of(cell) == Content::Text);
    let is_telling = |cell: &&&str| {
        unit_words::is_unit_cell(cell)
            || !unit_words::split_heading(cell).1.is_empty()
            || layout.header.columns.iter().any(|column| column.name == **cell)
    };
    let only_words = words().count() > 1 && !cells.iter().any(|cell| Content::of(cell).is_value());
    let heads = 2 * words().filter(is_telling).count() >= words().count()
        || (is_set_apart && layout.separator.byte().is_some());
    (only_words && heads && layout.separator != Separator::Labels).then_some(cells.len())
}
