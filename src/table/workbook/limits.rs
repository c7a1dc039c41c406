//! How large a workbook may be. A small file can unpack to any size, so that is checked before it is parsed.

use std::io::{self, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::damaged;
use crate::error::{Error, Result};

pub const LARGEST_FILE: u64 = 32 << 20;
const LARGEST_UNPACKED: u64 = 128 << 20;
pub const MOST_CELLS: usize = 4_000_000;
const MOST_PARTS: usize = 10_000;

fn beyond(what: impl std::fmt::Display) -> Error {
    Error::input(format!("the workbook {what}")).hint("save the sheet as CSV, which may be of any length")
}

pub fn too_large() -> Error {
    beyond(format!("is larger than the limit of {} MiB", LARGEST_FILE >> 20))
}

fn too_large_unpacked() -> Error {
    beyond(format!("unpacks to more than the limit of {} MiB", LARGEST_UNPACKED >> 20))
}

pub fn check_extent(cells: u64) -> Result<()> {
    match cells > MOST_CELLS as u64 {
        true => Err(beyond(format!("spans more than the limit of {MOST_CELLS} cells"))),
        false => Ok(()),
    }
}

/// Counts what has been taken from a workbook. One stored text may stand in any number of cells.
#[derive(Default)]
pub struct Budget {
    cells: u64,
    bytes: u64,
}

impl Budget {
    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spend_on(1, bytes as u64)
    }

    fn spend_on(&mut self, cells: u64, bytes_each: u64) -> Result<()> {
        self.cells = self.cells.saturating_add(cells);
        self.bytes = self.bytes.saturating_add(cells.saturating_mul(bytes_each));
        check_extent(self.cells)?;
        if self.bytes > LARGEST_UNPACKED { Err(too_large_unpacked()) } else { Ok(()) }
    }
}

pub enum Archive {
    OpenDocument,
    Other,
}

pub fn check_archive(bytes: &[u8]) -> Result<Archive> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.len() > MOST_PARTS {
        return Err(beyond(format!("has more than the limit of {MOST_PARTS} parts")));
    }
    if archive.decompressed_size().is_some_and(|stated| stated > LARGEST_UNPACKED.into()) {
        return Err(too_large_unpacked());
    }
    // The stated sizes may be false.
    let mut left = LARGEST_UNPACKED;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let size = io::copy(&mut part.take(left + 1), &mut io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(too_large_unpacked)?;
    }
    match archive.by_name("content.xml") {
        Ok(content) => check_repeats(content).map(|()| Archive::OpenDocument),
        Err(_) => Ok(Archive::Other),
    }
}

/// How far one sheet of an OpenDocument file reaches, counted while it is read.
#[derive(Default)]
struct Extent {
    rows: u64,
    row_repeats: u64,
    columns: u64,
    /// Up to the last cell that holds something.
    used_rows: u64,
    used_columns: u64,
}

/// OpenDocument can repeat a row or a cell any number of times, and the parser writes each repeat out.
fn check_repeats(content: impl Read) -> Result<()> {
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(content));
    xml.config_mut().expand_empty_elements = true;
    let (mut buffer, mut skipped) = (Vec::new(), Vec::new());
    let (mut budget, mut sheet) = (Budget::default(), Extent::default());
    let (mut earlier_sheets, mut blanks, mut trailing) = (0, 0_u64, 0);
    loop {
        buffer.clear();
        let start = xml.buffer_position();
        let element = match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => element,
            Event::Eof => return Ok(()),
            _ => continue,
        };
        match element.name().as_ref() {
            "table:table" => {
                earlier_sheets += sheet.used_rows * sheet.used_columns;
                sheet = Extent::default();
            }
            "table:table-row" => {
                sheet.row_repeats = repeats(&element, "table:number-rows-repeated");
                sheet.rows += sheet.row_repeats;
                (sheet.columns, trailing) = (0, 0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let count = repeats(&element, "table:number-columns-repeated");
                let is_used = element.contains("office:") || element.contains("table:formula");
                skipped.clear();
                xml.read_to_end_into(element.name(), &mut skipped).map_err(damaged)?;
                sheet.columns += count;
                // Empty cells are written out too, unless they end their row.
                blanks += std::mem::replace(&mut trailing, if is_used { 0 } else { count });
                if is_used {
                    (sheet.used_rows, sheet.used_columns) = (sheet.rows, sheet.used_columns.max(sheet.columns));
                    budget.spend_on(count * sheet.row_repeats, xml.buffer_position() - start)?;
                }
                check_extent(
                    blanks.max(sheet.used_rows.saturating_mul(sheet.used_columns).saturating_add(earlier_sheets)),
                )?;
            }
            _ => {}
        }
    }
}

fn repeats(element: &BytesStart, name: &str) -> u64 {
    let mut attributes = element.attributes();
    let stated = attributes.with_checks(false).flatten().filter(|it| it.key.as_ref() == name);
    stated.map(|it| it.value.parse::<u32>().unwrap_or(u32::MAX)).max().unwrap_or(1).into()
}
