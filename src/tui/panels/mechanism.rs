//! The mechanism, drawn at the measured input.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::Scene;
use crate::mechanism::{Input, Travel};
use crate::tui::style;
use crate::tui::widgets::sketch;

/// An endless input is shown without its whole turns. One that rests on zero does not flicker to 360°.
pub fn within_a_turn(input: &Input, angle: f64) -> f64 {
    const BELOW: f64 = 0.05f64.to_radians();
    if input.travel == Travel::Endless { (angle + BELOW).rem_euclid(std::f64::consts::TAU) - BELOW } else { angle }
}

pub fn draw(frame: &mut Frame, area: Rect, scene: &Scene) {
    let mechanism = &scene.shown.rig.machine.mechanism;
    let caption = match scene.shown.input {
        Some(input) if mechanism.lead().is_some() => format!("position {}", mechanism.input_unit().text(input[0])),
        Some(input) => {
            let angle = |(of, angle): (&Input, &f64)| {
                let tenths = (10.0 * within_a_turn(of, *angle).to_degrees()).round() + 0.0;
                format!("{} {:5.1}°", of.name, tenths / 10.0)
            };
            let angles = mechanism.inputs().iter().zip(input.iter()).map(angle);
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
