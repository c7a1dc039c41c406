//! The figures of a data sheet, in the reading's unit.

use serde::{Deserialize, Serialize};

use super::fit::Line;
use super::points::{Direction, Point, grouped, mean};
use crate::numeric::statistics::{extent, largest};
use crate::signal::channel::curve::Curve;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    /// The slope of the best straight line: reading per reference.
    pub sensitivity: f64,
    /// The span of that line over the references. The percentages are of it.
    pub full_scale: f64,
    pub max_residual: f64,
    /// The greatest distance of a level's mean from the line.
    pub nonlinearity: f64,
    pub nonlinearity_percent: f64,
    /// The greatest size of `down_minus_up`.
    pub hysteresis: Option<f64>,
    pub hysteresis_percent: Option<f64>,
    /// The reference and the difference, for each level that was reached both ways.
    pub down_minus_up: Vec<[f64; 2]>,
    /// The pooled standard deviation of repeats that share level and direction.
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
        let levels = grouped(points, |point| point.level);
        let nonlinearity = largest(levels.iter().map(|level| mean(level, off_line)));
        let down_minus_up: Vec<_> = levels.iter().filter_map(|level| down_minus_up(level)).collect();
        let hysteresis = (!down_minus_up.is_empty()).then(|| largest(down_minus_up.iter().map(|level| level[1])));
        let repeatability = repeatability(points);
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
            max_residual: largest(points.iter().map(|point| point.residual)),
            nonlinearity,
            nonlinearity_percent: percent(nonlinearity),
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

/// From the residuals, since a drive does not reach exactly the same reference twice.
fn down_minus_up(level: &[&Point]) -> Option<[f64; 2]> {
    let [up, down] = [Direction::Up, Direction::Down].map(|direction| {
        let reached: Vec<_> = level.iter().copied().filter(|point| point.direction == Some(direction)).collect();
        (!reached.is_empty()).then(|| mean(&reached, |point| point.residual))
    });
    Some([mean(level, |point| point.reference), down? - up?])
}

/// `None` unless most points have a repeat.
fn repeatability(points: &[Point]) -> Option<f64> {
    let repeats: Vec<_> =
        grouped(points, |point| (point.level, point.direction)).into_iter().filter(|group| group.len() > 1).collect();
    let count: usize = repeats.iter().map(Vec::len).sum();
    let squares = |group: &Vec<&Point>| {
        let centre = mean(group, |point| point.residual);
        group.iter().map(|point| (point.residual - centre).powi(2)).sum::<f64>()
    };
    (2 * count > points.len())
        .then(|| (repeats.iter().map(squares).sum::<f64>() / (count - repeats.len()) as f64).sqrt())
}
