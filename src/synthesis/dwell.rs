//! Six-bars that dwell: a dyad on a coupler point, whose first link is the radius of an arc of the coupler curve.
//!
//! Arcs from the atlas give the starts. From each, all nine dimensions and the dwell's place are optimised for the
//! least transmission angle of both dyads. The dwell is at one end of the swing. Lengths are in cranks.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::atlas::{self, Feature, K, Match, Query};
use super::search::{Progress, crest, from_each};
use crate::mechanism::linkage::shorthand::{A, A0, B, B0};
use crate::mechanism::linkage::track::{cross, dot, length, plane, unit};
use crate::mechanism::linkage::{Branch, Form, FourBar, Frame, Joint, Layout, Link, Measure, PointId};
use crate::mechanism::shape::Point;
use crate::numeric::minimax::{Solution, Terms, minimise};

const C0: PointId = 5;
const C: PointId = 6;
/// The share of the band that the design uses. A ripple that filled it would cut the dwell short at the least error.
const BAND_USED: f64 = 0.9;
/// How closely the swing is met, as a share of it.
const SWING_MET: f64 = 1e-4;
/// A six-bar that meets the band only with a transmission angle below this has not met it.
const JAMMED: f64 = 5f64.to_radians();
/// The arcs that are tried with a dyad, for each start that is wanted.
const ARCS_PER_START: usize = 12;

#[derive(Debug, Clone, Copy)]
pub struct Task {
    /// As an angle of the crank.
    pub length: f64,
    pub swing: f64,
    /// As a share of the swing.
    pub band: f64,
    /// The crank is the shortest link, and no other is longer than this many cranks.
    pub max_ratio: f64,
    /// What the nearest result keeps if the band cannot be met.
    pub min_transmission: f64,
}

/// What a search improves, while it holds the other to the task.
#[derive(Clone, Copy)]
enum Aim {
    Transmission,
    Band,
}

/// Frame, coupler, rocker, K (2), C0 (2), KC, C0C, and the crank angle at which the dwell begins.
type Dimensions = [f64; 10];

/// A start, with what stays the same throughout its search.
struct Start {
    dimensions: Dimensions,
    branch: Branch,
    /// +1 if the output leaves the dwell anticlockwise.
    way: f64,
}

fn layout(dimensions: &[f64], branch: Branch, crank: f64) -> Layout {
    let [frame, coupler, rocker, kx, ky, cx, cy, from_length, to_length] =
        std::array::from_fn(|i| dimensions[i] * crank);
    let mut layout = FourBar::of([frame, crank, coupler, rocker], Branch::Left).layout();
    layout.add_coupler_point(Point::new(kx, ky));
    layout.add("C0", Joint::Fixed(Point::new(cx, cy)));
    layout.add("C", Joint::Revolute { from: K, from_length, to: C0, to_length, branch });
    layout.links.extend([Link::massless("rod", Frame::between(K, C)), Link::massless("lever", Frame::between(C0, C))]);
    Layout { form: Form::General, output: Measure::angle(C0, C), ..layout }
}

/// Every two joints of one link, the frame included and the crank left out: a label, a key and the points.
pub const LINKS: [(&str, &str, PointId, PointId); 9] = [
    ("coupler A-B", "coupler", A, B),
    ("coupler A-K", "a_to_k", A, K),
    ("coupler B-K", "b_to_k", B, K),
    ("rocker B0-B", "rocker", B0, B),
    ("rod K-C", "rod", K, C),
    ("lever C0-C", "lever", C0, C),
    ("frame A0-B0", "frame", A0, B0),
    ("frame A0-C0", "a0_to_c0", A0, C0),
    ("frame B0-C0", "b0_to_c0", B0, C0),
];

pub fn link_lengths(layout: &Layout) -> [f64; 9] {
    let pose = layout.pose(0.0);
    LINKS.map(|(_, _, from, to)| (pose[to] - pose[from]).length().value)
}

impl Task {
    /// Transmission angles enter as their squared cosines. The dwell and the rest each take `steps`.
    fn terms(&self, start: &Start, dimensions: &[f64], steps: usize, aim: Aim) -> Option<Terms> {
        let layout = layout(dimensions, start.branch, 1.0);
        let (mut terms, mut outputs, mut first) = (Terms::default(), Vec::with_capacity(2 * steps), None);
        let inputs = (0..2 * steps).map(|step| {
            let [within, beyond] = [step.min(steps), step.saturating_sub(steps)].map(|part| part as f64 / steps as f64);
            dimensions[9] + within * self.length + beyond * (TAU - self.length)
        });
        layout.sweep(inputs, |_, pose| {
            let lever = pose[C].at - pose[C0].at;
            let first = *first.get_or_insert(lever);
            outputs.push(start.way * cross(first, lever).atan2(dot(first, lever)) / self.swing);
            terms.costs.extend(layout.transmissions(pose).skip(1).map(|square| 1.0 - square));
        });
        for input in [0.0, TAU / 2.0] {
            terms.costs.extend(layout.transmissions(&layout.pose(input)).take(1).map(|square| 1.0 - square));
        }
        if !outputs.iter().all(|output| output.is_finite()) || terms.cost() >= 1.0 {
            return None;
        }
        let rest = crest(&outputs[steps..]) - 1.0;
        terms.limits.extend(outputs.iter().map(|output| rest - output - SWING_MET));
        let ripple = outputs[..=steps].iter().map(|output| output - rest);
        match aim {
            Aim::Transmission => terms.limits.extend(ripple.map(|share| share - BAND_USED * self.band)),
            Aim::Band => {
                let most = self.min_transmission.max(JAMMED).cos().powi(2) - 1e-4;
                let cosines = std::mem::replace(&mut terms.costs, ripple.collect());
                terms.limits.extend(cosines.into_iter().map(|square| square - most));
            }
        }
        terms.limits.push(outputs.iter().fold(f64::MAX, |low, output| low.min(*output)) - rest - SWING_MET);
        // A little inside the limits, so that rounding cannot carry a length across.
        let within = |length: f64| [1.0 - length, length - self.max_ratio].map(|excess| 0.1 * excess + 1e-6);
        terms.limits.extend(link_lengths(&layout).into_iter().flat_map(within));
        Some(terms)
    }

    /// The best of the dyads that rest at the arc's centre, with the lever in any direction, and its promise.
    fn start_on(&self, arc: &Match) -> Option<(Start, f64)> {
        let Feature::Arc { centre, radius } = arc.feature else { return None };
        let ([frame, _, coupler, rocker], k) = (arc.entry.four_bar.lengths(), arc.entry.point);
        let (curve, centre) = (arc.curve(), plane(centre));
        let off = |at: &Point| length(plane(*at) - centre) - radius;
        let farthest = curve.iter().max_by(|a, b| off(a).abs().total_cmp(&off(b).abs()))?;
        let pull = (plane(*farthest) - centre) * off(farthest) / (off(farthest) + radius);
        let in_dwell = arc.entry.layout().pose(arc.stretch[0])[K].at;
        let with_lever = |step: u32| {
            let towards_pivot = unit(TAU * f64::from(step) / 16.0);
            let turn = cross(pull, towards_pivot);
            let lever = (dot(pull, pull) / turn.abs() / (2.0 * (self.swing / 2.0).sin())).min(self.max_ratio);
            let pivot = centre + towards_pivot * lever;
            let start = Start {
                dimensions: [frame, coupler, rocker, k.x, k.y, pivot.re, pivot.im, radius, lever, arc.stretch[0]],
                branch: Branch::of_sign(cross(pivot - in_dwell, centre - in_dwell)),
                way: turn.signum(),
            };
            let terms = self.terms(&start, &start.dimensions, 10, Aim::Transmission)?;
            Some((start, terms.cost() + terms.violation()))
        };
        (0..16).filter_map(with_lever).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Half are the most promising; the rest are drawn from the others, for variety.
    fn starts(&self, count: usize, seed: u64) -> Vec<Start> {
        let mut arcs = atlas::search(&Query::Arc(self.length), 1.0, 30f64.to_radians());
        arcs.truncate((ARCS_PER_START * count).max(1500));
        let mut starts: Vec<_> = arcs.par_iter().filter_map(|arc| self.start_on(arc)).collect();
        starts.sort_by(|a, b| a.1.total_cmp(&b.1));
        starts.truncate(count * ARCS_PER_START / 2);
        fastrand::Rng::with_seed(seed).shuffle(starts.get_mut(count.div_ceil(2)..).unwrap_or_default());
        starts.into_iter().take(count).map(|(start, _)| start).collect()
    }

    fn best(&self, starts: &[Start], aim: Aim, progress: Progress) -> Option<(Branch, Solution)> {
        let bounds = [(-20.0 * self.max_ratio, 20.0 * self.max_ratio); 10];
        let search = |start: &Start, from: &[f64], steps, iterations| {
            minimise(|dimensions| self.terms(start, dimensions, steps, aim), from, &bounds, iterations)
        };
        let mut rough = from_each(starts, |start| search(start, &start.dimensions, 20, 120), progress);
        rough.truncate(4);
        let fine = from_each(&rough, |(start, found)| search(start, &found.point, 120, 80), &|| ());
        fine.into_iter().next().map(|((start, _), found)| (start.branch, found))
    }

    /// The six-bar that meets the task with the best transmission angle or, failing any, the one with the narrowest
    /// band. `None` if no arc takes a dyad at all.
    pub fn solve(&self, crank: f64, starts: usize, seed: u64, progress: Progress) -> Option<Layout> {
        let starts = self.starts(starts, seed);
        let meets = |terms: &Terms| terms.violation() < SWING_MET && terms.cost() < JAMMED.cos().powi(2);
        let met = self.best(&starts, Aim::Transmission, progress).filter(|(_, found)| meets(&found.terms));
        let (branch, found) = met.or_else(|| self.best(&starts, Aim::Band, &|| ()))?;
        Some(layout(&found.point, branch, crank))
    }
}
