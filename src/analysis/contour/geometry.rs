//! Distances from a closed path, and circles through points.

use std::f64::consts::TAU;

use crate::mechanism::Axes;
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::statistics::extent;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Circle {
    pub centre: Axes,
    pub radius: f64,
}

/// The foot of `point` on the closed `path` and its distance to the left, searched from the segment `from` outwards.
pub fn nearest(path: &[Axes], from: usize, point: Axes) -> (Axes, f64) {
    let count = path.len();
    let corner = |index: usize| path[index % count];
    let project = |segment: usize| {
        let chord = corner(segment + 1) - corner(segment);
        let share =
            ((point - corner(segment)).dot(&chord) / chord.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (segment, share, (corner(segment) + share * chord - point).norm())
    };
    let reach = 2.0 * project(from).2;
    let side =
        |step: usize| (0..count / 2).map(move |k| project(from + count + k * step)).take_while(move |it| it.2 <= reach);
    let (segment, share, _) =
        side(1).chain(side(count - 1)).min_by(|a, b| a.2.total_cmp(&b.2)).unwrap_or(project(from));
    let [before, start, end, after] = [count - 1, 0, 1, 2].map(|step| corner(segment + step));
    // The path bulges beyond the chord. The gentler of the two bends keeps a corner from counting as a curve.
    let bends = [curvature(before, start, end), curvature(start, end, after)];
    let bend = if bends[0] * bends[1] > 0.0 { bends[0].abs().min(bends[1].abs()).copysign(bends[0]) } else { 0.0 };
    let (chord, left) = (end - start, Axes::new(start.y - end.y, end.x - start.x));
    let foot = start + share * chord - left * 0.5 * bend * chord.norm() * share * (1.0 - share);
    (foot, (point - foot).norm().copysign(left.dot(&(point - foot))))
}

fn curvature(a: Axes, b: Axes, c: Axes) -> f64 {
    2.0 * (b - a).perp(&(c - b)) / ((b - a).norm() * (c - b).norm() * (c - a).norm())
}

/// Kåsa's algebraic fit.
pub fn fit_circle(points: &[Axes]) -> Option<Circle> {
    let (origin, mut squares) = (*points.first()?, LeastSquares::new(3));
    for point in points.iter().map(|point| point - origin) {
        squares.add(&[2.0 * point.x, 2.0 * point.y, 1.0], point.norm_squared());
    }
    let fit = squares.solve().filter(|fit| fit.rank == 3)?;
    let centre = Axes::new(fit.coefficients[0], fit.coefficients[1]);
    Some(Circle { centre: origin + centre, radius: (fit.coefficients[2] + centre.norm_squared()).sqrt() })
}

/// How far the points lie outside the circle: the least and the most.
pub fn radii(points: &[Axes], circle: Circle) -> [f64; 2] {
    extent(points.iter().map(|point| (point - circle.centre).norm() - circle.radius))
}

pub fn is_whole_circle(points: &[Axes], circle: Circle) -> bool {
    let [least, most] = radii(points, circle);
    let swept: f64 = points.windows(2).map(|pair| (pair[0] - circle.centre).perp(&(pair[1] - circle.centre))).sum();
    most - least < 1e-4 * circle.radius && swept.abs() > 0.8 * TAU * circle.radius.powi(2)
}
