//! A table read row by row, in bounded memory.

use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;

use super::cursor::{Cursor, Record, Tally};
use super::format::{Decimal, Format, Separator};
use super::layout::Layout;
use super::lines::Source;
use super::number::Notation;
use super::{Header, cells};
use crate::error::{Error, Place, Result};
use crate::numeric::scalar::whole_periods;
use crate::units::Dim;

/// Each time base is a pass over the file.
const MOST_TIME_BASES: usize = 64;
/// Times of different bases that are closer than this share of their size are one instant.
const SAME_INSTANT: f64 = 4.0 * f64::EPSILON;

pub struct Rows {
    source: Source,
    format: Format,
    layout: Layout,
    /// One, or one for each time base.
    passes: Vec<Pass>,
    /// The row of several time bases.
    merged: Record,
    filters: Vec<(usize, String, Option<f64>)>,
    unwrappers: Vec<Unwrapper>,
    matched: bool,
}

pub struct Row<'a> {
    /// In the file, from 1.
    pub line: usize,
    /// One for each column, in the file's own units; NaN where there is no number.
    pub values: &'a [f64],
    /// One for each column; empty unless the cell holds text.
    pub texts: &'a [String],
    /// One for each column: the instrument did read, but the value was beyond its range.
    pub overloaded: &'a [bool],
}

struct Pass {
    cursor: Cursor,
    /// The time column and its channels.
    columns: Range<usize>,
    seconds: f64,
    /// The time of the cursor's row, until that has been handed out.
    pending: Option<f64>,
}

struct Unwrapper {
    column: usize,
    period: f64,
    previous: Option<f64>,
}

impl Rows {
    pub fn open(path: &Path, format: &Format) -> Result<Self> {
        Self::new(Source::file(path, format)?, format)
    }

    pub(super) fn new(source: Source, format: &Format) -> Result<Self> {
        let mut layout = Layout::find(&source, format)?;
        if format.keep_rows {
            layout.time_bases.clear();
        }
        if layout.time_bases.len() > MOST_TIME_BASES {
            let error = layout.header.error(format!("more than the limit of {MOST_TIME_BASES} time columns"));
            return Err(error.hint("pass --keep-rows to read the rows as they stand"));
        }
        let header = &layout.header;
        let mut rows = Self {
            filters: format.filters.iter().map(|text| filter(header, text)).collect::<Result<_>>()?,
            unwrappers: format.unwrap.iter().map(|text| Unwrapper::new(header, text)).collect::<Result<_>>()?,
            passes: Vec::new(),
            merged: Record::default(),
            matched: false,
            format: format.clone(),
            source,
            layout,
        };
        rows.rewind()?;
        Ok(rows)
    }

    /// Starts again from the first row.
    pub fn rewind(&mut self) -> Result<()> {
        let columns = &self.layout.header.columns;
        let starts = if self.layout.time_bases.is_empty() { &[0][..] } else { &self.layout.time_bases };
        let ends = starts[1..].iter().copied().chain([columns.len()]);
        let pass = |(&start, end)| {
            let cursor = Cursor::new(&self.source, &self.layout, &self.format)?;
            Ok(Pass {
                cursor,
                columns: start..end,
                seconds: columns.get(start).map_or(1.0, super::Column::seconds),
                pending: None,
            })
        };
        self.passes = starts.iter().zip(ends).map(pass).collect::<Result<_>>()?;
        self.merged = self.passes[0].cursor.record().clone();
        self.unwrappers.iter_mut().for_each(|unwrapper| unwrapper.previous = None);
        Ok(())
    }

    pub fn header(&self) -> &Header {
        &self.layout.header
    }

    pub fn tally(&self) -> &Tally {
        &self.passes[0].cursor.tally
    }

    /// The separator, the line of the names if there is one, and the first line of data.
    pub fn found(&self) -> (Separator, Option<usize>, usize) {
        (self.layout.separator, self.layout.header_line, self.layout.data_line)
    }

    /// The name of the sheet, if the file is a workbook.
    pub fn sheet(&self) -> Option<&str> {
        self.source.sheet.as_deref()
    }

    /// What the user should be told about how the file was read so far.
    pub fn warnings(&self) -> Vec<String> {
        let origin = &self.layout.header.origin;
        let merged = (self.passes.len() > 1).then(|| {
            format!("{} time bases are merged by time (--keep-rows reads the rows as they stand)", self.passes.len())
        });
        let notes = self.layout.notes.iter().chain(&merged).map(|note| format!("{origin}: {note}"));
        notes.chain(self.tally().warnings(origin)).collect()
    }

    /// The bytes read, and the size of the file.
    pub fn progress(&self) -> (u64, u64) {
        (self.passes[0].cursor.consumed(), self.source.size)
    }

    /// The next row; `None` at the end. With several time bases, a row is one instant: every time column holds it,
    /// and the channels that have no sample then are empty.
    pub fn read(&mut self) -> Result<Option<Row<'_>>> {
        while if let [only] = &mut self.passes[..] { only.cursor.advance()? } else { self.next_instant()? } {
            let Record { values, texts, .. } =
                if let [only] = &mut self.passes[..] { only.cursor.record_mut() } else { &mut self.merged };
            let holds = |(column, text, value): &(usize, String, Option<f64>)| {
                texts[*column] == *text || Some(values[*column]) == *value
            };
            if self.filters.iter().all(holds) {
                self.unwrappers.iter_mut().for_each(|unwrapper| unwrapper.apply(values));
                self.matched = true;
                let Record { line, values, texts, overloaded } =
                    if let [only] = &self.passes[..] { only.cursor.record() } else { &self.merged };
                return Ok(Some(Row { line: *line, values, texts, overloaded }));
            }
        }
        match (self.matched, self.tally().problems.first()) {
            (true, _) => Ok(None),
            (false, Some((line, cause))) if self.tally().rows == 0 => {
                Err(Error::input(format!("no row can be read: {cause}")).at(Place::line(&self.header().origin, *line)))
            }
            (false, _) if self.filters.is_empty() => Err(self.header().error("the file has no rows")),
            (false, _) => Err(self.header().error(format!("no row has {}", self.format.filters.join(" and ")))),
        }
    }

    fn next_instant(&mut self) -> Result<bool> {
        for pass in &mut self.passes {
            while pass.pending.is_none() && pass.cursor.advance()? {
                pass.pending = Some(pass.cursor.record().values[pass.columns.start] * pass.seconds)
                    .filter(|time| time.is_finite());
            }
        }
        let Some(now) = self.passes.iter().filter_map(|pass| pass.pending).min_by(f64::total_cmp) else {
            return Ok(false);
        };
        for pass in self.passes.iter_mut().rev() {
            if pass.pending.take_if(|time| *time - now <= SAME_INSTANT * now.abs()).is_some() {
                pass.copy_to(&mut self.merged);
            } else {
                self.merged.values[pass.columns.clone()].fill(f64::NAN);
                self.merged.overloaded[pass.columns.clone()].fill(false);
                self.merged.texts[pass.columns.clone()].iter_mut().for_each(String::clear);
                self.merged.values[pass.columns.start] = now / pass.seconds;
            }
        }
        Ok(true)
    }
}

impl Pass {
    fn copy_to(&self, merged: &mut Record) {
        let (record, columns) = (self.cursor.record(), self.columns.clone());
        merged.line = record.line;
        merged.values[columns.clone()].copy_from_slice(&record.values[columns.clone()]);
        merged.overloaded[columns.clone()].copy_from_slice(&record.overloaded[columns.clone()]);
        merged.texts[columns.clone()].clone_from_slice(&record.texts[columns]);
    }
}

fn typed_number(text: &str) -> Option<f64> {
    Notation { decimal: Decimal::Point, grouped: false }.parse(text.trim())
}

fn filter(header: &Header, text: &str) -> Result<(usize, String, Option<f64>)> {
    let (column, value) = text.rsplit_once('=').filter(|(_, value)| !value.trim().is_empty()).ok_or_else(|| {
        Error::input("expected COL=VALUE").at(Place::named(format!("--where {}", cells::excerpt(text))))
    })?;
    Ok((header.index(column.trim())?, value.trim().to_owned(), typed_number(value)))
}

impl Unwrapper {
    fn new(header: &Header, text: &str) -> Result<Self> {
        let with_period = text.rsplit_once('=').filter(|_| header.index(text).is_err());
        let field = header.field(with_period.map_or(text, |(column, _)| column))?;
        let period = match with_period {
            Some((_, period)) => typed_number(period).filter(|period| *period > 0.0).ok_or_else(|| {
                Error::input("the period is a positive number, in the column's unit")
                    .at(Place::named(format!("--unwrap {text}")))
            })?,
            None => TAU / field.factor(Dim::ANGLE)?,
        };
        Ok(Self { column: field.index, period, previous: None })
    }

    fn apply(&mut self, values: &mut [f64]) {
        let value = &mut values[self.column];
        if !value.is_nan() {
            *value += self.previous.map_or(0.0, |previous| whole_periods(previous - *value, self.period));
            self.previous = Some(*value);
        }
    }
}
