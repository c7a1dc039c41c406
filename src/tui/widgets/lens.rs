//! The cursor and the zoom, which all plots of a screen share.

use super::scale::Scale;

/// The steps of the cursor across a plot.
pub const STEPS: f64 = 72.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Lens {
    /// As a share of the whole horizontal range, or of the way along a path.
    pub cursor: Option<f64>,
    halvings: i32,
}

impl Lens {
    /// By the share `least` or more, so that on a path every press reaches another point.
    pub fn shift(&mut self, sign: f64, least: f64) {
        let step = (self.width() / STEPS).max(least);
        self.cursor = Some(self.cursor.map_or(0.5, |at| (at + sign * step).clamp(0.0, 1.0)));
    }

    pub fn zoom(&mut self, sign: f64) {
        self.halvings = (self.halvings + sign as i32).clamp(0, 8);
        self.cursor.get_or_insert(0.5);
    }

    /// The share of the whole that is shown.
    pub fn width(self) -> f64 {
        0.5_f64.powi(self.halvings)
    }

    /// The part of `whole` that is shown, with `share` of it as near the middle as may be.
    pub fn window(self, whole: Scale, share: f64) -> Scale {
        let half = self.width() / 2.0;
        Scale::around(whole.at(share.clamp(half, 1.0 - half)), whole.span() * self.width())
    }

    /// The one of `count` evenly spread points that the cursor is on.
    pub fn point(self, count: usize) -> Option<usize> {
        Some(((self.cursor? * count as f64) as usize).min(count.checked_sub(1)?))
    }

    /// With the cursor exactly on that point.
    pub fn on_point(self, count: usize) -> Self {
        Self { cursor: self.point(count).map(|index| (index as f64 + 0.5) / count as f64).or(self.cursor), ..self }
    }
}
