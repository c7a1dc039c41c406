//! Time as a count since an epoch, which its size gives away.

use std::ops::Range;

use super::body::Body;
use super::layout::{Kind, Layout};

/// The years 1980 to 2080 in ticks of 100 ns: since 1601 as Windows counts, and since the year 1 as .NET does.
const TICKS: [Range<i64>; 2] =
    [119_600_000_000_000_000..151_200_000_000_000_000, 624_500_000_000_000_000..656_100_000_000_000_000];
const TICKS_PER_SECOND: f64 = 1e7;

/// The years 2001 to 2049 in seconds since 1970.
const UNIX: Range<f64> = 1e9..2.5e9;
const UNIX_UNITS: [(&str, f64); 4] = [("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)];
/// A fast counter since power-on may be as large as a date in a slower unit, but then seems to take longer steps.
const LONGEST_STEP: f64 = 60.0;

pub fn apply(layout: &mut Layout, body: &Body) {
    let mut origin = None;
    for index in 0..layout.width {
        let column = &mut layout.header.columns[index];
        let Kind::Number(notation) = layout.kinds[index] else { continue };
        let has_no_unit = column.unit.is_empty() || column.unit.to_lowercase().starts_with("tick");
        if !has_no_unit || !(column.is_named_time() || index == 0) {
            continue;
        }
        let cells = || body.rows().map(|row| row.cell(index)).filter(|cell| !cell.is_empty());
        let whole: Vec<i64> = cells().filter_map(|cell| cell.parse().ok()).collect();
        let is_ticks = |epoch: &Range<i64>| 2 * whole.iter().filter(|it| epoch.contains(it)).count() > cells().count();
        if let Some(first) = TICKS.iter().filter(|it| is_ticks(it)).find_map(|it| whole.iter().find(|t| it.contains(t)))
        {
            layout.kinds[index] = Kind::Ticks { first: *origin.get_or_insert(*first) };
            column.unit = "s".to_owned();
            layout
                .notes
                .push(format!("column `{}` is read as ticks of 100 ns, in seconds from the first", column.name));
        } else if let Some(unit) = unix_unit(&cells().filter_map(|cell| notation.parse(cell)).collect::<Vec<_>>())
            && column.is_named_time()
        {
            (column.unit, column.is_unit_assumed) = (unit.to_owned(), true);
            layout.notes.push(format!("column `{}` is taken to count {unit} since 1970", column.name));
        }
    }
}

pub fn seconds(cell: &str, first: i64) -> Option<f64> {
    let ticks = cell.parse().ok().filter(|ticks| TICKS.iter().any(|epoch| epoch.contains(ticks)))?;
    Some((ticks - first) as f64 / TICKS_PER_SECOND)
}

fn unix_unit(values: &[f64]) -> Option<&'static str> {
    let [first, .., last] = *values else { return None };
    let step = (last - first) / (values.len() - 1) as f64;
    let fits = |seconds: f64| UNIX.contains(&(first * seconds)) && step > 0.0 && step * seconds <= LONGEST_STEP;
    UNIX_UNITS.iter().find(|(_, seconds)| fits(*seconds)).map(|(unit, _)| *unit)
}
