//! The reverse analysis: from a fixed cam's contour to the motion of the output.

use std::f64::consts::TAU;

use super::five_bar::Sizes;
use crate::error::{Error, Result};
use crate::mechanism::linkage::track::{Plane, cross, direction, dot, length, unit};
use crate::numeric::scalar::{root, wrap_signed};
use crate::numeric::spline::{Ends, Spline};

const FEWEST_POINTS: usize = 36;
/// Angles of the input at which the output is solved.
const STEPS: usize = 720;

/// A smooth closed curve through points.
#[derive(Debug, Clone)]
pub struct Contour {
    /// Anticlockwise.
    points: Vec<Plane>,
    /// The way round to each point, and back to the first.
    arcs: Vec<f64>,
    x: Spline,
    y: Spline,
}

/// Which roller runs on a contour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Roller {
    /// On the outside of the inner cam.
    Inner,
    /// On the inside of the outer ring.
    Outer,
}

impl Roller {
    pub const BOTH: [Self; 2] = [Self::Inner, Self::Outer];

    /// 1 if the roller lies outside its contour, −1 if inside.
    pub fn side(self) -> f64 {
        if self == Self::Inner { 1.0 } else { -1.0 }
    }

    pub fn word(self) -> &'static str {
        if self == Self::Inner { "inner" } else { "outer" }
    }
}

/// The five-bar at one angle of the input.
#[derive(Debug, Clone, Copy)]
pub struct Solved {
    /// Input, lead and its derivative.
    pub sample: [f64; 3],
    /// The unit vector along the lever.
    pub lever: Plane,
}

impl Contour {
    /// The points may run either way round, and the first may be repeated.
    pub fn through(mut points: Vec<Plane>) -> Result<Self> {
        let same = |a: Plane, b: Plane| length(a - b) < 1e-9;
        points.dedup_by(|a, b| same(*a, *b));
        if matches!(points[..], [first, .., last] if same(first, last)) {
            points.pop();
        }
        if points.len() < FEWEST_POINTS {
            return Err(Error::input(format!("a contour needs at least {FEWEST_POINTS} different points")));
        }
        if points.windows(2).map(|pair| cross(pair[0], pair[1])).sum::<f64>() < 0.0 {
            points.reverse();
        }
        let closed = [&points[..], &points[..1]].concat();
        let mut arcs = vec![0.0];
        closed.windows(2).enumerate().for_each(|(i, pair)| arcs.push(arcs[i] + length(pair[1] - pair[0])));
        let (x, y): (Vec<_>, Vec<_>) = closed.iter().map(|point| (point.re, point.im)).unzip();
        let spline = |values| {
            Spline::through(&arcs, values, Ends::Periodic).ok_or_else(|| Error::input("the contour is too large"))
        };
        Ok(Self { x: spline(&x)?, y: spline(&y)?, points, arcs })
    }

    pub fn points(&self) -> &[Plane] {
        &self.points
    }

    /// The point `offset` outside the contour, and the outward normal.
    fn beside(&self, arc: f64, offset: f64) -> (Plane, Plane) {
        let (x, y) = (self.x.at(arc), self.y.at(arc));
        let normal = Plane::new(y[1], -x[1]) / x[1].hypot(y[1]);
        (Plane::new(x[0], y[0]) + normal * offset, normal)
    }

    /// The points, each moved outward by `offset` of its direction from the shaft.
    pub fn displaced(&self, offset: impl Fn(f64) -> f64) -> Vec<Plane> {
        self.points.iter().zip(&self.arcs).map(|(point, arc)| self.beside(*arc, offset(direction(*point))).0).collect()
    }

    /// Turns the input evenly, with `roller` on this contour behind the lever's pivot.
    pub fn follow(&self, sizes: &Sizes, roller: Roller) -> Result<Vec<Solved>> {
        let (local, offset) = (sizes.rollers[roller as usize], roller.side() * sizes.roller_radius);
        let count = self.points.len();
        let centres: Vec<_> = self.arcs[..count].iter().map(|arc| self.beside(*arc, offset).0).collect();
        let by_distance = |a: &usize, b: &usize| {
            let [a, b] = [a, b].map(|index| length(centres[*index] - sizes.input_crank));
            a.total_cmp(&b)
        };
        let mut index = (0..count).min_by(by_distance).unwrap_or(0);
        let mut solve = |input: f64| {
            let pivot = unit(input) * sizes.input_crank;
            let beyond = |index: usize| length(centres[index % count] - pivot) > length(local);
            // Back until the path leaves the lever's reach, then on to where it enters it.
            let outside = (0..count).map(|back| index + count - back).find(|index| beyond(*index))?;
            index = (outside..outside + count).find(|index| !beyond(index + 1))? % count;
            let gap = |arc: f64| length(self.beside(arc, offset).0 - pivot) - length(local);
            let (centre, normal) = self.beside(root(gap, self.arcs[index], self.arcs[index + 1])?, offset);
            close(sizes, input, (centre - pivot) / local, centre, normal)
        };
        let stuck = |input: f64| {
            let cause = format!("the five-bar cannot follow the {} contour", roller.word());
            Error::input(format!("{cause} at {:.1} deg", input.to_degrees()))
        };
        (0..STEPS)
            .map(|k| TAU * k as f64 / STEPS as f64)
            .map(|input| solve(input).ok_or_else(|| stuck(input)))
            .collect()
    }
}

/// The output crank, given the lever's direction and that the roller's `centre` moves across `normal`.
fn close(sizes: &Sizes, input: f64, lever: Plane, centre: Plane, normal: Plane) -> Option<Solved> {
    let pivot = unit(input) * sizes.input_crank;
    let knee = pivot + lever * sizes.lever;
    let reach = length(knee);
    let cosine = (reach * reach + sizes.output_crank.powi(2) - sizes.link.powi(2)) / (2.0 * reach * sizes.output_crank);
    let pin = unit(direction(knee) + cosine.acos()) * sizes.output_crank;
    let lever_rate = -cross(pivot, normal) / cross(centre - pivot, normal);
    let knee_velocity = Plane::i() * (pivot + (knee - pivot) * lever_rate);
    let ratio = dot(knee_velocity, knee - pin) / cross(pin, knee - pin);
    let lead = wrap_signed(direction(pin) - input - sizes.phase, TAU);
    (lead + ratio).is_finite().then_some(Solved { sample: [input, lead, ratio - 1.0], lever })
}
