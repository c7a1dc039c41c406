//! A line of text that the user types.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::text::{Line, Span};

use crate::tui::style::{KEY, SELECTED};

pub struct Field {
    letters: Vec<char>,
    /// How many letters lie before the cursor.
    at: usize,
    pub longest: usize,
}

impl Field {
    pub fn new(text: &str) -> Self {
        let letters: Vec<_> = text.chars().collect();
        Self { at: letters.len(), letters, longest: 480 }
    }

    pub fn text(&self) -> String {
        self.letters.iter().collect::<String>().trim().to_owned()
    }

    pub fn insert(&mut self, more: impl IntoIterator<Item = char>) {
        for letter in more.into_iter().filter(|c| !c.is_control()).take(self.longest.saturating_sub(self.letters.len()))
        {
            self.letters.insert(self.at, letter);
            self.at += 1;
        }
    }

    pub fn take(&mut self, key: KeyEvent) {
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Char('u'), true) => (self.letters, self.at) = (Vec::new(), 0),
            (KeyCode::Char(typed), false) => self.insert([typed]),
            (KeyCode::Backspace, _) if self.at > 0 => {
                self.at -= 1;
                self.letters.remove(self.at);
            }
            (KeyCode::Delete, _) if self.at < self.letters.len() => drop(self.letters.remove(self.at)),
            (KeyCode::Left, _) => self.at = self.at.saturating_sub(1),
            (KeyCode::Right, _) => self.at = self.letters.len().min(self.at + 1),
            (KeyCode::Home, _) => self.at = 0,
            (KeyCode::End, _) => self.at = self.letters.len(),
            _ => {}
        }
    }

    /// All of the text, so that no part of a command is run unseen.
    pub fn lines(&self, width: usize) -> Vec<Line<'static>> {
        let shown = self.letters.iter().copied().chain((self.at == self.letters.len()).then_some('█'));
        let cell = |(index, letter): (usize, char)| match index == self.at && index < self.letters.len() {
            true => Span::styled(letter.to_string(), SELECTED),
            false => Span::raw(letter.to_string()),
        };
        let cells: Vec<_> = shown.enumerate().map(cell).collect();
        let line = |(row, cells): (usize, &[Span<'static>])| {
            [Span::styled(if row == 0 { "> " } else { "  " }, KEY)].into_iter().chain(cells.to_vec()).collect()
        };
        cells.chunks(width.saturating_sub(2).max(1)).enumerate().map(line).collect()
    }
}
