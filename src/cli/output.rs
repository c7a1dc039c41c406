//! What a command hands back: text or JSON, an exit code, and files.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::{Value, json};

use super::Globals;
use crate::error::{Error, Place, Result};
use crate::text::printable;

/// The same result for people and for programs.
pub struct Answer {
    pub text: String,
    /// An object; `Null` if the command has already printed its answer.
    pub json: Value,
    pub exit_code: u8,
}

impl Answer {
    pub fn done(text: String, json: Value) -> Self {
        Self { text, json, exit_code: 0 }
    }
}

pub(super) fn finish(result: Result<Answer>, as_json: bool) -> ExitCode {
    let answer = result.unwrap_or_else(|error| {
        tell(format_args!("error: {error}"));
        let exit_code = error.kind().exit_code();
        Answer { text: String::new(), json: json!({ "error": error.to_string(), "exit_code": exit_code }), exit_code }
    });
    // A reader that has gone away, such as `head`, is no failure of the command.
    let _ = match as_json {
        true if !answer.json.is_null() => writeln!(std::io::stdout(), "{}", answer.json),
        false if !answer.text.is_empty() => writeln!(std::io::stdout(), "{}", printable(answer.text.trim_end())),
        _ => Ok(()),
    };
    ExitCode::from(answer.exit_code)
}

/// Progress, on standard error. Unlike `eprintln!`, it survives a terminal that has hung up.
pub fn tell(message: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{}", printable(&message.to_string()));
}

/// [`tell`], for what the start screen must show with the result too.
pub fn remark(message: impl std::fmt::Display) {
    super::start::note(&message);
    tell(message);
}

pub fn warn(message: impl std::fmt::Display) {
    remark(format_args!("warning: {message}"));
}

/// Rows of cells as columns of text, aligned left.
pub fn columns<Row: AsRef<[String]>>(rows: &[Row]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.as_ref().get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Row| {
        row.as_ref()
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}

impl Globals {
    /// Refuses a path that holds data, unless `--force` was given. Call it for every output before the work starts.
    pub fn may_write(&self, path: &Path) -> Result<()> {
        match path.metadata() {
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
