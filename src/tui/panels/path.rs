//! Two outputs: the measured path over the predicted one, and the contour error.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Scene;
use crate::analysis::contour::{Contour, PathTrace};
use crate::mechanism::Axes;
use crate::tui::style::{FAINT, MEASURED, PREDICTED, STRONG};
use crate::tui::widgets::plot::{Axis, Look, Plot, Pointer, Shape};
use crate::tui::widgets::text::wrap;

pub fn true_to_scale(frame: &mut Frame, area: Rect, scene: &Scene) {
    let measured = scene.shown.traces.path.as_ref().map_or(&[][..], |path| &path.measured);
    draw(frame, area, scene, "Path", measured);
}

/// With the contour error blown up until it can be seen.
pub fn magnified(frame: &mut Frame, area: Rect, scene: &Scene) {
    match scene.shown.traces.path.as_ref().filter(|path| !path.error.is_empty()) {
        Some(path) => {
            let factor = path.magnification();
            draw(frame, area, scene, &format!("Path, error ×{factor}"), &path.magnified(factor));
        }
        None => true_to_scale(frame, area, scene),
    }
}

/// It sits on the point as `drawn`, which may be magnified, and reads the point as it was measured.
fn pointer(scene: &Scene, drawn: &[Axes], shown: impl Fn(&Axes) -> (f64, f64)) -> Option<Pointer> {
    let (path, lens) = (scene.shown.traces.path.as_ref()?, scene.view.lens);
    let (lead, place, point, style) = match lens.point(drawn.len()) {
        Some(step) => {
            let (share, index) = (lens.on_point(drawn.len()).cursor?, path.after(step));
            (format!(" {:.2} %:", 100.0 * share), &drawn[index], path.measured.get(index)?, MEASURED)
        }
        None => {
            let point = &path.planned[lens.point(path.planned.len())?];
            (" predicted:".to_owned(), point, point, PREDICTED)
        }
    };
    let values = scene.shown.rig.machine.mechanism.outputs().iter().zip(point);
    let values: Vec<_> =
        values.map(|(output, value)| format!("{} {}", output.name, output.dim.shown().text(*value))).collect();
    let readout = vec![Span::styled(lead, STRONG), Span::styled(format!(" {} ", values.join(", ")), style)];
    Some(Pointer { place: shown(place), readout: readout.into() })
}

fn draw(frame: &mut Frame, area: Rect, scene: &Scene, title: &str, measured: &[Axes]) {
    let [x, y] = scene.shown.rig.machine.mechanism.outputs() else { return };
    let (across, up) = (x.dim.shown(), y.dim.shown());
    let shown = |point: &Axes| (across.of(point.x), up.of(point.y));
    let mut plot = Plot::new(Axis::new(format!("{title}: {}", y.name), up.symbol), Axis::new(&x.name, across.symbol))
        .shaped(if x.dim == y.dim { Shape::TruePath } else { Shape::Path }, pointer(scene, measured, shown));
    let planned = scene.shown.traces.path.iter().flat_map(|path| &path.planned);
    plot.add("predicted", Look::Line, PREDICTED, planned.map(shown));
    // A path has upright parts too, so its beads are spaced along it and not by columns.
    let spacing = measured.len().div_ceil(usize::from(area.width.min(4 * area.height) / 2).max(1)).max(1);
    plot.add("", Look::Cloud, MEASURED, measured.iter().map(shown));
    plot.add("measured", Look::Beads, MEASURED, measured.iter().step_by(spacing).map(shown));
    plot.draw(frame, area, scene.view.lens);
}

pub fn error(frame: &mut Frame, area: Rect, scene: &Scene) {
    let unit = scene.shown.rig.machine.mechanism.outputs()[0].dim.shown();
    let y = Axis::new("Contour error", unit.symbol).spanning(0.0, 0.0);
    let mut plot = Plot::new(y, Axis::new("period", "%").spanning(0.0, 100.0));
    let errors = scene.shown.traces.path.iter().flat_map(PathTrace::error_over_period);
    plot.add("", Look::Line, MEASURED, errors.map(|(share, error)| (100.0 * share, unit.of(error))));
    let count = scene.shown.traces.path.as_ref().map_or(0, |path| path.error.len());
    plot.draw(frame, area, scene.view.lens.on_point(count));
}

pub fn figures(scene: &Scene, width: usize) -> Vec<Line<'static>> {
    let facts = scene.shown.summary.contour.iter().flat_map(Contour::facts);
    let lines: Vec<_> =
        facts.flat_map(|(name, fact)| wrap(&format!("{name}: {fact}"), width)).map(Line::from).collect();
    let why = "A contour error needs a whole period, and a sensor of one kind on each output.";
    if lines.is_empty() { wrap(why, width).into_iter().map(|line| Line::styled(line, FAINT)).collect() } else { lines }
}
