//! `periods.csv.gz`: a row of figures for every period.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;

use crate::analysis::trend::{Figure, PeriodRow};
use crate::error::{Error, Place, Result};
use crate::numeric::decimal::write_exact;
use crate::record::lines;
use crate::table::write::{self, SIMULATED, inert};

pub const PERIODS_FILE: &str = "periods.csv.gz";
const HEADINGS: [&str; 5] = ["period", "time [s]", "duration [s]", "speed [%]", "condition"];

/// Rows go to the system once there are so many, or they cover so many seconds. Fewer would compress badly.
const BATCH_ROWS: u32 = 100;
const BATCH_SECONDS: f64 = 30.0;
const LONGEST_LINE: u64 = 1 << 17;

fn heading(figure: &Figure) -> String {
    inert(&write::heading(&figure.name, &figure.unit.symbol).replace(char::is_control, " ")).into_owned()
}

pub struct PeriodWriter {
    file: GzEncoder<File>,
    simulated: bool,
    text: Vec<u8>,
    rows: u32,
    seconds: f64,
}

impl PeriodWriter {
    pub fn create(path: &Path, figures: &[Figure], simulated: bool) -> io::Result<Self> {
        let headings = HEADINGS.map(String::from).into_iter().chain(figures.iter().map(heading));
        let headings: Vec<_> = headings.chain(simulated.then(|| SIMULATED.to_owned())).collect();
        let file = GzEncoder::new(File::create_new(path)?, Compression::default());
        let mut writer = Self { file, simulated, text: lines::join(&headings), rows: 0, seconds: 0.0 };
        writer.flush().map(|()| writer)
    }

    pub fn push(&mut self, row: &PeriodRow) -> io::Result<()> {
        let own =
            [row.period.into(), row.time, row.seconds, row.speed_percent, row.condition.map_or(f64::NAN, f64::from)];
        for value in own.iter().chain(&row.values) {
            write_exact(&mut self.text, *value);
            self.text.push(b',');
        }
        self.text.pop();
        self.text.extend_from_slice(if self.simulated { b",1\n" } else { b"\n" });
        self.rows += 1;
        self.seconds += row.seconds;
        if self.rows >= BATCH_ROWS || self.seconds >= BATCH_SECONDS { self.flush() } else { Ok(()) }
    }

    /// All rows so far can then be read, even if the file never gets its end.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.text.is_empty() {
            return Ok(());
        }
        let written = self.file.write_all(&self.text).and_then(|()| self.file.flush());
        self.text.clear();
        (self.rows, self.seconds) = (0, 0.0);
        written
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.flush()?;
        self.file.try_finish()
    }
}

pub struct PeriodReader {
    path: PathBuf,
    /// `None` if the file is missing: the run ended before it was made.
    file: Option<BufReader<MultiGzDecoder<File>>>,
    /// The run has no result, so a power cut may have left anything at the end of the file.
    is_unfinished: bool,
    line: Vec<u8>,
    number: usize,
    headings: Vec<String>,
    cells: Vec<f64>,
}

impl PeriodReader {
    pub fn open(path: &Path, is_unfinished: bool) -> Result<Self> {
        let file = match File::open(path) {
            Ok(file) => Some(BufReader::new(MultiGzDecoder::new(file))),
            Err(cause) if cause.kind() == ErrorKind::NotFound => None,
            Err(cause) => return Err(Error::io("read", path, cause)),
        };
        let (line, headings, cells) = Default::default();
        let mut reader = Self { path: path.to_owned(), file, is_unfinished, line, number: 0, headings, cells };
        if reader.read_line()? {
            reader.headings = lines::cells(&reader.line);
            if !reader.headings.iter().take(HEADINGS.len()).eq(HEADINGS) {
                return Err(reader.refuse(format!("expected the columns {}", HEADINGS.join(", "))));
            }
        }
        Ok(reader)
    }

    pub fn column(&self, figure: &Figure) -> Option<usize> {
        let heading = heading(figure);
        self.headings.iter().position(|own| *own == heading)
    }

    fn refuse(&self, cause: String) -> Error {
        let error = Error::input(cause).at(Place::line(self.path.display(), self.number));
        error.hint("the files of a run folder must stay as they were written")
    }

    /// A last line that has no end is left out.
    fn read_line(&mut self) -> Result<bool> {
        let Some(file) = &mut self.file else { return Ok(false) };
        self.line.clear();
        self.number += 1;
        match file.take(LONGEST_LINE).read_until(b'\n', &mut self.line) {
            Ok(_) if self.line.pop_if(|end| *end == b'\n').is_some() => Ok(true),
            Ok(length) if length as u64 == LONGEST_LINE => {
                Err(self.refuse(format!("a line is longer than {length} bytes")))
            }
            Err(cause) if cause.kind() != ErrorKind::UnexpectedEof && !self.is_unfinished => {
                Err(self.refuse(format!("the file is damaged: {cause}")))
            }
            _ => Ok(false),
        }
    }

    /// Overwrites `row` with the next one, and takes its values from `columns`. Returns `false` at the end.
    pub fn read(&mut self, columns: &[Option<usize>], row: &mut PeriodRow) -> Result<bool> {
        if !self.read_line()? {
            return Ok(false);
        }
        let number = |cell: &[u8]| match cell {
            [] => Some(f64::NAN),
            _ => fast_float2::parse(cell).ok().filter(|value: &f64| value.is_finite()),
        };
        self.cells.clear();
        self.cells.extend(self.line.split(|byte| *byte == b',').map_while(number));
        match self.cells[..] {
            [period, time, seconds, speed_percent, condition, ..]
                if self.cells.len() == self.headings.len() && period == f64::from(row.period) + 1.0 && period < 4e9 =>
            {
                let (mut values, condition) =
                    (std::mem::take(&mut row.values), Some(condition as u32).filter(|it| *it > 0));
                values.clear();
                values.extend(columns.iter().map(|column| column.map_or(f64::NAN, |column| self.cells[column])));
                *row = PeriodRow { period: period as u32, time, seconds, speed_percent, condition, values };
                Ok(true)
            }
            _ if self.is_unfinished => Ok(false),
            _ => Err(self.refuse(format!("expected the {} numbers of period {}", self.headings.len(), row.period + 1))),
        }
    }
}
