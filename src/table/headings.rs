//! Finding the names and units of the columns among the lines above the data.

use super::body::Body;
use super::cells::Content;
use super::evidence::{Choice, Preamble};
use super::format::{Format, Separator};
use super::line::{self, Line, names};
use super::unit_words;
use crate::error::{Error, Place, Result};

#[derive(Debug, Default)]
pub struct Headings {
    pub line: Option<usize>,
    pub names: Vec<String>,
    pub units: Vec<String>,
    /// The first cell of that line is a key such as `Name`, and names no column.
    pub is_keyed: bool,
    /// For the user, if another line could be the right one.
    pub doubt: Option<String>,
}

pub fn find(body: &Body, width: usize, format: &Format, origin: &str) -> Result<Headings> {
    let spoken = |line: &&Line| line.width() > 0;
    let mut preamble = Preamble { body, lines: body.own_preamble().filter(spoken).collect(), width };
    // Without names of its own, the data may go on from the numbers above it.
    if format.header_line.is_some() || preamble.choose().is_none() {
        preamble.lines = body.preamble().iter().filter(spoken).collect();
    }
    let choice = match format.header_line {
        _ if format.no_header => return Ok(Headings::default()),
        Some(number) => {
            let index = preamble.lines.iter().position(|line| line.number == number).ok_or_else(|| {
                Error::input("--header-line names a line that is empty or not above the data")
                    .at(Place::line(origin, number))
            })?;
            Some(Choice { index, is_doubtful: false, rival: None })
        }
        None => preamble.choose(),
    };
    let Some(Choice { index, is_doubtful, rival }) = choice else {
        if let Some(last) = preamble.lines.last().filter(|_| format.data_line.is_none()) {
            refuse_misfit(last, body, width, origin)?;
        }
        return Ok(Headings::default());
    };
    let line = preamble.lines[index];
    let unit = |cell: &str| if Content::of(cell) == Content::Text { unit_words::of_cell(cell) } else { "" }.to_owned();
    Ok(Headings {
        line: Some(line.number),
        names: names(line, body.separator, width),
        units: units(&preamble, index).into_iter().map(unit).collect(),
        is_keyed: preamble.is_keyed(index),
        doubt: is_doubtful.then(|| {
            let remedy = match rival {
                Some(rival) => format!("if they stand in line {rival}, pass --header-line {rival}"),
                None => "if it holds none, pass --no-header".to_owned(),
            };
            format!("the names are taken from line {}; {remedy}", line.number)
        }),
    })
}

/// The cells of the row of units that goes with the names at `index`.
fn units<'a>(Preamble { body, lines, .. }: &Preamble<'_, 'a>, index: usize) -> Vec<&'a str> {
    let is_bare = |line: &&&Line| line::is_units(line, &body.numeric) && !line::has_unit_key(line);
    let below = lines.get(index + 1).filter(is_bare);
    let last = lines[index + 1..].last().filter(is_bare);
    match lines.iter().rfind(|line| line::has_unit_key(line) && line.number != lines[index].number) {
        Some(keyed) if below.is_none() || index + 2 < lines.len() => {
            keyed.cells.iter().map(|cell| if *cell == keyed.cell(0) { "" } else { cell }).collect()
        }
        _ => below.or(last).map_or(Vec::new(), |line| line.cells.clone()),
    }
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
