//! The events of the run, newest last.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::Scene;
use crate::signal::sample::{Event, EventKind};
use crate::tui::style::{BAD, CAUTION, FAINT, PLAIN, PREDICTED};
use crate::tui::widgets::text::{self, clock, wrap};

const INDENT: usize = 17;

/// `back` is how many of the newest events to scroll past.
pub fn draw(frame: &mut Frame, area: Rect, scene: &Scene, back: usize) {
    let rows = usize::from(area.height.saturating_sub(2));
    let events = &scene.shown.events[..scene.shown.events.len().saturating_sub(back)];
    let mut lines = Vec::new();
    for event in &events[events.len().saturating_sub(rows)..] {
        let mut lead = format!("{:>7}  {:8}", clock(event.time), event.kind.word());
        for row in wrap(&event_text(event), text::room(area).saturating_sub(INDENT)) {
            let lead = std::mem::replace(&mut lead, " ".repeat(INDENT));
            lines.push(Line::from(vec![Span::styled(lead, FAINT), Span::styled(row, event_style(event.kind))]));
        }
    }
    let title = match &scene.live.folder {
        Some(folder) => format!("Events of {}", folder.file_name().unwrap_or_default().display()),
        None => "Events".to_owned(),
    };
    text::panel(frame, area, &title, lines.split_off(lines.len().saturating_sub(rows)));
}

pub fn event_text(event: &Event) -> String {
    if event.source.is_empty() { event.text.to_string() } else { format!("{}: {}", event.source, event.text) }
}

pub fn event_style(kind: EventKind) -> Style {
    match kind {
        EventKind::Note => PLAIN,
        EventKind::Mark => PREDICTED,
        EventKind::Warning => CAUTION,
        EventKind::Fault => BAD,
    }
}
