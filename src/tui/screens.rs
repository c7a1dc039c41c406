//! The screens of a run: which panels each one shows, and where.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::Line;

use super::keys::Action;
use super::panels::{Scene, devices, drive, findings, health, log, mechanism, sensor};
use super::style::FAINT;
use super::widgets::text::{panel, room};
use crate::session::engine::Snapshot;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Screen {
    #[default]
    Overview,
    Sensor,
    Drive,
    Sketch,
    Devices,
    Log,
}

impl Screen {
    /// In the order of their number keys, which is the same for every rig.
    pub const ALL: &[Self] = &[Self::Overview, Self::Sensor, Self::Drive, Self::Sketch, Self::Devices, Self::Log];

    pub fn offered(self, snapshot: &Snapshot) -> bool {
        match self {
            Self::Sensor => !snapshot.rig.channels.is_empty(),
            Self::Drive => !snapshot.rig.drives.is_empty(),
            Self::Devices => !snapshot.devices.is_empty(),
            Self::Overview | Self::Sketch | Self::Log => true,
        }
    }

    /// For the key bar, most wanted first.
    pub fn actions(self) -> &'static [Action] {
        use Action::*;
        match self {
            Self::Overview => &[Speed, Freeze, Mark, Order, Feedforward, Cursor, Zoom, Channel],
            Self::Sensor => &[Order, Cursor, Zoom, Freeze, Channel, Speed, Mark],
            Self::Drive => &[Feedforward, Speed, Freeze, Cursor, Zoom, Channel],
            Self::Sketch => &[Speed, Freeze, ArmJog, GoTo],
            Self::Devices => &[ArmJog, Zero, Home, GoTo, SaveZeros],
            Self::Log => &[Select, Mark, Freeze],
        }
    }

    pub fn draw(self, frame: &mut Frame, area: Rect, scene: &Scene) {
        match self {
            Self::Overview => overview(frame, area, scene),
            Self::Sensor => sensor_screen(frame, area, scene),
            Self::Drive => {
                let [top, bottom] = Layout::vertical([Fill(1); 2]).areas(area);
                drive::torque(frame, top, scene);
                drive::following_error(frame, bottom, scene);
            }
            Self::Sketch => mechanism::draw(frame, area, scene),
            Self::Devices => devices_screen(frame, area, scene),
            Self::Log => log::draw(frame, area, scene, scene.view.row),
        }
    }
}

/// The height of a panel around these lines; none without any.
fn height(lines: &[Line]) -> u16 {
    if lines.is_empty() { 0 } else { lines.len() as u16 + 2 }
}

fn overview(frame: &mut Frame, area: Rect, scene: &Scene) {
    let roomy = area.height >= 25;
    let drive_rows = if roomy && Screen::Drive.offered(scene.live) { area.height / 3 } else { 0 };
    let [top, bottom] = Layout::vertical([Fill(1), Length(drive_rows)]).areas(area);
    let [plots, side] = Layout::horizontal([Fill(1), Length((area.width * 3 / 10).max(32))]).areas(top);
    comparison(frame, plots, scene);
    side_bar(frame, side, scene);
    if drive_rows > 0 {
        let [left, right] = Layout::horizontal([Fill(1); 2]).areas(bottom);
        drive::torque(frame, left, scene);
        drive::following_error(frame, right, scene);
    }
}

fn comparison(frame: &mut Frame, area: Rect, scene: &Scene) {
    let residual_share = if Screen::Sensor.offered(scene.live) { 2 } else { 0 };
    let [top, bottom] = Layout::vertical([Fill(3), Fill(residual_share)]).areas(area);
    sensor::transfer(frame, top, scene);
    sensor::residual(frame, bottom, scene);
}

fn side_bar(frame: &mut Frame, area: Rect, scene: &Scene) {
    let mut status = findings::figures(scene);
    if area.height >= 28 {
        status.extend(health::lines(scene, room(area)));
    } else {
        status.push(health::brief(scene));
    }
    status.extend(devices::brief(scene));
    let mut causes = findings::causes(scene);
    causes.truncate(usize::from(area.height.saturating_sub(height(&status) + 9)).min(4));
    let [top, middle, bottom] =
        Layout::vertical([Fill(1), Length(height(&causes)), Length(height(&status))]).areas(area);
    mechanism::draw(frame, top, scene);
    panel(frame, middle, "Likely causes", causes);
    panel(frame, bottom, "Status", status);
}

fn sensor_screen(frame: &mut Frame, area: Rect, scene: &Scene) {
    let (figures, mut causes) = (findings::figures(scene), findings::causes(scene));
    if causes.is_empty() {
        causes.push(Line::styled("none found", FAINT));
    }
    let rows = height(&causes).clamp(5, (area.height / 3).max(5));
    let [plots, texts] = Layout::vertical([Fill(1), Length(rows)]).areas(area);
    let [left, right] = Layout::horizontal([Length(32), Fill(1)]).areas(texts);
    comparison(frame, plots, scene);
    panel(frame, left, "Whole run", figures);
    panel(frame, right, "Likely causes", causes);
}

fn devices_screen(frame: &mut Frame, area: Rect, scene: &Scene) {
    let values = devices::values(scene);
    let [top, rest] = Layout::vertical([Length(height(&values)), Fill(1)]).areas(area);
    let [left, right] = Layout::horizontal([Fill(1), Length((area.width * 3 / 10).max(30))]).areas(rest);
    let timing = health::lines(scene, room(right));
    let [drawing, bottom] = Layout::vertical([Fill(1), Length(height(&timing))]).areas(right);
    panel(frame, top, "Devices", values);
    panel(frame, left, "State", devices::states(scene, room(left)));
    if drawing.height >= 6 {
        mechanism::draw(frame, drawing, scene);
        panel(frame, bottom, "Loop", timing);
    } else {
        panel(frame, right, "Loop", timing);
    }
}
