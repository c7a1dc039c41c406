//! The numbers in a line of text, and the words that only tell its status.

use arrayvec::ArrayVec;

use crate::protocol::lines::LONGEST_LINE;

pub const MOST_COLUMNS: usize = 16;
/// A balance starts its line with one of these, for a stable and for a moving load.
const STABILITY: [&[u8]; 4] = [b"ST,", b"US,", b"S S ", b"S D "];

/// The numbers of a line, and what stands between them.
#[derive(Debug, Default, PartialEq)]
pub struct Parsed {
    pub numbers: ArrayVec<f64, MOST_COLUMNS>,
    pub(super) form: ArrayVec<u8, LONGEST_LINE>,
}

/// The number at the start of `text`, with its length. Scales pad between the sign and the digits.
fn number(text: &[u8], point: u8) -> Option<(f64, usize)> {
    let run = |from: usize, of: fn(&u8) -> bool| from + text.iter().skip(from).take_while(|byte| of(byte)).count();
    let start = if b"+-".contains(&text[0]) { run(1, |byte| *byte == b' ') } else { 0 };
    let mut end = run(start, u8::is_ascii_digit);
    if text.get(end) == Some(&point) && run(end + 1, u8::is_ascii_digit) > end + 1 {
        end = run(end + 1, u8::is_ascii_digit);
    }
    if end > start && matches!(text.get(end), Some(b'e' | b'E')) {
        let digits = end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-')));
        end = Some(run(digits, u8::is_ascii_digit)).filter(|last| *last > digits).unwrap_or(end);
    }
    let digits: ArrayVec<u8, LONGEST_LINE> =
        text[start..end].iter().map(|byte| if *byte == point { b'.' } else { *byte }).collect();
    let value: f64 = std::str::from_utf8(&digits).ok()?.parse().ok()?;
    Some((if text[0] == b'-' { -value } else { value }, end))
}

/// Digits that go on from a letter, as in `ch1:`, are part of a label. `line` is at most `LONGEST_LINE` long.
pub fn parse(line: &[u8], decimal_comma: bool) -> Parsed {
    let (mut parsed, mut rest, mut in_word) = (Parsed::default(), line, false);
    while let [first, ..] = *rest {
        let found =
            number(rest, if decimal_comma { b',' } else { b'.' }).filter(|_| !in_word || b"+-".contains(&first));
        match found {
            Some((value, _)) if parsed.numbers.try_push(value).is_ok() => parsed.form.push(b'0'),
            None if !first.is_ascii_whitespace() => parsed.form.push(first),
            _ => {}
        }
        in_word = found.is_none() && (first.is_ascii_alphanumeric() || first == b'_');
        rest = &rest[found.map_or(1, |(_, length)| length)..];
    }
    parsed
}

/// Blanks what comes and goes while the numbers keep their meaning: the usual marks of stability, and `words`.
/// Any other word stays, since it may be a unit or an overload.
pub fn without_status(line: &[u8], words: &[String]) -> ArrayVec<u8, LONGEST_LINE> {
    let mut line: ArrayVec<u8, LONGEST_LINE> = line.iter().copied().take(LONGEST_LINE).collect();
    if let Some(mark) = STABILITY.iter().find(|mark| line.starts_with(mark)) {
        line[..mark.len()].fill(b' ');
    }
    for word in words.iter().map(String::as_bytes).chain([&b"?"[..]]).filter(|word| !word.is_empty()) {
        for start in 0..(line.len() + 1).saturating_sub(word.len()) {
            let end = start + word.len();
            let is_letter = |place: usize| line.get(place).is_some_and(u8::is_ascii_alphabetic);
            let is_joined =
                is_letter(start) && start > 0 && is_letter(start - 1) || is_letter(end - 1) && is_letter(end);
            if line[start..end] == *word && !is_joined {
                line[start..end].fill(b' ');
            }
        }
    }
    line
}
