//! Numbers as programs and people write them.

use arrayvec::ArrayString;

use super::format::Decimal;
use super::unit_words;

const LONGEST_NUMBER: usize = 400;
const GROUP_SPACES: [char; 5] = ['\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Notation {
    pub decimal: Decimal,
    /// The other mark may stand between thousands.
    pub grouped: bool,
}

impl Notation {
    /// `None` unless the whole text is one finite number.
    pub fn parse(self, text: &str) -> Option<f64> {
        let plain = self.decimal != Decimal::Comma || !text.contains('.');
        plain.then(|| text.parse().ok()).flatten().or_else(|| self.parse_tidied(text)).filter(|value| value.is_finite())
    }

    fn parse_tidied(self, text: &str) -> Option<f64> {
        if text.contains(is_full_width) {
            return self.parse(&text.chars().map(narrowed).collect::<String>());
        }
        if let Some(digits) = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")) {
            return u64::from_str_radix(digits, 16).ok().map(|whole| whole as f64);
        }
        if let sign @ 2.. = padded_sign(text) {
            let digits = Some(&text[sign..]).filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit()))?;
            return self.parse(digits).map(|size| if text.starts_with('-') { -size } else { size });
        }
        let (decimal, group) = match self.decimal {
            Decimal::Point => ('.', ','),
            Decimal::Comma => (',', '.'),
            Decimal::Either => (',', '\u{a0}'),
        };
        let groups = |c: char| GROUP_SPACES.contains(&c) || (self.grouped && c == group);
        let whole = text.split(decimal).next()?;
        if text[whole.len()..].contains(groups) || (whole.contains(groups) && !in_thousands(whole, groups)) {
            return None;
        }
        let mut tidy = ArrayString::<LONGEST_NUMBER>::new();
        for c in text.chars().filter(|c| !groups(*c)) {
            let plain = match c {
                _ if c == decimal => '.',
                '.' if self.decimal == Decimal::Comma => return None,
                '−' | '–' => '-',
                // Fortran's exponent, which always has its sign.
                'D' if text.contains("D+") || text.contains("D-") => 'e',
                _ => c,
            };
            tidy.try_push(plain).ok()?;
        }
        tidy.parse().ok()
    }
}

/// East Asian keyboards type digits and signs in these forms.
fn is_full_width(c: char) -> bool {
    ('＋'..='９').contains(&c)
}

fn narrowed(c: char) -> char {
    if is_full_width(c) { char::from((u32::from(c) - 0xFEE0) as u8) } else { c }
}

/// The length of a leading sign with the spaces after it.
pub fn padded_sign(text: &str) -> usize {
    text.strip_prefix(['+', '-']).map_or(0, |rest| text.len() - rest.trim_start_matches(' ').len())
}

/// Whether `whole` is digits in groups of three, such as `-12,345,678`.
fn in_thousands(whole: &str, is_mark: impl Fn(char) -> bool) -> bool {
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let mut groups = whole.trim_start_matches(['+', '-', '−', '–']).split(is_mark);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// A cell as its number and the unit typed beside it, if there is one.
pub fn split_unit(cell: &str) -> (&str, &str) {
    let numeric = |c: char| c.is_ascii_digit() || "+-−–.,eE".contains(c) || GROUP_SPACES.contains(&c);
    let sign = padded_sign(cell);
    let (number, unit) = cell.split_at(cell[sign..].find(|c| !numeric(c)).map_or(cell.len(), |end| sign + end));
    // `1/min` is a unit, and no number.
    if !unit.starts_with('/') && unit_words::is_unit(unit.trim()) { (number.trim(), unit.trim()) } else { (cell, "") }
}

/// The value if the decimal mark is a point, and if it is a comma.
pub fn readings(cell: &str) -> [Option<f64>; 2] {
    let (number, _) = split_unit(cell);
    [Decimal::Point, Decimal::Comma].map(|decimal| Notation { decimal, grouped: true }.parse(number))
}

pub fn is_number(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit() || "+-−–.,".contains(c) || is_full_width(c))
        && (cell.parse::<f64>().is_ok() || readings(cell) != [None, None])
}
