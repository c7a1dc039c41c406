//! `man`: made from the same definitions as the flags.

use std::path::PathBuf;

use clap::CommandFactory;
use clap_mangen::Man;
use serde_json::json;

use super::output::Answer;
use super::{Cli, Globals};
use crate::error::Result;

/// Write a man page for mechrig and for each of its commands
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder for the pages, such as ~/.local/share/man/man1
    folder: PathBuf,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let (mut commands, mut pages) = (vec![root], Vec::new());
    while let Some(command) = commands.pop() {
        commands.extend(command.get_subcommands().cloned());
        let page = Man::new(command);
        pages.push((arguments.folder.join(page.get_filename()), page));
    }
    pages.iter().try_for_each(|(path, _)| globals.may_write(path))?;
    pages.iter().try_for_each(|(path, page)| globals.write_with(path, |file| page.render(file)))?;
    Ok(Answer::done(
        format!("wrote {} pages to {}", pages.len(), arguments.folder.display()),
        json!({ "pages": pages.len() }),
    ))
}
