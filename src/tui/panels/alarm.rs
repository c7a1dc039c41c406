//! The one message that must be read from across the lab: a stop that no drive has confirmed.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::text::Line;
use ratatui::widgets::{Clear, Paragraph};

use super::Scene;
use crate::signal::fault::FaultCode;
use crate::tui::screen::Screen;
use crate::tui::style::BAD;
use crate::tui::widgets::text::wrap;

const WORDS: [[&str; 5]; 2] = [
    [
        "### ### ### ###   #  # ### ###",
        "#    #  # # # #   ## # # #  # ",
        "###  #  # # ###   # ## # #  # ",
        "  #  #  # # #     #  # # #  # ",
        "###  #  ### #     #  # ###  # ",
    ],
    [
        "### ### #  # ### # ##  #   # ### ## ",
        "#   # # ## # #   # # # ## ## #   # #",
        "#   # # # ## ##  # ##  # # # ##  # #",
        "#   # # #  # #   # # # #   # #   # #",
        "### ### #  # #   # # # #   # ### ## ",
    ],
];

/// It covers every screen but the two on which the cause is looked for.
pub fn draw(frame: &mut Frame, area: Rect, scene: &Scene) {
    let is_unconfirmed = scene.live.fault.is_some_and(|fault| fault.code == Some(FaultCode::StopUnconfirmed));
    if !is_unconfirmed || matches!(scene.view.screen, Screen::Devices | Screen::Log) {
        return;
    }
    let (ink, blank) = if usize::from(area.width) >= 2 * WORDS[1][0].len() { ("██", "  ") } else { ("█", " ") };
    let large = |row: &str| Line::from(row.chars().map(|dot| if dot == '#' { ink } else { blank }).collect::<String>());
    let mut lines: Vec<_> =
        WORDS.iter().flat_map(|word| word.map(large).into_iter().chain([Line::default()])).collect();
    lines.extend(
        wrap(&scene.live.summary.reason, usize::from(area.width).saturating_sub(4)).into_iter().map(Line::from),
    );
    let above = usize::from(area.height).saturating_sub(lines.len()) / 2;
    lines.splice(..0, vec![Line::default(); above]);
    frame.render_widget(Clear, area);
    frame.render_widget(Paragraph::new(lines).centered().style(BAD.add_modifier(Modifier::BOLD)), area);
}
