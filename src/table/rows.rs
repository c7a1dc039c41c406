//! A table read row by row.

use std::io::Read;
use std::path::Path;

use super::{Column, Format, Header};
use crate::error::{Error, Place, Result};

pub struct Rows<'a> {
    csv: csv::Reader<Box<dyn Read + Send + 'a>>,
    header: Header,
    tally: Tally,
    values: Vec<f64>,
    size: u64,
}

pub struct Row<'a> {
    /// In the file, from 1.
    pub line: usize,
    /// One for each column, in the file's own units; NaN where there is no number.
    pub values: &'a [f64],
}

/// What has been read so far, and what could not be.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Tally {
    pub rows: usize,
    pub skipped: usize,
    pub(super) first_problem: Option<(usize, String)>,
}

impl Tally {
    pub(super) fn warnings(&self, origin: &str) -> Vec<String> {
        let words =
            |(line, cause): &(usize, String)| format!("{origin}:{line}: {cause} ({} rows skipped)", self.skipped);
        self.first_problem.iter().map(words).collect()
    }
}

impl<'a> Rows<'a> {
    pub fn open(path: &Path, _format: &Format) -> Result<Self> {
        let file = std::fs::File::open(path).map_err(|cause| Error::io("read", path, cause))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Self::new(path.display().to_string(), Box::new(file), size)
    }

    pub fn from_bytes(origin: &str, bytes: &'a [u8], _format: &Format) -> Result<Self> {
        Self::new(origin.to_owned(), Box::new(bytes), bytes.len() as u64)
    }

    fn new(origin: String, source: Box<dyn Read + Send + 'a>, size: u64) -> Result<Self> {
        let mut csv =
            csv::ReaderBuilder::new().flexible(true).trim(csv::Trim::All).comment(Some(b'#')).from_reader(source);
        let column = |heading: &str| {
            let (name, unit) = heading.split_once(" [").unwrap_or((heading, ""));
            Column { name: name.to_owned(), unit: unit.trim_end_matches(']').to_owned() }
        };
        let columns =
            csv.headers().map_err(|cause| Error::input(cause).at(Place::named(&origin)))?.iter().map(column).collect();
        Ok(Self { csv, header: Header { origin, columns }, tally: Tally::default(), values: Vec::new(), size })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    pub fn tally(&self) -> &Tally {
        &self.tally
    }

    /// What the user should be told about how the file was read so far.
    pub fn warnings(&self) -> Vec<String> {
        self.tally.warnings(&self.header.origin)
    }

    /// The bytes read, and the size of the file.
    pub fn progress(&self) -> (u64, u64) {
        (self.csv.position().byte(), self.size)
    }

    /// The next row; `None` at the end.
    pub fn read(&mut self) -> Result<Option<Row<'_>>> {
        let mut record = csv::StringRecord::new();
        while self.csv.read_record(&mut record).map_err(|cause| self.header.error(cause))? {
            let line = record.position().map_or(0, |position| position.line() as usize);
            self.values = record.iter().map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
            self.values.resize(self.header.columns.len(), f64::NAN);
            if self.values.iter().any(|value| value.is_finite()) {
                self.tally.rows += 1;
                return Ok(Some(Row { line, values: &self.values }));
            }
            self.tally.skipped += 1;
            self.tally.first_problem.get_or_insert((line, "the row holds no number".to_owned()));
        }
        Ok(None)
    }
}
