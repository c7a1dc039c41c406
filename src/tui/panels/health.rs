//! Whether the control loop keeps time.

use ratatui::text::{Line, Span};

use super::Scene;
use crate::text::figure;
use crate::tui::style::{CAUTION, FAINT, PLAIN};
use crate::tui::widgets::text::{table, wrap};

fn late(scene: &Scene) -> Span<'static> {
    let timing = scene.live.summary.timing;
    Span::styled(timing.late.to_string(), if timing.late > 0 { CAUTION } else { PLAIN })
}

pub fn brief(scene: &Scene) -> Line<'static> {
    Line::from(vec![Span::styled("late cycles       ", FAINT), late(scene)])
}

pub fn lines(scene: &Scene, width: usize) -> Vec<Line<'static>> {
    let timing = scene.live.summary.timing;
    let micros = |name, value| vec![Span::styled(name, FAINT), format!("{} µs", figure(value)).into()];
    let mut rows = vec![
        vec![Span::styled("late cycles     ", FAINT), late(scene)],
        vec![Span::styled("all cycles", FAINT), timing.cycles.to_string().into()],
    ];
    // A virtual clock has nothing to measure.
    if !scene.live.simulated {
        rows.extend([micros("jitter p99", timing.jitter_p99_us), micros("compute p99", timing.compute_p99_us)]);
    }
    let mut lines = table(rows, &[]);
    lines.extend(wrap(&scene.live.scheduling, width).into_iter().map(|line| Line::styled(line, FAINT)));
    lines
}
