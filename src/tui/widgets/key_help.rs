//! The key bar and the help, both made from the table of keys.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Paragraph};

use crate::tui::keys::{Action, GROUPS};
use crate::tui::style::{self, BAD, KEY, STRONG};

/// As many of `actions` as fit, then help and quit.
pub fn bar(frame: &mut Frame, area: Rect, actions: &[Action]) {
    let hint = |action: &Action| {
        let binding = action.binding();
        let style = if *action == Action::Stop { BAD } else { KEY };
        [Span::styled(format!(" {}", binding.keys), style), Span::raw(format!(" {} ", binding.label))]
    };
    let always: Line = [Action::Help, Action::Quit].iter().flat_map(hint).collect();
    let mut used = always.width();
    let fitting = actions.iter().map(hint).take_while(|[key, label]| {
        used += key.width() + label.width();
        used <= usize::from(area.width)
    });
    frame.render_widget(fitting.flatten().collect::<Line>(), area);
    frame.render_widget(always.right_aligned(), area);
}

/// Every key for which `applies` holds, in two columns.
pub fn help(frame: &mut Frame, within: Rect, applies: impl Fn(Action) -> bool) {
    let mut lines = Vec::new();
    for (name, bindings) in GROUPS {
        let usable = bindings.iter().filter(|binding| applies(binding.action));
        let rows: Vec<_> = usable
            .map(|binding| Line::from(vec![Span::styled(format!("{:>5} ", binding.keys), KEY), binding.help.into()]))
            .collect();
        if !rows.is_empty() {
            lines.push(Line::styled(*name, STRONG));
            lines.extend(rows);
        }
    }
    let mut split = lines.len().div_ceil(2);
    // A heading stays with its keys.
    split -= usize::from(split > 0 && lines[split - 1].spans.len() == 1);
    let second = lines.split_off(split);
    let height = lines.len().max(second.len()) as u16 + 2;
    let area = within.centered(Constraint::Length(80), Constraint::Length(height));
    frame.render_widget(Clear, area);
    frame.render_widget(style::panel("Keys").border_style(KEY).title_bottom(" any key closes this "), area);
    let columns = Layout::horizontal([Constraint::Fill(1); 2]).split(area.inner(Margin::new(2, 1)));
    for (lines, column) in [lines, second].into_iter().zip(columns.iter()) {
        frame.render_widget(Paragraph::new(lines), *column);
    }
}
