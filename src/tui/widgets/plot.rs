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
use super::lens::{self, Lens};
use super::scale::Scale;
use super::text::fit;
use crate::text::figure;
use crate::tui::style::{self, BAD, FAINT, PLAIN, STRONG};

/// The least room for the labels of the vertical axis, so that stacked plots line up.
const GUTTER: u16 = 6;

/// What runs along an axis, and in which unit.
#[derive(Clone)]
pub struct Axis {
    name: String,
    unit: String,
    range: Option<(f64, f64)>,
    is_logarithmic: bool,
}

impl Axis {
    pub fn new(name: impl Into<String>, unit: impl Into<String>) -> Self {
        Self { name: name.into(), unit: unit.into(), range: None, is_logarithmic: false }
    }

    /// Shows at least this range.
    pub fn spanning(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// Only a horizontal axis can be.
    pub fn logarithmic(self, is_logarithmic: bool) -> Self {
        Self { is_logarithmic, ..self }
    }

    /// Where a value lies along the axis.
    fn place(&self, value: f64) -> f64 {
        if self.is_logarithmic { value.log10() } else { value }
    }

    fn ends(&self) -> impl Iterator<Item = f64> + use<> {
        self.range.map(|(low, high)| [self.place(low), self.place(high)]).into_iter().flatten()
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

/// The cursor on a path: where it is drawn, and what it reads there.
pub struct Pointer {
    pub place: (f64, f64),
    pub readout: Line<'static>,
}

pub struct Plot {
    x: Axis,
    y: Axis,
    layers: Vec<Layer>,
    shape: Shape,
    pointer: Option<Pointer>,
    has_readout: bool,
}

impl Plot {
    pub fn new(y: Axis, x: Axis) -> Self {
        Self { x, y, layers: Vec::new(), shape: Shape::Function, pointer: None, has_readout: true }
    }

    pub fn shaped(self, shape: Shape, pointer: Option<Pointer>) -> Self {
        Self { shape, pointer, ..self }
    }

    /// For a screen that shows the values at the cursor elsewhere.
    pub fn without_readout(self) -> Self {
        Self { has_readout: false, ..self }
    }

    /// Points are in the units of the axes. Later layers cover earlier ones; one without a name has no legend.
    pub fn add(&mut self, name: &str, look: Look, style: Style, points: impl IntoIterator<Item = (f64, f64)>) {
        let points: Vec<_> = points.into_iter().map(|(x, y)| (self.x.place(x), y)).collect();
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
        let reads = if self.shape == Shape::Function { lens.cursor.is_some() } else { self.pointer.is_some() };
        let own_row = reads && self.has_readout && inner.height > 3;
        let (x, y) = match self.shape {
            Shape::Function => self.function_scales(lens),
            _ => self.path_scales(lens, inner.width - GUTTER - 1, inner.height - u16::from(own_row)),
        };
        let field = self.label(area, buffer, x, y, own_row);
        let mut dots = Dots::new(buffer, field);
        let corner = dots.corner();
        let spot = |point: (f64, f64)| (x.share(point.0) * corner.0, (1.0 - y.share(point.1)) * corner.1);
        let cursor = lens.cursor.filter(|_| self.shape == Shape::Function);
        let cursor = cursor.map(|share| self.snapped(self.across().at(share), x.span() / lens::STEPS));
        let pointed = self.pointer.as_ref().map(|pointer| spot(pointer.place));
        if let Some((column, _)) = pointed.or(cursor.map(|at| spot((at, 0.0)))) {
            (0..field.height).for_each(|row| dots.mark((column, f64::from(row) * 4.0), '│', PLAIN));
        }
        if let Some((_, row)) = pointed {
            (0..field.width).for_each(|column| dots.mark((f64::from(column) * 2.0, row), '─', PLAIN));
        }
        for layer in &self.layers {
            layer.draw(&mut dots, spot);
        }
        pointed.into_iter().for_each(|at| dots.mark(at, '┼', STRONG));
        let readout = self.pointer.as_ref().map(|pointer| pointer.readout.clone());
        if let Some(readout) = readout.or(cursor.map(|at| self.readout(at, x, y))).filter(|_| self.has_readout) {
            let mut rows = vec![readout];
            if rows[0].width() > inner.width.into() {
                let values = rows[0].spans.split_off(1);
                rows.push(values.into());
            }
            for (row, area) in rows.into_iter().zip(inner.rows()) {
                fit(row, inner.width.into()).right_aligned().render(area, buffer);
            }
        }
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> {
        self.layers.iter().flat_map(|layer| &layer.points)
    }

    /// The whole horizontal range.
    fn across(&self) -> Scale {
        Scale::over(self.points().map(|point| point.0).chain(self.x.ends()))
    }

    /// The vertical range of what lies within `x`.
    fn up(&self, x: Scale) -> Scale {
        let seen = self.points().filter(|point| point.0.is_nan() || x.contains(point.0));
        Scale::over(seen.map(|point| point.1).chain(self.y.ends())).rounded()
    }

    fn function_scales(&self, lens: Lens) -> (Scale, Scale) {
        let x = lens.window(self.across(), lens.cursor.unwrap_or(0.5));
        (x, self.up(x))
    }

    /// For a field of so many cells. Zoom closes in on the pointer along both axes.
    fn path_scales(&self, lens: Lens, columns: u16, rows: u16) -> (Scale, Scale) {
        let (mut x, mut y) = (self.across().rounded(), self.up(self.across()));
        if self.shape == Shape::TruePath {
            let (across, up) = (f64::from(columns) * 2.0, f64::from(rows) * 4.0);
            let per_dot = (x.span() / across).max(y.span() / up);
            (x, y) = (Scale::around(x.at(0.5), per_dot * across), Scale::around(y.at(0.5), per_dot * up));
        }
        match self.pointer {
            Some(Pointer { place, .. }) => (lens.window(x, x.share(place.0)), lens.window(y, y.share(place.1))),
            None => (x, y),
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
        let count = field.width / 9;
        let ticks = if self.x.is_logarithmic { x.decade_ticks(count) } else { x.ticks(count, self.x.unit == "deg") };
        for (value, label) in ticks {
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
        let place = if self.x.is_logarithmic { figure(10f64.powf(at)) } else { format!("{at:.*}", decimals(x)) };
        let mut line = Line::from(Span::styled(format!(" {place} {}:", self.x.unit), STRONG));
        for layer in self.layers.iter().filter(|layer| layer.style != FAINT) {
            if let Some(value) = layer.value_at(at) {
                line.push_span(Span::styled(format!(" {} {value:.*}", layer.look.sample(), decimals(y)), layer.style));
            }
        }
        line.push_span(format!(" {} ", self.y.unit));
        line
    }
}
