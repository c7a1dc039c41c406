//! The flags that settle what a file leaves open.

/// Flatten this into every command that reads a table. By default everything is found from the file.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Reading the table")]
pub struct Format {}
