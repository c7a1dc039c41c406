//! The whole lines of a file that may have been cut off at any byte.

use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::error::{Error, Place, Result};

const LONGEST_LINE: u64 = 1 << 16;
const BUFFER: usize = 1 << 18;

pub struct Lines {
    path: PathBuf,
    /// `None` if the file is missing: the run ended before it was made.
    file: Option<BufReader<File>>,
    line: Vec<u8>,
    number: usize,
    bytes: u64,
}

/// A place between two lines.
#[derive(Debug, Clone, Copy)]
pub struct Bookmark {
    number: usize,
    bytes: u64,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        let file = match File::open(path) {
            Ok(file) => Some(BufReader::with_capacity(BUFFER, file)),
            Err(cause) if cause.kind() == ErrorKind::NotFound => None,
            Err(cause) => return Err(Error::io("read", path, cause)),
        };
        Ok(Self { path: path.to_owned(), file, line: Vec::new(), number: 0, bytes: 0 })
    }

    /// The next line that is not blank, without its end. A last line that has no end is left out.
    pub fn read(&mut self) -> Result<Option<&[u8]>> {
        loop {
            let Some(file) = &mut self.file else { return Ok(None) };
            self.line.clear();
            self.number += 1;
            let read = file.take(LONGEST_LINE).read_until(b'\n', &mut self.line);
            self.bytes += read.map_err(|cause| Error::io("read", &self.path, cause))? as u64;
            if self.line.last() != Some(&b'\n') {
                // After a power cut, a file may end in zeros.
                if self.line.len() as u64 == LONGEST_LINE && self.line.last() != Some(&0) {
                    return Err(self.locate(Error::input(format!("a line is longer than {LONGEST_LINE} bytes"))));
                }
                self.file = None;
            } else if !self.line.trim_ascii_end().is_empty() {
                return Ok(Some(self.line.trim_ascii_end()));
            }
        }
    }

    /// Checks that the first line starts with these headings.
    pub fn expect_headings(&mut self, headings: &[impl AsRef<str>]) -> Result<()> {
        let Some(found) = self.read()?.map(cells) else { return Ok(()) };
        let differs = |(at, heading): &(usize, &str)| found.get(*at).is_none_or(|cell| cell != heading);
        match headings.iter().map(AsRef::as_ref).enumerate().find(differs) {
            Some((at, heading)) => Err(self
                .locate(Error::input(format!("expected `{heading}` as column {}", at + 1)))
                .hint("the files of a run folder must stay as they were written")),
            None => Ok(()),
        }
    }

    pub fn bytes_read(&self) -> u64 {
        self.bytes
    }

    pub fn bookmark(&self) -> Bookmark {
        Bookmark { number: self.number, bytes: self.bytes }
    }

    pub fn resume(&mut self, Bookmark { number, bytes }: Bookmark) -> Result<()> {
        (self.number, self.bytes) = (number, bytes);
        let moved = self.file.as_mut().map_or(Ok(bytes), |file| file.seek(SeekFrom::Start(bytes)));
        moved.map(drop).map_err(|cause| Error::io("read", &self.path, cause))
    }

    /// Places `error` at the line read last.
    pub fn locate(&self, error: Error) -> Error {
        error.at(Place::line(self.path.display(), self.number))
    }
}

/// The cells of one line of CSV.
pub fn cells(line: &[u8]) -> Vec<String> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).buffer_capacity(256).from_reader(line);
    let record = reader.byte_records().flatten().next().unwrap_or_default();
    record.iter().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect()
}

/// One line of CSV, with its end.
pub fn join(cells: &[impl AsRef<str>]) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(cells.iter().map(AsRef::as_ref)).expect("writing to memory");
    writer.into_inner().expect("writing to memory")
}
