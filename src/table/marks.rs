//! Telling a decimal mark from one between thousands.

use super::format::{Decimal, Format, Separator};
use super::number::{self, Notation};
use crate::error::{Error, Place, Result};

/// A cell with the number of its line.
pub type Cell<'a> = (usize, &'a str);

/// A mark that is this much rarer than the other is a glitch, and its rows are skipped.
const RARE: usize = 20;

#[derive(Default)]
struct Evidence<'a> {
    /// Cells that can only have a decimal point, and only a decimal comma.
    only: [Vec<Cell<'a>>; 2],
    /// Cells such as `1.234`, and such as `1,234`.
    open: [Vec<Cell<'a>>; 2],
    has_whole: bool,
}

impl<'a> Evidence<'a> {
    fn of(cells: impl Iterator<Item = Cell<'a>>) -> Self {
        let mut evidence = Self::default();
        for cell in cells {
            match number::readings(cell.1) {
                [Some(_), None] => evidence.only[0].push(cell),
                [None, Some(_)] => evidence.only[1].push(cell),
                [point, comma] if point != comma => evidence.open[usize::from(cell.1.contains(','))].push(cell),
                _ => evidence.has_whole = true,
            }
        }
        evidence
    }
}

/// The notation of each column, from the cells that hold its numbers.
pub fn notations(
    columns: &[Vec<Cell>],
    separator: Separator,
    format: &Format,
    origin: &str,
    notes: &mut Vec<String>,
) -> Result<Vec<Notation>> {
    let each: Vec<_> = columns.iter().map(|cells| Evidence::of(cells.iter().copied())).collect();
    let (decimal, evident) = match format.decimal {
        Some(decimal) => (decimal, true),
        None => decide(&each, separator, format.takes_no_flags, origin)?,
    };
    if let Some((line, cell)) = each.iter().find_map(|column| column.open[0].first())
        && (decimal, evident) == (Decimal::Either, false)
    {
        notes.push(format!("`{cell}` in line {line} is read with decimals, not thousands"));
    }
    let contradicted = |column: &Evidence| !column.only[usize::from(decimal == Decimal::Point)].is_empty();
    Ok(each.iter().map(|column| Notation { decimal, grouped: evident && !contradicted(column) }).collect())
}

/// The decimal mark, and whether a cell proves it.
fn decide(columns: &[Evidence], separator: Separator, takes_no_flags: bool, origin: &str) -> Result<(Decimal, bool)> {
    let [points, commas] = [0, 1].map(|mark| columns.iter().flat_map(|column| &column.only[mark]).collect::<Vec<_>>());
    let ambiguous = |(line, cell): &Cell| {
        Error::input(format!("`{cell}` could have decimals or thousands"))
            .at(Place::line(origin, *line))
            .hint("name the decimal mark: --decimal point, or --decimal comma")
    };
    match (points.first(), commas.first()) {
        (Some(_), _) if points.len() > RARE * commas.len() => Ok((Decimal::Point, true)),
        (_, Some(_)) if commas.len() > RARE * points.len() => Ok((Decimal::Comma, true)),
        (Some((other, point)), Some((line, comma))) => {
            Err(Error::input(format!("`{comma}` has a decimal comma, but `{point}` in line {other} has a point"))
                .at(Place::line(origin, *line))
                .hint("pass --decimal either to accept both"))
        }
        _ if separator == Separator::Semicolon => {
            // Semicolons go with decimal commas, so a point may well group thousands.
            let has_commas = columns.iter().any(|column| !column.open[1].is_empty());
            let doubtful = columns
                .iter()
                .filter(|column| !takes_no_flags || has_commas || column.has_whole)
                .find_map(|column| column.open[0].first());
            doubtful.map_or(Ok((Decimal::Either, false)), |cell| Err(ambiguous(cell)))
        }
        _ => columns
            .iter()
            .find_map(|column| column.open[1].first())
            .map_or(Ok((Decimal::Point, false)), |cell| Err(ambiguous(cell))),
    }
}
