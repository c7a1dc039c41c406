//! The columns of a table, and choosing one by name or number.

use crate::error::{Error, Place, Result};
use crate::text;
use crate::units::{Dim, Unit};

#[derive(Debug, Clone, PartialEq)]
pub struct Column {
    pub name: String,
    /// As the file states it; empty if it does not.
    pub unit: String,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Header {
    /// The file's name.
    pub origin: String,
    pub columns: Vec<Column>,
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

    /// `choice` is a name or a number from 1, with an optional `:UNIT`.
    pub fn field(&self, choice: &str) -> Result<Field> {
        let (name, unit) = choice.rsplit_once(':').unwrap_or((choice, ""));
        let by_number = name.parse::<usize>().ok().and_then(|n| n.checked_sub(1)).filter(|n| *n < self.columns.len());
        let Some(index) = self.columns.iter().position(|column| column.name == name).or(by_number) else {
            let error = self.error(format!("there is no column `{name}`"));
            return Err(match text::closest(name, self.columns.iter().map(|column| column.name.as_str())) {
                Some(meant) => error.hint(format!("did you mean `{meant}`?")),
                None => error,
            });
        };
        let column = &self.columns[index];
        let unit = if unit.is_empty() { column.unit.clone() } else { unit.to_owned() };
        Ok(Field { index, name: column.name.clone(), unit, origin: self.origin.clone() })
    }
}

impl Field {
    fn locate(&self, error: Error) -> Error {
        error.context(format!("column `{}`", self.name)).at(Place::named(&self.origin))
    }

    /// The column's unit, for places that take more than one kind.
    pub fn parsed_unit(&self) -> Result<Unit> {
        if self.unit.is_empty() {
            return Err(self.locate(Error::input("the file states no unit")));
        }
        Unit::parse(&self.unit).map_err(|error| self.locate(error))
    }

    /// What turns the column's numbers into SI. Only a ratio needs no unit.
    pub fn factor(&self, dim: Dim) -> Result<f64> {
        if self.unit.is_empty() && dim == Dim::RATIO {
            return Ok(1.0);
        }
        let unit = self.parsed_unit()?;
        match unit.dim == dim {
            true => Ok(unit.factor),
            false => Err(self.locate(Error::input(format!("expected {dim}, but `{}` is {}", self.unit, unit.dim)))),
        }
    }
}
