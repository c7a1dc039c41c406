//! A command with its answer, as a page to read.

use std::cell::Cell;

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::{Padding, Paragraph};

use crate::tui::style::{self, BAD, GOOD, KEY, STRONG};
use crate::tui::widgets::text::{self, shorten, wrap};

/// The least room in which a table's last cell is continued beneath itself.
const NARROWEST_CELL: usize = 20;

/// What a command has answered.
pub struct Reply {
    pub text: String,
    pub exit_code: u8,
}

pub struct Page {
    command: String,
    reply: Reply,
    /// The rows above the top. Drawing keeps it within the text, as only then is their number known.
    scrolled: Cell<usize>,
}

impl Page {
    pub fn new(command: String, reply: Reply) -> Self {
        Self { command, reply, scrolled: Cell::new(0) }
    }

    pub fn scroll(&self, rows: isize) {
        self.scrolled.set(self.scrolled.get().saturating_add_signed(rows));
    }

    /// Enter goes on with the rig or run called `next`.
    pub fn draw(&self, frame: &mut Frame, area: Rect, next: &str) {
        let (width, height) = (text::room(area), usize::from(area.height.saturating_sub(2)));
        let mut lines: Vec<_> = wrap(&self.command, width).into_iter().map(|row| Line::styled(row, STRONG)).collect();
        lines.push(Line::default());
        lines.extend(self.reply.text.trim_end().lines().flat_map(|line| hanging(line, width)).map(Line::from));
        let hidden = lines.len().saturating_sub(height);
        self.scrolled.set(self.scrolled.get().min(hidden));
        let more = match hidden - self.scrolled.get() {
            0 => String::new(),
            rows => format!(" ↓ {rows} more "),
        };
        let code = self.reply.exit_code;
        let way_on = format!(" Enter goes on with {} · Tab goes back ", shorten(next, width.saturating_sub(47)));
        let block = style::panel("Result")
            .title(Line::styled(format!(" exit code {code} "), if code == 0 { GOOD } else { BAD }).right_aligned())
            .title_bottom(way_on)
            .title_bottom(Line::styled(more, KEY).right_aligned())
            .padding(Padding::horizontal(1));
        frame.render_widget(Paragraph::new(lines.split_off(self.scrolled.get())).block(block), area);
    }
}

/// Wraps a row of a table within the cell that overflows, so that the columns before it stay clear.
fn hanging(line: &str, width: usize) -> Vec<String> {
    let letters: Vec<char> = line.chars().collect();
    if letters.len() <= width {
        return vec![line.to_owned()];
    }
    let starts_a_cell = |at: &usize| letters[at - 2..*at] == [' ', ' '] && letters[*at] != ' ';
    let indent = (2..width.saturating_sub(NARROWEST_CELL)).rfind(starts_a_cell).unwrap_or(0);
    let (mut lead, rest): (String, String) = (letters[..indent].iter().collect(), letters[indent..].iter().collect());
    wrap(&rest, width - indent).into_iter().map(|row| std::mem::replace(&mut lead, " ".repeat(indent)) + &row).collect()
}
