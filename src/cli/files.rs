//! The files that a command reads and writes. None is overwritten unasked.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::Globals;
use super::output::{remark, warn};
use crate::error::{Error, Place, Result};
use crate::table::{Format, Table};

/// A table in which every row counts.
pub fn read_table(path: &Path, format: &Format) -> Result<Table> {
    let table = Table::read(path, format)?;
    table.refuse_skipped()?;
    table.warnings().iter().for_each(warn);
    Ok(table)
}

/// Writes a file if it was asked for, and says so.
pub fn save<Content: AsRef<[u8]>>(
    globals: &Globals,
    path: &Option<PathBuf>,
    content: impl FnOnce() -> Content,
) -> Result<()> {
    if let Some(path) = path {
        globals.write(path, content())?;
        remark(format_args!("wrote {}", path.display()));
    }
    Ok(())
}

impl Globals {
    /// Refuses a path that holds data, unless `--force` was given. Call it for every output before the work starts.
    pub fn may_write(&self, path: &Path) -> Result<()> {
        match path.metadata() {
            Ok(found) if found.is_dir() => {
                Err(Error::input("this is a folder").at(Place::file(path)).hint("name a file"))
            }
            Ok(found) if found.is_file() && found.len() > 0 && !self.force => Err(Error::input("the file exists")
                .at(Place::file(path))
                .hint("name another, or pass --force to overwrite it")),
            _ => Ok(()),
        }
    }

    /// [`Self::may_write`] for all outputs of a command, of which no two may be one file.
    pub fn may_write_all(&self, paths: &[&Option<PathBuf>]) -> Result<()> {
        let paths: Vec<_> = paths.iter().copied().flatten().collect();
        paths.iter().enumerate().try_for_each(|(index, path)| match paths[..index].contains(path) {
            true => Err(Error::input("two outputs name this file").at(Place::file(path))),
            false => self.may_write(path),
        })
    }

    /// Writes an output file through `write`, creating its folder if need be.
    pub fn write_with(&self, path: &Path, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        self.may_write(path)?;
        let attempt = || {
            std::fs::create_dir_all(path.with_file_name(""))?;
            let mut file = BufWriter::new(File::create(path)?);
            write(&mut file)?;
            file.flush()
        };
        attempt().map_err(|cause| Error::io("write", path, cause))
    }

    pub fn write(&self, path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(path, |file| file.write_all(content.as_ref()))
    }
}
