//! The figures of a data sheet, in the reading's unit.

use serde::{Deserialize, Serialize};

use super::fit::Line;
use super::points::{Grouped, Point, mean};
use super::sweeps::{self, Loop};
use crate::numeric::statistics::{extent, largest};
use crate::signal::channel::curve::Curve;

/// Into how many parts a continuous sweep is averaged. The ends of a bow need finer ones than the width of a loop.
const HYSTERESIS_PARTS: usize = 25;
const NONLINEARITY_PARTS: usize = 100;

/// `None` is a figure that the points cannot give.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    /// The slope of the best straight line: reading per reference.
    pub sensitivity: f64,
    /// The span of that line over the references. The percentages are of it.
    pub full_scale: f64,
    pub max_residual: Option<f64>,
    /// The greatest distance of a level's mean from the line.
    pub nonlinearity: Option<f64>,
    pub nonlinearity_percent: Option<f64>,
    /// The greatest size of `down_minus_up`.
    pub hysteresis: Option<f64>,
    pub hysteresis_percent: Option<f64>,
    /// The reference and the difference, for each level that was reached both ways, or each part of a sweep.
    pub down_minus_up: Vec<[f64; 2]>,
    /// The pooled standard deviation of repeats that share level and direction, or between sweeps in one direction.
    pub repeatability: Option<f64>,
    pub repeatability_percent: Option<f64>,
    /// Of an encoder: the span of its error before the correction.
    pub error_peak_to_peak_deg: Option<f64>,
    pub harmonics: Vec<Harmonic>,
}

/// A part of an encoder's error: `amplitude · sin(order · angle + phase)`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Harmonic {
    pub order: usize,
    pub amplitude_deg: f64,
    pub phase_deg: f64,
}

impl Figures {
    pub(super) fn of(points: &[Point], curve: &Curve, line: &Line) -> Self {
        let [low, high] = extent(points.iter().map(|point| point.reference));
        let full_scale = line.gain.abs() * (high - low);
        let percent = |value: f64| 100.0 * value / full_scale;
        let off_line = |point: &Point| point.reading - line.offset - line.gain * point.reference;
        // A drive does not reach exactly the same reference twice, so the curve is taken off first.
        // A look-up table follows each lone point, and would leave nothing.
        let is_exact =
            matches!(curve, Curve::Lookup { .. }) && 2 * Grouped::by(points, |it| it.level).len() > points.len();
        let deviation = |point: &Point| if is_exact { off_line(point) } else { point.residual };
        let places = Loop::of(points, deviation).map_or(Vec::new(), |both| both.places(HYSTERESIS_PARTS));
        let down_minus_up: Vec<_> = places.iter().map(|place| [place.reference, place.down - place.up]).collect();
        let hysteresis = (!down_minus_up.is_empty()).then(|| largest(down_minus_up.iter().map(|level| level[1])));
        let nonlinearity = nonlinearity(points, off_line, high - low);
        let repeatability = repeatability(points).or_else(|| sweeps::scatter_between_passes(points, deviation));
        let (turn, orders) = match curve {
            Curve::Harmonic { turn, orders, .. } => (Some(*turn), &orders[..]),
            Curve::Lookup { nodes, periodic: true } => (Some(nodes[nodes.len() - 1][0] - nodes[0][0]), &[][..]),
            _ => (None, &[][..]),
        };
        let degrees = turn.map(|turn| 360.0 / (turn * line.gain));
        let [least, most] = extent(points.iter().map(off_line));
        let harmonic = |(order, wave): (usize, &[f64; 2])| {
            let [cos, sin] = wave.map(|part| part * degrees.unwrap_or_default());
            Harmonic { order, amplitude_deg: cos.hypot(sin), phase_deg: cos.atan2(sin).to_degrees() }
        };
        Self {
            sensitivity: line.gain,
            full_scale,
            max_residual: Some(largest(points.iter().map(|point| point.residual))),
            nonlinearity: Some(nonlinearity),
            nonlinearity_percent: Some(percent(nonlinearity)),
            hysteresis,
            hysteresis_percent: hysteresis.map(percent),
            down_minus_up,
            repeatability,
            repeatability_percent: repeatability.map(percent),
            error_peak_to_peak_deg: degrees.map(|degrees| (most - least) * degrees.abs()),
            harmonics: (1..).zip(orders).map(harmonic).collect(),
        }
    }
}

/// Where up and down share no levels, a lone point would show half the hysteresis, so the middle of the two counts.
fn nonlinearity(points: &[Point], off_line: impl Fn(&Point) -> f64, span: f64) -> f64 {
    match Loop::of(points, &off_line).filter(|both| both.is_interpolated && both.span() > 0.75 * span) {
        Some(both) => largest(both.places(NONLINEARITY_PARTS).iter().map(|place| place.up.midpoint(place.down))),
        None => largest(Grouped::by(points, |point| point.level).iter().map(|level| mean(level, &off_line))),
    }
}

/// `None` unless most points have a repeat.
fn repeatability(points: &[Point]) -> Option<f64> {
    let groups = Grouped::by(points, |point| (point.level, point.direction));
    let repeats = groups.iter().filter(|group| group.len() > 1);
    let count: usize = repeats.clone().map(<[_]>::len).sum();
    let squares = |group: &[&Point]| {
        let centre = mean(group, |point| point.residual);
        group.iter().map(|point| (point.residual - centre).powi(2)).sum::<f64>()
    };
    let freedom = count - repeats.clone().count();
    (2 * count > points.len()).then(|| (repeats.map(squares).sum::<f64>() / freedom as f64).sqrt())
}
