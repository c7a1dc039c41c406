//! The columns of a table, and choosing one by name or number.

use super::cells::excerpt;
use super::unit_words;
use crate::error::{Error, Place, Result};
use crate::text;
use crate::units::{self, Dim, Unit};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Column {
    pub name: String,
    /// As the file states it; empty if it does not.
    pub unit: String,
    /// The file states none, and this one was inferred from the numbers.
    pub is_unit_assumed: bool,
    /// The cell of the header, whole.
    pub heading: String,
    pub is_text: bool,
    /// It holds the settings of an instrument, or has neither a name nor a value in the first rows.
    pub is_aside: bool,
}

/// Whether a name starts with a word for the time.
pub(super) fn names_a_time(name: &str) -> bool {
    words(name).next().is_some_and(|word| TIME_WORDS.contains(&word.as_str()))
}

const TIME_WORDS: &[&str] = &["t", "time", "zeit", "timestamp", "zeitstempel", "datetime", "temps", "tiempo"];

fn words(name: &str) -> impl Iterator<Item = String> {
    name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

impl Column {
    pub(super) fn is_time(&self) -> bool {
        !self.is_text && (self.unit.is_empty() || self.has_unit_of_time()) && names_a_time(&self.name)
    }

    pub(super) fn has_unit_of_time(&self) -> bool {
        unit_words::parse(&self.unit).is_ok_and(|unit| unit.dim == Dim::TIME)
    }

    /// Any word of its name speaks of a time, as in `Elapsed Time`, `FileTime` or `ticks`.
    pub(super) fn is_named_time(&self) -> bool {
        let ends = ["time", "zeit", "stamp", "stempel", "tick", "ticks", "epoch", "elapsed"];
        names_a_time(&self.name)
            || words(&self.name).any(|word| word == "ts" || ends.iter().any(|end| word.ends_with(end)))
    }

    /// The seconds in one unit of a time column; one if it states no unit.
    pub(super) fn seconds(&self) -> f64 {
        unit_words::parse(&self.unit).map_or(1.0, |unit| unit.factor)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    /// The file's name.
    pub origin: String,
    pub columns: Vec<Column>,
    /// The column whose unit and values show that it is the time, for a table that names none so.
    pub(super) evident_time: Option<usize>,
    /// It bears our mark for data from the twin.
    pub is_simulated: bool,
}

/// A chosen column.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    /// From 0.
    pub index: usize,
    pub name: String,
    /// The user's if given, else the file's, else empty.
    pub unit: String,
    origin: String,
}

impl Header {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::input(message).at(Place::named(&self.origin))
    }

    /// The column of this name, else of this number from 1.
    pub fn index(&self, name: &str) -> Result<usize> {
        let name = name.trim();
        // catman appends the number of the amplifier's channel.
        let loosely = |known: &str| known.split(" CH=").next().unwrap_or(known).to_lowercase() == name.to_lowercase();
        let tests: [&dyn Fn(&Column) -> bool; 2] =
            [&|column| column.name == name || column.heading == name, &|column| {
                loosely(&column.name) || loosely(&column.heading)
            }];
        for test in tests.into_iter().filter(|_| !name.is_empty()) {
            match (0..self.columns.len()).filter(|index| test(&self.columns[*index])).collect::<Vec<_>>()[..] {
                [] => {}
                [index] => return Ok(index),
                [first, second, ..] => {
                    let error = self.error(format!("columns {} and {} are both named `{name}`", first + 1, second + 1));
                    return Err(error.hint("choose one by its number"));
                }
            }
        }
        name.parse::<usize>()
            .ok()
            .filter(|number| (1..=self.columns.len()).contains(number))
            .map(|number| number - 1)
            .ok_or_else(|| self.missing(name))
    }

    fn missing(&self, name: &str) -> Error {
        const LISTED: usize = 20;
        let names = || self.columns.iter().map(|column| column.name.as_str());
        let list: Vec<_> =
            names().zip(1..).take(LISTED).map(|(name, number)| format!("{number} `{}`", excerpt(name))).collect();
        let more = if self.columns.len() > LISTED { ", and more (`mechrig convert` lists them)" } else { "" };
        self.error(format!("there is no column `{name}`")).hint(match text::closest(name, names()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("the columns are {}{more}", list.join(", ")),
        })
    }

    /// A column of numbers. `choice` is a name or a number from 1, with an optional `:UNIT`.
    pub fn field(&self, choice: &str) -> Result<Field> {
        let (index, unit) = match (self.index(choice), choice.rsplit_once(':')) {
            (Err(_), Some((name, unit))) => (self.index(name)?, unit.trim()),
            (index, _) => (index?, ""),
        };
        let (column, mut field) = (&self.columns[index], self.field_at(index));
        if column.is_text {
            return Err(field.locate(Error::input("it holds text, not numbers")));
        }
        if let (Ok(stated), Ok(given)) = (unit_words::parse(&column.unit), unit_words::parse(unit))
            && !column.is_unit_assumed
            && stated.dim == given.dim
            && stated.factor != given.factor
        {
            let error = field.locate(Error::input(format!("the file states `{}`, not `{unit}`", column.unit)));
            return Err(error
                .hint("leave out the unit; if the file is wrong, pass --no-header and choose the column by number"));
        }
        if !unit.is_empty() {
            unit.clone_into(&mut field.unit);
        }
        Ok(field)
    }

    fn field_at(&self, index: usize) -> Field {
        let Column { name, unit, .. } = self.columns[index].clone();
        Field { index, name, unit, origin: self.origin.clone() }
    }

    /// The first column that is named as a time, which may lack a unit, or else the one that evidently holds it.
    pub fn time(&self) -> Option<Field> {
        self.columns.iter().position(Column::is_time).or(self.evident_time).map(|index| self.field_at(index))
    }

    /// The column that the user chose, or else [`Self::time`].
    pub fn required_time(&self, choice: Option<&str>) -> Result<Field> {
        if let Some(found) = choice.map(|choice| self.field(choice)).or_else(|| self.time().map(Ok)) {
            return found;
        }
        let hint = "pass --time COL, or --sample-time";
        Err(match self.columns.iter().find(|column| names_a_time(&column.name) && !column.is_aside) {
            Some(Column { name, is_text: true, .. }) => {
                self.error(format!("column `{name}` holds text that cannot be read as a time")).hint(hint)
            }
            Some(Column { name, unit, .. }) => self
                .error(format!("column `{name}` counts in `{unit}`, which is no unit of time"))
                .hint(format!("state one step of it, as in --time '{name}:100ns'")),
            None => self.error("no column is named as a time").hint(hint),
        })
    }
}

impl Field {
    fn locate(&self, error: Error) -> Error {
        error.context(format!("column `{}`", self.name)).at(Place::named(&self.origin))
    }

    /// The column's unit, for places that take more than one kind.
    pub fn parsed_unit(&self) -> Result<Unit> {
        if self.unit.is_empty() {
            let hint =
                format!("write it in the heading, as `{0} [UNIT]`, or choose the column as `{0}:UNIT`", self.name);
            return Err(self.locate(Error::input("the file states no unit")).hint(hint));
        }
        unit_words::parse(&self.unit).map_err(|error| self.locate(units::with_suggestion(error, &self.unit, None)))
    }

    /// What turns the column's numbers into SI. Only a ratio needs no unit.
    pub fn factor(&self, dim: Dim) -> Result<f64> {
        if self.unit.is_empty() && dim == Dim::RATIO {
            return Ok(1.0);
        }
        let unit = self.parsed_unit().map_err(|error| error.context(format!("expected {dim}")))?;
        let fitting = Some(unit).filter(|unit| unit.dim == dim).or_else(|| Unit::customary(&self.unit, dim));
        fitting.map(|unit| unit.factor).ok_or_else(|| {
            let error = Error::input(format!("expected {dim}, but `{}` is {}", self.unit, unit.dim));
            self.locate(units::with_suggestion(error, &self.unit, Some(dim)))
        })
    }
}
