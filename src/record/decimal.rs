//! Decimal text through integers: several times faster than general float formatting and parsing.

const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Below this, every whole number is an `f64`.
const EXACT: f64 = 1e15;

/// Appends `value` rounded to `decimals` places, without trailing zeros; nothing if it is not finite.
pub fn write_fixed(text: &mut Vec<u8>, value: f64, decimals: usize) {
    let scaled = value.abs() * POWERS[decimals];
    if scaled.is_nan() || scaled >= EXACT {
        return write_shortest(text, value);
    }
    let (mut units, mut decimals) = ((scaled + 0.5) as u64, decimals);
    while decimals > 0 && units % 10 == 0 {
        units /= 10;
        decimals -= 1;
    }
    if value < 0.0 && units > 0 {
        text.push(b'-');
    }
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(units).as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    text.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if decimals > 0 {
        text.push(b'.');
        text.resize(text.len() + decimals - fraction.len(), b'0');
        text.extend_from_slice(fraction);
    }
}

/// Appends the digits that read back as exactly `value`.
pub fn write_exact(text: &mut Vec<u8>, value: f64) {
    if value as i64 as f64 == value { write_fixed(text, value, 0) } else { write_shortest(text, value) }
}

fn write_shortest(text: &mut Vec<u8>, value: f64) {
    if value.is_finite() {
        text.extend_from_slice(ryu::Buffer::new().format_finite(value).as_bytes());
    }
}

/// A cell is read from this many bytes at once, so that only the first of them is checked against the row's end.
pub const AHEAD: usize = 24;

/// The most digits before the point that [`parse_plain`] takes; with seven after it, they stay below [`EXACT`].
const MOST_WHOLE: usize = 8;

/// `byte` in each of a word's eight places.
const fn each(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

/// The length of the cell at the start of `text`, if a comma ends it.
#[inline(always)]
pub fn cell_length(text: &[u8]) -> Option<usize> {
    let word = u64::from_le_bytes(*text.first_chunk()?) ^ each(b',');
    match word.wrapping_sub(each(1)) & !word & each(0x80) {
        0 => text.iter().position(|byte| *byte == b','),
        commas => Some(commas.trailing_zeros() as usize / 8),
    }
}

/// The number in a cell such as `-12.345,`, and the cell's length. `None` leaves the cell to [`parse_any`].
#[inline(always)]
pub fn parse_plain(text: &[u8; AHEAD]) -> Option<(f64, usize)> {
    match text {
        [b'-', rest @ ..] => parse_unsigned(rest).map(|(value, length)| (-value, length + 1)),
        [rest @ .., _] => parse_unsigned(rest),
    }
}

#[inline(always)]
fn parse_unsigned(text: &[u8; AHEAD - 1]) -> Option<(f64, usize)> {
    let (mut whole, mut point) = (0, 0);
    while point < MOST_WHOLE && text[point].is_ascii_digit() {
        whole = 10 * whole + i64::from(text[point] - b'0');
        point += 1;
    }
    match text[point] {
        b',' if point > 0 => Some((whole as f64, point)),
        b'.' => {
            let (fraction, decimals) = fraction(*text[point + 1..].first_chunk()?)?;
            // Both operands are exact, so the quotient is the correctly rounded number.
            Some(((whole * 10_000_000 + fraction) as f64 / 1e7, point + 1 + decimals))
        }
        _ => None,
    }
}

/// One to seven digits before a comma, in ten-millionths, and their count. It takes them all at once: their count
/// varies from row to row, so the end of a loop would be mispredicted.
#[inline(always)]
fn fraction(text: [u8; 8]) -> Option<(i64, usize)> {
    let word = u64::from_le_bytes(text) ^ each(b'0');
    let others = (word.wrapping_add(each(0x80 - 10)) | word) & each(0x80);
    let count = others.trailing_zeros() as usize / 8;
    if count == 0 || word.checked_shr(8 * count as u32)? as u8 != b',' ^ b'0' {
        return None;
    }
    let digits = (word & ((1 << (8 * count)) - 1)) << 8;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(((fours.wrapping_mul(10_000 << 32 | 1) >> 32) as i64, count))
}

/// The finite number in the cell at the start of `text`, and the cell's length.
#[inline(never)]
pub fn parse_any(text: &[u8]) -> Option<(f64, usize)> {
    let cell = &text[..cell_length(text)?];
    let value: f64 = std::str::from_utf8(cell).ok()?.trim().parse().ok()?;
    value.is_finite().then_some((value, cell.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn parse(cell: &[u8]) -> Option<(f64, usize)> {
        let text = [cell, b",", &[b'\n'; AHEAD]].concat();
        parse_plain(text.first_chunk().unwrap()).or_else(|| parse_any(&text))
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn agrees_with_the_standard_library(mantissa in -1.0..1.0f64, exponent in -9..20, decimals in 0..8usize) {
            let value = mantissa * 10f64.powi(exponent);
            let mut text = Vec::new();
            write_fixed(&mut text, value, decimals);
            let standard: f64 = std::str::from_utf8(&text).unwrap().parse().unwrap();
            prop_assert_eq!(parse(&text).unwrap().0, standard);
            prop_assert!((standard - value).abs() <= 0.5 / POWERS[decimals] + 4e-16 * value.abs());
            text.clear();
            write_exact(&mut text, value);
            prop_assert_eq!(parse(&text).unwrap().0, value);
        }

        #[test]
        fn reads_plain_decimals_to_the_last_bit(text in "-?[0-9]{0,10}[.:/]?[0-9]{0,9}") {
            let expected = text.parse::<f64>().ok().map(|value| (value.to_bits(), text.len()));
            prop_assert_eq!(parse(text.as_bytes()).map(|(value, length)| (value.to_bits(), length)), expected);
        }

        #[test]
        fn takes_only_what_the_standard_library_takes(text in "[-+0-9.einfa]{0,24}") {
            let standard = text.parse::<f64>().ok().filter(|value| value.is_finite());
            prop_assert_eq!(parse(text.as_bytes()).map(|(value, _)| value), standard);
        }
    }
}
