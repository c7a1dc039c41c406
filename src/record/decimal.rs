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

#[inline(always)]
pub fn first_cell(text: &[u8]) -> &[u8] {
    &text[..text.iter().position(|byte| *byte == b',').unwrap_or(text.len())]
}

/// The finite number in the first cell of `text`, and the length of that cell.
#[inline(always)]
pub fn parse(text: &[u8]) -> Option<(f64, usize)> {
    let negative = text.first() == Some(&b'-');
    let start = usize::from(negative);
    let (mut units, point) = digits(text, start, 0);
    let (mut end, mut decimals) = (point, 0);
    if text.get(point) == Some(&b'.') {
        (units, end) = digits(text, point + 1, units);
        decimals = end - point - 1;
    }
    let count = point - start + decimals;
    if count == 0 || count >= POWERS.len() || text.get(end).is_some_and(|byte| *byte != b',') {
        return parse_any(text);
    }
    // Both operands are exact, so the quotient is the correctly rounded number.
    let value = if decimals == 0 { units as i64 as f64 } else { units as i64 as f64 / POWERS[decimals] };
    Some((if negative { -value } else { value }, end))
}

#[inline(always)]
fn digits(text: &[u8], mut at: usize, mut units: u64) -> (u64, usize) {
    while let Some(digit @ b'0'..=b'9') = text.get(at) {
        units = units.wrapping_mul(10).wrapping_add((digit - b'0').into());
        at += 1;
    }
    (units, at)
}

#[cold]
fn parse_any(text: &[u8]) -> Option<(f64, usize)> {
    let cell = first_cell(text);
    let value: f64 = std::str::from_utf8(cell).ok()?.trim().parse().ok()?;
    value.is_finite().then_some((value, cell.len()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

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
        fn takes_only_what_the_standard_library_takes(text in "[-+0-9.einfa]{0,24}") {
            let standard = text.parse::<f64>().ok().filter(|value| value.is_finite());
            prop_assert_eq!(parse(text.as_bytes()).map(|(value, _)| value), standard);
        }
    }
}
