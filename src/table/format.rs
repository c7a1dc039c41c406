//! The flags that settle what a file leaves open.

use clap::ValueEnum;
use encoding_rs::Encoding;

use crate::units::Dim;

// Flattened into every command that reads a table. By default everything is found from the file.
#[derive(Debug, Clone, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Reading the table")]
pub struct Format {
    /// What stands between the cells
    #[arg(long, value_name = "WORD")]
    pub separator: Option<Separator>,
    /// The decimal mark
    #[arg(long, value_name = "WORD")]
    pub decimal: Option<Decimal>,
    /// The encoding, if it is not Unicode or Windows-1252: windows-1251, gbk, shift_jis, ...
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<&'static Encoding>,
    /// The line that names the columns
    #[arg(long, value_name = "LINE", value_parser = line_number)]
    pub header_line: Option<usize>,
    /// No line names the columns
    #[arg(long, conflicts_with = "header_line")]
    pub no_header: bool,
    /// The first line of data
    #[arg(long, value_name = "LINE", value_parser = line_number)]
    pub data_line: Option<usize>,
    /// The last line to read, where another table follows
    #[arg(long, value_name = "LINE", value_parser = line_number)]
    pub last_line: Option<usize>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "WORD")]
    pub date_order: Option<DateOrder>,
    /// Add a `time` column with this step, for a file that has none
    #[arg(long, value_name = "TIME", value_parser = sample_time)]
    pub sample_time: Option<f64>,
    /// The cells of a row belong together, even if the file has several time columns
    #[arg(long)]
    pub keep_rows: bool,
    /// Read only the rows that have this text or number in this column (repeatable)
    #[arg(long = "where", value_name = "COL=VALUE")]
    pub filters: Vec<String>,
    /// Undo the wrapping of an angle, or of a counter with this period (repeatable)
    #[arg(long, value_name = "COL[=PERIOD]")]
    pub unwrap: Vec<String>,
}

impl Format {
    /// Whether any flag was given.
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Separator {
    #[value(alias = "\t", alias = "\\t")]
    Tab,
    #[value(alias = ";")]
    Semicolon,
    #[value(alias = "|")]
    Bar,
    #[value(alias = ",")]
    Comma,
    /// Any run of spaces and tabs
    #[value(alias = " ")]
    Space,
    /// Each number follows its name, as in `force: 1.5 N, x=2`
    Labels,
    /// One column
    None,
}

impl Separator {
    pub(super) fn byte(self) -> Option<u8> {
        match self {
            Self::Tab => Some(b'\t'),
            Self::Semicolon => Some(b';'),
            Self::Bar => Some(b'|'),
            Self::Comma => Some(b','),
            Self::Space | Self::Labels | Self::None => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    #[value(alias = ".")]
    Point,
    #[value(alias = ",")]
    Comma,
    /// Both, and no mark between thousands
    Either,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// A choice as its flag spells it.
pub fn word(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map_or(String::new(), |value| value.get_name().to_owned())
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("not a known encoding")
}

fn line_number(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|line| *line > 0).ok_or("expected a line number, from 1")
}

fn sample_time(text: &str) -> Result<f64, String> {
    let step = crate::units::parse(text, Dim::TIME).map_err(|error| error.to_string())?;
    if step > 0.0 { Ok(step) } else { Err("must be greater than zero".to_owned()) }
}
