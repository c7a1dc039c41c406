//! The scope: a plot for each chosen channel, and a table of their figures.

use ratatui::Frame;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Rect};
use ratatui::text::{Line, Span};

use super::Scene;
use crate::numeric::statistics::extent;
use crate::tui::keys::Action;
use crate::tui::scope::curves::{Curve, Curves};
use crate::tui::scope::{Base, Scope};
use crate::tui::style::{FAINT, MEASURED, PLAIN};
use crate::tui::widgets::plot::{Axis, Look, Plot};
use crate::tui::widgets::text::{panel, room, shorten, table};
use crate::units::with_unit;

/// With fewer rows for each, the plots stand in two columns.
const LEAST_ROWS: u16 = 6;
/// The points that are drawn across a plot.
const POINTS: f64 = 600.0;

pub fn draw(frame: &mut Frame, area: Rect, scene: &Scene) {
    let scope = &scene.view.scope;
    let curves = scope.curves(scene.shown);
    let figures = figures(&curves, scene, room(area));
    let [top, bottom] = Layout::vertical([Fill(1), Length(figures.len() as u16 + 2)]).areas(area);
    let count = curves.curves.len().max(1);
    let columns = if count > 1 && usize::from(top.height / LEAST_ROWS) < count { 2 } else { 1 };
    let rows = Layout::vertical(vec![Fill(1); count.div_ceil(columns)]).split(top);
    for (row, shown) in rows.iter().zip(curves.curves.chunks(columns)) {
        for (area, curve) in Layout::horizontal(vec![Fill(1); shown.len()]).split(*row).iter().zip(shown) {
            plot(curve, &curves, scene, area.width).draw(frame, *area, scene.view.lens);
        }
    }
    panel(frame, bottom, &title(scope, room(area)), figures);
}

fn title(scope: &Scope, width: usize) -> String {
    let (before, what, after) = match (scope.capture(), &scope.trigger) {
        (Some(capture), _) => ("captured: ", capture.cause.clone(), format!(" at {:.3} s", capture.time)),
        (None, Some(trigger)) => ("waiting for: ", trigger.condition.describe(&scope.table), String::new()),
        (None, None) => ("free-running", String::new(), String::new()),
    };
    let title = format!("{} s, {before}{what}{after}", scope.span());
    // A cause that does not fit is left out whole, as it may end in a figure.
    if Span::raw(&title).width() <= width { title } else { format!("{} s, {before}…{after}", scope.span()) }
}

fn plot(curve: &Curve, curves: &Curves, scene: &Scene, width: u16) -> Plot {
    let (scope, channel) = (&scene.view.scope, curve.channel);
    let name = shorten(&channel.name, usize::from(width).saturating_sub(channel.unit.symbol.len() + 7));
    let x = Axis::new(curves.name, curves.unit);
    let x = if curves.from <= curves.to { x.spanning(curves.from, curves.to) } else { x };
    let mut plot = Plot::new(Axis::new(name, &channel.unit.symbol), x);
    if curve.points.is_empty() {
        return plot;
    }
    let [low, high] = extent(curve.points.iter().map(|(_, value)| *value));
    let trigger = scope.capture().filter(|_| scope.base == Base::Time).map(|capture| capture.time);
    for x in trigger.into_iter().chain(scope.anchor.map(|share| place(curves, share))) {
        plot.add("", Look::Dotted, FAINT, [(x, low), (x, high)]);
    }
    for (level, limit) in channel.limits.each().filter(|_| scope.base != Base::Frequency) {
        // A limit far away would only flatten the trace.
        let is_near = |end: &f64| (2.0 * low - high..=2.0 * high - low).contains(end);
        let ends = [limit.min, limit.max].map(|end| channel.unit.of(end));
        plot.add(level, Look::Level, FAINT, ends.into_iter().filter(is_near).map(|end| (f64::NAN, end)));
    }
    let count = (POINTS / scene.view.lens.width()) as usize;
    match scope.base {
        Base::Time | Base::Frequency if curve.points.len() > 1 => {
            plot.add("", Look::Line, MEASURED, curve.thinned(count))
        }
        _ => plot.add("", Look::Cloud, MEASURED, curve.points.iter().copied()),
    }
    plot.without_readout()
}

fn place(curves: &Curves, share: f64) -> f64 {
    curves.from + share * (curves.to - curves.from)
}

/// Only the names give way to a narrow screen.
fn figures(curves: &Curves, scene: &Scene, width: usize) -> Vec<Line<'static>> {
    let scope = &scene.view.scope;
    if curves.curves.is_empty() {
        let wanted = if scope.base == Base::Channel { "two channels" } else { "a channel" };
        return vec![Line::styled(format!("choose {wanted} with {}", Action::Scope.binding().keys), FAINT)];
    }
    let place = |share: Option<f64>| share.map(|share| place(curves, share)).filter(|x| x.is_finite());
    let (cursor, anchor) = (place(scene.view.lens.cursor), place(scope.anchor));
    let along = |x: f64| match scope.base {
        Base::Time => format!("{x:.4} s"),
        _ => with_unit(x, curves.unit).to_string(),
    };
    let mut headings = match (scope.base, cursor) {
        (Base::Frequency, _) => vec!["peak".to_owned(), "at [Hz]".to_owned()],
        (_, Some(_)) => vec!["lowest".to_owned(), "highest".to_owned()],
        (_, None) => ["lowest", "mean", "highest", "newest"].map(str::to_owned).into(),
    };
    headings.extend(cursor.map(|x| format!("at {}", along(x))));
    headings.extend(cursor.zip(anchor).map(|(x, anchor)| format!("Δ {}", along(x - anchor))));
    let numbers = |curve: &Curve| -> Option<Vec<f64>> {
        let values = || curve.points.iter().map(|(_, value)| *value);
        let ([low, high], newest) = (extent(values()), values().next_back()?);
        let mut numbers = match (scope.base, cursor) {
            (Base::Frequency, _) => vec![high, curve.points.iter().find(|(_, value)| *value == high)?.0],
            (_, Some(_)) => vec![low, high],
            (_, None) => vec![low, values().sum::<f64>() / curve.points.len() as f64, high, newest],
        };
        numbers.extend(cursor.and_then(|x| curve.at(x)));
        numbers.extend(cursor.zip(anchor).and_then(|(x, anchor)| Some(curve.at(x)? - curve.at(anchor)?)));
        Some(numbers)
    };
    let row = |curve: &Curve| {
        let numbers = numbers(curve).unwrap_or_default().into_iter().map(|value| with_unit(value, "1").to_string());
        [curve.channel.unit.symbol.clone()].into_iter().chain(numbers).map(|cell| Span::styled(cell, PLAIN)).collect()
    };
    let headings = ["unit".to_owned()].into_iter().chain(headings).map(|cell| Span::styled(cell, FAINT)).collect();
    let mut lines = table([headings].into_iter().chain(curves.curves.iter().map(row)).collect(), &[1, 2, 3, 4]);
    let names: Vec<_> = [""].into_iter().chain(curves.curves.iter().map(|curve| &*curve.channel.name)).collect();
    let longest = names.iter().map(|name| Span::raw(*name).width()).max().unwrap_or(0);
    let left = width.saturating_sub(lines[0].width()).clamp(1, longest.max(1));
    for (line, name) in lines.iter_mut().zip(names) {
        let name = Span::raw(shorten(name, left));
        line.spans.splice(0..0, [name.clone(), " ".repeat(left + 2 - name.width()).into()]);
    }
    lines
}
