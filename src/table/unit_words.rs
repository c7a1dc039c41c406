//! Units as they stand in headings, which is more freely than in a rig file.

use std::borrow::Cow;

use crate::error::Result;
use crate::units::{Quantity, Unit};

/// Units that we recognise in a heading, but do not convert.
const OTHERS: &[&str] = &[
    "v", "mv", "µv", "uv", "kv", "volt", "mv/v", "a", "ma", "amp", "ampere", "ohm", "ω", "°c", "degc", "deg c",
    "deg f", "℃", "°f", "k", "pa", "hpa", "kpa", "mpa", "bar", "mbar", "psi", "db", "dbm", "count", "cnt", "inc",
    "tick", "step", "pulse", "digit", "lsb", "raw", "µε", "ue", "strain", "ppm", "grad", "sequence", "ev",
];

fn singular(text: &str) -> String {
    let lower = text.to_lowercase();
    lower.strip_suffix('s').filter(|rest| rest.len() > 1 && !rest.ends_with('/')).unwrap_or(&lower).to_owned()
}

/// Also in another letter case, and with a factor, as for ticks of `100 ns`.
pub fn parse(text: &str) -> Result<Unit> {
    parse_spelt(text).or_else(|error| {
        let scaled = || Quantity::parse(text).ok().filter(|step| step.value.is_normal() && step.value > 0.0);
        let lower = Unit::parse(&text.to_lowercase()).ok();
        lower.or_else(|| scaled().map(|step| Unit { factor: step.value, dim: step.dim })).ok_or(error)
    })
}

fn parse_spelt(text: &str) -> Result<Unit> {
    Unit::parse(text).or_else(|error| match singular(text).as_str() {
        "n" => Unit::parse("N"),
        "nm" | "n m" | "n-m" | "n.m" => Unit::parse("Nm"),
        "milli" => Unit::parse("ms"),
        _ => Err(error),
    })
}

/// Words such as `s2` and `g m` parse as units, but are more likely names.
pub fn is_unit(text: &str) -> bool {
    let is_likely = |unit: Unit| unit.dim.is_named() || text.contains(['*', '/', '^', '²', '³', '·']);
    (1..=20).contains(&text.len())
        && !["1", "n", "day", "days"].contains(&text)
        && (OTHERS.contains(&singular(text).as_str()) || parse_spelt(text).is_ok_and(is_likely))
}

fn bracketed(text: &str) -> Option<&str> {
    let inner = |open, close| text.strip_prefix(open)?.strip_suffix(close);
    inner('[', ']').or_else(|| inner('(', ')')).map(str::trim)
}

/// Whether a cell looks as if it stood in a row of units.
pub fn is_unit_cell(cell: &str) -> bool {
    bracketed(cell).is_some() || is_unit(cell)
}

/// The unit that a cell in a row of units states: `[mm]` is `mm`, `V (Voltage)` is `V`, and `(None)` is none.
pub fn of_cell(cell: &str) -> &str {
    match bracketed(cell).unwrap_or_else(|| cell.split_once(" (").map_or(cell, |(unit, _)| unit)) {
        "-" | "None" | "none" => "",
        unit => unit,
    }
}

/// A heading as its name and unit: `x [mm]`, `x (mm)`, `x / mm`, `x/mm`, `x in mm`, `x, mm`. A remark may follow the
/// unit, as in `x [mm] raw` or `x(ms) [05.03.2024]`.
pub fn split_heading(heading: &str) -> (Cow<'_, str>, &str) {
    let (name, unit) = split_at_the_end(heading);
    if is_unit(unit) {
        return (name.into(), unit);
    }
    let inner = |open, close| {
        let (name, rest) = heading.split_once(open)?;
        let (unit, remark) = rest.split_once(close).map(|(unit, remark)| (unit.trim(), remark.trim()))?;
        // In `motor (A) speed`, the bracket holds no unit.
        let is_set_off = open == '[' || bracketed(remark).is_some();
        (is_unit(unit) && is_set_off && !name.trim().is_empty()).then_some((name.trim(), unit, remark))
    };
    match inner('[', ']').or_else(|| inner('(', ')')) {
        Some((name, unit, remark)) if bracketed(remark).is_some_and(is_remark) => (name.into(), unit),
        Some((name, unit, remark)) => (format!("{name} {remark}").into(), unit),
        None => (name.into(), if is_remark(unit) { "" } else { unit }),
    }
}

/// A date, a clock, or the address of a controller's input such as `%IW112`.
fn is_remark(text: &str) -> bool {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    digits > 5 || (digits > 0 && ["%I", "%Q", "%M", "%DB"].iter().any(|area| text.starts_with(area)))
}

fn split_at_the_end(heading: &str) -> (&str, &str) {
    let trailing =
        |open, close| heading.strip_suffix(close)?.rsplit_once(open).map(|(name, unit)| (name.trim(), unit.trim()));
    // `points[0]` is an element, not a unit.
    let squared =
        trailing('[', ']').filter(|(name, unit)| unit.parse::<usize>().is_err() || heading[name.len()..] == *" [1]");
    let worded = [" / ", " in ", ", ", "/"].into_iter().filter_map(|joint| {
        heading.split_once(joint).filter(|(name, _)| joint != "/" || name.len() == 1 || !is_unit(name))
    });
    let others = trailing('(', ')').into_iter().chain(worded).filter(|(_, unit)| is_unit(unit.trim()));
    match squared.into_iter().chain(others).find(|(name, _)| !name.is_empty()) {
        Some((name, unit)) => (name.trim(), of_cell(unit.trim())),
        None => (heading, ""),
    }
}
