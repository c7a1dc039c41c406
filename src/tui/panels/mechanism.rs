//! The mechanism, drawn at the measured input.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::Scene;
use crate::mechanism::Travel;
use crate::tui::style;
use crate::tui::widgets::sketch;

pub fn draw(frame: &mut Frame, area: Rect, scene: &Scene) {
    let mechanism = &scene.shown.rig.machine.mechanism;
    let caption = match scene.shown.input {
        Some(input) => {
            let angles = mechanism.inputs().iter().zip(input.iter()).map(|(of, angle)| match of.travel {
                Travel::Endless => format!("{} {:5.1}°", of.name, angle.to_degrees().rem_euclid(360.0)),
                Travel::Between(..) => format!("{} {:6.1}°", of.name, angle.to_degrees()),
            });
            angles.collect::<Vec<_>>().join("  ")
        }
        None => "position unknown".to_owned(),
    };
    let block = style::panel("Mechanism").title_bottom(Line::from(format!(" {caption} ")).right_aligned());
    let inner = block.inner(area);
    frame.render_widget(block, area);
    if let Some(input) = scene.shown.input {
        sketch::draw(frame.buffer_mut(), inner, &mechanism.sketch(input), scene.model.extent);
    }
}
