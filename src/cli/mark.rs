//! `mark`: notes an event in a run that another process is recording.

use std::path::PathBuf;

use serde_json::json;

use super::Globals;
use super::output::Answer;
use crate::error::Result;
use crate::record::marks;

/// Mark an event in a run that is being recorded now
#[derive(clap::Args)]
pub struct Arguments {
    /// The run folder
    run: PathBuf,
    /// What happened; the first 200 bytes are kept
    text: String,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    globals.refuse_unused_overrides()?;
    marks::deliver(&arguments.run, &arguments.text)?;
    Ok(Answer::done("marked".to_owned(), json!({ "marked": true })))
}
