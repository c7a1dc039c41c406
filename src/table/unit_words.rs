//! Units as they stand in headings, which is more freely than in a rig file.

use crate::error::Result;
use crate::units::Unit;

/// Names and other spellings of units that we convert, in lower case and singular.
const SPELLINGS: &[(&[&str], &str)] = &[
    (&["second", "sekunde", "sek", "sec"], "s"),
    (&["millisecond", "msec", "milli"], "ms"),
    (&["microsecond", "usec"], "us"),
    (&["minute"], "min"),
    (&["meter", "metre"], "m"),
    (&["millimeter", "millimetre"], "mm"),
    (&["micron"], "um"),
    (&["inche", "inch"], "in"),
    (&["degree", "deg", "º"], "deg"),
    (&["radian", "rad"], "rad"),
    (&["revolution", "rev"], "rev"),
    (&["rpm", "u/min", "r/min"], "rpm"),
    (&["newton", "n"], "N"),
    (&["kn"], "kN"),
    (&["nm", "n m", "n-m", "n.m"], "Nm"),
    (&["kg m^2", "kg m²", "kg.m^2", "kg*m2"], "kg*m^2"),
    (&["m/s2"], "m/s^2"),
    (&["rad/s2"], "rad/s^2"),
    (&["lb"], "lb"),
    (&["percent"], "%"),
];

/// Units that we recognise in a heading, but do not convert.
const OTHERS: &[&str] = &[
    "v", "mv", "µv", "uv", "kv", "volt", "mv/v", "a", "ma", "amp", "ampere", "ohm", "ω", "°c", "degc", "℃", "°f", "k",
    "pa", "hpa", "kpa", "mpa", "bar", "mbar", "psi", "db", "dbm", "count", "cnt", "inc", "tick", "step", "pulse",
    "digit", "lsb", "raw", "µε", "ue", "strain", "ppm", "grad", "sequence", "ev",
];

fn singular(text: &str) -> String {
    let lower = text.to_lowercase();
    lower.strip_suffix('s').filter(|rest| rest.len() > 1 && !rest.ends_with('/')).unwrap_or(&lower).to_owned()
}

/// Also in another letter case.
pub fn parse(text: &str) -> Result<Unit> {
    parse_spelt(text).or_else(|error| Unit::parse(&text.to_lowercase()).map_err(|_| error))
}

fn parse_spelt(text: &str) -> Result<Unit> {
    Unit::parse(text).or_else(|error| {
        let word = singular(text);
        SPELLINGS
            .iter()
            .find(|(words, _)| words.contains(&word.as_str()))
            .map_or(Err(error), |(_, unit)| Unit::parse(unit))
    })
}

pub fn is_unit(text: &str) -> bool {
    (1..=20).contains(&text.len())
        && !["1", "n"].contains(&text)
        && (OTHERS.contains(&singular(text).as_str()) || parse_spelt(text).is_ok())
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

/// A heading as its name and unit: `x [mm]`, `x (mm)`, `x / mm`, `x/mm`, `x in mm`, `x, mm`.
pub fn split_heading(heading: &str) -> (&str, &str) {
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
