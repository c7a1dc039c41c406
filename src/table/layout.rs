//! How a file is to be read.

use super::aligned::Ruler;
use super::clock::Stopwatch;
use super::columns::Header;
use super::format::Separator;
use super::line::Numbered;
use super::number::Notation;

/// How the cells of one column are read.
#[derive(Debug, Clone)]
pub enum Kind {
    /// Any other text spoils the row.
    Number(Notation),
    /// Nearly empty in the first lines, so it may yet turn out to hold numbers or remarks.
    Open(Notation),
    Clock(Stopwatch),
    /// Whole ticks of 100 ns since an epoch, which are too many for an `f64`.
    Ticks {
        first: i64,
    },
    Text,
    /// A time that the file gives as a start and a step; the cell, if there is one, counts the steps.
    Steps {
        start: f64,
        step: f64,
    },
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub header: Header,
    pub kinds: Vec<Kind>,
    pub separator: Separator,
    pub labels: Vec<String>,
    pub header_line: Option<usize>,
    pub data_line: usize,
    /// The lines above the data.
    pub preamble: Vec<Numbered>,
    pub ruler: Ruler,
    /// The most cells that a row may have, and the number that nearly all have.
    pub width: usize,
    pub usual_width: usize,
    /// The time columns that each count for the columns up to the next, if there are several.
    pub time_bases: Vec<usize>,
    /// What was assumed, for the user.
    pub notes: Vec<String>,
}
