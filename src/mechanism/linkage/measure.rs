//! A length or an angle of a linkage: what the output reads, and what springs, forces and friction act on.

use std::f64::consts::TAU;

use super::joint::{Frame, PointId};
use super::track::{self, Track, unit};
use crate::mechanism::{Transfer, Travel};
use crate::numeric::scalar::{whole_periods, wrap_signed};
use crate::units::Dim;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Measure {
    /// A point's coordinate in a fixed direction: 0 for x.
    Along {
        point: PointId,
        direction: f64,
    },
    Distance(PointId, PointId),
    /// The direction from one point to another, from +x or from the direction between two more.
    Angle {
        of: [PointId; 2],
        against: Option<[PointId; 2]>,
    },
}

impl Measure {
    pub fn x(point: PointId) -> Self {
        Self::Along { point, direction: 0.0 }
    }

    pub fn angle(from: PointId, to: PointId) -> Self {
        Self::Angle { of: [from, to], against: None }
    }

    pub fn dim(&self) -> Dim {
        if matches!(self, Self::Angle { .. }) { Dim::ANGLE } else { Dim::LENGTH }
    }

    /// The point whose motion it reads.
    pub fn point(&self) -> PointId {
        let (Self::Along { point, .. } | Self::Distance(_, point) | Self::Angle { of: [_, point], .. }) = *self;
        point
    }

    /// An angle comes out within ±180°.
    #[inline(always)]
    pub fn read(&self, pose: &[Track]) -> Transfer {
        match *self {
            Self::Along { point, direction } => pose[point].along(unit(direction)),
            Self::Distance(from, to) => (pose[to] - pose[from]).length(),
            Self::Angle { of: [from, to], against } => {
                let span = pose[to] - pose[from];
                let span = against.map_or(span, |[from, to]| span.seen_from(pose[to] - pose[from]));
                let (first, second) = span.rotation();
                Transfer { value: track::direction(span.at), first, second }
            }
        }
    }

    /// The pairs of points that must never meet.
    pub(super) fn frames(&self) -> impl Iterator<Item = Frame> {
        let pairs = match *self {
            Self::Along { .. } => [None, None],
            Self::Distance(from, to) => [Some([from, to]), None],
            Self::Angle { of, against } => [Some(of), against],
        };
        pairs.into_iter().flatten().map(|[from, to]| Frame::between(from, to))
    }
}

/// A [`Measure`] that counts the turns of an angle, so that it is continuous over the input.
#[derive(Debug, Clone)]
pub struct Gauge {
    measure: Measure,
    travel: Travel,
    /// An angle at even steps over the travel, ends included. Empty for a length.
    course: Vec<f64>,
}

const STEPS: usize = 180;

impl Gauge {
    /// An angle that swings lies between 0 and 360°, or about 0 if it crosses +x.
    /// One that turns fully starts within ±180°.
    pub(super) fn new(measure: Measure, travel: Travel, read: impl Fn(f64) -> f64) -> Self {
        let mut course: Vec<f64> = Vec::new();
        if measure.dim() == Dim::ANGLE {
            course.extend(travel.steps(STEPS).map(read));
            for i in 1..course.len() {
                course[i] = course[i - 1] + wrap_signed(course[i] - course[i - 1], TAU);
            }
        }
        let mut gauge = Self { measure, travel, course };
        if let Some(highest) = gauge.course.iter().copied().reduce(f64::max)
            && gauge.turns() == 0.0
        {
            gauge.shift(-TAU * (highest / TAU).floor());
        }
        gauge
    }

    /// The whole turns that the angle makes over the travel.
    #[inline]
    fn turns(&self) -> f64 {
        ((self.course[STEPS] - self.course[0]) / TAU * (1.0 + 1e-9)).trunc()
    }

    fn shift(&mut self, by: f64) {
        self.course.iter_mut().for_each(|angle| *angle += by);
    }

    /// Counts turns as `other` does.
    pub(super) fn align_with(&mut self, other: &Self) {
        if let (Some(own), Some(theirs)) = (self.course.first(), other.course.first()) {
            self.shift(whole_periods(theirs - own, TAU));
        }
    }

    #[inline(always)]
    pub fn read(&self, input: f64, pose: &[Track]) -> Transfer {
        let mut reading = self.measure.read(pose);
        if !self.course.is_empty() {
            let (start, end) = self.travel.span();
            let share = (input - start) / (end - start);
            let laps = if self.travel == Travel::Endless { share.floor() } else { 0.0 };
            let step = (((share - laps) * STEPS as f64 + 0.5) as usize).min(STEPS);
            let near = self.course[step] + laps * (self.course[STEPS] - self.course[0]);
            reading.value += whole_periods(near - reading.value, TAU);
        }
        reading
    }
}
