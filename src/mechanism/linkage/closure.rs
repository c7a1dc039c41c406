//! Whether a layout can be assembled over its whole travel, and where it cannot.

use std::f64::consts::TAU;

use super::counterweight::Counterweight;
use super::joint::{Joint, MAX_POINTS, Pose};
use super::layout::Layout;
use crate::error::{Error, Result};
use crate::mechanism::Travel;
use crate::numeric::scalar::{minimum, root};

const STEPS: usize = 360;
/// The squared sine of the transmission angle below which a dyad counts as stretched out.
const DEAD: f64 = 1e-10;
/// A dip between two steps cannot reach zero from further up than this.
const NEAR: f64 = 0.2;

impl Layout {
    /// The squared sine of the worst transmission angle: negative where a dyad does not close.
    pub fn transmission(&self, pose: &Pose) -> Option<f64> {
        self.transmissions(pose).reduce(f64::min)
    }

    /// The same for each dyad.
    pub fn transmissions(&self, pose: &Pose) -> impl Iterator<Item = f64> {
        self.points.iter().filter_map(|(_, joint)| joint.transmission(pose))
    }

    fn margin(&self, input: f64) -> f64 {
        self.margin_of(&self.pose(input))
    }

    /// Positive where every point and heading is determined.
    fn margin_of(&self, pose: &Pose) -> f64 {
        let frames = (self.points.iter().filter_map(|(_, joint)| joint.frame()))
            .chain(self.links.iter().map(|link| link.frame))
            .chain(self.counterweights.iter().filter_map(Counterweight::link))
            .chain(self.loads.iter().flat_map(|load| load.on.frames()))
            .chain(self.output.frames());
        let clearance = frames.map(|frame| frame.clearance(pose)).fold(1.0, f64::min);
        let margin = self.transmission(pose).unwrap_or(1.0).min(clearance);
        let lost = pose.iter().any(|track| !track.second.norm_sqr().is_finite());
        if lost { margin.min(0.0) - DEAD } else { margin - DEAD }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.check_sizes()?;
        self.failing_input().map_or(Ok(()), |input| Err(self.refusal(input)))
    }

    fn check_sizes(&self) -> Result<()> {
        if self.points.len() > MAX_POINTS {
            return Err(Error::input(format!("a linkage has at most {MAX_POINTS} points")));
        }
        if !self.points.iter().any(|(_, joint)| matches!(joint, Joint::Crank { .. })) {
            return Err(Error::input("a linkage needs a point of the kind `crank`"));
        }
        let shortest = |joint: &Joint| match *joint {
            Joint::Crank { length, .. } | Joint::Slider { length, .. } | Joint::Lever { length, .. } => length,
            Joint::Revolute { from_length, to_length, .. } => from_length.min(to_length),
            _ => 1.0,
        };
        match self.points.iter().find(|(_, joint)| shortest(joint) <= 0.0) {
            Some((name, _)) => Err(Error::input(format!("a link to the point {name} has no positive length"))),
            None => Ok(()),
        }
    }

    fn failing_input(&self) -> Option<f64> {
        let (start, end) = self.travel.span();
        let step = (end - start) / STEPS as f64;
        let mut samples = Vec::with_capacity(STEPS + 1);
        self.sweep(self.travel.steps(STEPS), |input, pose| samples.push((input, self.margin_of(pose))));
        if let Some(&(input, _)) = samples.iter().find(|(_, margin)| *margin <= 0.0) {
            return Some(input);
        }
        let margin_at = |index: usize| samples.get(index).map_or(f64::INFINITY, |sample| sample.1);
        (0..=STEPS)
            .filter(|&i| margin_at(i) < NEAR.min(margin_at(i.wrapping_sub(1))) && margin_at(i) <= margin_at(i + 1))
            .map(|i| {
                minimum(|input| self.margin(input), (samples[i].0 - step).max(start), (samples[i].0 + step).min(end))
            })
            .find(|&input| self.margin(input) <= 0.0)
    }

    /// The nearest input in the direction of `sign` at which the margin's sign differs from that at `from`.
    fn edge(&self, from: f64, sign: f64) -> Option<f64> {
        let at = |step: usize| from + sign * step as f64 * TAU / STEPS as f64;
        let closes = self.margin(from) > 0.0;
        let step = (1..=STEPS).find(|&step| (self.margin(at(step)) > 0.0) != closes)?;
        root(|input| self.margin(input), at(step - 1), at(step))
    }

    fn refusal(&self, input: f64) -> Error {
        let (Some(from), Some(to)) = (self.edge(input, -1.0), self.edge(input, 1.0)) else {
            return Error::input(format!("the linkage cannot close at any input angle: {}", self.cause(input)));
        };
        let (cause, [low, high]) = (self.cause(from.midpoint(to)), [from, to].map(f64::to_degrees));
        if high - low < 0.05 {
            let at = if self.travel == Travel::Endless { (high + 1e-2).rem_euclid(360.0) - 1e-2 } else { high };
            return Error::input(format!("the linkage is undetermined at an input of {at:.1} deg: {cause}"))
                .hint("it could go on in either branch there; change a length, or keep `range` clear of that angle");
        }
        let next = self.edge(to + 1e-6, 1.0).map_or(low + 360.0, f64::to_degrees);
        let lap = if high > 180.0 { 360.0 } else { 0.0 };
        Error::input(format!("the linkage cannot close at inputs from {low:.2} to {high:.2} deg: {cause}")).hint(
            format!(
                "it closes from {:.2} to {:.2} deg; if the input only swings, set `range` within that",
                high - lap,
                next - lap
            ),
        )
    }

    fn cause(&self, input: f64) -> String {
        let pose = self.pose(input);
        let dead = |(_, joint): &&(String, Joint)| joint.transmission(&pose).is_some_and(|square| square <= 2.0 * DEAD);
        match self.points.iter().find(dead) {
            Some((name, Joint::Revolute { from, from_length, to, to_length, .. })) => format!(
                "{} and {} are {:.3} mm apart, and the links to {name} span from {:.3} to {:.3} mm",
                self.name(*from),
                self.name(*to),
                (pose[*to] - pose[*from]).length().value * 1e3,
                (from_length - to_length).abs() * 1e3,
                (from_length + to_length) * 1e3
            ),
            Some((name, Joint::Slider { .. })) => format!("the rod to {name} is too short to reach its guide"),
            Some((name, _)) => format!("the pin of the lever {name} comes nearer to its pivot than the slot does"),
            None => "two points that give a direction fall together".to_owned(),
        }
    }
}
