//! Finding the names and units of the columns among the lines above the data.

use super::body::{Body, Line};
use super::cells::{self, Content};
use super::format::{Format, Separator};
use super::unit_words;
use crate::error::{Error, Place, Result};

/// What the first cell says in a row that gives every column its name or its unit.
const NAME_KEYS: &[&str] = &["name", "channel name", "kanalname"];
const UNIT_KEYS: &[&str] = &["unit", "units", "y_unit_label", "einheit", "vertical unit", "vertical units", "vunit"];

#[derive(Debug, Default)]
pub struct Headings {
    pub line: Option<usize>,
    pub names: Vec<String>,
    pub units: Vec<String>,
}

pub fn find(body: &Body, width: usize, format: &Format, origin: &str) -> Result<Headings> {
    let spoken = |line: &&Line| line.width() > 0;
    let mut preamble: Vec<_> = body.own_preamble().filter(spoken).collect();
    // Without names of its own, the data may go on from the numbers above it.
    if format.header_line.is_some() || names_row(body, &preamble, width).is_none() {
        preamble = body.preamble().iter().filter(spoken).collect();
    }
    let chosen = match format.header_line {
        _ if format.no_header => return Ok(Headings::default()),
        Some(number) => Some(preamble.iter().position(|line| line.number == number).ok_or_else(|| {
            Error::input("--header-line names a line that is empty or not above the data")
                .at(Place::line(origin, number))
        })?),
        None => names_row(body, &preamble, width),
    };
    let Some(at) = chosen else {
        if let Some(last) = preamble.last().filter(|_| format.data_line.is_none()) {
            refuse_misfit(last, body, width, origin)?;
        }
        return Ok(Headings::default());
    };
    let below = preamble.get(at + 1).filter(|line| is_units(line, &body.numeric));
    let units =
        match (below, preamble.iter().rfind(|line| has_key(line, UNIT_KEYS) && line.number != preamble[at].number)) {
            (Some(below), _) if at + 2 == preamble.len() && !has_key(below, UNIT_KEYS) => below.cells.clone(),
            (_, Some(keyed)) => keyed.cells.iter().map(|cell| if *cell == keyed.cell(0) { "" } else { cell }).collect(),
            (Some(below), None) => below.cells.clone(),
            (None, None) => Vec::new(),
        };
    let unit = |cell: &str| if Content::of(cell) == Content::Text { unit_words::of_cell(cell) } else { "" }.to_owned();
    Ok(Headings {
        line: Some(preamble[at].number),
        names: names(preamble[at], body.separator, width),
        units: units.into_iter().map(unit).collect(),
    })
}

fn has_key(line: &Line, keys: &[&str]) -> bool {
    keys.contains(&line.cell(0).trim_end_matches(':').to_lowercase().as_str())
}

fn is_units(line: &Line, numeric: &[usize]) -> bool {
    let (values, texts) = line.count(numeric);
    let units = numeric.iter().filter(|column| unit_words::is_unit_cell(line.cell(**column))).count();
    let ones = numeric.iter().filter(|column| line.cell(**column) == "1").count();
    values == ones && units > 0 && 2 * units >= texts
}

fn names_row(body: &Body, preamble: &[&Line], width: usize) -> Option<usize> {
    let numeric = &body.numeric;
    let spaced = body.separator == Separator::Space;
    let fits = |at: &usize| match preamble[*at] {
        // Any sentence has words enough, so only the last lines count.
        line if spaced => {
            at + 3 >= preamble.len()
                && line.count(numeric).0 == 0
                && !is_rule(line)
                && names(line, body.separator, width).len() == width
        }
        line => {
            line.could_be_names(numeric) && !has_key(line, UNIT_KEYS) && (!line.is_comment || line.width() == width)
        }
    };
    let candidates: Vec<usize> = (0..preamble.len()).filter(fits).collect();
    let is_full = |at: &&usize| spaced || 2 * preamble[**at].count(numeric).1 > numeric.len();
    let is_distinct = |at: &&usize| {
        let mut cells: Vec<_> = numeric.iter().map(|column| preamble[**at].cell(*column)).collect();
        cells.dedup();
        cells.len() > 1 || numeric.len() == 1
    };
    // A row of short names such as `t, s, V` looks like one of units, but has no such row of names above it.
    let tops_units = |at: &&usize| {
        preamble
            .get(**at + 1)
            .is_some_and(|below| is_units(below, numeric) && below.is_comment == preamble[**at].is_comment)
    };
    // `Name` starts a block with a row for each property of the channels, if the rows below are as wide.
    let tops_block = |at: &&usize| {
        let as_wide = preamble[**at + 1..].iter().filter(|line| line.width() == width).count();
        has_key(preamble[**at], NAME_KEYS) && numeric.first() == Some(&0) && as_wide >= 2
    };
    let full = || candidates.iter().filter(is_full).filter(is_distinct);
    let at = *candidates
        .iter()
        .rfind(tops_block)
        .or_else(|| full().find(tops_units))
        .or(full().next_back())
        .or(candidates.last())?;
    // Channels that are named by numbers look like data, but stand above their units.
    let is_numbered = |line: &Line| {
        line.width() == width && width > 2 && line.content(0) == Content::Text && line.count(numeric).1 == 1
    };
    Some(
        at.checked_sub(1)
            .filter(|above| is_units(preamble[at], numeric) && is_numbered(preamble[*above]))
            .unwrap_or(at),
    )
}

fn is_rule(line: &Line) -> bool {
    !line.text.contains(char::is_alphanumeric)
}

fn names(line: &Line, separator: Separator, width: usize) -> Vec<String> {
    let tidy = |cell: &str| cells::unescaped(cell).split_whitespace().collect::<Vec<_>>().join(" ");
    let cells: Vec<String> = line.cells.iter().map(|cell| tidy(cell)).collect();
    if separator != Separator::Space {
        return cells;
    }
    let mut with_units: Vec<String> = Vec::new();
    for cell in cells {
        match with_units.last_mut() {
            Some(name) if cell.starts_with(['[', '(']) && !name.starts_with(['[', '(']) => *name += &format!(" {cell}"),
            _ => with_units.push(cell),
        }
    }
    if with_units.len() == width + 1 && with_units[0].ends_with(':') {
        with_units.remove(0);
    }
    let far_apart: Vec<_> =
        line.text.replace('\t', "  ").split("  ").map(tidy).filter(|name| !name.is_empty()).collect();
    if with_units.len() != width && far_apart.len() == width { far_apart } else { with_units }
}

/// Names that are fewer than the columns could belong to any of them, or decimal commas have split the numbers.
fn refuse_misfit(line: &Line, body: &Body, width: usize, origin: &str) -> Result<()> {
    let only_words = line.contents.iter().all(|content| !content.is_value());
    let could_be_decimals = body.separator == Separator::Comma
        && width <= 2 * line.width()
        && body.rows().all(|row| !row.text.contains('.') && !row.cell(width - 1).starts_with('-'));
    let several = line.width() > 1 && body.separator != Separator::Space;
    if line.is_comment || !only_words || line.width() >= width || !(could_be_decimals || several) {
        return Ok(());
    }
    let decimals = match (could_be_decimals, line.width()) {
        (true, 1) => "if the commas are decimal marks, pass --separator none; ",
        (true, _) => "if the commas are also decimal marks, save the file with semicolons; ",
        (false, _) => "",
    };
    let number = line.number;
    Err(Error::input(format!("this line has {} name(s), but the rows have {width} cells", line.width()))
        .at(Place::line(origin, number))
        .hint(format!(
            "{decimals}if it is a title, pass --no-header; if it names the first columns, --header-line {number}"
        )))
}
