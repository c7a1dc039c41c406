//! Transfer functions as charts and as a table.

use super::chart::{self, Chart, Series};
use crate::analysis::transfer::{Column, Curves};
use crate::table::write::{heading, numbers};

/// The grid lines of each input in the picture of a workspace.
const GRID_LINES: usize = 12;

/// [`plots`] as one SVG.
pub fn charts(curves: &Curves) -> String {
    chart::stacked(&plots(curves))
}

/// A chart for each curve that is not zero throughout and for each coupler curve or, for two inputs, the workspace.
pub fn plots(curves: &Curves) -> Vec<Chart> {
    match (&curves.counts[..], &curves.columns[..]) {
        (&[first, second], [a, b, x, y, ..]) => {
            let points: Vec<_> = x.shown().zip(y.shown()).collect();
            let mut chart = Chart::new("Workspace", label(x), label(y))
                .with(format!("{} held", a.name), Series::Line(grid(&points, [first, second], [second, 1])))
                .with(format!("{} held", b.name), Series::Dashed(grid(&points, [second, first], [1, second])));
            chart.equal_scales = x.dim == y.dim;
            vec![chart]
        }
        (_, columns) => {
            let plot = |column: &Column| {
                Chart::new(&column.name, label(&columns[0]), label(column))
                    .with("", Series::Line(columns[0].shown().zip(column.shown()).collect()))
            };
            let coupler_curve = |&first: &usize| {
                let (x, y) = (&columns[first], &columns[first + 1]);
                let title = format!("coupler curve of {}", x.name.trim_end_matches(" x"));
                let mut chart = Chart::new(title, label(x), label(y));
                chart.equal_scales = true;
                chart.with("", Series::Line(x.shown().zip(y.shown()).collect()))
            };
            let over_input = &columns[1..curves.coupler_curves.first().copied().unwrap_or(columns.len())];
            let telling = over_input.iter().filter(|column| column.values.iter().any(|value| *value != 0.0));
            telling.map(plot).chain(curves.coupler_curves.iter().map(coupler_curve)).collect()
        }
    }
}

/// Some of the `lines`, each of `length` points, with a gap after each.
fn grid(points: &[(f64, f64)], [lines, length]: [usize; 2], [across, along]: [usize; 2]) -> Vec<(f64, f64)> {
    let line = |line: usize| (0..length).map(move |i| points[line * across + i * along]).chain([(f64::NAN, f64::NAN)]);
    (0..lines).step_by((lines / GRID_LINES).max(1)).flat_map(line).collect()
}

pub fn csv(curves: &Curves) -> Vec<u8> {
    let headings: Vec<_> = curves.columns.iter().map(label).collect();
    let mut columns: Vec<_> = curves.columns.iter().map(Column::shown).collect();
    let rows = std::iter::from_fn(|| columns.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
    let mut text = Vec::new();
    // Writing to memory cannot fail.
    let _ = numbers(&mut text, &headings, rows);
    text
}

fn label(column: &Column) -> String {
    heading(&column.name, &column.symbol())
}
