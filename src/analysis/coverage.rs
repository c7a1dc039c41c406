//! How much of the travel, or of the planned motion, has readings.

use std::f64::consts::TAU;

use super::evidence::Scope;
use crate::mechanism::{Axes, Input, Travel};

const CELLS: usize = 720;

/// Readings that lie this share of the whole apart cover the stretch between them. A wider gap counts the less, the wider it is.
const WIDEST_GAP: f64 = 1.0 / 12.0;

/// An input has hardly moved within this share of its travel, or within this angle. Radians that were taken for
/// degrees make 1.7 % of a sweep.
const LEAST_SHARE: f64 = 0.03;
const LEAST_ANGLE: f64 = TAU / 36.0;

/// The places between 0 and 1 that were met.
#[derive(Debug, Clone)]
struct Places {
    met: [bool; CELLS],
    is_closed: bool,
}

impl Places {
    fn new(is_closed: bool) -> Self {
        Self { met: [false; CELLS], is_closed }
    }

    #[inline]
    fn add(&mut self, place: f64) {
        self.met[((place * CELLS as f64) as u32 as usize).min(CELLS - 1)] = true;
    }

    /// The two ends of an open travel make one gap.
    fn gaps(&self) -> impl Iterator<Item = f64> {
        let met = || (0..CELLS).filter(|cell| self.met[*cell]);
        let next = met().skip(1).chain(met().next().map(|first| first + CELLS));
        met().zip(next).map(|(cell, next)| (next - cell) as f64 / CELLS as f64)
    }

    fn share(&self) -> f64 {
        // A cell's width is allowed for rounding.
        let widest = WIDEST_GAP + 1.0 / CELLS as f64;
        let missed: f64 = self.gaps().map(|gap| gap - gap.min(widest * widest / gap)).sum();
        if self.met.contains(&true) { (1.0 - missed).max(0.0) } else { 0.0 }
    }
}

#[derive(Debug, Clone)]
struct Reach {
    travel: Travel,
    places: Places,
    lowest: f64,
    highest: f64,
}

impl Reach {
    /// The smallest angle that holds all readings.
    fn angle(&self) -> f64 {
        let around = self.places.gaps().reduce(f64::max).map_or(0.0, |widest| TAU * (1.0 - widest));
        let plain = (self.highest - self.lowest).max(0.0);
        if self.places.is_closed && plain > TAU / 2.0 { around } else { plain }
    }

    fn has_moved(&self) -> bool {
        let (start, end) = self.travel.span();
        self.angle() >= LEAST_ANGLE.min(LEAST_SHARE * (end - start))
    }
}

#[derive(Debug, Clone)]
pub struct Coverage {
    inputs: Vec<Reach>,
    phases: Places,
}

impl Coverage {
    pub fn new(inputs: &[Input]) -> Self {
        let reach = |input: &Input| Reach {
            travel: input.travel,
            places: Places::new(input.travel == Travel::Endless),
            lowest: f64::INFINITY,
            highest: f64::NEG_INFINITY,
        };
        Self { inputs: inputs.iter().map(reach).collect(), phases: Places::new(true) }
    }

    #[inline]
    pub fn add_input(&mut self, input: Axes) {
        for (reach, &angle) in self.inputs.iter_mut().zip(&input) {
            let (start, end) = reach.travel.span();
            let place = (angle - start) / (end - start);
            reach.places.add(if reach.places.is_closed && !(0.0..1.0).contains(&place) {
                place - place.floor()
            } else {
                place
            });
            reach.lowest = reach.lowest.min(angle);
            reach.highest = reach.highest.max(angle);
        }
    }

    /// The place within a period of the profile, after the ramp.
    #[inline]
    pub fn add_phase(&mut self, phase: f64) {
        self.phases.add(phase);
    }

    /// From 0 to 1: of the time of a period, or of the travel of the input that has the least.
    pub fn share(&self, scope: Scope) -> f64 {
        match scope {
            Scope::Motion => self.phases.share(),
            Scope::Travel => self.inputs.iter().map(|reach| reach.places.share()).fold(1.0, f64::min),
        }
    }

    /// The lowest and the highest angle of the first input.
    pub fn travelled(&self) -> Option<[f64; 2]> {
        self.inputs.first().map(|reach| [reach.lowest, reach.highest]).filter(|[lowest, highest]| lowest <= highest)
    }

    /// The angle within which the inputs stayed, if none of them really moved.
    pub fn standstill(&self) -> Option<f64> {
        (!self.inputs.iter().any(Reach::has_moved)).then(|| self.inputs.iter().map(Reach::angle).fold(0.0, f64::max))
    }
}

/// The coverage that a sensor gets at best, if it reads so many times in each period.
pub fn at_best(readings_per_period: f64) -> f64 {
    const PERIODS: f64 = 20.0;
    let mut phases = Places::new(true);
    let count = (PERIODS * readings_per_period).clamp(24.0, 1e4) as u32;
    (0..count).for_each(|reading| phases.add((f64::from(reading) / readings_per_period + 1e-4).fract()));
    phases.share()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    fn covered(travel: Travel, degrees: impl Iterator<Item = i32>) -> Coverage {
        let mut coverage = Coverage::new(&[Input { name: "input".into(), travel }]);
        degrees.for_each(|angle| coverage.add_input(Axes::new(f64::from(angle).to_radians(), 0.0)));
        coverage
    }

    #[test]
    fn the_share_is_that_of_the_stretches_with_readings() {
        let door = Travel::Between(0.0, TAU / 4.0);
        assert_eq!(covered(Travel::Endless, (0..360).step_by(30)).share(Scope::Travel), 1.0);
        assert_eq!(covered(door, (0..=90).step_by(5)).share(Scope::Travel), 1.0);
        assert_relative_eq!(covered(Travel::Endless, -18..=18).share(Scope::Travel), 0.1, epsilon = 0.01);
        assert_relative_eq!(covered(door, 0..=45).share(Scope::Travel), 0.5, epsilon = 0.02);
        assert_eq!(covered(door, 0..0).share(Scope::Travel), 0.0);
    }

    #[test]
    fn a_standstill_is_seen_across_the_zero_too() {
        assert!(covered(Travel::Endless, [359, 0, 1].into_iter()).standstill().is_some());
        assert!(covered(Travel::Endless, 0..=12).standstill().is_none());
        assert!(at_best(4.0) < 0.2 && at_best(4.1) == 1.0 && at_best(0.5) < 0.1);
    }
}
