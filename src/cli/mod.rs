//! The command line: one file for each command.

mod analyze;
pub mod bench;
mod calibrate;
mod capture;
mod check;
mod compare;
mod completions;
mod convert;
mod design;
mod export;
mod files;
mod flags;
mod identify;
mod jog;
mod man;
mod mark;
mod new;
pub mod output;
mod plan;
mod recording;
mod replay;
mod report;
mod run;
mod scan;
mod set;
mod sheet;
pub(crate) mod start;
mod summary;
mod survey;
mod twin;
mod zero;

use std::path::Path;
use std::process::ExitCode;

use clap::{Args, Parser};

use crate::error::Result;
use crate::rig::{Rig, built_in};
use crate::text;

#[derive(Parser)]
#[command(name = "mechrig", version, about, after_help = "Without a command, mechrig opens its start screen.")]
pub(crate) struct Cli {
    #[command(flatten)]
    globals: Globals,
    #[command(subcommand)]
    command: Option<Command>,
}

/// The flags that every command takes.
#[derive(Args)]
#[command(next_help_heading = "Everywhere")]
pub struct Globals {
    /// Override one key of the rig file, as in bus.can.port=/dev/ttyACM1 (repeatable)
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Print one JSON object and nothing else
    #[arg(long, global = true)]
    pub json: bool,
    /// Overwrite output files that exist (never a run folder)
    #[arg(long, global = true)]
    pub force: bool,
}

impl Globals {
    /// A rig file or, where there is no such file, the built-in rig of that name.
    pub fn rig(&self, path: &Path) -> Result<Rig> {
        if let Some(built_in) = path.to_str().and_then(built_in::path).filter(|_| !path.is_file()) {
            return Rig::load(&built_in, &self.set);
        }
        let meant = text::closest(&path.file_stem().unwrap_or_default().to_string_lossy(), built_in::names());
        let nearby = path.with_extension("toml");
        Rig::load(path, &self.set)
            .map_err(|error| match meant {
                _ if path.exists() => error,
                _ if nearby.is_file() => error.hint(format!("did you mean `{}`?", nearby.display())),
                Some(name) => error.hint(format!("for the built-in rig, write just `{name}`")),
                None => error,
            })
            .inspect(|rig| rig.machine.mechanism.remarks().iter().for_each(output::warn))
    }
}

/// Each module has an `Arguments` and a `run(&Arguments, &Globals) -> Result<Answer>`.
macro_rules! commands {
    ($name:ident { $($variant:ident => $module:ident,)* }) => {
        #[derive(clap::Subcommand)]
        enum $name {
            $($variant($module::Arguments),)*
        }

        impl $name {
            fn run(&self, globals: &$crate::cli::Globals) -> $crate::error::Result<$crate::cli::output::Answer> {
                match *self {
                    $(Self::$variant(ref arguments) => $module::run(arguments, globals),)*
                }
            }
        }
    };
}

use commands;

commands!(Command {
    Run => run,
    Check => check,
    Jog => jog,
    Zero => zero,
    Mark => mark,
    Scan => scan,
    Capture => capture,
    Twin => twin,
    Calibrate => calibrate,
    Convert => convert,
    Replay => replay,
    Compare => compare,
    Report => report,
    Export => export,
    New => new,
    Set => set,
    Analyze => analyze,
    Plan => plan,
    Survey => survey,
    Design => design,
    Identify => identify,
    Completions => completions,
    Man => man,
});

/// The whole program.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let result = cli.command.map_or_else(|| start::run(&cli.globals), |command| command.run(&cli.globals));
    output::finish(result, cli.globals.json)
}

/// Reads the words after `mechrig` as [`main`] would, and runs nothing.
pub fn check_usage(words: &[String]) -> Result<(), clap::Error> {
    start::parse(words).map(drop)
}
