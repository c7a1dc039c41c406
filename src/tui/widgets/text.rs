//! Numbers, paragraphs and tables as the screens write them.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Padding, Paragraph};

use crate::tui::style;

pub fn clock(seconds: f64) -> String {
    let tenths = (seconds * 10.0) as u64;
    match (tenths / 36_000, tenths / 600 % 60, tenths / 10 % 60) {
        (0, minutes, whole) => format!("{minutes}:{whole:02}.{}", tenths % 10),
        (hours, minutes, whole) => format!("{hours}:{minutes:02}:{whole:02}"),
    }
}

/// Breaks at spaces, and within a word that is longer than a line.
pub fn wrap(text: &str, width: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for paragraph in text.lines() {
        let letters: Vec<char> = paragraph.chars().collect();
        let mut rest = &letters[..];
        while rest.len() > width.max(1) {
            let space = rest[..=width].iter().rposition(|c| *c == ' ').filter(|at| *at > 0);
            let end = space.unwrap_or(width.max(1));
            lines.push(rest[..end].iter().collect());
            rest = &rest[end + usize::from(space.is_some())..];
        }
        lines.push(rest.iter().collect());
    }
    lines
}

pub fn shorten(text: &str, width: usize) -> String {
    match text.chars().count() > width {
        true => text.chars().take(width.saturating_sub(1)).chain(['…']).collect(),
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
    if line.to_string().trim_end().chars().count() <= width {
        return line;
    }
    let kept: Vec<char> = line.to_string().chars().take(width).collect();
    let word = kept.iter().rposition(|c| *c == ' ').map_or(0, |space| space + 1);
    let mut left =
        if kept[word..].iter().any(char::is_ascii_digit) { word } else { width }.min(width.saturating_sub(1));
    for span in &mut line.spans {
        span.content = span.content.chars().take(left).collect::<String>().into();
        left -= span.content.chars().count();
    }
    line.push_span("…");
    line
}
