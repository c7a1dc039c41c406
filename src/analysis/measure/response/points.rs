//! The lines with their noise, merged where they lie closer than a fit needs.

use std::f64::consts::TAU;

use super::{Complex64, Response, Window};
use crate::numeric::statistics::{mean, median};

/// Lines within this share of their frequency are merged, unless they differ by more than their noise.
const WIDEST_MERGE: f64 = 0.01;
const MOST_POINTS: usize = 3000;

#[derive(Debug, Clone, Copy)]
pub struct Point {
    /// In rad/s.
    pub omega: f64,
    pub value: Complex64,
    /// The expected square of the value's error.
    pub variance: f64,
}

impl Point {
    /// Whether the value stands clear of its noise.
    pub fn is_clear(&self) -> bool {
        self.value.norm_sqr() > 16.0 * self.variance
    }
}

/// From the first to the last stretch that stands clear of the noise. Between them, no line is discarded.
pub fn of(response: &Response) -> Vec<Point> {
    // Removing a segment's mean spoils the lowest lines under a Hann window.
    let lowest = if response.window == Window::Hann { 2.5 * response.resolution() } else { 0.0 };
    let nyquist = 0.4999 / response.sample_time;
    let lines = response.lines.iter().zip(variances(response));
    let lines: Vec<_> = lines
        .filter(|(line, _)| (lowest..nyquist).contains(&line.frequency) && line.value.norm_sqr() > 0.0)
        .map(|(line, variance)| Point { omega: TAU * line.frequency, value: line.value, variance })
        .filter(|point| point.variance.is_finite())
        .collect();
    let mut points = merged(&lines, 0.03);
    if points.len() > MOST_POINTS {
        points = merged(&lines, f64::INFINITY);
    }
    let is_clear = |three: &[Point]| three.iter().all(Point::is_clear);
    match (points.windows(3).position(is_clear), points.windows(3).rposition(is_clear)) {
        (Some(first), Some(last)) => points[first..last + 3].to_vec(),
        _ => Vec::new(),
    }
}

fn variances(response: &Response) -> Vec<f64> {
    let lines = &response.lines;
    let around = |at: usize, reach: usize, count: usize| at.saturating_sub(reach)..(at + reach + 1).min(count);
    if response.averages < 2 {
        // Without a second segment, the noise shows only in how ragged the curve is.
        let bend = |three: &[super::Line]| (three[0].value - 2.0 * three[1].value + three[2].value).norm_sqr() / 6.0;
        let bends: Vec<_> = lines.windows(3).map(bend).collect();
        let near = |at: usize| median(around(at, 10, bends.len()).map(|other| bends[other])) / 2f64.ln();
        return (0..lines.len()).map(near).collect();
    }
    let freedom = (response.independent_averages() - 1.0).max(1.0);
    let output_noise = |line: &super::Line| {
        (line.value.norm() * line.input_amplitude).powi(2) * (1.0 - line.coherence) / line.coherence.max(1e-12)
    };
    let noises: Vec<_> = lines.iter().map(output_noise).collect();
    // A few segments give a poor figure for the noise, so neighbours pool theirs.
    let reach = (8.0 / freedom) as usize;
    let variance = |at: usize| {
        mean(around(at, reach, noises.len()).map(|other| noises[other])) / (freedom * lines[at].input_amplitude.powi(2))
    };
    // Under a Hann window, neighbouring lines share their noise, and each is worth about half.
    let shared = if response.window == Window::Hann { 1.9 } else { 1.0 };
    (0..lines.len()).map(|at| shared * variance(at)).collect()
}

fn merged(lines: &[Point], tolerance: f64) -> Vec<Point> {
    let (mut points, mut rest) = (Vec::new(), lines);
    while let [first, ..] = rest {
        let belongs = |line: &&Point| {
            let allowed = 6.0 * (line.variance + first.variance) + tolerance.powi(2) * first.value.norm_sqr();
            line.omega <= first.omega * (1.0 + WIDEST_MERGE) && (line.value - first.value).norm_sqr() <= allowed
        };
        let group;
        (group, rest) = rest.split_at(rest.iter().take_while(belongs).count().max(1));
        let count = group.len() as f64;
        points.push(Point {
            omega: mean(group.iter().map(|line| line.omega)),
            value: group.iter().map(|line| line.value).sum::<Complex64>() / count,
            variance: mean(group.iter().map(|line| line.variance)) / count,
        });
    }
    points
}
