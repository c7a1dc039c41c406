//! The cells of one sheet, and how each is written as text.

use std::fmt::Write;

use calamine::{Data, ExcelDateTime};

use crate::table::number;

pub enum Cell {
    Number(f64),
    Text(Box<str>),
}

impl Cell {
    /// `None` for an empty one.
    pub fn of(data: &Data) -> Option<Self> {
        let text = match data {
            Data::Empty => return None,
            Data::Int(whole) => return Some(Self::Number(*whole as f64)),
            Data::Float(number) => return Some(Self::Number(*number)),
            Data::Bool(flag) => return Some(Self::Number(u8::from(*flag).into())),
            Data::Error(_) => "#N/A".to_owned(),
            Data::DateTime(time) => clock(time),
            Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
                text.trim().replace(char::is_control, " ")
            }
        };
        (!text.is_empty()).then(|| Self::Text(text.into()))
    }

    /// The bytes of its text.
    pub fn size(&self) -> usize {
        match self {
            Self::Number(_) => 0,
            Self::Text(text) => text.len(),
        }
    }

    fn is_number(&self) -> bool {
        match self {
            Self::Number(_) => true,
            Self::Text(text) => crate::table::cells::Content::of(text).is_value(),
        }
    }
}

/// A spreadsheet counts days.
fn clock(time: &ExcelDateTime) -> String {
    let days = time.as_f64();
    if time.is_duration() || days < 1.0 {
        let micros = (days.abs() * 86_400e6).round() as u64;
        let (sign, seconds) = (if days < 0.0 { "-" } else { "" }, micros / 1_000_000);
        return format!(
            "{sign}{}:{:02}:{:02}.{:06}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            micros % 1_000_000
        );
    }
    // The last day that a spreadsheet knows is in the year 9999.
    if !(1.0..2_958_466.0).contains(&days) {
        return "#N/A".to_owned();
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    match days.fract() {
        0.0 => format!("{year:04}-{month:02}-{day:02}"),
        _ => format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}"),
    }
}

struct Placed {
    row: u32,
    column: u32,
    cell: Cell,
}

/// The cells that are not empty.
#[derive(Default)]
pub struct Grid {
    cells: Vec<Placed>,
    last_row: u32,
    columns: Option<[u32; 2]>,
}

impl Grid {
    pub fn add(&mut self, row: u32, column: u32, cell: Cell) {
        let [first, last] = self.columns.unwrap_or([column; 2]);
        self.columns = Some([first.min(column), last.max(column)]);
        self.last_row = self.last_row.max(row);
        self.cells.push(Placed { row, column, cell });
    }

    pub fn sorted(mut self) -> Self {
        self.cells.sort_unstable_by_key(|placed| (placed.row, placed.column));
        self.cells.dedup_by_key(|placed| (placed.row, placed.column));
        self
    }

    /// The cells down to the last row and between the outermost columns, empty ones included.
    pub fn extent(&self) -> u64 {
        self.columns.map_or(0, |[first, last]| (u64::from(last - first) + 1) * (u64::from(self.last_row) + 1))
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn has_columns(&self) -> bool {
        self.columns.is_some_and(|[first, last]| first < last)
    }

    fn rows(&self) -> impl Iterator<Item = &[Placed]> {
        self.cells.chunk_by(|a, b| a.row == b.row)
    }

    pub fn has_numbers(&self) -> bool {
        self.cells.iter().any(|placed| placed.cell.is_number())
    }

    pub fn has_table(&self) -> bool {
        self.rows().filter(|row| row.iter().filter(|placed| placed.cell.is_number()).count() > 1).nth(1).is_some()
    }

    pub fn rows_with_digits(&self) -> usize {
        let has_digits = |placed: &Placed| match &placed.cell {
            Cell::Number(_) => true,
            Cell::Text(text) => text.contains(|c: char| c.is_ascii_digit()),
        };
        self.rows().filter(|row| row.iter().any(has_digits)).count()
    }

    /// From the first column that is used. Where the reader may take a comma for the decimal mark, stored numbers
    /// are written without any, so that `1.234` cannot turn into thousands.
    pub fn text(&self, decimal_comma: bool) -> String {
        let is_typed_with_comma = |placed: &Placed| match &placed.cell {
            Cell::Number(_) => false,
            Cell::Text(text) => text.contains(',') && number::is_number(text),
        };
        let without_marks = decimal_comma || self.cells.iter().any(is_typed_with_comma);
        let [first, last] = self.columns.unwrap_or_default();
        let (mut text, mut line) = (String::new(), 0);
        for row in self.rows() {
            text.extend(std::iter::repeat_n('\n', (row[0].row - line) as usize));
            line = row[0].row;
            let mut at = first;
            for Placed { column, cell, .. } in row {
                text.extend(std::iter::repeat_n('\t', (column - std::mem::replace(&mut at, *column)) as usize));
                // Writing to a string cannot fail.
                let _ = match cell {
                    Cell::Number(number) => write_number(&mut text, *number, without_marks),
                    Cell::Text(words) if words.contains('"') && first < last => {
                        write!(text, "\"{}\"", words.replace('"', "\"\""))
                    }
                    Cell::Text(words) => text.write_str(words),
                };
            }
            text.extend(std::iter::repeat_n('\t', (last - at) as usize));
        }
        text
    }
}

fn write_number(text: &mut String, number: f64, without_marks: bool) -> std::fmt::Result {
    if number.fract() == 0.0 && number.abs() < 1e19 {
        return write!(text, "{number}");
    }
    if !without_marks {
        return write!(text, "{number:?}");
    }
    let scientific = format!("{number:e}");
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    write!(text, "{whole}{fraction}e{}", exponent.parse().unwrap_or(0) - fraction.len() as i32)
}
