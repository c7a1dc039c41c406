//! Short cuts for what most long files hold: lines of ASCII, with a plain number in every cell.

use super::format::Decimal;
use super::layout::{Kind, Layout};
use crate::numeric::decimal::parse_fixed;

/// The bytes as text, if they hold nothing to decode, to unquote or to strip.
pub fn text(bytes: &[u8]) -> Option<&str> {
    let is_space = |byte: u8| (byte == b' ') | (byte == b'\t') | (byte == b'\r') | (byte == b'\n');
    let is_plain = bytes.iter().fold(true, |all, byte| all & ((b'#'..=b'~').contains(byte) | is_space(*byte)));
    is_plain.then(|| str::from_utf8(bytes).ok()).flatten()
}

/// Reads a line that has a plain number for each of the file's columns. For any other it is false, and the general
/// reader takes over.
#[inline]
pub fn numbers(line: &str, layout: &Layout, values: &mut [f64]) -> bool {
    let Some(separator) = layout.separator.byte() else { return false };
    let mut rest = line.as_bytes();
    for (column, (kind, value)) in layout.kinds.iter().zip(values).take(layout.width).enumerate() {
        let has_point =
            matches!(kind, Kind::Number(notation) | Kind::Open(notation) if notation.decimal != Decimal::Comma);
        // What is larger may be an instrument's code for an overload.
        let found = (parse_fixed(rest, 0, separator).or_else(|| fast_float2::parse_partial(rest).ok()))
            .filter(|(number, _)| has_point && number.abs() < 1e37);
        let Some((number, length)) = found else { return false };
        *value = number;
        match rest[length..].split_first() {
            Some((next, after)) if *next == separator => rest = after,
            None => return column + 1 == layout.width,
            Some(_) => return false,
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::table::{Format, Table};

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]
        /// A space after each cell sends a line to the general reader.
        #[test]
        fn both_readers_agree(cells in prop::collection::vec("[-+]?[0-9]{0,3}[.]?[0-9]{0,18}(e-?[0-9]{0,3})?|nan|9.9e37", 24)) {
            let read = |padding: &str| {
                let row = |row: &[String]| format!("{}{padding}\n", row.join(&format!("{padding},")));
                let text = format!("a,b,c\n{}{}", "1.5,2.5,3.5\n".repeat(40), cells.chunks(3).map(row).collect::<String>());
                let table = Table::parse("test", text.as_bytes(), &Format::default()).ok()?;
                Some(format!("{:?}", ["1", "2", "3"].map(|column| table.header.field(column).map(|field| table.values(&field)))))
            };
            prop_assert_eq!(read(""), read(" "));
        }
    }
}
