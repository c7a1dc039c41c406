//! Cutting a line into cells, and telling what a cell holds.

use super::format::Separator;
use super::{clock, number, unit_words};

pub const MOST_COLUMNS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    /// Nothing, or a word for nothing.
    Empty,
    Number,
    /// A time of day, with or without a date.
    Clock,
    Text,
}

impl Content {
    pub fn of(cell: &str) -> Self {
        if cell.is_empty() || is_gap(cell) {
            Self::Empty
        } else if number::is_number(cell) {
            Self::Number
        } else if clock::parse(cell).is_some() {
            Self::Clock
        } else {
            Self::Text
        }
    }

    pub fn is_value(self) -> bool {
        matches!(self, Self::Number | Self::Clock)
    }
}

/// What programs write where they have no number.
pub fn is_gap(cell: &str) -> bool {
    const WORDS: &[&str] =
        &["", "nan", "inf", "infinity", "∞", "na", "n/a", "null", "#n/a", "#nv", "1.#inf", "1.#qnan"];
    let bare = cell.trim_start_matches(['+', '-', '–']);
    WORDS.iter().any(|word| word.eq_ignore_ascii_case(bare))
        || (cell.starts_with('#') && cell.ends_with(['!', '?']) && !cell.contains(' '))
}

/// The text of a comment line.
pub fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start_matches(' ');
    let text =
        line.strip_prefix(['#', '%']).or_else(|| line.strip_prefix("//")).or_else(|| line.strip_prefix("```"))?;
    // A spreadsheet's error value, or the heading of a column of row numbers, is a cell.
    let first = line.split([',', ';', '\t']).next().unwrap_or_default();
    (!is_gap(first) && (first.len() > 1 || first.len() == line.len())).then_some(text)
}

/// The cells of a line, without their quotes and the spaces around them.
pub fn split(line: &str, separator: Separator) -> impl Iterator<Item = &str> {
    let spaced = separator == Separator::Space;
    let (mut stamp, line) = split_stamp(line).map_or((None, line), |(stamp, rest)| (Some(stamp), rest));
    let mut rest = Some(if spaced { line.trim_ascii() } else { line });
    std::iter::from_fn(move || {
        if stamp.is_some() {
            return stamp.take();
        }
        let text = if spaced { rest?.trim_ascii_start() } else { rest?.trim_start_matches(' ') };
        let quoted = closing_quote(text).unwrap_or(0);
        let skipped = if spaced { quoted.max(sign_apart(text)) } else { quoted };
        let after = &text.as_bytes()[skipped..];
        let end = match separator.byte() {
            Some(byte) => memchr::memchr(byte, after),
            None if spaced => memchr::memchr2(b' ', b'\t', after),
            None => None,
        };
        rest = end.map(|end| &text[skipped + end + 1..]);
        let cell = text[..end.map_or(text.len(), |end| skipped + end)].trim();
        Some(if quoted > 0 && cell.len() == quoted + 1 { cell[1..quoted].trim() } else { cell })
    })
}

/// The time that a serial terminal puts ahead of each line, as `[12:00:01.250] ` or `12:00:01.250 -> `, and the rest.
fn split_stamp(line: &str) -> Option<(&str, &str)> {
    let parts = match line.strip_prefix('[') {
        Some(inner) => inner.split_once("] "),
        None => line.split_at_checked(12).and_then(|(stamp, rest)| Some((stamp, rest.strip_prefix(" -> ")?))),
    };
    parts.filter(|(stamp, _)| clock::parse(stamp).is_some())
}

/// The length of a sign and its padding, as a balance prints them ahead of the digits and the unit: `-   12.50 g`.
/// Else a lone dash is a cell without a number.
fn sign_apart(text: &str) -> usize {
    let sign = number::padded_sign(text);
    let mut words = text[sign..].split_ascii_whitespace();
    let is_weight =
        sign > 2 && words.next().is_some_and(number::is_number) && words.next().is_some_and(unit_words::is_unit);
    if is_weight { sign } else { 0 }
}

fn closing_quote(text: &str) -> Option<usize> {
    let mut quotes = memchr::memchr_iter(b'"', text.strip_prefix('"')?.as_bytes()).map(|at| at + 1);
    loop {
        let at = quotes.next()?;
        if text.as_bytes().get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        quotes.next();
    }
}

/// A cell as the text that it stands for: quotes are no longer doubled, and our own guard against formulas is gone.
pub fn unescaped(cell: &str) -> String {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(['=', '+', '-', '@'])).unwrap_or(cell).replace("\"\"", "\"")
}

/// The beginning of a text, for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
