//! Four-bars that guide a body through three to five poses (Burmester).
//!
//! A dyad is a point of the body that keeps its distance from a fixed pivot. Three poses have a plane of them, four a
//! curve, and five at most four. Newton's method with the shortest step finds them from random points in all three
//! cases. Any two dyads make a four-bar; the best pairs are then moved along the curve or over the plane.

use std::f64::consts::TAU;

use arrayvec::ArrayVec;
use rayon::prelude::*;

use super::four_bar::{GOOD_TRANSMISSION, Placed, Rules, link_ratio};
use super::search::distinct;
use crate::mechanism::linkage::Branch;
use crate::mechanism::linkage::track::{Plane, cross, direction, length, unit};
use crate::numeric::simplex;
use crate::numeric::statistics::extent;

pub const MOST_POSES: usize = 5;
/// In sizes of the task. Without a limit from the user, these are tried in turn until the transmission is good.
const REACHES: [f64; 4] = [2.0, 5.0, 15.0, 100.0];
/// A larger linkage is taken only if it gains this much.
const GAIN: f64 = 2f64.to_radians();
const DYADS: usize = 150;
const DRAWS: usize = 1500;
/// How many pairs are refined.
const FINALISTS: usize = 12;

/// A point of the body, and the direction of the body's x axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pose {
    pub at: Plane,
    pub angle: f64,
}

#[derive(Debug, Clone)]
pub struct Task {
    /// In the order in which they are to be passed.
    pub poses: Vec<Pose>,
    pub rules: Rules,
    /// How far a pivot or a joint may lie from the middle of the poses.
    pub reach: Option<f64>,
}

/// Why a linkage through the poses is of no use, from the least serious to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Defect {
    Reach,
    Ratio,
    /// The input cannot make its travel, or the linkage is of another type.
    Travel,
    Order,
    Branch,
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub four_bar: Placed,
    /// The crank's angle from +x in each pose, all rising or all falling.
    pub inputs: ArrayVec<f64, MOST_POSES>,
    /// From the coupler's line to the body's x axis.
    pub body_angle: f64,
    pub transmission: f64,
    pub reach: f64,
    pub defect: Option<Defect>,
    /// The transmission angle, less a penalty that leads a search back within the limits.
    score: f64,
}

/// The fixed pivot, then the joint in the body's coordinates, both in sizes of the task.
type Ends = [f64; 4];

#[derive(Debug, Clone)]
struct Dyad {
    ends: Ends,
    pivot: Plane,
    /// In each pose.
    joints: ArrayVec<Plane, MOST_POSES>,
    /// Its direction in each pose, and whether it passes them in their order.
    angles: ArrayVec<f64, MOST_POSES>,
    in_order: bool,
    reach: f64,
}

fn dot(a: &Ends, b: &Ends) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3]
}

fn apart(a: &Ends, b: &Ends) -> f64 {
    let difference = std::array::from_fn(|i| a[i] - b[i]);
    dot(&difference, &difference).sqrt()
}

/// The poses about their middle, in sizes of the task.
struct Search<'a> {
    rules: &'a Rules,
    middle: Plane,
    size: f64,
    places: Vec<Plane>,
    turns: Vec<Plane>,
    reach: f64,
}

impl Search<'_> {
    /// The dyad that Newton's method reaches from `ends`.
    fn dyad_near(&self, mut ends: Ends) -> Option<Dyad> {
        for _ in 0..25 {
            let (pivot, joint) = (Plane::new(ends[0], ends[1]), Plane::new(ends[2], ends[3]));
            let link = |pose: usize| self.places[pose] + self.turns[pose] * joint - pivot;
            let (first, mut worst) = (link(0), 0.0f64);
            // Each condition is made orthogonal to those before it, so their steps simply add up.
            let mut conditions = ArrayVec::<(Ends, f64), MOST_POSES>::new();
            for pose in 1..self.places.len() {
                let link = link(pose);
                let (by_pivot, by_joint) =
                    (first - link, link * self.turns[pose].conj() - first * self.turns[0].conj());
                let mut slope = [by_pivot.re, by_pivot.im, by_joint.re, by_joint.im];
                let mut miss = (link.norm_sqr() - first.norm_sqr()) / 2.0;
                worst = worst.max(miss.abs());
                for (earlier, its_miss) in &conditions {
                    let share = dot(&slope, earlier) / dot(earlier, earlier);
                    slope = std::array::from_fn(|i| slope[i] - share * earlier[i]);
                    miss -= share * its_miss;
                }
                if dot(&slope, &slope) > 1e-20 {
                    conditions.push((slope, miss));
                }
            }
            if worst < 1e-11 * length(first) {
                return Some(self.dyad(ends, pivot, joint));
            }
            for (slope, miss) in &conditions {
                let step = miss / dot(slope, slope);
                ends = std::array::from_fn(|i| ends[i] - step * slope[i]);
            }
        }
        None
    }

    fn dyad(&self, ends: Ends, pivot: Plane, joint: Plane) -> Dyad {
        let joints: ArrayVec<Plane, MOST_POSES> =
            self.places.iter().zip(&self.turns).map(|(place, turn)| place + turn * joint).collect();
        let first = direction(joints[0] - pivot);
        let turned = |way: f64| -> ArrayVec<f64, MOST_POSES> {
            joints.iter().map(|joint| (way * (direction(joint - pivot) - first)).rem_euclid(TAU)).collect()
        };
        let way = if turned(1.0).is_sorted() { 1.0 } else { -1.0 };
        let (turned, reach) = (turned(way), extent(joints.iter().chain([&pivot]).copied().map(length))[1]);
        let angles = turned.iter().map(|angle| first + way * angle).collect();
        Dyad { ends, pivot, angles, in_order: turned.is_sorted_by(|a, b| a < b), reach, joints }
    }

    fn dyads(&self) -> Vec<Dyad> {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let [pivot, joint] = [(); 2].map(|()| unit(TAU * random.f64()) * self.reach * random.f64().powf(1.5));
            [pivot.re, pivot.im, joint.re, joint.im]
        };
        // Five poses leave no choice, so their dyads count however far away they are.
        let near = |dyad: &Dyad| dyad.reach < if self.places.len() == MOST_POSES { 1e4 } else { 1.5 * self.reach };
        let found = (0..DRAWS).filter_map(|_| self.dyad_near(draw())).filter(near);
        distinct(found, DYADS, |a, b| apart(&a.ends, &b.ends) < 1e-4)
    }

    fn pair(&self, crank: &Dyad, rocker: &Dyad) -> Option<Solution> {
        let (frame, coupler) = (rocker.pivot - crank.pivot, rocker.joints[0] - crank.joints[0]);
        let lengths = [frame, crank.joints[0] - crank.pivot, coupler, rocker.joints[0] - rocker.pivot].map(length);
        let ratio = Some(link_ratio(lengths)).filter(|ratio| *ratio < 1e4)?;
        let side =
            |pose: usize| Branch::of_sign(cross(rocker.pivot - crank.joints[pose], rocker.joints[pose] - rocker.pivot));
        let heading = direction(frame);
        let transmission = self.rules.transmission(lengths, extent(crank.angles.iter().map(|angle| angle - heading)));
        let reach = crank.reach.max(rocker.reach);
        let defects = [
            (Defect::Branch, (1..self.places.len()).any(|pose| side(pose) != side(0))),
            (Defect::Order, !crank.in_order),
            (Defect::Travel, transmission < 1e-4),
            (Defect::Ratio, ratio > self.rules.max_ratio),
            (Defect::Reach, reach > self.reach),
        ];
        let defect = defects.into_iter().find(|(_, has)| *has).map(|(defect, _)| defect);
        let excess = |share: f64| (share / 0.999).max(1.0).ln();
        let broken = if defect >= Some(Defect::Order) { 100.0 } else { 0.0 };
        let along = coupler.conj() / lengths[2];
        Some(Solution {
            four_bar: Placed {
                lengths: lengths.map(|length| length * self.size),
                branch: side(0),
                pivots: [crank.pivot, rocker.pivot].map(|pivot| self.middle + pivot * self.size),
                point: (self.places[0] - crank.joints[0]) * along * self.size,
            },
            inputs: crank.angles.clone(),
            body_angle: direction(self.turns[0] * along),
            transmission,
            reach: reach * self.size,
            defect,
            score: transmission - 3.0 * (excess(ratio / self.rules.max_ratio) + excess(reach / self.reach)) - broken,
        })
    }

    fn refined(&self, [crank, rocker]: [&Dyad; 2]) -> Option<Solution> {
        let solution = |[a, b, c, d, e, f, g, h]: [f64; 8]| {
            self.pair(&self.dyad_near([a, b, c, d])?, &self.dyad_near([e, f, g, h])?)
        };
        let cost = |ends: [f64; 8]| solution(ends).map_or(f64::INFINITY, |found| -found.score);
        let start: [f64; 8] = std::array::from_fn(|i| if i < 4 { crank.ends[i] } else { rocker.ends[i - 4] });
        let steps: &[f64] = if self.places.len() == MOST_POSES { &[] } else { &[0.05, 0.01] };
        solution(steps.iter().fold(start, |at, step| simplex::minimum(cost, at, [step * self.reach; 8], 120)))
    }

    /// The best first.
    fn solutions(&self) -> Vec<Solution> {
        let dyads = self.dyads();
        let pairs = dyads.iter().flat_map(|crank| dyads.iter().map(move |rocker| [crank, rocker]));
        let mut scored: Vec<_> = pairs.filter_map(|pair| Some((pair, self.pair(pair[0], pair[1])?.score))).collect();
        scored.sort_by(|a, b| b.1.total_cmp(&a.1));
        let within = if self.places.len() == MOST_POSES { 0.0 } else { 0.15 * self.reach };
        let alike = |a: &[&Dyad; 2], b: &[&Dyad; 2]| (0..2).all(|i| apart(&a[i].ends, &b[i].ends) < within);
        let finalists = distinct(scored.into_iter().map(|(pair, _)| pair), FINALISTS, alike);
        let mut found: Vec<Solution> = finalists.into_par_iter().filter_map(|pair| self.refined(pair)).collect();
        found.sort_by(|a, b| a.defect.cmp(&b.defect).then(b.transmission.total_cmp(&a.transmission)));
        let same = |a: &Solution, b: &Solution| {
            (0..2).all(|i| length(a.four_bar.pivots[i] - b.four_bar.pivots[i]) <= 0.1 * within * self.size)
        };
        distinct(found, FINALISTS, same)
    }
}

impl Task {
    /// The greatest distance between two poses.
    pub fn size(&self) -> f64 {
        extent(self.poses.iter().flat_map(|a| self.poses.iter().map(|b| length(a.at - b.at))))[1]
    }

    /// The point about which the body merely turns from pose to pose, if there is one.
    pub fn pole(&self) -> Option<Plane> {
        let first = self.poses[0];
        let turn = |pose: &Pose| unit(pose.angle - first.angle);
        let widest = self.poses.iter().max_by(|a, b| turn(b).re.total_cmp(&turn(a).re))?;
        let pole = (widest.at - turn(widest) * first.at) / (Plane::new(1.0, 0.0) - turn(widest));
        let stays = |pose: &Pose| length(pole + (first.at - pole) * turn(pose) - pose.at) <= 1e-7 * self.size() + 1e-12;
        self.poses.iter().all(stays).then_some(pole)
    }

    fn within(&self, reach: f64) -> Vec<Solution> {
        let middle = self.poses.iter().map(|pose| pose.at).sum::<Plane>() / self.poses.len() as f64;
        let (size, turns) = (self.size(), self.poses.iter().map(|pose| unit(pose.angle)).collect());
        let places = self.poses.iter().map(|pose| (pose.at - middle) / size).collect();
        Search { rules: &self.rules, middle, size, places, turns, reach }.solutions()
    }

    /// Those without a defect come first, by their transmission angle. Empty if the poses have no two dyads.
    pub fn solutions(&self) -> Vec<Solution> {
        if let Some(reach) = self.reach {
            return self.within(reach / self.size());
        }
        let worth =
            |found: &[Solution]| found.first().filter(|best| best.defect.is_none()).map(|best| best.transmission);
        let mut kept = Vec::new();
        for reach in REACHES {
            let found = self.within(reach);
            let needed = |angle: f64| if angle < self.rules.min_transmission { angle } else { angle + GAIN };
            if worth(&found) >= worth(&kept).map(needed) && !found.is_empty() {
                kept = found;
            }
            if worth(&kept) >= Some(GOOD_TRANSMISSION.max(self.rules.min_transmission)) {
                break;
            }
        }
        kept
    }

    /// Where no linkage passes all the poses: the best through all but one, and the index of that one.
    pub fn leaving_one_out(&self) -> Option<(usize, Solution)> {
        let without = |index: usize| {
            let mut task = self.clone();
            task.poses.remove(index);
            let best = (task.poses.len() >= 3 && task.size() > 0.0).then(|| task.solutions())?.into_iter().next()?;
            best.defect.is_none().then_some((index, best))
        };
        (0..self.poses.len()).filter_map(without).max_by(|a, b| a.1.transmission.total_cmp(&b.1.transmission))
    }
}
