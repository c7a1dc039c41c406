//! A surface of braille dots, two across and four down in each cell, which makes them about square.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

const BLANK: u32 = 0x2800;
const BITS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

/// In dots from the top left.
pub type Spot = (f64, f64);

pub struct Dots<'a> {
    buffer: &'a mut Buffer,
    area: Rect,
}

impl<'a> Dots<'a> {
    pub fn new(buffer: &'a mut Buffer, area: Rect) -> Self {
        Self { area: area.intersection(buffer.area), buffer }
    }

    /// The bottom right dot.
    pub fn corner(&self) -> Spot {
        (f64::from(self.area.width) * 2.0 - 1.0, f64::from(self.area.height) * 4.0 - 1.0)
    }

    fn locate(&self, (x, y): Spot) -> Option<(u16, u16)> {
        let (x, y, corner) = (x.round(), y.round(), self.corner());
        ((0.0..=corner.0).contains(&x) && (0.0..=corner.1).contains(&y)).then_some((x as u16, y as u16))
    }

    /// The cell of the buffer that holds this spot.
    pub fn cell(&self, spot: Spot) -> Option<(u16, u16)> {
        self.locate(spot).map(|(x, y)| (self.area.x + x / 2, self.area.y + y / 4))
    }

    pub fn dot(&mut self, spot: Spot, style: Style) {
        let (Some((x, y)), Some(at)) = (self.locate(spot), self.cell(spot)) else { return };
        let held = self.buffer[at].symbol().chars().next().map(u32::from).filter(|held| held & !0xff == BLANK);
        let pattern = held.unwrap_or(BLANK) | BITS[usize::from(y % 4)][usize::from(x % 2)];
        self.mark(spot, char::from_u32(pattern).unwrap_or(' '), style);
    }

    /// Fills the whole cell with a character.
    pub fn mark(&mut self, spot: Spot, symbol: char, style: Style) {
        if let Some(at) = self.cell(spot) {
            self.buffer[at].reset();
            self.buffer[at].set_char(symbol).set_style(style);
        }
    }

    pub fn line(&mut self, from: Spot, to: Spot, style: Style) {
        for spot in self.along(from, to) {
            self.dot(spot, style);
        }
    }

    pub fn dotted(&mut self, from: Spot, to: Spot, style: Style) {
        let steep = (to.1 - from.1).abs() > (to.0 - from.0).abs();
        for spot in self.along(from, to).filter(|spot| (if steep { spot.1 } else { spot.0 }).round() % 3.0 == 0.0) {
            self.dot(spot, style);
        }
    }

    /// One spot for each dot on the part of a line that lies on the surface.
    fn along(&self, from: Spot, to: Spot) -> impl Iterator<Item = Spot> + use<> {
        let (run, corner) = ((to.0 - from.0, to.1 - from.1), self.corner());
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for (start, run, last) in [(from.0, run.0, corner.0), (from.1, run.1, corner.1)] {
            let (a, b) = ((-1.0 - start) / run, (last + 1.0 - start) / run);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        let visible = (run.0 + run.1).is_finite() && enter <= leave;
        let steps = (run.0.abs().max(run.1.abs()) * (leave - enter)).ceil().clamp(1.0, 1e4);
        (0..if visible { steps as usize + 1 } else { 0 }).map(move |step| {
            let share = enter + (leave - enter) * step as f64 / steps;
            (from.0 + run.0 * share, from.1 + run.1 * share)
        })
    }
}
