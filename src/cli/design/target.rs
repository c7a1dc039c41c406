//! The function, the path or the poses that a linkage is to follow, from a table.

use std::f64::consts::TAU;

use crate::error::{Error, Result};
use crate::mechanism::linkage::track::Plane;
use crate::mechanism::shape::Point;
use crate::numeric::scalar::wrap_signed;
use crate::synthesis::poses::{MOST_POSES, Pose};
use crate::synthesis::target::{Path, Wanted};
use crate::table::{Field, Table};
use crate::units::Dim;

const MOST_ROWS: usize = 1000;

fn check_rows(table: &Table, least: usize) -> Result<()> {
    match table.rows() {
        rows if (least..=MOST_ROWS).contains(&rows) => Ok(()),
        rows => Err(table.header.error(format!("expected from {least} to {MOST_ROWS} rows, found {rows}"))),
    }
}

fn column(table: &Table, name: &str) -> Option<Field> {
    let index = table.header.columns.iter().position(|column| column.name.eq_ignore_ascii_case(name))?;
    table.header.field(&(index + 1).to_string()).ok()
}

/// The columns with these names or, if neither is there, the first two.
fn two_columns(table: &Table, names: [&str; 2]) -> Result<[Field; 2]> {
    match names.map(|name| column(table, name)) {
        [Some(first), Some(second)] => Ok([first, second]),
        [Some(first), None] if first.index == 0 => Ok([first, table.header.field("2")?]),
        [None, None] => Ok([table.header.field("1")?, table.header.field("2")?]),
        _ => Ok([table.header.field(names[0])?, table.header.field(names[1])?]),
    }
}

/// From the columns `input`, `output` (of the kind `dim`) and, if there is one, `slope`.
pub fn function(table: &Table, dim: Dim) -> Result<Vec<Wanted>> {
    check_rows(table, 2)?;
    let [input, output] = two_columns(table, ["input", "output"])?;
    let (inputs, outputs) = (table.si_filled(&input, Dim::ANGLE)?, table.si_filled(&output, dim)?);
    let slopes = match column(table, "slope") {
        Some(slope) => table.si(&slope, dim.per(Dim::ANGLE))?,
        // A slope under another name must not be lost without a word.
        None if table.header.columns.len() == 3 => table.header.field("slope").map(|_| Vec::new())?,
        None => Vec::new(),
    };
    if let Some(row) = (1..inputs.len()).find(|&row| inputs[..row].contains(&inputs[row])) {
        return Err(Error::input("this input has been given before").at(table.place(row)));
    }
    let slope = |row: usize| slopes.get(row).copied().filter(|slope| slope.is_finite());
    Ok((0..inputs.len()).map(|row| Wanted { input: inputs[row], output: outputs[row], slope: slope(row) }).collect())
}

/// From the columns `x`, `y` and, if there is one, `input`.
pub fn path(table: &Table) -> Result<Path> {
    check_rows(table, 3)?;
    let [x, y] = two_columns(table, ["x", "y"])?;
    refuse_body_angle(table)?;
    let (x, y) = (table.si_filled(&x, Dim::LENGTH)?, table.si_filled(&y, Dim::LENGTH)?);
    let timing = column(table, "input").map(|input| table.si_filled(&input, Dim::ANGLE)).transpose()?;
    let path = Path { points: x.into_iter().zip(y).map(|(x, y)| Point::new(x, y)).collect(), timing };
    match path.size() {
        1e-6..=1e3 => Ok(path),
        _ => Err(table.header.error("a path is from 0.001 mm to 1000 m across")),
    }
}

/// A path has no angle but the crank's, and a column that asks for another must not be lost without a word.
fn refuse_body_angle(table: &Table) -> Result<()> {
    let is_angle = |field: Field| field.parsed_unit().is_ok_and(|unit| unit.dim == Dim::ANGLE);
    let mut names =
        table.header.columns.iter().map(|column| &column.name).filter(|name| !name.eq_ignore_ascii_case("input"));
    match names.find(|name| name.eq_ignore_ascii_case("angle") || column(table, name).is_some_and(is_angle)) {
        Some(name) => Err(table.header.error(format!("a path cannot meet the angles in the column `{name}`")).hint(
            "`design poses` guides a body through points with angles; the crank's angles go in a column `input`",
        )),
        None => Ok(()),
    }
}

/// From the columns `x`, `y` and `angle`.
pub fn poses(table: &Table) -> Result<Vec<Pose>> {
    if !(3..=MOST_POSES).contains(&table.rows()) {
        let error = table.header.error(format!("expected three to five poses, found {}", table.rows()));
        return Err(if table.rows() < 3 {
            error
        } else {
            error.hint("`design path` takes more points, without angles")
        });
    }
    if column(table, "input").is_some() {
        return Err(table.header.error("the crank's angle in each pose is found, so the column `input` cannot be met"));
    }
    let [x, y] = two_columns(table, ["x", "y"])?;
    let third = || table.header.field(if table.header.columns.len() == 3 { "3" } else { "angle" });
    let angles = table.si_filled(&column(table, "angle").map_or_else(third, Ok)?, Dim::ANGLE)?;
    let (x, y) = (table.si_filled(&x, Dim::LENGTH)?, table.si_filled(&y, Dim::LENGTH)?);
    let poses: Vec<_> = (0..x.len()).map(|row| Pose { at: Plane::new(x[row], y[row]), angle: angles[row] }).collect();
    let same = |a: &Pose, b: &Pose| a.at == b.at && wrap_signed(a.angle - b.angle, TAU).abs() < 1e-12;
    match (1..poses.len()).find(|&row| poses[..row].iter().any(|earlier| same(earlier, &poses[row]))) {
        Some(row) => Err(Error::input("this pose has been given before").at(table.place(row))),
        None => Ok(poses),
    }
}
