//! Saves what the scope has captured as a table.

use std::fs::File;
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::decimal::{write_digits, write_fixed};
use super::lines;
use crate::analysis::history::History;
use crate::error::{Error, Result};
use crate::signal::table::ChannelTable;
use crate::table::write::{heading, inert};

/// Writes every channel into a new file in `folder`, and returns its path.
pub fn save(folder: &Path, table: &ChannelTable, history: &History, simulated: bool) -> Result<PathBuf> {
    let name = if simulated { "simulated-scope" } else { "scope" };
    let mut number = 1;
    loop {
        let path = folder.join(format!("{name}-{number}.csv"));
        match File::create_new(&path).and_then(|file| write(BufWriter::new(file), table, history)) {
            Ok(()) => return Ok(path),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(cause) => return Err(Error::io("write", &path, cause)),
        }
    }
}

fn write(mut file: impl Write, table: &ChannelTable, history: &History) -> std::io::Result<()> {
    let names = table.channels().iter().map(|channel| heading(&channel.name, &channel.unit.symbol));
    let headings: Vec<_> =
        [heading("time", "s")].into_iter().chain(names).map(|text| inert(&text).into_owned()).collect();
    file.write_all(&lines::join(&headings))?;
    let mut text = Vec::new();
    for row in history.rows(f64::NEG_INFINITY, f64::INFINITY) {
        text.clear();
        write_fixed(&mut text, row.time(), 6);
        for channel in table.channels() {
            text.push(b',');
            row.value(channel.id).into_iter().for_each(|value| write_digits(&mut text, channel.unit.of(value)));
        }
        text.push(b'\n');
        file.write_all(&text)?;
    }
    file.flush()
}
