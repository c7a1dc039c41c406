//! Our own CSV: UTF-8, commas, one header row of `name [unit]`, an empty cell where there is no value.

use std::borrow::Cow;
use std::io::{Result, Write};

/// The heading of a last column of ones, which marks data from the twin wherever the file goes.
pub const SIMULATED: &str = "simulated";

/// Keeps a spreadsheet from running text as a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}

/// `name [unit]`, or the bare name if it has no unit.
pub fn heading(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} [{unit}]") }
}

/// Writes numbers with the digits that read back exactly. NaN is an empty cell.
pub fn numbers<Row: IntoIterator<Item = f64>>(
    file: &mut dyn Write,
    headings: &[String],
    rows: impl IntoIterator<Item = Row>,
) -> Result<()> {
    let mut csv = csv::Writer::from_writer(file);
    csv.write_record(headings.iter().map(|heading| inert(heading).into_owned()))?;
    let mut digits = ryu::Buffer::new();
    for row in rows {
        for value in row {
            csv.write_field(if value.is_finite() { digits.format_finite(value) } else { "" })?;
        }
        csv.write_record(None::<&[u8]>)?;
    }
    csv.flush()
}

/// [`numbers`], with the mark of data from the twin if it is `simulated`.
pub fn marked_numbers<Row: IntoIterator<Item = f64>>(
    file: &mut dyn Write,
    headings: &[String],
    rows: impl IntoIterator<Item = Row>,
    simulated: bool,
) -> Result<()> {
    let headings: Vec<_> = headings.iter().cloned().chain(simulated.then(|| SIMULATED.to_owned())).collect();
    numbers(file, &headings, rows.into_iter().map(|row| row.into_iter().chain(simulated.then_some(1.0))))
}

/// A whole table of computed values, to nine decimals, which hides the rounding error of a change of unit.
pub fn rounded_csv<Row: IntoIterator<Item = f64>>(headings: &[String], rows: impl IntoIterator<Item = Row>) -> Vec<u8> {
    let rows = rows.into_iter().map(|row| row.into_iter().map(|value| (value * 1e9).round() / 1e9 + 0.0));
    let mut file = Vec::new();
    // Writing to memory cannot fail.
    let _ = numbers(&mut file, headings, rows);
    file
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_stay_text_and_gaps_stay_empty() {
        let mut file = Vec::new();
        numbers(&mut file, &[heading("=1+1", "mm"), heading("a,b", "")], [[0.1, f64::NAN]]).unwrap();
        assert_eq!(String::from_utf8(file).unwrap(), "'=1+1 [mm],\"a,b\"\n0.1,\n");
    }
}
