//! A plot with units, a legend, a cursor and zoom. Its layers differ in shape as well as in colour.

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use super::dots::Dots;
use super::layer::Layer;
pub use super::layer::Look;
use super::scale::Scale;
use super::text::fit;
use crate::text::figure;
use crate::tui::style::{self, BAD, FAINT, PLAIN, STRONG};

/// The least room for the labels of the vertical axis, so that stacked plots line up.
const GUTTER: u16 = 6;

/// The part of every plot that the user looks at.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Lens {
    /// As a share of the whole horizontal range.
    cursor: Option<f64>,
    halvings: i32,
}

impl Lens {
    pub fn shift(&mut self, sign: f64) {
        self.cursor = Some(self.cursor.map_or(0.5, |at| (at + sign * self.width() / 72.0).clamp(0.0, 1.0)));
    }

    pub fn zoom(&mut self, sign: f64) {
        self.halvings = (self.halvings + sign as i32).clamp(0, 8);
        self.cursor.get_or_insert(0.5);
    }

    fn width(self) -> f64 {
        0.5_f64.powi(self.halvings)
    }

    fn window(self, whole: Scale) -> Scale {
        let half = self.width() / 2.0;
        Scale::around(whole.at(self.cursor.unwrap_or(0.5).clamp(half, 1.0 - half)), whole.span() * self.width())
    }
}

/// What runs along an axis, and in which unit.
#[derive(Clone)]
pub struct Axis {
    name: String,
    unit: String,
    range: Option<(f64, f64)>,
}

impl Axis {
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self { name: name.into(), unit: unit.into(), range: None }
    }

    /// Shows at least this range.
    pub fn spanning(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    fn ends(&self) -> impl Iterator<Item = f64> + use<> {
        self.range.into_iter().flat_map(|(low, high)| [low, high])
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// One value for each place along the horizontal axis, which the cursor reads.
    Function,
    Path,
    /// A path with both axes to one scale, so that a circle is round.
    TruePath,
}

pub struct Plot {
    x: Axis,
    y: Axis,
    layers: Vec<Layer>,
    shape: Shape,
}

impl Plot {
    pub fn new(y: Axis, x: Axis) -> Self {
        Self { x, y, layers: Vec::new(), shape: Shape::Function }
    }

    pub fn shaped(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    /// Points are in the units of the axes. Later layers cover earlier ones; one without a name has no legend.
    pub fn add(&mut self, name: &str, look: Look, style: Style, points: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<_> = points.into_iter().collect();
        if !points.is_empty() {
            self.layers.push(Layer { name: name.to_owned(), look, style, points });
        }
    }

    /// Lines at plus and minus `level`.
    pub fn band(&mut self, name: &str, level: f64) {
        self.add(name, Look::Level, FAINT, [(f64::NAN, level), (f64::NAN, -level)]);
    }

    pub fn outside(&mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        self.add(name, Look::Crosses, BAD, points);
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, lens: Lens) {
        let buffer = frame.buffer_mut();
        self.frame(area, buffer);
        let inner = area.inner(Margin::new(1, 1));
        if inner.width < 2 * GUTTER || inner.height < 2 {
            return;
        }
        if self.layers.is_empty() {
            let middle = Rect { y: inner.y + (inner.height - 1) / 2, height: 1, ..inner };
            return Line::styled("no data yet", FAINT).centered().render(middle, buffer);
        }
        let points = || self.layers.iter().flat_map(|layer| &layer.points);
        let lens = if self.shape == Shape::Function { lens } else { Lens::default() };
        let whole = Scale::over(points().map(|point| point.0).chain(self.x.ends()));
        let mut x = lens.window(whole);
        let seen = points().filter(|point| point.0.is_nan() || x.contains(point.0));
        let mut y = Scale::over(seen.map(|point| point.1).chain(self.y.ends())).rounded();
        if self.shape == Shape::TruePath {
            let (across, up) = (f64::from(inner.width - GUTTER - 1) * 2.0, f64::from(inner.height) * 4.0);
            let per_dot = (x.rounded().span() / across).max(y.span() / up);
            (x, y) = (Scale::around(x.rounded().at(0.5), per_dot * across), Scale::around(y.at(0.5), per_dot * up));
        }
        let field = self.label(area, buffer, x, y, lens.cursor.is_some() && inner.height > 3);
        let mut dots = Dots::new(buffer, field);
        let corner = dots.corner();
        let spot = |point: (f64, f64)| (x.share(point.0) * corner.0, (1.0 - y.share(point.1)) * corner.1);
        let cursor = lens.cursor.map(|share| self.snapped(whole.at(share), x.span() / 72.0));
        if let Some(at) = cursor {
            (0..field.height).for_each(|row| dots.mark((spot((at, 0.0)).0, f64::from(row) * 4.0), '│', PLAIN));
        }
        for layer in &self.layers {
            layer.draw(&mut dots, spot);
        }
        if let Some(at) = cursor {
            let readout = self.readout(at, x, y);
            fit(readout, inner.width.into()).right_aligned().render(Rect { height: 1, ..inner }, buffer);
        }
    }

    /// The border, with as much of title and legend as fits.
    fn frame(&self, area: Rect, buffer: &mut Buffer) {
        let title = format!("{} [{}]", self.y.name, self.y.unit);
        let mut left = usize::from(area.width).saturating_sub(title.chars().count() + 5);
        let mut legend = Line::default().right_aligned();
        for layer in self.layers.iter().rev().filter(|layer| !layer.name.is_empty()) {
            let entry = format!(" {} {} ", layer.look.sample(), layer.name);
            if let Some(rest) = left.checked_sub(entry.chars().count()) {
                legend.spans.insert(0, Span::styled(entry, PLAIN.remove_modifier(Modifier::DIM).patch(layer.style)));
                left = rest;
            }
        }
        style::panel(&title).title(legend).render(area, buffer);
    }

    /// Writes the ticks, the horizontal ones into the border, and returns the room that is left for the data.
    fn label(&self, area: Rect, buffer: &mut Buffer, x: Scale, y: Scale, readout: bool) -> Rect {
        let inner = area.inner(Margin::new(1, 1));
        let inner = Rect { y: inner.y + u16::from(readout), height: inner.height - u16::from(readout), ..inner };
        let mut rows = y.ticks((inner.height * 2 / 3).clamp(3, 8).min(inner.height), false);
        // Last, so that the row of a limit bears the limit's own value and not that of a tick nearby.
        let levels = self.layers.iter().filter(|layer| layer.look == Look::Level).flat_map(|layer| &layer.points);
        let levels = levels.filter(|(_, level)| level.abs() / y.span() * f64::from(inner.height) >= 1.0);
        rows.extend(levels.map(|(_, level)| (*level, figure(*level).parse().unwrap_or(*level).to_string())));
        let widest = rows.iter().map(|(_, label)| label.len() as u16 + 1).max().unwrap_or(0);
        let gutter = widest.clamp(GUTTER, inner.width / 2);
        let field = Rect { x: inner.x + gutter, width: inner.width - gutter - 1, ..inner };
        for (value, label) in rows {
            let row = ((1.0 - y.share(value)) * (f64::from(field.height) * 4.0 - 1.0)).round() as u16 / 4;
            let width = usize::from(gutter - 1);
            buffer.set_stringn(inner.x, field.y + row.min(field.height - 1), format!("{label:>width$}"), width, FAINT);
        }
        let bottom = area.bottom() - 1;
        let name = format!(" {} [{}] ", self.x.name, self.x.unit);
        let name = if name.len() * 4 > area.width.into() { format!(" {} ", self.x.unit) } else { name };
        let end = (area.right() - 1).saturating_sub(name.chars().count() as u16).max(area.x);
        buffer.set_stringn(end, bottom, name, (area.right() - end).into(), FAINT);
        for (value, label) in x.ticks(field.width / 9, self.x.unit == "deg") {
            let column = field.x + (x.share(value) * (f64::from(field.width) * 2.0 - 1.0)).round() as u16 / 2;
            let start = column.saturating_sub(label.len() as u16 / 2 + 1).max(inner.x);
            if start + label.len() as u16 + 2 <= end {
                buffer.set_string(start, bottom, format!(" {label} "), FAINT);
            }
        }
        field
    }

    /// Moves the cursor onto a measured point within `reach`, so that all that is read out belongs to one place.
    fn snapped(&self, at: f64, reach: f64) -> f64 {
        let scattered = self.layers.iter().filter(|layer| !layer.look.is_line()).flat_map(|layer| &layer.points);
        let near = scattered.map(|point| point.0).filter(|x| (x - at).abs() <= reach);
        near.min_by(|a, b| (a - at).abs().total_cmp(&(b - at).abs())).unwrap_or(at)
    }

    fn readout(&self, at: f64, x: Scale, y: Scale) -> Line<'static> {
        let decimals = |scale: Scale| (4.0 - (scale.span() / 5.0).log10().ceil()).clamp(0.0, 9.0) as usize;
        let mut line = Line::from(Span::styled(format!(" {at:.*} {}:", decimals(x), self.x.unit), STRONG));
        for layer in self.layers.iter().filter(|layer| layer.style != FAINT) {
            if let Some(value) = layer.value_at(at) {
                line.push_span(Span::styled(format!(" {} {value:.*}", layer.look.sample(), decimals(y)), layer.style));
            }
        }
        line.push_span(format!(" {} ", self.y.unit));
        line
    }
}
