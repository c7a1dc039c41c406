//! The few colours, by their meaning. Nothing is told by colour alone.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::Span;
use ratatui::widgets::{Block, BorderType};

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const FAINT: Style = Style::new().add_modifier(Modifier::DIM);
pub const SELECTED: Style = STRONG.add_modifier(Modifier::REVERSED);
pub const KEY: Style = STRONG.fg(Color::Cyan);
pub const PREDICTED: Style = Style::new().fg(Color::Cyan);
pub const MEASURED: Style = Style::new().fg(Color::Yellow);
pub const EARLIER: Style = Style::new().fg(Color::Magenta);
pub const GOOD: Style = Style::new().fg(Color::Green);
pub const CAUTION: Style = STRONG.fg(Color::Yellow);
pub const BAD: Style = STRONG.fg(Color::Red);

/// A word that stands out as a filled label.
pub fn badge(text: &str, style: Style) -> Span<'static> {
    Span::styled(format!(" {text} "), style.patch(SELECTED))
}

pub fn panel(title: &str) -> Block<'static> {
    let title = Span::styled(format!(" {title} "), STRONG.remove_modifier(Modifier::DIM));
    Block::bordered().border_type(BorderType::Rounded).border_style(FAINT).title(title)
}

/// The last pass over a frame: no name from a file may command the terminal, and `NO_COLOR` holds.
pub fn finish(buffer: &mut Buffer, coloured: bool) {
    for cell in &mut buffer.content {
        if cell.symbol().contains(char::is_control) {
            cell.set_char('\u{fffd}');
        }
        if !coloured {
            cell.set_fg(Color::Reset).set_bg(Color::Reset);
        }
    }
}
