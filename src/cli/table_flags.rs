//! The flags that settle what a table leaves open. A command that reads one flattens [`Format`] into its arguments.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgMatches, Args, Command, FromArgMatches};
use encoding_rs::Encoding;

use super::flags::positive;
use crate::table::Format;
use crate::table::format::{DateOrder, Decimal, Separator};
use crate::units::Dim;

#[derive(Args)]
#[group(id = "table_format")]
#[command(next_help_heading = "Reading the table")]
struct Flags {
    /// The sheet of a workbook, by name or number [default: the first with a table]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// What stands between the cells
    #[arg(long, value_name = "WORD", value_parser = separator())]
    separator: Option<Separator>,
    /// The decimal mark
    #[arg(long, value_name = "WORD", value_parser = decimal())]
    decimal: Option<Decimal>,
    /// The encoding, if it is not Unicode or Windows-1252: windows-1251, gbk, shift_jis, ...
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    encoding: Option<&'static Encoding>,
    /// The line that names the columns
    #[arg(long, value_name = "LINE", value_parser = line_number)]
    header_line: Option<usize>,
    /// No line names the columns
    #[arg(long, conflicts_with = "header_line")]
    no_header: bool,
    /// The first line of data
    #[arg(long, value_name = "LINE", value_parser = line_number)]
    data_line: Option<usize>,
    /// The last line to read, where another table follows
    #[arg(long, value_name = "LINE", value_parser = line_number)]
    last_line: Option<usize>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "WORD", value_parser = date_order())]
    date_order: Option<DateOrder>,
    /// Add a `time` column with this step, for a file that has none
    #[arg(long, value_name = "TIME", value_parser = positive(Dim::TIME))]
    sample_time: Option<f64>,
    /// The cells of a row belong together, even if the file has several time columns
    #[arg(long)]
    keep_rows: bool,
    /// Read only the rows that have this text or number in this column (repeatable)
    #[arg(long = "where", value_name = "COL=VALUE")]
    filters: Vec<String>,
    /// Undo the wrapping of an angle, or of a counter with this period (repeatable)
    #[arg(long, value_name = "COL[=PERIOD]")]
    unwrap: Vec<String>,
}

impl Args for Format {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}

impl FromArgMatches for Format {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let flags = Flags::from_arg_matches(matches)?;
        Ok(Self {
            sheet: flags.sheet,
            separator: flags.separator,
            decimal: flags.decimal,
            encoding: flags.encoding,
            header_line: flags.header_line,
            no_header: flags.no_header,
            data_line: flags.data_line,
            last_line: flags.last_line,
            date_order: flags.date_order,
            sample_time: flags.sample_time,
            keep_rows: flags.keep_rows,
            filters: flags.filters,
            unwrap: flags.unwrap,
            takes_no_flags: false,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|format| *self = format)
    }
}

fn one_of<T: Copy + Send + Sync + 'static>(choices: Vec<(T, PossibleValue)>) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(_, word)| word.clone())).try_map(move |typed| {
        choices.iter().find(|(_, word)| word.matches(&typed, false)).map(|(choice, _)| *choice).ok_or("not a choice")
    })
}

fn separator() -> impl TypedValueParser<Value = Separator> {
    let choice = |separator: Separator| {
        let word = PossibleValue::new(separator.word());
        let word = match separator {
            Separator::Tab => word.aliases(["\t", "\\t"]),
            Separator::Semicolon => word.alias(";"),
            Separator::Bar => word.alias("|"),
            Separator::Comma => word.alias(","),
            Separator::Colon => word.alias(":"),
            Separator::Space => word.alias(" ").help("Any run of spaces and tabs"),
            Separator::Labels => word.help("Each number follows its name, as in `force: 1.5 N, x=2`"),
            Separator::None => word.help("One column"),
        };
        (separator, word)
    };
    one_of(Separator::ALL.map(choice).to_vec())
}

fn decimal() -> impl TypedValueParser<Value = Decimal> {
    one_of(vec![
        (Decimal::Point, PossibleValue::new("point").alias(".")),
        (Decimal::Comma, PossibleValue::new("comma").alias(",")),
        (Decimal::Either, PossibleValue::new("either").help("Both, and no mark between thousands")),
    ])
}

fn date_order() -> impl TypedValueParser<Value = DateOrder> {
    one_of(vec![
        (DateOrder::DayFirst, PossibleValue::new("day-first")),
        (DateOrder::MonthFirst, PossibleValue::new("month-first")),
    ])
}

fn encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes()).ok_or("not a known encoding")
}

fn line_number(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|line| *line > 0).ok_or("expected a line number, from 1")
}
