//! Numbers, paragraphs and tables as the screens write them.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Padding, Paragraph};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::tui::style;

pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0) as u64;
    match (tenths / 36_000, tenths / 600 % 60, tenths / 10 % 60) {
        (0, minutes, whole) => format!("{minutes}:{whole:02}.{}", tenths % 10),
        (hours, minutes, whole) => format!("{hours}:{minutes:02}:{whole:02}"),
    }
}

/// As much of `text` as fits into `width` columns. Some letters take two.
fn head(text: &str, width: usize) -> &str {
    let mut columns = 0;
    let first_too_many = text.char_indices().find(|(_, letter)| {
        columns += letter.width().unwrap_or(1);
        columns > width
    });
    &text[..first_too_many.map_or(text.len(), |(at, _)| at)]
}

/// Breaks at spaces, and within a word that is longer than a line.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let mut rest = paragraph;
        loop {
            let end = head(rest, width).len().max(rest.chars().next().map_or(0, char::len_utf8));
            if end == rest.len() {
                break;
            }
            let space = head(rest, width + 1).rfind(' ').filter(|at| *at > 0);
            lines.push(rest[..space.unwrap_or(end)].to_owned());
            rest = &rest[space.map_or(end, |at| at + 1)..];
        }
        lines.push(rest.to_owned());
    }
    lines
}

pub fn shorten(text: &str, width: usize) -> String {
    match text.width() > width {
        true => format!("{}…", head(text, width.saturating_sub(1))),
        false => text.to_owned(),
    }
}

/// Pads cells into columns. Those listed in `right` are aligned right.
pub fn table(rows: Vec<Vec<Span<'static>>>, right: &[usize]) -> Vec<Line<'static>> {
    let width = |column| rows.iter().filter_map(|row| row.get(column)).map(Span::width).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let padded = |(column, cell): (usize, Span<'static>)| {
        let gap = " ".repeat(widths[column] - cell.width());
        let text = if right.contains(&column) { format!("{gap}{cell}  ") } else { format!("{cell}{gap}  ") };
        cell.content(text)
    };
    rows.into_iter().map(|row| row.into_iter().enumerate().map(padded).collect()).collect()
}

/// The columns inside a text panel.
pub fn room(area: Rect) -> usize {
    usize::from(area.width.saturating_sub(4))
}

/// A titled box of lines. A line that is too long is cut to [`fit`].
pub fn panel(frame: &mut Frame, area: Rect, title: &str, lines: Vec<Line<'static>>) {
    let lines: Vec<_> = lines.into_iter().map(|line| fit(line, room(area))).collect();
    frame.render_widget(Paragraph::new(lines).block(style::panel(title).padding(Padding::horizontal(1))), area);
}

/// Ends a line that is too long in `…`, and never within a number, whose first digits would mislead.
pub fn fit(mut line: Line<'static>, width: usize) -> Line<'static> {
    let text = line.to_string();
    if text.trim_end().width() <= width {
        return line;
    }
    let kept = head(&text, width);
    let word = kept.rfind(' ').map_or(0, |space| space + 1);
    let end = if kept[word..].contains(|letter: char| letter.is_ascii_digit()) { word } else { kept.len() };
    let mut left = head(&kept[..end], width.saturating_sub(1)).len();
    for span in &mut line.spans {
        span.content = span.content[..left.min(span.content.len())].to_owned().into();
        left -= span.content.len();
    }
    line.push_span("…");
    line
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_letters_take_two_columns() {
        assert_eq!(wrap("曲柄滑块 机构 ok", 7), ["曲柄滑", "块 机构", "ok"]);
        assert_eq!(wrap("曲柄", 1), ["曲", "柄"]);
        assert_eq!(shorten("曲柄滑块", 6), "曲柄…");
        assert_eq!(fit(Line::from(vec!["曲柄 ".into(), "12.345 mm".into()]), 10).to_string(), "曲柄 …");
    }
}
