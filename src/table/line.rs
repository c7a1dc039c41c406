//! One line cut into cells, and what it looks like: a row, names or units.

use super::cells::{self, Content, MOST_COLUMNS};
use super::format::Separator;
use super::{columns, unit_words};

/// What the first cell says in a row that gives each channel its unit, as [`key`] spells it.
const UNIT_KEYS: &[&str] = &[
    "unit",
    "units",
    "yunitlabel",
    "yunit",
    "yunits",
    "einheit",
    "einheiten",
    "verticalunit",
    "verticalunits",
    "vunit",
    "engineeringunit",
    "engineeringunits",
];

/// A line of the file with its number.
pub type Numbered = (usize, String);

pub struct Line<'a> {
    pub number: usize,
    /// Without the mark of a comment.
    pub text: &'a str,
    pub is_comment: bool,
    pub cells: Vec<&'a str>,
    pub contents: Vec<Content>,
}

impl<'a> Line<'a> {
    pub fn new((number, text): &'a Numbered, separator: Separator) -> Self {
        let comment = cells::comment(text);
        let text = comment.unwrap_or(text);
        let cells: Vec<_> = cells::split(text, separator).take(MOST_COLUMNS + 1).collect();
        let contents = cells.iter().map(|cell| Content::of(cell)).collect();
        Self { number: *number, text, is_comment: comment.is_some(), cells, contents }
    }

    pub fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    pub fn content(&self, column: usize) -> Content {
        self.contents.get(column).copied().unwrap_or(Content::Empty)
    }

    /// The cells up to the last that is not blank.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_silent(&self) -> bool {
        self.is_comment || self.width() == 0
    }

    pub fn columns(&self, holds: impl Fn(Content) -> bool) -> impl Iterator<Item = usize> {
        (0..self.contents.len()).filter(move |column| holds(self.contents[*column]))
    }

    pub fn values(&self) -> usize {
        self.columns(Content::is_value).count()
    }

    pub fn text_columns(&self) -> impl Iterator<Item = usize> {
        self.columns(|content| content == Content::Text)
    }

    /// How many of these columns hold a value, and how many hold text.
    pub fn count(&self, columns: &[usize]) -> (usize, usize) {
        let holding =
            |holds: fn(Content) -> bool| columns.iter().filter(|column| holds(self.content(**column))).count();
        (holding(Content::is_value), holding(|content| content == Content::Text))
    }

    /// A row of data, though a cell of it may be spoilt.
    pub fn is_row(&self, numeric: &[usize]) -> bool {
        let (values, texts) = self.count(numeric);
        !self.is_comment && values >= texts.max(1)
    }

    /// Has words where the data has numbers.
    pub fn could_be_names(&self, numeric: &[usize]) -> bool {
        let (values, texts) = self.count(numeric);
        values == 0 && 2 * texts >= numeric.len() && numeric.last().is_some_and(|last| *last < self.cells.len())
    }

    /// Each of these columns has a word or a whole number of its own, as names would.
    pub fn has_distinct_labels(&self, numeric: &[usize]) -> bool {
        let is_label = |column: &usize| match self.content(*column) {
            Content::Number => !self.cell(*column).contains(['.', ',', '-', '+']),
            content => content == Content::Text,
        };
        let mut cells: Vec<_> = numeric.iter().map(|column| self.cell(*column)).collect();
        cells.sort_unstable();
        numeric.iter().all(is_label) && cells.windows(2).all(|pair| pair[0] != pair[1])
    }

    /// Such as `time,1,2`: its words show that it is no row, though some of its names are numbers.
    pub fn has_numbered_names(&self, numeric: &[usize]) -> bool {
        let (values, texts) = self.count(numeric);
        let first = numeric.first().map_or("", |column| self.cell(*column));
        let is_telling =
            columns::names_a_time(first) || first == "x-axis" || !unit_words::split_heading(first).1.is_empty();
        values > 0 && (texts > values || is_telling) && self.has_distinct_labels(numeric)
    }

    /// The share of the line's digits that ended up in values: the right separator leaves none in text.
    pub fn coverage(&self) -> f64 {
        let digits = |text: &str| text.bytes().filter(u8::is_ascii_digit).count() as f64;
        self.columns(Content::is_value).map(|column| digits(self.cells[column])).sum::<f64>()
            / digits(self.text).max(1.0)
    }
}

/// The first cell in lower case, without spaces and signs.
pub fn key(line: &Line) -> String {
    line.cell(0).chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub fn has_key(line: &Line, keys: &[&str]) -> bool {
    keys.contains(&key(line).as_str())
}

pub fn has_unit_key(line: &Line) -> bool {
    has_key(line, UNIT_KEYS)
}

pub fn is_units(line: &Line, numeric: &[usize]) -> bool {
    let (values, texts) = line.count(numeric);
    let units = numeric.iter().filter(|column| unit_words::is_unit_cell(line.cell(**column))).count();
    let ones = numeric.iter().filter(|column| line.cell(**column) == "1").count();
    values == ones && units > 0 && 2 * units >= texts
}

/// At least half of its names state a unit.
pub fn has_units(line: &Line, numeric: &[usize]) -> bool {
    2 * numeric.iter().filter(|column| !unit_words::split_heading(line.cell(**column)).1.is_empty()).count()
        >= numeric.len()
}

pub fn names(line: &Line, separator: Separator, width: usize) -> Vec<String> {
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
