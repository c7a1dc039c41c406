//! `mechrig convert`: any supported export to our CSV.

use std::io::Write;
use std::path::PathBuf;

use serde_json::json;

use super::Globals;
use super::output::{self, Answer};
use crate::error::Result;
use crate::record;
use crate::table::{Column, Format, Rows, write};
use crate::text::{one_line, simulated_label};

/// Show what is in a lab's export, and write it as plain CSV
#[derive(clap::Args)]
pub struct Arguments {
    /// A CSV file, a workbook, or an export of LabVIEW, TwinCAT Scope, catman, an oscilloscope, PlotJuggler or a serial terminal
    file: PathBuf,
    /// Write the table to this file
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Merge several time bases into one row for each instant, as the other commands do
    #[arg(long, conflicts_with = "keep_rows")]
    merge: bool,
    #[command(flatten)]
    format: Format,
}

/// What one column holds over the whole file.
#[derive(Clone, Default)]
struct Contents {
    numbers: usize,
    texts: usize,
    range: Option<(f64, f64)>,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    globals.may_write_all(&[&arguments.csv])?;
    let mut rows = Rows::open(&arguments.file, &Format { keep_rows: !arguments.merge, ..arguments.format.clone() })?;
    // The first pass finds every error before anything is written.
    let (count, contents) = survey(&mut rows)?;
    rows.warnings().iter().for_each(output::warn);
    if let Some(objection) = record::file_integrity(&arguments.file).and_then(|integrity| integrity.objection()) {
        output::warn(format_args!("{}: {objection}", arguments.file.display()));
    }
    let is_kept = |(_, (column, contents)): &(usize, (Column, Contents))| {
        !column.is_aside || (!column.is_text && contents.numbers + contents.texts > 0)
    };
    let kept: Vec<_> = rows.header().columns.iter().cloned().zip(contents).enumerate().filter(is_kept).collect();
    let simulated = record::is_simulated_table(&arguments.file, rows.header());
    let answer = answer(&rows, count, &kept, simulated);
    if let Some(path) = &arguments.csv {
        rows.rewind()?;
        globals.write_with(path, |file| write_csv(file, &mut rows, &kept, simulated))?;
    }
    Ok(answer)
}

fn survey(rows: &mut Rows) -> Result<(usize, Vec<Contents>)> {
    let (mut count, mut contents) = (0, vec![Contents::default(); rows.header().columns.len()]);
    while let Some(row) = rows.read()? {
        count += 1;
        for ((contents, &value), text) in contents.iter_mut().zip(row.values).zip(row.texts) {
            contents.texts += usize::from(!text.is_empty());
            if !value.is_nan() {
                let (low, high) = contents.range.unwrap_or((value, value));
                contents.numbers += 1;
                contents.range = Some((low.min(value), high.max(value)));
            }
        }
    }
    Ok((count, contents))
}

fn answer(rows: &Rows, count: usize, kept: &[(usize, (Column, Contents))], simulated: bool) -> Answer {
    let (separator, header_line, data_line) = rows.found();
    let (skipped, label) = (rows.tally().skipped, simulated_label(simulated));
    let names = header_line.map_or(String::new(), |line| format!(", names in line {line}"));
    let form = match rows.sheet() {
        Some(sheet) => format!("sheet: {}", one_line(sheet)),
        None => format!("separator: {}", separator.word()),
    };
    let mut lines = vec![["", "column", "unit", "values", "lowest", "highest"].map(str::to_owned)];
    let mut columns = Vec::new();
    for (index, (column, contents)) in kept {
        let values = contents.numbers + contents.texts;
        let [low, high] = contents
            .range
            .map_or([if contents.texts > 0 { "text" } else { "" }, ""].map(str::to_owned), |(low, high)| {
                [low, high].map(|value| format!("{value:?}"))
            });
        lines.push([(index + 1).to_string(), column.name.clone(), column.unit.clone(), values.to_string(), low, high]);
        columns.push(json!({ "name": column.name, "unit": column.unit, "number": index + 1, "values": values }));
    }
    Answer::done(
        format!(
            "{count} rows{label} from line {data_line}, {skipped} skipped; {form}{names}\n\n{}",
            output::columns(&lines)
        ),
        json!({ "rows": count, "skipped": skipped, "columns": columns, "separator": separator.word(), "sheet": rows.sheet(), "header_line": header_line, "data_line": data_line, "simulated": simulated }),
    )
}

fn write_csv(
    file: &mut dyn Write,
    rows: &mut Rows,
    kept: &[(usize, (Column, Contents))],
    simulated: bool,
) -> std::io::Result<()> {
    let adds_mark = simulated && !rows.header().is_simulated;
    let mut csv = csv::Writer::from_writer(file);
    let headings =
        kept.iter().map(|(_, (column, _))| write::inert(&write::heading(&column.name, &column.unit)).into_owned());
    csv.write_record(headings.chain(adds_mark.then(|| write::SIMULATED.to_owned())))?;
    let mut digits = ryu::Buffer::new();
    while let Some(row) = rows.read().map_err(std::io::Error::other)? {
        for (index, _) in kept {
            match row.values[*index] {
                value if value.is_nan() => csv.write_field(&*write::inert(&row.texts[*index]))?,
                value => csv.write_field(digits.format(value).trim_end_matches(".0"))?,
            }
        }
        csv.write_record(adds_mark.then_some("1"))?;
    }
    csv.flush()
}
