//! The devices: their values, their state in words, and what keeps a drive from being enabled.

use ratatui::text::{Line, Span};

use super::Scene;
use super::mechanism::within_a_turn;
use crate::session::engine::DeviceView;
use crate::signal::device::DeviceId;
use crate::signal::table::Source;
use crate::text::figure;
use crate::tui::style::{BAD, CAUTION, FAINT, GOOD, PLAIN, STRONG};
use crate::tui::widgets::text::{table, wrap};
use crate::units::Dim;

/// A plain serial line has no state of its own.
fn is_mute_bus(device: &DeviceView) -> bool {
    matches!(device.id, DeviceId::Bus(_)) && device.status.state.is_empty() && device.status.blocked.is_empty()
}

fn lamp(device: &DeviceView, name: &str) -> Span<'static> {
    let (symbol, style) = match device.status.ready {
        true => ('●', GOOD),
        false if is_mute_bus(device) => ('·', PLAIN),
        false => ('○', CAUTION),
    };
    Span::styled(format!("{symbol} {name}"), style)
}

fn state(device: &DeviceView) -> String {
    match (&*device.status.state, device.status.ready) {
        ("", true) => "ready".to_owned(),
        ("", false) => "not ready".to_owned(),
        (state, _) => state.to_owned(),
    }
}

/// One line for each device, and for a bus only while it is in trouble.
pub fn brief(scene: &Scene) -> Vec<Line<'static>> {
    let is_quiet =
        |device: &DeviceView| matches!(device.id, DeviceId::Bus(_)) && device.status.ready || is_mute_bus(device);
    let rows = scene.live.devices.iter().filter(|device| !is_quiet(device)).map(|device| {
        let name = device.name.split_once('.').map_or(&*device.name, |(_, name)| name);
        let without_codes = state(device).split(" (").next().unwrap_or_default().to_owned();
        vec![lamp(device, name), without_codes.into()]
    });
    table(rows.collect(), &[])
}

pub fn values(scene: &Scene) -> Vec<Line<'static>> {
    let heading = ["", "raw", "value", "rate", "age", "errors"].map(|name| Span::styled(name, FAINT));
    let rows = scene.live.devices.iter().map(|device| {
        let rig = &scene.live.rig;
        let value = device.value.and_then(|value| match device.id {
            DeviceId::Sensor(index) => {
                let unit = &scene.view.scope.table.with_source(Source::Sensor(index))?.unit;
                Some(format!("{:.3} {}", (unit.of(value) * 1e3).round() / 1e3 + 0.0, unit.symbol))
            }
            DeviceId::Drive(index) => Some(match (rig.machine.mechanism.inputs().get(index), &rig.machine.mechanism) {
                (Some(_), linear) if linear.lead().is_some() => linear.input_unit().text(value),
                (Some(input), _) => Dim::ANGLE.shown().text(within_a_turn(input, value)),
                (None, _) => Dim::ANGLE.shown().text(value.rem_euclid(std::f64::consts::TAU)),
            }),
            DeviceId::Bus(_) => None,
        });
        let cell = |text: Option<String>| text.map_or(Span::styled("–", FAINT), Span::raw);
        let raw = |raw: f64| match device.id {
            DeviceId::Drive(_) => format!("{raw:.4} rev"),
            _ => format!("{raw:.*}", if raw.fract() == 0.0 { 0 } else { 4 }),
        };
        vec![
            lamp(device, &device.name),
            cell(device.raw.map(raw)),
            cell(value.map(|value| format!("{value:>14}"))),
            cell((device.rate > 0.0).then(|| format!("{} Hz", figure(device.rate)))),
            cell(device.age.map(|age| format!("{:4.0} ms", age * 1e3))),
            Span::styled(device.status.errors.to_string(), if device.status.errors > 0 { CAUTION } else { PLAIN }),
        ]
    });
    table([heading.to_vec()].into_iter().chain(rows).collect(), &[1, 2, 3, 4, 5])
}

/// Blocked devices come first, so that a small screen shows them.
pub fn states(scene: &Scene, width: usize) -> Vec<Line<'static>> {
    let mut devices: Vec<_> = scene.live.devices.iter().filter(|device| !is_mute_bus(device)).collect();
    devices.sort_by_key(|device| device.status.blocked.is_empty());
    let indent = devices.iter().map(|device| device.name.chars().count() + 2).max().unwrap_or(0);
    let mut lines = Vec::new();
    for device in devices {
        let blocked = if device.status.blocked.is_empty() {
            String::new()
        } else {
            format!("blocked: {}", device.status.blocked)
        };
        let mut lead = device.name.as_str();
        for (text, style) in [(state(device), PLAIN), (blocked, BAD)] {
            for row in wrap(&text, width.saturating_sub(indent)) {
                let lead = format!("{:indent$}", std::mem::take(&mut lead));
                lines.push(Line::from(vec![Span::styled(lead, STRONG), Span::styled(row, style)]));
            }
        }
    }
    lines
}
