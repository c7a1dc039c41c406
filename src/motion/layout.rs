//! A task mapped onto the input: the parts of the period that it prescribes. Methods fill the gaps.

use super::profile::{Knot, Profile};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Demand {
    /// The input moves just as the knots say.
    Exact,
    /// Any motion between these angles will do; the knots are one such.
    Within(f64, f64),
    /// One knot, and which of its position, speed and acceleration are prescribed.
    Point([bool; 3]),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Part {
    /// Never empty.
    pub knots: Vec<Knot>,
    pub demand: Demand,
}

impl Part {
    pub fn exact(knots: Vec<Knot>) -> Self {
        Self { knots, demand: Demand::Exact }
    }

    pub fn point(knot: Knot, given: [bool; 3]) -> Self {
        Self { knots: vec![knot], demand: Demand::Point(given) }
    }

    pub fn first(&self) -> Knot {
        self.knots[0]
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub period: f64,
    /// How far the input moves on in one period: whole turns, or none if it swings.
    pub advance: f64,
    /// In order of time, within one period from the first. Never empty.
    pub parts: Vec<Part>,
}

impl Layout {
    /// The knot at which the gap after part `index` ends.
    pub fn after(&self, index: usize) -> Knot {
        self.parts.get(index + 1).map_or_else(|| self.parts[0].first().moved(self.period, self.advance), Part::first)
    }

    /// Each gap filled by one quintic.
    pub fn completed(&self) -> Profile {
        let knots = self.parts.iter().flat_map(|part| part.knots.iter().copied());
        Profile::through(&knots.chain([self.after(self.parts.len() - 1)]).collect::<Vec<_>>())
    }
}
