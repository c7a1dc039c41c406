//! Questions to the user. Their owner sees the stop key first.

use crossterm::event::{KeyCode, KeyModifiers};
use ratatui::Frame;
use ratatui::layout::{Constraint, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Padding, Paragraph};

use super::keys::{self, Action};
use super::style::{self, FAINT, KEY, SELECTED};
use super::terminal::Input;
use super::widgets::field::Field;
use super::widgets::text::{shorten, wrap};

const WIDTH: u16 = 64;

/// `T` is what the answer is for.
pub struct Dialog<T> {
    title: String,
    note: String,
    form: Form<T>,
}

enum Form<T> {
    Confirm(T),
    Menu { choices: Vec<(String, T)>, selected: usize },
    Field { purpose: T, text: Field },
}

pub enum Outcome<T> {
    Open(Dialog<T>),
    Cancelled,
    /// With the text, if it was a field.
    Answered(T, String),
}

impl<T> Dialog<T> {
    /// Takes `y` and no other key, so that no single slip or held key gets through.
    pub fn confirm(title: impl Into<String>, note: impl Into<String>, purpose: T) -> Self {
        Self { title: title.into(), note: note.into(), form: Form::Confirm(purpose) }
    }

    pub fn menu(title: impl Into<String>, choices: Vec<(String, T)>, selected: usize) -> Self {
        Self { title: title.into(), note: String::new(), form: Form::Menu { choices, selected } }
    }

    pub fn field(title: impl Into<String>, note: impl Into<String>, text: String, purpose: T) -> Self {
        Self { title: title.into(), note: note.into(), form: Form::Field { purpose, text: Field::new(&text) } }
    }

    /// A field that takes no more than this many letters.
    pub fn at_most(mut self, letters: usize) -> Self {
        if let Form::Field { text, .. } = &mut self.form {
            text.longest = letters;
        }
        self
    }

    /// Whether a key closes this and does what it does everywhere. In a field, Space and `q` are text.
    pub fn gives_way_to(&self, action: Action) -> bool {
        let typing = matches!(self.form, Form::Field { .. });
        action == Action::Stop || (matches!(action, Action::Pause | Action::Quit) && !typing)
    }

    pub fn take(mut self, input: Input) -> Outcome<T> {
        let key = match input {
            Input::Key(key) => key,
            Input::Paste(pasted) => {
                if let Form::Field { text, .. } = &mut self.form {
                    text.insert(pasted.chars());
                }
                return Outcome::Open(self);
            }
        };
        let press = keys::press(key);
        let action = press.map(|press| press.action);
        let plain = !key.modifiers.contains(KeyModifiers::CONTROL);
        self.form = match (self.form, action) {
            (Form::Confirm(purpose), _) if plain && key.code == KeyCode::Char('y') => {
                return Outcome::Answered(purpose, String::new());
            }
            (Form::Menu { choices, selected }, Some(Action::Accept)) => {
                let chosen = choices.into_iter().nth(selected);
                return chosen.map_or(Outcome::Cancelled, |(_, purpose)| Outcome::Answered(purpose, String::new()));
            }
            (Form::Menu { choices, selected }, Some(Action::Select)) => {
                Form::Menu { selected: press.map_or(selected, |press| press.step(selected, choices.len())), choices }
            }
            (Form::Field { purpose, text }, Some(Action::Accept)) => {
                return Outcome::Answered(purpose, text.text());
            }
            (Form::Confirm(_) | Form::Menu { .. }, _) | (_, Some(Action::NextScreen)) => return Outcome::Cancelled,
            (Form::Field { purpose, mut text }, _) => {
                text.take(key);
                Form::Field { purpose, text }
            }
        };
        Outcome::Open(self)
    }

    pub fn draw(&self, frame: &mut Frame, within: Rect) {
        let width = WIDTH.min(within.width);
        let room = usize::from(width.saturating_sub(4));
        let mut lines: Vec<_> = wrap(&self.note, room).into_iter().map(Line::from).collect();
        let keys: &[_] = match &self.form {
            Form::Confirm(_) => &[("y", "yes"), ("any other key", "no")],
            Form::Menu { choices, selected } => {
                let rows = usize::from(within.height.saturating_sub(4)).max(1);
                let shown = choices.iter().enumerate().skip((selected + 1).saturating_sub(rows)).take(rows);
                let shown = shown.map(|(index, (name, _))| (index, shorten(name, room.saturating_sub(2))));
                lines.extend(shown.map(|(index, name)| match index == *selected {
                    true => Line::styled(format!("▸ {name} "), SELECTED),
                    false => Line::from(format!("  {name}")),
                }));
                &[("↑ ↓", "select"), ("Enter", "accept"), ("Tab", "cancel")]
            }
            Form::Field { text, .. } => {
                lines.extend(text.lines(room));
                &[("Enter", "accept"), ("Ctrl-U", "clear"), ("Tab", "cancel")]
            }
        };
        let hints =
            keys.iter().flat_map(|(key, label)| [Span::styled(*key, KEY), Span::styled(format!(" {label}   "), FAINT)]);
        lines.extend([Line::default(), hints.collect()]);
        let area = within.centered(Constraint::Length(width), Constraint::Length(lines.len() as u16 + 2));
        let block = style::panel(&self.title).border_style(KEY).padding(Padding::horizontal(1));
        frame.render_widget(Clear, area);
        frame.render_widget(Paragraph::new(lines).block(block), area);
    }
}
