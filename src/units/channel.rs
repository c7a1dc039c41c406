//! The units of channels, which the user may choose, and scales of temperature with a zero of their own.

use super::{Dim, Shown, Unit, spelling};
use crate::error::Result;
use crate::text::{ShortString, short};

/// The kelvins at which a scale of temperature reads zero; zero for any other unit.
pub(super) fn zero_of(text: &str) -> f64 {
    let terms = spelling::terms(text).unwrap_or_default();
    let [spelling::Term { symbol, power: 1 }] = &terms[..] else { return 0.0 };
    match symbol.as_str() {
        "degC" | "°C" => 273.15,
        "degF" | "°F" => 459.67 * 5.0 / 9.0,
        _ => 0.0,
    }
}

pub(super) fn suffix(symbol: &str) -> String {
    symbol
        .to_lowercase()
        .replace('%', "percent")
        .replace('/', "_per_")
        .replace(['*', ' '], "_")
        .replace('^', "")
        .replace('°', "deg")
}

/// The unit in which a channel is recorded and shown. The user may have chosen it, and its zero need not be that of SI.
#[derive(Debug, Clone, PartialEq)]
pub struct ChannelUnit {
    pub symbol: String,
    pub dim: Dim,
    pub factor: f64,
    /// The SI value at which it reads zero.
    pub zero: f64,
}

impl ChannelUnit {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self::written(text, Unit::parse_step(text.trim())?))
    }

    pub(super) fn written(text: &str, Unit { factor, dim }: Unit) -> Self {
        Self { symbol: text.split_whitespace().collect::<Vec<_>>().join(" "), dim, factor, zero: zero_of(text) }
    }

    /// The one in which results of this dimension are shown.
    pub fn usual(dim: Dim) -> Self {
        let Shown { symbol, factor } = dim.shown();
        Self { symbol: symbol.to_owned(), dim, factor, zero: 0.0 }
    }

    pub fn plain_number() -> Self {
        Self { symbol: "1".to_owned(), dim: Dim::RATIO, factor: 1.0, zero: 0.0 }
    }

    #[inline]
    pub fn of(&self, si: f64) -> f64 {
        (si - self.zero) / self.factor
    }

    /// As the end of a JSON key.
    pub fn suffix(&self) -> String {
        suffix(&self.symbol)
    }

    pub fn text(&self, si: f64) -> ShortString {
        with_unit(self.of(si), &self.symbol)
    }
}

/// To four digits, as in `45.25 degC`. A plain number has no symbol.
pub fn with_unit(value: f64, symbol: &str) -> ShortString {
    let (gap, symbol) = if symbol == "1" { ("", "") } else { (" ", symbol) };
    match value.abs() {
        0.0 => short!("0{gap}{symbol}"),
        size @ 1e-4..1e9 => {
            let decimals = (3.0 - (size * 1.00005).log10().floor()).max(0.0) as usize;
            short!("{value:.decimals$}{gap}{symbol}")
        }
        _ => short!("{value:.3e}{gap}{symbol}"),
    }
}
