//! Rig files that we write.

pub mod bench;
pub mod counterweights;
pub mod graft;
pub mod linkage;

use super::Rig;
use crate::units::Dim;

/// `"50 mm"`, with its quotes, to ten significant digits.
pub fn quantity(value: f64, dim: Dim) -> String {
    let unit = dim.shown_for_parts();
    let (symbol, number) = (unit.symbol, unit.of(value));
    let rounded: f64 = if number.abs() < 1e-12 { 0.0 } else { format!("{number:.9e}").parse().unwrap_or(number) };
    format!("\"{rounded} {symbol}\"")
}

/// `["1 mm", "2 mm"]`.
pub fn pair([first, second]: [f64; 2], dim: Dim) -> String {
    format!("[{}, {}]", quantity(first, dim), quantity(second, dim))
}

/// The rig's text for a copy that may stand anywhere: it names its files by their whole paths.
pub fn portable(rig: &Rig) -> String {
    rig.source.text(&rig.attachments, |file| {
        let whole = file.path.canonicalize().or_else(|_| std::path::absolute(&file.path));
        whole.as_ref().unwrap_or(&file.path).display().to_string()
    })
}
