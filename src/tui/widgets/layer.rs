//! One set of points in a plot, and how it is drawn.

use ratatui::style::Style;

use super::dots::{Dots, Spot};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Look {
    Line,
    Dotted,
    /// Fine points.
    Cloud,
    /// Bold points in every third column, so that a line beneath them shows.
    Beads,
    /// Points that are at fault. None is left out.
    Crosses,
    /// A horizontal line at the height of each point.
    Level,
}

pub struct Layer {
    pub name: String,
    pub look: Look,
    pub style: Style,
    pub points: Vec<(f64, f64)>,
}

impl Look {
    pub fn is_line(self) -> bool {
        matches!(self, Self::Line | Self::Dotted)
    }

    pub fn sample(self) -> &'static str {
        match self {
            Self::Line => "⠤⠤",
            Self::Dotted => "⠄⠄",
            Self::Cloud => "⠢⠂",
            Self::Beads => "•",
            Self::Crosses => "×",
            Self::Level => "╌╌",
        }
    }
}

impl Layer {
    pub fn draw(&self, dots: &mut Dots, spot: impl Fn((f64, f64)) -> Spot) {
        let spots: Vec<_> = self.points.iter().map(|point| spot(*point)).collect();
        match self.look {
            Look::Line => spots.windows(2).for_each(|pair| dots.line(pair[0], pair[1], self.style)),
            Look::Dotted => spots.windows(2).for_each(|pair| dots.dotted(pair[0], pair[1], self.style)),
            Look::Cloud => spots.into_iter().for_each(|spot| dots.dot(spot, self.style)),
            Look::Crosses => spots.into_iter().for_each(|spot| dots.mark(spot, '×', self.style)),
            Look::Beads => {
                let sparse = spots.len() < dots.corner().0 as usize / 2;
                for spot in spots.into_iter().filter(|spot| sparse || spot.0.round() % 6.0 < 2.0) {
                    dots.mark(spot, '•', self.style);
                }
            }
            Look::Level => {
                for (_, height) in spots {
                    (0..=dots.corner().0 as u16).for_each(|x| dots.mark((x.into(), height), '╌', self.style));
                }
            }
        }
    }

    /// Between the points of a line; otherwise that of the newest point right there.
    pub fn value_at(&self, at: f64) -> Option<f64> {
        if self.look.is_line() {
            let pair =
                self.points.windows(2).rfind(|pair| pair[0].0 <= at && at <= pair[1].0 && pair[0].0 < pair[1].0)?;
            return Some(pair[0].1 + (pair[1].1 - pair[0].1) * (at - pair[0].0) / (pair[1].0 - pair[0].0));
        }
        self.points.iter().rfind(|point| point.0 == at).map(|point| point.1)
    }
}
