//! One drive over the last period: planned and measured torque, and the following error.

use ratatui::Frame;
use ratatui::layout::Rect;

use super::Scene;
use crate::analysis::traces::AxisPoint;
use crate::tui::style::{EARLIER, MEASURED, PREDICTED};
use crate::tui::widgets::plot::{Axis, Look, Plot};

/// A limit is drawn once a trace reaches this share of it; before that it would only flatten the trace.
const NEAR_LIMIT: f64 = 0.6;

struct Trace<'a> {
    points: &'a [AxisPoint],
    periodic: bool,
}

impl<'a> Trace<'a> {
    fn of(axes: &'a [Vec<AxisPoint>], drive: usize) -> Self {
        let points = axes.get(drive).map_or(&[][..], Vec::as_slice);
        Self { points, periodic: points.last().is_some_and(|point| point.phase.is_some()) }
    }

    fn axis(&self) -> Axis {
        if self.periodic { Axis::new("period", "%").spanning(0.0, 100.0) } else { Axis::new("time", "s") }
    }

    fn curve(&self, value: impl Fn(&AxisPoint) -> Option<f64>) -> Vec<(f64, f64)> {
        let along = |point: &AxisPoint| if self.periodic { Some(point.phase? * 100.0) } else { Some(point.time) };
        let mut curve: Vec<_> = self.points.iter().filter_map(|point| Some((along(point)?, value(point)?))).collect();
        curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        curve
    }
}

pub fn title(what: &str, scene: &Scene) -> String {
    match scene.shown.rig.input_drives() {
        drives @ [_, _, ..] => format!("{what}, {}", drives[scene.view.drive]),
        _ => what.to_owned(),
    }
}

fn add_limit(plot: &mut Plot, limit: f64, curve: &[(f64, f64)]) {
    if curve.iter().any(|(_, value)| value.abs() > NEAR_LIMIT * limit) {
        plot.band("limit", limit);
    }
}

fn add_baseline(plot: &mut Plot, scene: &Scene, trace: &Trace, value: impl Fn(&AxisPoint) -> Option<f64>) {
    if trace.periodic {
        plot.add(
            "baseline",
            Look::Dotted,
            EARLIER,
            Trace::of(&scene.shown.traces.baseline, scene.view.drive).curve(value),
        );
    }
}

pub fn torque(frame: &mut Frame, area: Rect, scene: &Scene) {
    let trace = Trace::of(&scene.shown.traces.axes, scene.view.drive);
    let mut plot = Plot::new(Axis::new(title("Torque", scene), "Nm").spanning(0.0, 0.0), trace.axis());
    let measured = trace.curve(|point| point.torque);
    add_limit(&mut plot, scene.shown.rig.machine.axes[scene.view.drive].limits.torque, &measured);
    add_baseline(&mut plot, scene, &trace, |point| point.torque);
    plot.add("planned", Look::Line, PREDICTED, trace.curve(|point| point.planned_torque));
    plot.add("measured", Look::Beads, MEASURED, measured);
    plot.draw(frame, area, scene.view.lens);
}

pub fn following_error(frame: &mut Frame, area: Rect, scene: &Scene) {
    let (traces, drive) = (&scene.shown.traces, scene.view.drive);
    let trace = Trace::of(&traces.axes, drive);
    let unit = scene.shown.rig.machine.mechanism.input_unit();
    let mut plot = Plot::new(Axis::new(title("Following error", scene), unit.symbol).spanning(0.0, 0.0), trace.axis());
    let error = |point: &AxisPoint| point.following_error.map(|error| unit.of(error));
    let now = trace.curve(error);
    add_limit(&mut plot, unit.of(scene.shown.rig.machine.axes[drive].limits.following_error), &now);
    add_baseline(&mut plot, scene, &trace, error);
    if let Some((mode, axes)) = traces.earlier_mode.as_ref().filter(|_| trace.periodic && traces.baseline.is_empty()) {
        plot.add(mode.word(), Look::Dotted, EARLIER, Trace::of(axes, drive).curve(error));
    }
    plot.add(scene.shown.latest.feedforward.word(), Look::Line, MEASURED, now);
    plot.draw(frame, area, scene.view.lens);
}
