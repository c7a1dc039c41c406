//! A balanced mechanism: its remaining torque against the friction that holds it, and where it would slip.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::Scene;
use super::sensor::input_axis;
use crate::analysis::balance::{self, Balance, Hold};
use crate::rig::Rig;
use crate::signal::channel::Measurand;
use crate::tui::style::{BAD, FAINT, GOOD, MEASURED, PREDICTED};
use crate::tui::widgets::plot::{Axis, Look, Plot};
use crate::tui::widgets::text::wrap;

fn sensor(rig: &Rig) -> Option<usize> {
    rig.channels.iter().position(|channel| channel.measures == Measurand::Torque(0))
}

fn measured(scene: &Scene) -> Vec<Hold> {
    let trace = sensor(&scene.shown.rig).and_then(|index| scene.shown.traces.sensors.get(index));
    trace.map(|trace| balance::measured(&trace.points)).unwrap_or_default()
}

pub fn torque(frame: &mut Frame, area: Rect, scene: &Scene) {
    let (predicted, measured) = (&scene.model.holds, measured(scene));
    let judged = if measured.is_empty() { predicted } else { &measured };
    let curve = |holds: &[Hold], value: fn(&Hold) -> f64| -> Vec<_> {
        holds.iter().map(|hold| (hold.input.to_degrees(), value(hold))).collect()
    };
    // A good balance leaves only rounding errors, which must not fill the plot.
    let least = predicted.iter().map(|hold| hold.friction).fold(1e-3, f64::max);
    let mut plot = Plot::new(Axis::new("Remaining torque", "Nm").spanning(-least, least), input_axis(scene));
    plot.add("friction", Look::Dotted, FAINT, curve(judged, |hold| hold.friction));
    plot.add("", Look::Dotted, FAINT, curve(judged, |hold| -hold.friction));
    plot.add("predicted", Look::Line, PREDICTED, curve(predicted, Hold::turning));
    plot.add("measured", Look::Beads, MEASURED, curve(&measured, Hold::turning));
    let slipping: Vec<_> = judged.iter().copied().filter(|hold| hold.remaining.abs() > hold.friction).collect();
    plot.outside("slips", curve(&slipping, Hold::turning));
    plot.draw(frame, area, scene.view.lens);
}

pub fn verdict(scene: &Scene, width: usize) -> Vec<Line<'static>> {
    let sentence = |source: &str, balance: Option<Balance>| {
        let (text, style) = match balance {
            Some(balance) => (balance.to_string(), if balance.stays_put { GOOD } else { BAD }),
            None if scene.shown.summary.calibrating.is_some() => ("nothing during a calibration".to_owned(), FAINT),
            None => ("nothing yet; sweep it slowly both ways".to_owned(), FAINT),
        };
        wrap(&format!("{source}: {text}"), width).into_iter().map(move |line| Line::styled(line, style))
    };
    sentence("Measured", scene.shown.summary.balance.clone())
        .chain(sentence("Predicted", Balance::of(&scene.model.holds)))
        .collect()
}
