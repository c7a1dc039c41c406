//! One pass over the lines of a file, turning each into a row or counting why it is none.

use super::cells::{self, Content, excerpt};
use super::format::{Decimal, Format, Separator};
use super::layout::{Kind, Layout};
use super::lines::{Lines, Source};
use super::number::{self, Notation};
use super::sequel::Sequel;
use super::{clock, labels, plain, ticks, unit_words};
use crate::error::{Error, Place, Result};

/// What a spreadsheet's user writes ahead of a row that is computed from the others.
const SUMMARIES: &[&str] = &[
    "total",
    "totals",
    "sum",
    "mean",
    "average",
    "median",
    "min",
    "max",
    "minimum",
    "maximum",
    "std",
    "stdev",
    "summe",
    "gesamt",
    "mittelwert",
];

/// What an instrument that speaks SCPI sends for an overload, and for no number.
const OVERLOADS: [f64; 2] = [9.9e37, 9.91e37];

/// What has been read so far, and what could not be.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tally {
    /// The rows of the file that were read.
    pub rows: usize,
    /// The lines below the first row that are neither a row, a comment nor empty.
    pub skipped: usize,
    /// Those of them that were meant as a row: no message, and no total.
    pub spoilt: usize,
    /// The line and the cause for the first few of them.
    pub problems: Vec<(usize, String)>,
    /// The cells that say `NaN`, `inf`, `#DIV/0!` or the like, and the line of the first.
    gaps: (usize, usize),
}

impl Tally {
    const LISTED: usize = 5;

    pub(super) fn warnings(&self, origin: &str) -> Vec<String> {
        let mut warnings: Vec<_> =
            self.problems.iter().map(|(line, cause)| format!("{origin}:{line}: row skipped: {cause}")).collect();
        if self.skipped > 1 {
            warnings.push(format!("{origin}: {} rows skipped, {} read", self.skipped, self.rows));
        }
        if let (count @ 1.., line) = self.gaps {
            warnings.push(format!(
                "{origin}:{line}: {count} cell(s) from here on say that they have no number, and are read as empty"
            ));
        }
        warnings
    }

    fn skip(&mut self, line: usize, cause: String) {
        self.skipped += 1;
        if self.problems.len() < Self::LISTED {
            self.problems.push((line, cause));
        }
    }
}

/// The cells of one row.
#[derive(Debug, Clone, Default)]
pub struct Record {
    pub line: usize,
    pub values: Vec<f64>,
    pub texts: Vec<String>,
    pub overloaded: Vec<bool>,
}

enum Trouble {
    Skip(String),
    Refuse(Error),
}

pub struct Cursor {
    lines: Lines,
    parser: Parser,
    /// The next line is read ahead, to tell a row that was cut off from a column that has ended.
    ahead: Option<usize>,
    ahead_text: String,
    text: String,
    last_line: Option<usize>,
    sequel: Sequel,
    pub tally: Tally,
}

struct Parser {
    layout: Layout,
    steps: usize,
    previous_width: usize,
    gaps: usize,
    record: Record,
}

impl Cursor {
    pub fn new(source: &Source, layout: &Layout, format: &Format) -> Result<Self> {
        let (mut lines, mut ahead_text) = (source.lines(format.encoding)?, String::new());
        let mut ahead = lines.read(&mut ahead_text)?;
        while ahead.is_some_and(|line| line < layout.data_line) {
            ahead = lines.read(&mut ahead_text)?;
        }
        let columns = layout.kinds.len();
        let record = Record {
            line: 0,
            values: vec![f64::NAN; columns],
            texts: vec![String::new(); columns],
            overloaded: vec![false; columns],
        };
        let parser = Parser { layout: layout.clone(), steps: 0, previous_width: 0, gaps: 0, record };
        let (last_line, sequel) = (format.last_line, Sequel::default());
        Ok(Self { lines, parser, ahead, ahead_text, text: String::new(), last_line, sequel, tally: Tally::default() })
    }

    pub fn consumed(&self) -> u64 {
        self.lines.consumed()
    }

    pub fn record(&self) -> &Record {
        &self.parser.record
    }

    pub fn record_mut(&mut self) -> &mut Record {
        &mut self.parser.record
    }

    /// Moves on to the next row; false at the end.
    pub fn advance(&mut self) -> Result<bool> {
        while let Some(line) = self.ahead.filter(|line| self.last_line.is_none_or(|last| *line <= last)) {
            std::mem::swap(&mut self.text, &mut self.ahead_text);
            self.ahead = self.lines.read(&mut self.ahead_text)?;
            if is_blank_or_comment(&self.text) {
                continue;
            }
            match self.parser.parse(&self.text, self.ahead.map(|_| self.ahead_text.as_str())) {
                Ok(()) => {
                    if self.last_line.is_none() {
                        self.sequel.row(&self.parser.layout, line, &self.text)?;
                    }
                    self.parser.record.line = line;
                    self.parser.steps += 1;
                    self.tally.rows += 1;
                    let (count, first) = self.tally.gaps;
                    self.tally.gaps = (count + self.parser.gaps, if count == 0 { line } else { first });
                    return Ok(true);
                }
                Err(Trouble::Skip(cause)) => {
                    // A spoilt sample took its time; a message did not.
                    self.parser.steps += usize::from(!self.text.starts_with(|c: char| c.is_alphabetic() || c == '*'));
                    self.sequel.skipped(&self.parser.layout, line, &self.text);
                    self.tally.spoilt += usize::from(self.parser.is_spoilt_row(&self.text));
                    self.tally.skip(line, cause);
                }
                Err(Trouble::Refuse(error)) => {
                    return Err(error.at(Place::line(&self.parser.layout.header.origin, line)));
                }
            }
        }
        Ok(false)
    }
}

impl Parser {
    fn parse(&mut self, text: &str, next: Option<&str>) -> Result<(), Trouble> {
        let separator = self.layout.separator;
        self.gaps = 0;
        if plain::numbers(text, &self.layout, &mut self.record.values) {
            self.record.texts.iter_mut().for_each(String::clear);
            self.record.overloaded.fill(false);
            self.previous_width = self.layout.width;
            return (self.layout.width..self.layout.kinds.len())
                .try_for_each(|added| self.read_cell(added, "").map(|value| self.record.values[added] = value));
        }
        if separator == Separator::Labels {
            self.read_cells(labels::cells(text, &self.layout.labels).map_err(Trouble::Skip)?.into_iter(), text)?;
            return Ok(());
        }
        let width = match self.layout.ruler.place(text) {
            Some(placed) => self.read_cells(placed.into_iter(), text)?,
            None => self.read_cells(cells::split(text, separator), text)?,
        };
        let is_alone = std::mem::replace(&mut self.previous_width, width) != width;
        if width < self.layout.usual_width
            && is_alone
            && next.is_none_or(|next| cells::split(next, separator).count() != width)
        {
            return Err(Trouble::Skip(format!("it has {width} of {} cells", self.layout.usual_width)));
        }
        Ok(())
    }

    fn is_spoilt_row(&self, text: &str) -> bool {
        let cells = || cells::split(text, self.layout.separator);
        let is_value = |(cell, kind): (&str, &Kind)| !matches!(kind, Kind::Text) && Content::of(cell).is_value();
        cells().zip(&self.layout.kinds).any(is_value) && !cells().next().is_some_and(is_summary)
    }

    /// Gives the number of cells.
    fn read_cells<'a>(&mut self, mut cells: impl Iterator<Item = &'a str>, text: &str) -> Result<usize, Trouble> {
        let (mut width, mut has_value) = (0, false);
        for column in 0..self.layout.kinds.len() {
            let cell = if column < self.layout.width { cells.next() } else { None };
            width += usize::from(cell.is_some());
            let cell = cell.unwrap_or_default();
            self.record.texts[column].clear();
            self.record.overloaded[column] = false;
            self.record.values[column] = self.read_cell(column, cell)?;
            has_value |= !cell.is_empty() && !self.record.values[column].is_nan();
        }
        if let Some(extra) = cells.filter(|cell| !cell.is_empty()).count().checked_sub(1) {
            return Err(Trouble::Skip(format!("it has {} cells, not {}", width + extra + 1, self.layout.width)));
        }
        if !has_value {
            return Err(Trouble::Skip(format!("`{}` holds no value", excerpt(text))));
        }
        match is_summary(&self.record.texts[0]) {
            true => Err(Trouble::Skip(format!("`{}` sums up other rows", self.record.texts[0]))),
            false => Ok(width),
        }
    }

    fn read_cell(&mut self, index: usize, cell: &str) -> Result<f64, Trouble> {
        let column = &self.layout.header.columns[index];
        let value = match &mut self.layout.kinds[index] {
            Kind::Steps { start, step } => {
                let count = if cell.is_empty() { Some(self.steps as f64) } else { cell.parse().ok() };
                count.map(|count| rounded(*start + count * *step, *step)).filter(|time| time.is_finite())
            }
            _ if cell.is_empty() => return Ok(f64::NAN),
            Kind::Number(notation) | Kind::Open(notation) => {
                notation.parse(cell).or_else(|| with_unit(cell, *notation, &column.unit))
            }
            Kind::Ticks { first } => ticks::seconds(cell, *first),
            Kind::Clock(stopwatch) => match clock::parse_among_stamps(cell) {
                Some(stamp) => Some(stopwatch.elapsed(stamp).ok_or_else(|| {
                    let error = Error::input(format!("cannot tell the day from the month in `{cell}`"));
                    Trouble::Refuse(error.hint("pass --date-order day-first or --date-order month-first"))
                })?),
                None => None,
            },
            Kind::Text => None,
        };
        match (value, &self.layout.kinds[index]) {
            (Some(value), _) if OVERLOADS.contains(&value.abs()) => {
                self.gaps += 1;
                self.record.overloaded[index] = value.abs() == OVERLOADS[0];
            }
            (Some(value), _) => return Ok(value),
            (None, Kind::Text) => self.record.texts[index] = cells::unescaped(cell),
            _ if cells::is_gap(cell) => self.gaps += 1,
            (None, Kind::Open(_)) if !number::is_number(cell) => self.record.texts[index] = cells::unescaped(cell),
            (None, kind) => {
                let other_mark = matches!(kind, Kind::Number(notation) | Kind::Open(notation)
                    if notation.decimal != Decimal::Either && number::is_number(cell) && number::split_unit(cell).1.is_empty());
                let hint = if other_mark { " (--decimal names the decimal mark)" } else { "" };
                return Err(Trouble::Skip(format!(
                    "cannot read `{}` in column `{}`{hint}",
                    excerpt(cell),
                    column.name
                )));
            }
        }
        Ok(f64::NAN)
    }
}

fn is_blank_or_comment(line: &str) -> bool {
    !line.as_bytes().first().is_some_and(u8::is_ascii_digit)
        && (line.trim_start_matches([' ', '\t', ',', ';', '"', '\u{a0}', '\u{1a}']).is_empty()
            || cells::comment(line).is_some())
}

fn is_summary(cell: &str) -> bool {
    SUMMARIES.iter().any(|word| cell.trim_end_matches(':').eq_ignore_ascii_case(word))
}

/// A number with a unit beside it, in the column's unit.
fn with_unit(cell: &str, notation: Notation, column_unit: &str) -> Option<f64> {
    let (number, unit) = number::split_unit(cell);
    let value = notation.parse(number)?;
    if unit == column_unit {
        return Some(value);
    }
    let (from, to) = (unit_words::parse(unit).ok()?, unit_words::parse(column_unit).ok()?);
    Some(value * from.factor / to.factor).filter(|value| from.dim == to.dim && value.is_finite())
}

/// Without the noise in the last digits that a product of decimal fractions has.
fn rounded(time: f64, step: f64) -> f64 {
    let scale = 10f64.powi((8 - step.log10().floor() as i32).clamp(0, 22));
    (time * scale).round() / scale
}
