//! The rows of `events.csv`.

use super::lines;
use crate::error::{Error, Result};
use crate::signal::fault::FaultCode;
use crate::signal::sample::{Event, EventKind};
use crate::table::write::inert;
use crate::text::ShortString;

pub const HEADINGS: [&str; 5] = ["time [s]", "kind", "source", "text", "code"];
/// Older files have only so many columns.
pub const REQUIRED: usize = 4;

/// One line, whatever the text holds.
pub fn write(event: &Event) -> Vec<u8> {
    let plain = |text: &str| inert(&text.replace(char::is_control, " ")).into_owned();
    lines::join(&[
        format!("{:.6}", event.time),
        event.kind.word().to_owned(),
        plain(&event.source),
        plain(&event.text),
        event.code.map_or("", FaultCode::word).to_owned(),
    ])
}

pub fn read(line: &[u8]) -> Result<Event> {
    let cells = lines::cells(line);
    let [time, kind, source, text, later @ ..] = cells.as_slice() else {
        return Err(Error::input("expected a time, a kind, a source and a text"));
    };
    let time = time.parse().ok().filter(|time: &f64| time.is_finite());
    let kind = EventKind::WORDS.iter().find(|(word, _)| word == kind);
    Ok(Event {
        time: time.ok_or_else(|| Error::input("expected a time in the first column"))?,
        kind: kind.ok_or_else(|| Error::input("expected a kind of event in the second column"))?.1,
        source: original(source),
        text: original(text),
        code: later.first().and_then(|word| FaultCode::of_word(word)),
    })
}

/// Undoes [`inert`].
fn original(cell: &str) -> ShortString {
    ShortString::new(cell.strip_prefix('\'').filter(|rest| inert(rest) == cell).unwrap_or(cell))
}
