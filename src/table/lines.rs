//! A file as lines of text, whatever its encoding and line ends, in bounded memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::{Decoder, Encoding, UTF_8};

use super::cells::excerpt;
use super::format::{Format, Separator};
use super::workbook;
use crate::error::{Error, Place, Result};
use crate::file;

const CHUNK: usize = 64 << 10;
const LONGEST_LINE: usize = 1 << 20;
/// How far a quoted cell may run on over line breaks. Beyond that, the quote is taken for a stray one.
const LONGEST_QUOTE: usize = 2 << 10;
/// A pipe cannot be read twice, so it is held in memory.
const LARGEST_PIPE: u64 = 64 << 20;

/// Bytes that can be read from their start again.
pub struct Source {
    pub origin: String,
    pub size: u64,
    /// Of a workbook: the sheet that is read, what parts its cells, and a word on the choice of sheet.
    pub sheet: Option<String>,
    pub separator: Option<Separator>,
    pub note: Option<String>,
    content: Content,
}

enum Content {
    File(PathBuf),
    Memory(Arc<[u8]>),
}

impl Source {
    pub fn file(path: &Path, format: &Format) -> Result<Self> {
        let (origin, failed) = (path.display().to_string(), |cause| Error::io("read", path, cause));
        let metadata = path.metadata().map_err(failed)?;
        if !metadata.is_file() {
            return Self::memory(&origin, &file::read_limited(path, LARGEST_PIPE)?, format);
        }
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(4).read_to_end(&mut start)).map_err(failed)?;
        match workbook::is_workbook(&start) {
            true => Self::memory(&origin, &file::read_limited(path, workbook::LARGEST_FILE)?, format),
            false => Self::text(origin, metadata.len(), Content::File(path.to_owned()), format),
        }
    }

    pub fn memory(origin: &str, bytes: &[u8], format: &Format) -> Result<Self> {
        if !workbook::is_workbook(bytes) {
            return Self::text(origin.to_owned(), bytes.len() as u64, Content::Memory(bytes.into()), format);
        }
        let sheet = workbook::read(bytes, format).map_err(|error| error.at(Place::named(origin)))?;
        let others: Vec<_> = sheet.others.iter().take(10).map(|name| format!("`{}`", excerpt(name))).collect();
        let note =
            format!("the sheet `{}` is read; --sheet chooses another: {}", excerpt(&sheet.name), others.join(", "));
        Ok(Self {
            origin: origin.to_owned(),
            size: sheet.text.len() as u64,
            sheet: Some(sheet.name),
            separator: sheet.has_columns.then_some(Separator::Tab),
            note: (!others.is_empty()).then_some(note),
            content: Content::Memory(sheet.text.into_bytes().into()),
        })
    }

    fn text(origin: String, size: u64, content: Content, format: &Format) -> Result<Self> {
        match format.sheet {
            Some(_) => Err(Error::input("this is no workbook, so it has no sheets").at(Place::named(origin))),
            None => Ok(Self { origin, size, sheet: None, separator: None, note: None, content }),
        }
    }

    pub fn lines(&self, encoding: Option<&'static Encoding>) -> Result<Lines> {
        let reader: Box<dyn Read + Send> = match &self.content {
            Content::File(path) => Box::new(File::open(path).map_err(|cause| Error::io("read", path, cause))?),
            Content::Memory(bytes) => Box::new(Cursor::new(bytes.clone())),
        };
        let origin = self.origin.clone();
        let (decoder, buffer, plain) = Default::default();
        let mut lines =
            Lines { origin, reader, decoder, buffer, plain, at: 0, next_line: 1, consumed: 0, ended: false };
        let start = lines.chunk()?;
        // The text of a sheet is our own.
        if self.sheet.is_some() {
            lines.append(&start);
            return Ok(lines);
        }
        if let Some(kind) = binary_kind(&start) {
            let error = Error::input(format!("this is {kind}, not a table")).at(Place::named(&self.origin));
            return Err(error.hint("export it as CSV, text or a workbook"));
        }
        let encoding = file::marked_encoding(&start).or(encoding).filter(|encoding| *encoding != UTF_8);
        lines.decoder = encoding.map(Encoding::new_decoder);
        lines.append(start.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&start));
        Ok(lines)
    }
}

fn binary_kind(start: &[u8]) -> Option<&'static str> {
    let kinds: [(&[u8], &str); 5] = [
        (b"\x1F\x8B", "a gzip archive"),
        (b"TDSm", "a TDMS file"),
        (b"MATLAB 5", "a MATLAB file"),
        (b"\x89", "a binary file"),
        (b"%PDF", "a PDF"),
    ];
    kinds.iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, kind)| *kind)
}

pub struct Lines {
    origin: String,
    reader: Box<dyn Read + Send>,
    /// Without one, each line is UTF-8 if it can be, else Windows-1252.
    decoder: Option<Decoder>,
    buffer: Vec<u8>,
    /// The buffer as text if all of it is plain, which spares each line its own check. Otherwise it is empty.
    plain: String,
    at: usize,
    next_line: usize,
    consumed: u64,
    ended: bool,
}

impl Lines {
    /// The bytes of the file that have been read.
    pub fn consumed(&self) -> u64 {
        self.consumed
    }

    fn chunk(&mut self) -> Result<Vec<u8>> {
        let mut chunk = Vec::with_capacity(CHUNK);
        let read = self.reader.by_ref().take(CHUNK as u64).read_to_end(&mut chunk);
        read.map_err(|cause| Error::io("read", Path::new(&self.origin), cause))?;
        self.consumed += chunk.len() as u64;
        self.ended = chunk.len() < CHUNK;
        Ok(chunk)
    }

    fn append(&mut self, chunk: &[u8]) {
        self.buffer.drain(..std::mem::take(&mut self.at));
        if let Some(decoder) = &mut self.decoder {
            let mut decoded = String::with_capacity(3 * chunk.len() + 16);
            // There is room for the worst case, so all of the chunk is decoded.
            let _ = decoder.decode_to_string(chunk, &mut decoded, self.ended);
            self.buffer.extend_from_slice(decoded.as_bytes());
        } else {
            self.buffer.extend_from_slice(chunk);
        }
        super::plain::text(&self.buffer).unwrap_or_default().clone_into(&mut self.plain);
    }

    /// Puts the next line into `line` and gives its number; `None` at the end.
    pub fn read(&mut self, line: &mut String) -> Result<Option<usize>> {
        let mut length = loop {
            let rest = &self.buffer[self.at..];
            let end = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            if end > LONGEST_LINE {
                let error = Error::input(format!("the line is longer than the limit of {} MiB", LONGEST_LINE >> 20));
                return Err(error.at(Place::line(&self.origin, self.next_line)));
            }
            if self.ended || end + LONGEST_QUOTE + 4 < rest.len() {
                break end;
            }
            let chunk = self.chunk()?;
            self.append(&chunk);
        };
        let (rest, number) = (&self.buffer[self.at..], self.next_line);
        if rest.is_empty() {
            return Ok(None);
        }
        let plain = self.plain.get(self.at..self.at + length).or_else(|| super::plain::text(&rest[..length]));
        if let Some(longer) = plain.is_none().then(|| quoted_line_break(rest, length)).flatten() {
            self.next_line += memchr::memchr_iter(b'\n', &rest[..longer]).count();
            length = longer;
        }
        line.clear();
        match plain {
            Some(text) => line.push_str(text),
            None => line.push_str(&decode(&rest[..length])),
        }
        let line_end = match rest[length..] {
            // Text that passed twice through Windows' line-end translation ends so.
            [b'\r', b'\r', b'\n', ..] => 3,
            [b'\r', b'\n', ..] => 2,
            [b'\n' | b'\r', ..] => 1,
            _ => 0,
        };
        self.at += length + line_end;
        self.next_line += 1;
        Ok(Some(number))
    }
}

fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = file::decode_unmarked(bytes);
    if memchr::memchr2(0, 0x1b, bytes).is_none() {
        return text;
    }
    // Terminals leave colour codes in a log, and serial ports NULs.
    let mut parts = text.split("\x1b[");
    let first = parts.next().unwrap_or_default();
    let after_code =
        parts.map(|part| part.split_once(|c: char| c.is_ascii_alphabetic()).map_or(part, |(_, rest)| rest));
    [first].into_iter().chain(after_code).flat_map(|part| part.split('\0')).collect::<String>().into()
}

/// Where the line really ends, if the first `length` bytes end inside a quoted cell.
fn quoted_line_break(rest: &[u8], length: usize) -> Option<usize> {
    let quotes = |bytes: &[u8]| memchr::memchr_iter(b'"', bytes).count();
    if quotes(&rest[..length]) % 2 == 0 {
        return None;
    }
    let opens = |at: usize| at == 0 || b",;\t|".contains(&rest[at - 1]);
    memchr::memchr_iter(b'"', &rest[..length]).find(|at| opens(*at))?;
    let ahead = &rest[..rest.len().min(length + LONGEST_QUOTE)];
    let ends = memchr::memchr2_iter(b'\n', b'\r', ahead).chain((ahead.len() == rest.len()).then_some(rest.len()));
    let end = ends.filter(|end| *end > length).take(16).find(|end| quotes(&ahead[..*end]) % 2 == 0)?;
    let closing = length + memchr::memchr(b'"', &ahead[length..end])?;
    rest.get(closing + 1).is_none_or(|next| b"\",;\t|\r\n".contains(next)).then_some(end)
}
