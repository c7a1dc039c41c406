//! A measurement as it grows: its plots, measured against predicted, and its figures once it is done.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::Scene;
use crate::procedure::plots::{Chart, Quantity};
use crate::tui::style::{FAINT, MEASURED, PREDICTED};
use crate::tui::widgets::plot::{Axis, Look, Plot};
use crate::tui::widgets::text::{panel, room, wrap};

/// Up to so many points are drawn bold, one by one.
const FEW_POINTS: usize = 100;

pub fn draw(frame: &mut Frame, area: Rect, scene: &Scene) {
    let Some(plots) = scene.shown.plots.as_ref().or(scene.live.plots.as_ref()) else { return };
    let facts = plots.facts.iter().flat_map(|fact| wrap(fact, room(area))).take(usize::from(area.height / 5));
    let facts: Vec<_> = facts.map(Line::from).collect();
    let rows = if facts.is_empty() { 0 } else { facts.len() as u16 + 2 };
    let [top, bottom] = Layout::vertical([Fill(1), Length(rows)]).areas(area);
    panel(frame, bottom, "Result", facts);
    if plots.charts.is_empty() {
        return panel(frame, top, "Measurement", vec![Line::styled("no data yet", FAINT)]);
    }
    let heights = (0..plots.charts.len()).map(|at| Fill(if at == 0 { 3 } else { 2 }));
    for (chart, area) in plots.charts.iter().zip(Layout::vertical(heights).split(top).iter()) {
        plot(chart).draw(frame, *area, scene.view.lens);
    }
}

fn plot(chart: &Chart) -> Plot {
    let mut plot = Plot::new(axis(&chart.y), axis(&chart.x));
    plot.add("predicted", Look::Line, PREDICTED, chart.predicted.iter().copied());
    let look = if chart.measured.len() <= FEW_POINTS { Look::Beads } else { Look::Cloud };
    plot.add("measured", look, MEASURED, chart.measured.iter().copied());
    plot
}

fn axis(quantity: &Quantity) -> Axis {
    let axis = Axis::new(&quantity.name, quantity.unit).logarithmic(quantity.is_logarithmic);
    match quantity.range {
        Some([low, high]) => axis.spanning(low, high),
        None => axis,
    }
}
