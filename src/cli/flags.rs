//! Parsers for the values of flags.

use std::ops::RangeInclusive;

use super::sheet::shown;
use crate::error::{Error, Result};
use crate::units::{self, Dim};

/// Parses a flag as a quantity in SI: `#[arg(value_parser = quantity(Dim::LENGTH))]`.
pub fn quantity(dim: Dim) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| units::parse(text, dim)
}

/// [`quantity`], zero or more.
pub fn not_negative(dim: Dim) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| {
        Some(units::parse(text, dim)?).filter(|value| *value >= 0.0).ok_or_else(|| Error::input("must not be negative"))
    }
}

/// [`quantity`], greater than zero.
pub fn positive(dim: Dim) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| {
        Some(units::parse(text, dim)?)
            .filter(|value| *value > 0.0)
            .ok_or_else(|| Error::input("must be greater than zero"))
    }
}

/// Parses a flag as a quantity within `range`.
pub fn between(dim: Dim, range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| {
        let limits = || format!("must be from {} to {}", shown(*range.start(), dim), shown(*range.end(), dim));
        Some(units::parse(text, dim)?).filter(|value| range.contains(value)).ok_or_else(|| Error::input(limits()))
    }
}

/// Parses a flag as the length of a link.
pub fn link_length() -> impl Fn(&str) -> Result<f64> + Clone {
    between(Dim::LENGTH, 1e-4..=10.0)
}

/// Parses a flag as the ratio of two links.
pub fn link_ratio(text: &str) -> Result<f64> {
    let ratio = text.parse().ok().filter(|ratio| *ratio > 1.0 && *ratio <= 1000.0);
    ratio.ok_or_else(|| Error::input("expected a number above 1 and up to 1000"))
}

/// Parses a flag as a share from 0 to 1, such as `80%` or `0.8`.
pub fn share(text: &str) -> Result<f64> {
    let share = text.trim().parse().or_else(|_| units::parse(text, Dim::RATIO))?;
    Some(share).filter(|share| (0.0..=1.0).contains(share)).ok_or_else(|| Error::input("must be from 0% to 100%"))
}
