//! Decimal text through integers: several times faster than general float formatting.

const POWERS: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Below this, every whole number is an `f64`.
const EXACT: f64 = 1e15;

/// `parse_fixed` reads so many on either side of the point.
const MOST_DIGITS: usize = 9;

/// Each number below 1000 as three digits.
static GROUPS: [[u8; 3]; 1000] = {
    let (mut groups, mut number) = ([[0; 3]; 1000], 0);
    while number < 1000 {
        groups[number] = [b'0' + (number / 100) as u8, b'0' + (number / 10 % 10) as u8, b'0' + (number % 10) as u8];
        number += 1;
    }
    groups
};

/// Appends `value` rounded to `decimals` places, without trailing zeros, and returns what a reader will get from that.
/// A value that is not finite leaves no text, and gives NaN.
#[inline(always)]
pub fn write_fixed(text: &mut Vec<u8>, value: f64, decimals: usize) -> f64 {
    let scaled = value.abs() * POWERS[decimals];
    if scaled.is_nan() || scaled >= EXACT {
        return write_shortest(text, value);
    }
    let (units, one) = ((scaled + 0.5) as i64, POWERS[decimals] as u64);
    let written = if value < 0.0 { -units } else { units } as f64 / POWERS[decimals];
    if written < 0.0 {
        text.push(b'-');
    }
    let (whole, fraction) = (units as u64 / one, units as u64 % one);
    write_whole(text, whole);
    if fraction > 0 {
        text.push(b'.');
        let groups = decimals.div_ceil(3);
        let filled = fraction * POWERS[3 * groups - decimals] as u64;
        for group in (0..groups).rev() {
            text.extend_from_slice(&GROUPS[(filled / POWERS[3 * group] as u64 % 1000) as usize]);
        }
        while text.pop_if(|digit| *digit == b'0').is_some() {}
    }
    written
}

#[inline(always)]
fn write_whole(text: &mut Vec<u8>, whole: u64) {
    let last = &GROUPS[(whole % 1000) as usize];
    match whole {
        0..10 => text.push(last[2]),
        10..100 => text.extend_from_slice(&last[1..]),
        100..1000 => text.extend_from_slice(last),
        _ => {
            write_thousands(text, whole / 1000);
            text.extend_from_slice(last);
        }
    }
}

/// This call lets the rest of `write_whole` be inlined.
#[inline(never)]
fn write_thousands(text: &mut Vec<u8>, thousands: u64) {
    write_whole(text, thousands);
}

/// Reads the cell at `start` if it is a short decimal without an exponent, and gives where it ends too.
/// The digits and the power of ten are both exact, so their quotient is the correctly rounded number.
#[inline(always)]
pub fn parse_fixed(text: &[u8], start: usize, separator: u8) -> Option<(f64, usize)> {
    let (mut units, is_negative) = (0, *text.get(start)? == b'-');
    let first = start + usize::from(is_negative);
    let (point, next) = read_digits(text, first, &mut units)?;
    let (size, end) = match next.filter(|next| *next != separator) {
        None => (units as f64, point),
        Some(b'.') => {
            let (end, next) = read_digits(text, point + 1, &mut units)?;
            next.is_none_or(|next| next == separator).then_some((units as f64 / POWERS.get(end - point - 1)?, end))?
        }
        Some(_) => return None,
    };
    (point > first && end - first < POWERS.len()).then_some((if is_negative { -size } else { size }, end))
}

/// Appends the digits at `start` to `units`. Gives where they end, and the byte there. `None` if they are too many.
#[inline(always)]
fn read_digits(text: &[u8], start: usize, units: &mut i64) -> Option<(usize, Option<u8>)> {
    #[inline(always)]
    fn scan(bytes: &[u8], start: usize, units: &mut i64) -> Option<(usize, Option<u8>)> {
        for (count, &byte) in bytes.iter().enumerate() {
            let digit = u64::from(byte).wrapping_sub(b'0'.into());
            if digit > 9 {
                return Some((start + count, Some(byte)));
            }
            *units = units.wrapping_mul(10).wrapping_add(digit as i64);
        }
        None
    }
    let rest = text.get(start..)?;
    // A known length spares each digit a test for the end of the text.
    match rest.first_chunk::<{ MOST_DIGITS + 1 }>() {
        Some(bytes) => scan(bytes, start, units),
        None => scan(rest, start, units).or(Some((text.len(), None))),
    }
}

/// Appends a value of any size: with six decimals, and with more if that would leave fewer than seven digits.
pub fn write_digits(text: &mut Vec<u8>, value: f64) {
    write_fixed(text, value, (6.0 - value.abs().log10().floor()).clamp(6.0, 15.0) as usize);
}

/// Appends the digits that read back as exactly `value`.
pub fn write_exact(text: &mut Vec<u8>, value: f64) -> f64 {
    if value as i64 as f64 == value { write_fixed(text, value, 0) } else { write_shortest(text, value) }
}

#[inline(never)]
fn write_shortest(text: &mut Vec<u8>, value: f64) -> f64 {
    if !value.is_finite() {
        return f64::NAN;
    }
    text.extend_from_slice(ryu::Buffer::new().format_finite(value).as_bytes());
    value
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]
        #[test]
        fn agrees_with_the_standard_library(mantissa in -1.0..1.0f64, exponent in -9..20, decimals in 0..16usize) {
            let value = mantissa * 10f64.powi(exponent);
            let mut text = Vec::new();
            let written = write_fixed(&mut text, value, decimals);
            let read = |text: &[u8]| std::str::from_utf8(text).unwrap().parse::<f64>().unwrap();
            prop_assert!((read(&text) - value).abs() <= 0.5 / POWERS[decimals] + 4e-16 * value.abs());
            prop_assert_eq!(written.to_bits(), read(&text).to_bits());
            prop_assert!(parse_fixed(&text, 0, b',').map_or(text.len() > MOST_DIGITS, |found| found == (written, text.len())));
            text.clear();
            write_exact(&mut text, value);
            prop_assert_eq!(read(&text), value);
        }

        #[test]
        fn what_it_reads_the_standard_library_reads_alike(cell in "-?[0-9]{0,12}\\.?[0-9]{0,12}[e. -]?[0-9]?") {
            if let Some((value, length)) = parse_fixed(format!("{cell},5").as_bytes(), 0, b',') {
                prop_assert_eq!((Ok(value.to_bits()), length), (cell.parse().map(f64::to_bits), cell.len()));
            }
        }
    }
}
