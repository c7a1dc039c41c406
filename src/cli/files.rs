//! The files that a command reads and writes. None is overwritten unasked.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Globals;
use super::output::{remark, warn};
use crate::error::{Error, Place, Result};
use crate::table::{Format, Table, write};
use crate::{file, record};

/// A table in which every row counts.
pub fn read_table(globals: &Globals, path: &Path, format: &Format) -> Result<Table> {
    let table = Table::read(path, format)?;
    table.refuse_skipped()?;
    table.warnings().iter().for_each(warn);
    if record::is_simulated_table(path, &table.header) {
        warn(format_args!("{}: this table is simulated, and the files made from it are marked so", path.display()));
        globals.files.borrow_mut().simulated = true;
    }
    Ok(table)
}

/// `content` with the mark of simulated data, in the way of the format that it shows itself to be.
fn marked(content: &[u8]) -> String {
    const MARK: &str = "Made from simulated data";
    let text = String::from_utf8_lossy(content);
    let first = text.lines().next().unwrap_or_default();
    match first.trim() {
        "0" | "999" => format!("999\n{MARK}\n{text}"),
        _ if first.starts_with('<') => format!("{text}<!-- {MARK} -->\n"),
        _ if first.ends_with(']') && first.contains(',') => {
            let marks = std::iter::once(write::SIMULATED).chain(std::iter::repeat("1"));
            text.lines().zip(marks).map(|(line, mark)| format!("{line},{mark}\n")).collect()
        }
        _ if text.lines().any(|line| line.starts_with("format = ")) => format!("# {MARK}.\n{text}"),
        _ => text.into_owned(),
    }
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

/// The files that a command has to do with, by their real paths.
#[derive(Default)]
pub struct Ledger {
    /// On the command line or by a name derived from it, but for a rig that is to be written anew.
    pub named: Vec<PathBuf>,
    /// The tables and calibrations of the rigs that were read.
    pub attached: Vec<PathBuf>,
    /// Those of them that the command is there to replace.
    renewed: Vec<PathBuf>,
    /// A table that was read whole comes from the twin.
    simulated: bool,
}

/// For flags that describe a table, where the command reads none.
pub fn refuse_table_flags(are_given: bool) -> Result<()> {
    if are_given { Err(Error::input("no table is read here: leave out the flags for tables")) } else { Ok(()) }
}

impl Globals {
    /// This output may take the place of a file of the rig.
    pub fn renews(&self, path: &Option<PathBuf>) {
        self.files.borrow_mut().renewed.extend(path.as_deref().map(real_path));
    }

    /// An output that is named after the new rig, and belongs to it.
    pub fn writes_beside(&self, path: &Option<PathBuf>) {
        self.renews(path);
        path.iter().for_each(|path| self.writes_unnamed(path));
    }

    /// An output that the command line does not name.
    pub fn writes_unnamed(&self, path: &Path) {
        self.files.borrow_mut().named.push(real_path(path));
    }

    /// Refuses a path that holds data, unless `--force` was given. Call it for every output before the work starts.
    /// Even so, it refuses a recording and any file that the command also reads or writes otherwise.
    pub fn may_write(&self, path: &Path) -> Result<()> {
        let (real, files) = (real_path(path), self.files.borrow());
        let refuse = |cause: &str| Err(Error::input(cause).at(Place::file(path)).hint("name another file"));
        let is_it = |other: &&PathBuf| file::is_same(other, &real);
        if files.named.iter().filter(is_it).count() > 1 && !path.is_dir() {
            return match files.named.iter().filter(is_it).find(|named| **named != real) {
                Some(other) => refuse(&format!("this is {} under another name", other.display())),
                None => refuse("the command names this file twice"),
            };
        }
        if files.attached.iter().any(|other| is_it(&other)) && !files.renewed.contains(&real) {
            return refuse("the rig reads this file");
        }
        record::refuse_change(path)?;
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

    pub fn may_write_all(&self, paths: &[&Option<PathBuf>]) -> Result<()> {
        paths.iter().copied().flatten().try_for_each(|path| self.may_write(path))
    }

    /// Writes an output file through `write`, creating its folder if need be. A failure keeps the old file.
    pub fn write_with(&self, path: &Path, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        self.refuse_unused_overrides()?;
        self.may_write(path)?;
        let attempt = || {
            std::fs::create_dir_all(path.with_file_name(""))?;
            file::replace(path, write)
        };
        attempt().map_err(|cause| Error::io("write", path, cause))
    }

    pub fn write(&self, path: &Path, content: impl AsRef<[u8]>) -> Result<()> {
        let marked = self.files.borrow().simulated.then(|| marked(content.as_ref()));
        self.write_with(path, |file| file.write_all(marked.as_ref().map_or(content.as_ref(), String::as_bytes)))
    }
}

/// Without links, as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved = |head: &Path| Some(head.canonicalize().ok()?.join(path.strip_prefix(head).ok()?));
    path.ancestors().find_map(resolved).unwrap_or(path.clone()).components().collect()
}
