//! Reads a command line, and notes which files it names.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{ArgMatches, CommandFactory, FromArgMatches};

use super::Cli;

/// These may write the rig that they read, changed, in its place.
const REWRITERS: [&str; 2] = ["design", "identify"];

/// `words` are those after `mechrig`.
pub(super) fn parse(words: impl IntoIterator<Item: Into<OsString>>) -> Result<Cli, clap::Error> {
    let line = std::iter::once("mechrig".into()).chain(words.into_iter().map(Into::into));
    let matches = Cli::command().try_get_matches_from(line)?;
    let mut cli = Cli::from_arg_matches(&matches)?;
    cli.globals.named = files(&matches, matches.subcommand_name().is_some_and(|name| REWRITERS.contains(&name)));
    Ok(cli)
}

fn files(matches: &ArgMatches, rewrites: bool) -> Vec<PathBuf> {
    if let Some((_, inner)) = matches.subcommand() {
        return files(inner, rewrites);
    }
    let of = |id: &clap::Id| {
        let may_be_rewritten = rewrites && ["rig", "file"].contains(&id.as_str());
        let paths = matches.try_get_many::<PathBuf>(id.as_str()).ok().flatten().into_iter().flatten();
        paths.filter(move |path| !(may_be_rewritten && path.extension().is_some_and(|extension| extension == "toml")))
    };
    matches.ids().flat_map(of).cloned().collect()
}
