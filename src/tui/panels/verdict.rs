//! The verdict in plain words, and the line of news beneath it.

use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::Scene;
use super::log::{event_style, event_text};
use crate::analysis::summary::Verdict;
use crate::signal::sample::EventKind;
use crate::tui::keys::Action;
use crate::tui::style::{BAD, CAUTION, FAINT, GOOD, PLAIN, badge};
use crate::tui::widgets::text::{clock, shorten, wrap};

/// Seconds for which a warning outranks later notes, unless the user has commanded something since.
const WARNING_STAYS: f64 = 8.0;

pub fn lines(scene: &Scene, width: u16) -> Vec<Line<'static>> {
    let mut lines = verdict(scene, width);
    lines.extend(news(scene, width));
    lines
}

fn verdict(scene: &Scene, width: u16) -> Vec<Line<'static>> {
    let (live, summary) = (scene.live, &scene.live.summary);
    if let Some(fault) = &live.fault {
        let advice = if live.playback.is_some() {
            String::new()
        } else {
            format!(" ({} clears it)", Action::Reset.binding().keys)
        };
        return labelled("FAULT", BAD, &(event_text(fault) + &advice), width, 3);
    }
    let measured = summary.periods > 0
        || summary.channels.values().any(|channel| channel.limits.values().any(|limit| limit.samples > 0))
        || summary.sensors.values().any(|sensor| sensor.samples > 0);
    let word = summary.verdict.word();
    match summary.verdict {
        Verdict::Fault => labelled(word, BAD, &format!("earlier in this run: {}", summary.reason), width, 2),
        _ if !measured && summary.calibrating.is_none() && !summary.evidence.has_ended => {
            labelled("NO DATA", PLAIN, "nothing has been compared yet", width, 1)
        }
        _ if summary.is_pending() => labelled("NOT YET", PLAIN, &summary.reason, width, 1),
        Verdict::NotJudged => labelled(word, PLAIN, &summary.reason, width, 1),
        Verdict::Pass => labelled(word, GOOD, &summary.reason, width, 1),
        Verdict::Inconclusive => labelled(word, CAUTION, &summary.reason, width, 2),
        Verdict::Fail => labelled(word, BAD, &summary.reason, width, 2),
    }
}

fn news(scene: &Scene, width: u16) -> Vec<Line<'static>> {
    let (live, view) = (scene.live, scene.view);
    if let Some(notice) = &view.notice {
        return labelled("!", CAUTION, notice, width, 3);
    }
    let mut lines = match (&live.prompt, view.jog.armed_at) {
        (Some(prompt), _) => labelled("GUIDE", CAUTION, prompt, width, 3),
        (None, Some(_)) => {
            let drive = live.rig.drives.get(view.drive).map_or("", |drive| &drive.name);
            let text = format!(
                "{} move drive.{drive} by {} {}",
                Action::Jog.binding().keys,
                view.jog.step(),
                live.rig.machine.mechanism.input_unit().symbol
            );
            labelled("JOG", CAUTION, &text, width, 1)
        }
        (None, None) => Vec::new(),
    };
    let since = (live.latest.time - WARNING_STAYS).max(view.commanded_at);
    let mut recent = live.events.iter().rev().take_while(|event| event.time >= since);
    // A refusal shows beneath those too, or the key would seem dead.
    let warning = recent.find(|event| event.kind == EventKind::Warning);
    let newest = warning.or(live.events.last().filter(|_| lines.is_empty()));
    lines.extend(newest.filter(|event| live.fault.is_none() || event.kind != EventKind::Fault).map(|event| {
        let text = format!(" {} {}", clock(event.time), event_text(event));
        let style = if event.kind == EventKind::Note { FAINT } else { event_style(event.kind) };
        Line::styled(shorten(&text, width.into()), style)
    }));
    if lines.is_empty() { vec![Line::default()] } else { lines }
}

/// A badge with text beside it, on at most `most` lines.
fn labelled(label: &str, style: Style, text: &str, width: u16, most: usize) -> Vec<Line<'static>> {
    let indent = label.chars().count() + 2;
    let room = usize::from(width).saturating_sub(indent + 1);
    let mut rows = wrap(text, room);
    let rest = rows.split_off(rows.len().min(most).saturating_sub(1)).join(" ");
    rows.push(shorten(&rest, room));
    let lead = |row| if row == 0 { badge(label, style) } else { Span::raw(" ".repeat(indent)) };
    rows.into_iter().enumerate().map(|(row, text)| Line::from(vec![lead(row), format!(" {text}").into()])).collect()
}
