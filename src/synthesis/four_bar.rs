//! Four-bars of every type: their names, the rules that a design keeps, and their place in the plane.
//!
//! The input link is called the crank even where it only swings. Its angle counts from the frame's line.

use std::f64::consts::{PI, TAU};

use crate::mechanism::Travel;
use crate::mechanism::linkage::shorthand::{A0, B0};
use crate::mechanism::linkage::track::{Plane, cross, direction, length, point, unit};
use crate::mechanism::linkage::{Branch, Form, FourBar, Joint, Layout, PointId};
use crate::numeric::statistics::extent;

/// Frame, crank, coupler and rocker.
pub type Lengths = [f64; 4];

/// The coupler point in the layout of a [`Placed`] four-bar.
pub const K: PointId = 4;
/// A linkage with this transmission angle runs well, and is not made larger to gain more.
pub const GOOD_TRANSMISSION: f64 = 60f64.to_radians();
/// A range is this much wider than its task, so that rounding leaves the task's ends inside.
const ROUNDING: f64 = 1e-6;

/// By Grashof's rule.
pub fn type_name(lengths: Lengths) -> &'static str {
    let [shortest, longest] = extent(lengths);
    let spare = lengths.iter().sum::<f64>() - 2.0 * (shortest + longest);
    match lengths.iter().position(|length| *length == shortest) {
        _ if spare.abs() < 1e-7 * longest => "change-point",
        _ if spare < 0.0 => "triple-rocker",
        Some(0) => "drag-link",
        Some(1) => "crank-rocker",
        Some(2) => "double-rocker",
        _ => "rocker-crank",
    }
}

/// Of the longest link to the shortest.
pub fn link_ratio(lengths: Lengths) -> f64 {
    let [shortest, longest] = extent(lengths);
    longest / shortest
}

/// The types that a design may have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Types {
    CrankRocker,
    DragLink,
    /// The input needs to pass only the angles of the task.
    Any,
}

#[derive(Debug, Clone, Copy)]
pub struct Rules {
    pub types: Types,
    pub min_transmission: f64,
    pub max_ratio: f64,
    /// How far an input that swings must go on beyond each end of the task.
    pub overtravel: f64,
}

impl Rules {
    /// `span` is the lowest and the highest input of the task.
    pub fn travel(&self, [low, high]: [f64; 2]) -> Travel {
        let (low, high) = (low - self.overtravel - ROUNDING, high + self.overtravel + ROUNDING);
        if self.types == Types::Any && high - low < TAU { Travel::Between(low, high) } else { Travel::Endless }
    }

    /// The cosines of the angle between coupler and rocker where it is least and where it is greatest.
    fn cosines(&self, [frame, crank, coupler, rocker]: Lengths, span: [f64; 2]) -> [f64; 2] {
        let (low, high) = self.travel(span).span();
        let passes = |angle: f64| low + (angle - low).rem_euclid(TAU) <= high;
        let [far, near] = extent([unit(low).re, unit(high).re]);
        [if passes(0.0) { 1.0 } else { near }, if passes(PI) { -1.0 } else { far }].map(|cosine| {
            let gap_squared = frame * frame + crank * crank - 2.0 * frame * crank * cosine;
            (coupler * coupler + rocker * rocker - gap_squared) / (2.0 * coupler * rocker)
        })
    }

    /// Above zero if the crank is on the wrong side of the frame's length for the type.
    fn wrong_type(&self, [frame, crank, ..]: Lengths) -> f64 {
        match self.types {
            Types::CrankRocker => (crank / frame).ln(),
            Types::DragLink => (frame / crank).ln(),
            Types::Any => -1.0,
        }
    }

    /// The least transmission angle over the travel. It goes on below zero where the linkage does not close there or
    /// is of the wrong type, so that a search can find its way out.
    pub fn transmission(&self, lengths: Lengths, span: [f64; 2]) -> f64 {
        let [near, far] = self.cosines(lengths, span);
        let worst = near.max(-far);
        let angle = if worst < 1.0 { worst.acos() } else { 1.0 / worst - 1.0 };
        match self.wrong_type(lengths) {
            wrong if wrong >= 0.0 => angle.min(0.0) - wrong.min(1.0),
            _ => angle,
        }
    }

    /// Smooth terms that are all below zero if the rules are kept.
    pub fn limits(&self, lengths: Lengths, span: [f64; 2]) -> impl Iterator<Item = f64> + use<> {
        // A linkage with less than this would lock, whatever the user accepts.
        let most = self.min_transmission.max(1f64.to_radians()).cos();
        let ([near, far], allowed) = (self.cosines(lengths, span), self.max_ratio);
        let pairs = (0..4).flat_map(|long| (0..4).filter(move |short| *short != long).map(move |short| (long, short)));
        let ratios = pairs.map(move |(long, short)| lengths[long] / lengths[short] / allowed - 1.0);
        [near - most, -far - most, self.wrong_type(lengths)].into_iter().chain(ratios)
    }
}

/// The directions of the three moving links, as unit vectors. NaN where the linkage does not close.
#[derive(Debug, Clone, Copy)]
pub struct Position {
    pub crank: Plane,
    pub coupler: Plane,
    pub rocker: Plane,
}

impl Position {
    pub fn new([frame, crank, coupler, rocker]: Lengths, branch: Branch, input: f64) -> Self {
        let heading = unit(input);
        let gap = Plane::new(frame, 0.0) - heading * crank;
        let square = gap.norm_sqr();
        let along = (coupler * coupler - rocker * rocker + square) / (2.0 * square);
        let link = gap * Plane::new(along, branch.sign() * (coupler * coupler / square - along * along).sqrt());
        Self { crank: heading, coupler: link / coupler, rocker: (link - gap) / rocker }
    }

    /// The rocker's angle, without a jump as the `input` goes on, and its derivative.
    pub fn output(&self, [frame, crank, _, rocker]: Lengths, input: f64) -> [f64; 2] {
        let gap = self.crank * crank - frame;
        let towards_pin = if crank < frame { PI + direction(-gap) } else { input + direction(gap * self.crank.conj()) };
        let slope = crank * cross(self.coupler, self.crank) / (rocker * cross(self.coupler, self.rocker));
        [towards_pin + direction(self.rocker * gap.conj()), slope]
    }
}

/// A four-bar with a coupler point, anywhere in the plane.
#[derive(Debug, Clone, Copy)]
pub struct Placed {
    pub lengths: Lengths,
    pub branch: Branch,
    /// The pivots of the crank and of the rocker.
    pub pivots: [Plane; 2],
    /// From the crank pin, with x along the coupler.
    pub point: Plane,
}

impl Placed {
    /// The direction of the frame's line.
    pub fn heading(&self) -> f64 {
        direction(self.pivots[1] - self.pivots[0])
    }

    /// Its input is the crank's angle from +x, and so is `travel`. Its output is the rocker's angle.
    pub fn layout(&self, travel: Travel) -> Layout {
        let mut layout = FourBar::of(self.lengths, self.branch).layout();
        layout.add_coupler_point(point(self.point));
        layout.points[A0].1 = Joint::Fixed(point(self.pivots[0]));
        layout.points[B0].1 = Joint::Fixed(point(self.pivots[1]));
        Layout { form: Form::General, travel, ..layout }
    }

    /// The longest link, or the coupler point's distance from the crank pin if that is more.
    pub fn longest(&self) -> f64 {
        extent(self.lengths)[1].max(length(self.point))
    }
}
