//! A task mapped onto the input: the parts of the period that it prescribes. Methods fill the gaps.

use super::profile::{INSTANT, Knot, Profile};
use super::quintic::State;
use crate::error::Result;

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
        Self { knots: vec![knot], demand: if given == [true; 3] { Demand::Exact } else { Demand::Point(given) } }
    }

    pub fn first(&self) -> Knot {
        self.knots[0]
    }

    pub fn last(&self) -> Knot {
        self.knots[self.knots.len() - 1]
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

    /// Whether any time is left between part `index` and the next.
    pub fn has_gap(&self, index: usize) -> bool {
        self.after(index).time - self.parts[index].last().time > INSTANT * self.period
    }

    /// The same motion, taking `factor` times as long.
    pub fn stretched(&self, factor: f64) -> Self {
        let mut layout = Self { period: self.period * factor, ..self.clone() };
        for Knot { time, state } in layout.parts.iter_mut().flat_map(|part| &mut part.knots) {
            *time *= factor;
            *state = State::new(state.position, state.speed / factor, state.acceleration / (factor * factor));
        }
        layout
    }

    /// Each gap filled with the knots that `between` puts between its ends.
    pub fn filled(&self, between: impl Fn(Knot, Knot) -> Result<Vec<Knot>>) -> Result<Profile> {
        let mut layout = self.clone();
        for (index, part) in layout.parts.iter_mut().enumerate().filter(|(index, _)| self.has_gap(*index)) {
            part.knots.extend(between(part.last(), self.after(index))?);
        }
        Ok(layout.completed())
    }

    /// Each gap filled by one quintic.
    pub fn completed(&self) -> Profile {
        let knots = self.parts.iter().flat_map(|part| part.knots.iter().copied());
        Profile::through(&knots.chain([self.after(self.parts.len() - 1)]).collect::<Vec<_>>())
    }
}
