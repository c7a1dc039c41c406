//! The band's line and the cam's surface at one angle of the input.

use std::f64::consts::TAU;

use super::Task;
use crate::mechanism::band::end::End;
use crate::mechanism::linkage::track::{Plane, cross, direction, unit};
use crate::numeric::scalar::wrap_signed;

/// For the derivatives of the lines, as a share of the range: small against any feature, large against rounding.
const DIFFERENCE: f64 = 1e-4;

/// How far the end has moved at an input, and the derivative of that. NaN where the spring would be slack.
pub type Law<'a> = Box<dyn Fn(f64) -> (f64, f64) + 'a>;

/// The middle of the band in the cam's frame. It pulls at a right angle anticlockwise from its normal.
#[derive(Debug, Clone, Copy)]
pub struct Line {
    pub normal: f64,
    /// Its distance from the shaft along the normal.
    pub lever: f64,
}

impl Line {
    /// The line with which the end, having `moved`, moves on at `rate`.
    pub fn new(end: &End, winding: f64, input: f64, (moved, rate): (f64, f64)) -> Self {
        let (at, velocity) = end.place(moved);
        let Some(velocity) = velocity else {
            return Self { normal: ((rate - winding * end.wrap_radius()) / end.anchor).acos() - input, lever: rate };
        };
        // Seen from the cam, the fastened end traces an involute, and the band is its normal.
        let relative = velocity * rate - Plane::i() * at;
        let normal = direction(relative * cross(at, relative).signum());
        Self { normal: normal - input, lever: (at * unit(-normal)).re }
    }

    pub fn crossing(self, other: Self) -> Plane {
        let between = other.normal - self.normal;
        unit(self.normal) * Plane::new(self.lever, (other.lever - self.lever * between.cos()) / between.sin())
    }

    /// The first two derivatives of the lever by the normal, from the parabola through three lines nearby.
    fn derivatives(self, nearby: [Self; 3]) -> (f64, f64) {
        let [a, b, c] = nearby.map(|line| (wrap_signed(line.normal - self.normal, TAU), line.lever));
        let (before, after) = ((b.1 - a.1) / (b.0 - a.0), (c.1 - b.1) / (c.0 - b.0));
        let half_bend = (after - before) / (c.0 - a.0);
        (before - half_bend * (a.0 + b.0), 2.0 * half_bend)
    }
}

/// The cam at one angle of the input.
#[derive(Debug, Clone, Copy)]
pub struct Station {
    pub input: f64,
    pub moved: f64,
    /// Of the middle of the band; negative where it turns the shaft the other way.
    pub lever: f64,
    /// On the cam's surface, in its frame.
    pub contact: Plane,
    /// The direction of the outward normal there.
    pub outward: f64,
    /// Of the surface; negative where it is hollow.
    pub curvature_radius: f64,
    /// The free length of the band; negative if the contact would lie beyond the end.
    pub span: f64,
}

impl Station {
    pub(super) fn new(task: &Task, law: &Law, winding: f64, input: f64) -> Self {
        let (first, last) = task.curve.span();
        let step = DIFFERENCE * (last - first);
        Self::between(task, law, winding, input, input.clamp(first + step, last - step), step)
    }

    /// For a law that goes on beyond the range. Its wider differences leave digits for a search to differentiate again.
    pub(super) fn smooth(task: &Task, law: &Law, winding: f64, input: f64) -> Self {
        let (first, last) = task.curve.span();
        Self::between(task, law, winding, input, input, 50.0 * DIFFERENCE * (last - first))
    }

    /// The derivatives come from the lines at `middle` and a `step` to each side.
    fn between(task: &Task, law: &Law, winding: f64, input: f64, middle: f64, step: f64) -> Self {
        let line_at = |input: f64| Line::new(&task.end, winding, input, law(input));
        let (moved, rate) = law(input);
        let line = Line::new(&task.end, winding, input, (moved, rate));
        let central = if middle == input { line } else { line_at(middle) };
        let (slope, bend) = line.derivatives([line_at(middle - step), central, line_at(middle + step)]);
        Self {
            input,
            moved,
            lever: line.lever,
            contact: unit(line.normal) * Plane::new(line.lever - winding * task.thickness / 2.0, slope),
            outward: direction(unit(line.normal) * winding),
            curvature_radius: winding * (line.lever + bend) - task.thickness / 2.0,
            span: slope - (task.end.place(moved).0 * unit(-input - line.normal)).im,
        }
    }

    /// How far the surface's tangent here passes from the shaft; negative if the shaft lies outside the cam.
    pub fn reach(&self) -> f64 {
        (self.contact * unit(-self.outward)).re
    }
}
