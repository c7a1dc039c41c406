//! Finding an arc, a line or a given shape on one coupler curve.

use std::f64::consts::TAU;

use super::{Feature, Match, STEPS};
use crate::mechanism::linkage::track::{Plane, cross, direction, dot, length, plane, point, unit};
use crate::numeric::statistics::extent;
use crate::synthesis::target::Path;

/// In cranks. A wider arc is as good as straight, and needs a link too long to build.
const RADII: std::ops::RangeInclusive<f64> = 0.5..=8.0;
/// In cranks. Below this the point merely rests.
const SHORTEST_LINE: f64 = 0.5;

/// From a stretch and the whole curve: the feature and its error.
type Fit = fn(&[Plane], &[Plane]) -> Option<(Feature, f64)>;

pub fn best_stretch(plain: Match, length: f64, fit: Fit) -> Option<Match> {
    let (twice, step) = (plain.entry.curve().repeat(2), TAU / STEPS as f64);
    let count = ((length / step - 1e-9).ceil() as usize).clamp(3, STEPS - 1);
    let from = |first: usize| {
        let (feature, error) = fit(&twice[first..=first + count], &twice[..STEPS])?;
        Some(Match { feature, error, stretch: [first, first + count].map(|index| index as f64 * step), ..plain })
    };
    (0..STEPS).filter_map(from).min_by(|a, b| a.error.total_cmp(&b.error))
}

fn mean(points: &[Plane]) -> Plane {
    points.iter().sum::<Plane>() / points.len() as f64
}

/// Kåsa's fit: least squares on the squared radius.
pub fn arc(stretch: &[Plane], curve: &[Plane]) -> Option<(Feature, f64)> {
    let middle = mean(stretch);
    let (mut spread, mut skew, mut pull) = (0.0, Plane::default(), Plane::default());
    for z in stretch.iter().map(|at| at - middle) {
        (spread, skew, pull) = (spread + dot(z, z), skew + z * z, pull + z * dot(z, z));
    }
    let centre = middle + (pull * spread - skew * pull.conj()) / (spread * spread - dot(skew, skew));
    let radii = |points: &[Plane]| extent(points.iter().map(|at| dot(at - centre, at - centre))).map(f64::sqrt);
    let [inner, outer] = Some(radii(stretch)).filter(|[inner, _]| RADII.contains(inner))?;
    let [nearest, farthest] = radii(curve);
    let feature = Feature::Arc { centre: point(centre), radius: inner.midpoint(outer) };
    Some((feature, (outer - inner) / (farthest - nearest)))
}

/// The principal axis of the points.
pub fn line(stretch: &[Plane], _: &[Plane]) -> Option<(Feature, f64)> {
    let middle = mean(stretch);
    let skew: Plane = stretch.iter().map(|at| (at - middle) * (at - middle)).sum();
    let axis = unit(direction(skew) / 2.0);
    let [from, to] = extent(stretch.iter().map(|at| dot(axis, at - middle)));
    let [right, left] = extent(stretch.iter().map(|at| cross(axis, at - middle)));
    let feature = Feature::Line(point(middle + axis * from), point(middle + axis * to));
    (to - from >= SHORTEST_LINE).then_some((feature, (left - right) / (to - from)))
}

/// `count` even steps along a polyline, each with its place among the corners.
fn even_steps(corners: &[Plane], count: usize) -> Vec<(Plane, f64)> {
    let sides: Vec<f64> = corners.windows(2).map(|pair| length(pair[1] - pair[0])).collect();
    let step = sides.iter().sum::<f64>() / count as f64;
    let (mut side, mut behind) = (0, 0.0);
    let at = |index: usize| {
        while side + 1 < sides.len() && behind + sides[side] <= step * index as f64 {
            (behind, side) = (behind + sides[side], side + 1);
        }
        let share = (step * index as f64 - behind) / sides[side].max(f64::MIN_POSITIVE);
        (corners[side] + (corners[side + 1] - corners[side]) * share, side as f64 + share)
    };
    (0..=count).map(at).collect()
}

const OUTLINE_STEPS: usize = 16;
/// A curve is walked in this many steps; a stretch takes every first, second, … of them.
const CURVE_STEPS: usize = 12 * OUTLINE_STEPS;

/// A path's shape: points evenly along it, about their mean.
pub struct Outline {
    points: Vec<Plane>,
    middle: Plane,
    closed: bool,
}

impl Outline {
    pub fn new(path: &Path) -> Self {
        let corners: Vec<Plane> = path.points.iter().copied().map(plane).collect();
        let points: Vec<Plane> = even_steps(&corners, OUTLINE_STEPS).into_iter().map(|step| step.0).collect();
        let middle = mean(&points);
        Self { points: points.iter().map(|at| at - middle).collect(), middle, closed: path.is_closed() }
    }

    /// Tries every start, length, direction and hand, each with the similarity that fits best (Procrustes).
    pub fn best_on(&self, plain: Match) -> Option<Match> {
        let mut curve = plain.entry.curve();
        curve.push(curve[0]);
        let (walk, places): (Vec<Plane>, Vec<f64>) = even_steps(&curve, CURVE_STEPS).into_iter().unzip();
        let walk = walk[..CURVE_STEPS].repeat(2);
        let size: f64 = self.points.iter().map(Plane::norm_sqr).sum();
        let (strides, skip) = if self.closed { (12..=12, 1) } else { (2..=11, 4) };
        let mut best: Option<Match> = None;
        for (stride, first) in strides.flat_map(|stride| (0..CURVE_STEPS).step_by(skip).map(move |i| (stride, i))) {
            let stretch: [Plane; OUTLINE_STEPS + 1] = std::array::from_fn(|i| walk[first + i * stride]);
            let (middle, mut spread, mut sums) = (mean(&stretch), 0.0, [Plane::default(); 4]);
            for (i, z) in stretch.iter().map(|at| at - middle).enumerate() {
                let (ahead, back) = (self.points[i], self.points[OUTLINE_STEPS - i]);
                sums = [sums[0] + ahead * z.conj(), sums[1] + back * z.conj(), sums[2] + ahead * z, sums[3] + back * z];
                spread += dot(z, z);
            }
            for (way, sum) in sums.into_iter().enumerate() {
                let error = (1.0 - dot(sum, sum) / (spread * size)).max(0.0).sqrt();
                if best.as_ref().is_none_or(|best| error < best.error) {
                    let angle = |i: usize| TAU * (places[i % CURVE_STEPS] / STEPS as f64 + (i / CURVE_STEPS) as f64);
                    let [from, to] = [first, first + OUTLINE_STEPS * stride].map(angle);
                    let (entry, middle, stretch) = match way {
                        0 | 1 => (plain.entry, middle, [from, to]),
                        _ => (
                            plain.entry.mirrored(),
                            middle.conj(),
                            [(-to).rem_euclid(TAU), (-to).rem_euclid(TAU) + to - from],
                        ),
                    };
                    let (unit, feature) = (sum / spread, Feature::Path);
                    best = Some(Match { entry, feature, stretch, error, origin: self.middle - unit * middle, unit });
                }
            }
        }
        best
    }
}
