//! What a command hands back: text or JSON, an exit code, and warnings.

use std::io::Write;
use std::process::ExitCode;

use serde_json::{Value, json};

use crate::error::Result;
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

/// Prints what `clap` has to say: the help, the version, or why the command line is refused.
pub(super) fn refuse(usage: &clap::Error, as_json: bool) -> ExitCode {
    let exit_code = usage.exit_code() as u8;
    let _ = usage.print();
    if as_json && usage.use_stderr() {
        let error = usage.to_string();
        let cause = error.trim_start_matches("error: ").split("\n\n").next();
        let _ = writeln!(std::io::stdout(), "{}", json!({ "error": cause, "exit_code": exit_code }));
    }
    ExitCode::from(exit_code)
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
