//! The figures of the comparison, and the likely causes of a residual in their order.

use ratatui::text::{Line, Span};

use super::Scene;
use crate::analysis::summary::SensorSummary;
use crate::text::figure;
use crate::tui::style::{BAD, FAINT};
use crate::tui::widgets::text::table;

fn selected<'a>(scene: &Scene<'a>) -> Option<&'a SensorSummary> {
    let channel = scene.shown.rig.channels.get(scene.view.sensor)?;
    scene.shown.summary.sensors.get(&channel.name).filter(|sensor| sensor.samples > 0)
}

/// The values stand still as rows come and go. Only one that would lose its unit moves to the left.
fn row(name: &'static str, value: String) -> Line<'static> {
    const NAMES: usize = 18;
    const ROOM: usize = 28;
    let width = ROOM.saturating_sub(value.len()).clamp(name.len() + 1, NAMES);
    Line::from(vec![Span::styled(format!("{name:width$}"), FAINT), value.into()])
}

/// Of the selected sensor, over the whole run.
pub fn residuals(scene: &Scene) -> Vec<Line<'static>> {
    let mut rows = Vec::new();
    if let Some(sensor) = selected(scene) {
        rows.push(row("residual rms", format!("{} {}", figure(sensor.rms), sensor.unit)));
        rows.push(row("residual max", format!("{} {}", figure(sensor.max), sensor.unit)));
        if sensor.outside > 0 {
            let mut outside = row("outside", format!("{} of {}", sensor.outside, sensor.samples));
            outside.spans[0].style = BAD;
            rows.push(outside);
        } else if sensor.within_by_timing > 0 {
            rows.push(row("within by timing", sensor.within_by_timing.to_string()));
        }
    }
    rows
}

pub fn figures(scene: &Scene) -> Vec<Line<'static>> {
    let (summary, mut lines) = (&scene.shown.summary, residuals(scene));
    let tracked = summary.tracking.as_ref().filter(|tracking| tracking.samples > 0);
    let off = tracked.map(|tracking| row("off the product", format!("{} mm", figure(tracking.max_mm))));
    lines.extend(off);
    let contour = summary.contour.as_ref();
    let error = summary.peak_following_error_mm.zip(Some("mm")).or(summary.peak_following_error_deg.zip(Some("deg")));
    let last_period = [
        summary.peak_torque_nm.map(|peak| row(" peak torque", format!("{} Nm", figure(peak)))),
        error.map(|(peak, unit)| row(" following error", format!("{} {unit}", figure(peak)))),
        contour.map(|contour| row(" contour error", format!("{} {}", figure(contour.max), contour.unit))),
    ];
    let last_period: Vec<_> = last_period.into_iter().flatten().collect();
    lines.extend((!last_period.is_empty()).then(|| Line::styled("in the last period", FAINT)));
    [lines, last_period].concat()
}

/// Causes that the data cannot separate stand under one rank, joined by "or".
pub fn causes(scene: &Scene, with_notes: bool) -> Vec<Line<'static>> {
    let findings = &scene.shown.summary.findings;
    let rows = findings.iter().enumerate().map(|(index, finding)| {
        let shared = index > 0 && findings[index - 1].rank == finding.rank;
        vec![
            Span::styled(if shared { "or".to_owned() } else { format!("{}.", finding.rank) }, FAINT),
            finding.title().into(),
            format!("{} ± {} {}", figure(finding.value), figure(finding.uncertainty), finding.unit).into(),
            Span::styled(if with_notes { finding.note.clone() } else { String::new() }, FAINT),
        ]
    });
    table(rows.collect(), &[])
}

/// A title and at most `most` lines for a side bar. Where a cause and its size are wider than that, each has its own line.
pub fn brief_causes(scene: &Scene, width: usize, most: usize) -> (String, Vec<Line<'static>>) {
    let mut lines = causes(scene, false);
    let fit = lines.iter().take(most).all(|line| line.to_string().trim_end().chars().count() <= width);
    let (all, shown) = (lines.len(), if fit { most } else { most / 2 });
    let title = if shown < all { format!("Likely causes, {shown} of {all}") } else { "Likely causes".to_owned() };
    lines.truncate(shown);
    let two_lines = |mut line: Line<'static>| {
        let size = line.spans.split_off(2).swap_remove(0);
        [line, Line::from(vec!["    ".into(), size])]
    };
    (title, if fit { lines } else { lines.into_iter().flat_map(two_lines).collect() })
}
