//! The task: its settings, and the torque of the edited one against the limits.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::Scene;
use crate::text::figure;
use crate::tui::editor::{Demand, Editor, Preview};
use crate::tui::job::Job;
use crate::tui::keys::Action;
use crate::tui::style::{BAD, CAUTION, FAINT, GOOD, MEASURED, PLAIN, PREDICTED, SELECTED};
use crate::tui::widgets::plot::{Axis, Look, Plot};
use crate::tui::widgets::text::{self, table, wrap};
use crate::units::RPM;

fn demand(job: Option<&Job<Preview>>) -> Option<&Demand> {
    job?.result()?.demand.as_ref()
}

pub fn settings(frame: &mut Frame, area: Rect, editor: &Editor, selected: usize) {
    let lead = |row, name: &str| match row == selected {
        true => Span::styled(format!("▸ {name}"), SELECTED),
        false => Span::raw(format!("  {name}")),
    };
    let rows = editor.settings.iter().enumerate().map(|(row, setting)| {
        let value = match &setting.edited {
            Some(edited) if edited.is_empty() => Span::styled("* removed", CAUTION),
            Some(edited) => Span::styled(format!("* {edited}"), CAUTION),
            None => Span::raw(setting.running.clone()),
        };
        vec![lead(row, &setting.key), value]
    });
    let mut lines = table(rows.collect(), &[]);
    lines.push(lead(lines.len(), "another key…").into());
    let hidden = (selected + 3).saturating_sub(area.height.into()).min(lines.len());
    text::panel(frame, area, "Task", lines.split_off(hidden));
}

pub fn torque(frame: &mut Frame, area: Rect, scene: &Scene, editor: &Editor) {
    let drive = scene.view.drive;
    let title = super::drive::title("Planned torque", scene);
    let mut plot = Plot::new(Axis::new(title, "Nm"), Axis::new("period", "%").spanning(0.0, 100.0));
    plot.band("limit", scene.live.rig.machine.axes[drive].limits.torque);
    let curve =
        |job| demand(job).into_iter().flat_map(|of| &of.torque).map(|(share, torque)| (share * 100.0, torque[drive]));
    let look = if editor.edited.is_some() { Look::Dotted } else { Look::Line };
    plot.add("now", look, PREDICTED, curve(Some(&editor.running)));
    plot.add("new", Look::Line, MEASURED, curve(editor.edited.as_ref()));
    plot.draw(frame, area, scene.view.lens);
}

pub fn figures(scene: &Scene, editor: &Editor, width: usize) -> Vec<Line<'static>> {
    let (drive, limits) = (scene.view.drive, scene.live.rig.machine.axes[scene.view.drive].limits);
    let of = |job| {
        demand(job).map(|demand| demand.figures[drive]).map(|of| [of.peak_torque, of.rms_torque, of.peak_speed / RPM])
    };
    let (now, new) = (of(Some(&editor.running)), of(editor.edited.as_ref()));
    let limits = [limits.torque, limits.rms_torque, limits.speed / RPM];
    let mut rows = vec![["at the motor", "now", "new", "limit"].map(|name| Span::styled(name, FAINT)).to_vec()];
    for (index, name) in ["peak torque [Nm]", "RMS torque [Nm]", "speed [rpm]"].into_iter().enumerate() {
        let cell = |values: Option<[f64; 3]>| match values.map(|values| values[index]).filter(|value| value.is_finite())
        {
            Some(value) => Span::styled(figure(value), if value > limits[index] { BAD } else { PLAIN }),
            None => Span::styled("–", FAINT),
        };
        rows.push(vec![name.into(), cell(now), cell(new), cell(Some(limits))]);
    }
    let mut lines = table(rows, &[1, 2, 3]);
    let (advice, style) = match editor.edited.as_ref().map(Job::result) {
        None if editor.running.result().is_some() => {
            (format!("{} edits the selected setting.", Action::Accept.binding().keys), FAINT)
        }
        None | Some(None) => ("Planning…".to_owned(), FAINT),
        Some(Some(Preview { outcome: Err(error), .. })) => (format!("Refused: {}", error.without_place()), BAD),
        Some(Some(_)) => (format!("Within the limits. Press {} to change over.", Action::Apply.binding().keys), GOOD),
    };
    lines.extend(wrap(&advice, width).into_iter().map(|line| Line::styled(line, style)));
    let warnings = demand(editor.edited.as_ref()).into_iter().flat_map(|demand| &demand.warnings);
    lines.extend(warnings.flat_map(|warning| wrap(warning, width)).map(|line| Line::styled(line, CAUTION)));
    lines
}
