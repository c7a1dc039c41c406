//! Saves what the scope has captured as a table.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::analysis::history::History;
use crate::error::{Error, Result};
use crate::signal::table::ChannelTable;
use crate::table::write::{heading, marked_numbers};

/// Writes every channel into a new file in `folder`, and returns its path.
pub fn save(folder: &Path, table: &ChannelTable, history: &History, simulated: bool) -> Result<PathBuf> {
    let name = if simulated { "simulated-scope" } else { "scope" };
    let mut number = 1;
    loop {
        let path = folder.join(format!("{name}-{number}.csv"));
        match File::create_new(&path).and_then(|file| write(BufWriter::new(file), table, history, simulated)) {
            Ok(()) => return Ok(path),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(cause) => return Err(Error::io("write", &path, cause)),
        }
    }
}

fn write(mut file: impl Write, table: &ChannelTable, history: &History, simulated: bool) -> std::io::Result<()> {
    let names = table.channels().iter().map(|channel| heading(&channel.name, &channel.unit.symbol));
    let headings: Vec<_> = [heading("time", "s")].into_iter().chain(names).collect();
    let rows = history.rows(f64::NEG_INFINITY, f64::INFINITY).map(|row| {
        let values = table
            .channels()
            .iter()
            .map(move |channel| row.value(channel.id).map_or(f64::NAN, |value| channel.unit.of(value)));
        [row.time()].into_iter().chain(values)
    });
    marked_numbers(&mut file, &headings, rows, simulated)?;
    file.flush()
}
