//! The shapes of which a path is made. Each is traced by a parameter close to its length.

use crate::mechanism::Axes;
use crate::numeric::spline::{Ends, Spline};

/// Points closer than this (1 µm) are one.
pub const NEGLIGIBLE: f64 = 1e-6;

/// A point with its derivatives by the parameter.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    pub point: Axes,
    pub first: Axes,
    pub second: Axes,
}

#[derive(Debug, Clone)]
pub enum Curve {
    Line { from: Axes, to: Axes, length: f64 },
    Arc { centre: Axes, spoke: Axes, sweep: f64 },
    Spline { along: Box<[Spline; 2]>, knots: Vec<f64> },
}

impl Curve {
    pub fn line(from: Axes, to: Axes, weights: Axes) -> Self {
        Self::Line { from, to, length: (to - from).component_mul(&weights).norm() }
    }

    /// `sweep` is positive anticlockwise.
    pub fn arc(from: Axes, centre: Axes, sweep: f64) -> Self {
        Self::Arc { centre, spoke: from - centre, sweep }
    }

    /// Cubics through the points, by chord length. If it `repeats`, its end runs smoothly into its start.
    pub fn spline(from: Axes, points: &[Axes], weights: Axes, repeats: bool) -> Self {
        let (mut kept, mut knots) = (vec![from], vec![0.0]);
        for point in points {
            let chord = (point - kept[kept.len() - 1]).component_mul(&weights).norm();
            if chord >= NEGLIGIBLE {
                knots.push(knots[knots.len() - 1] + chord);
                kept.push(*point);
            }
        }
        let to = kept[kept.len() - 1];
        let ends = if repeats { Ends::Periodic } else { Ends::Open };
        match [0, 1].map(|i| Spline::through(&knots, &kept.iter().map(|point| point[i]).collect::<Vec<_>>(), ends)) {
            [Some(first), Some(second)] => Self::Spline { along: Box::new([first, second]), knots },
            _ => Self::line(from, to, weights),
        }
    }

    /// The parameter at the end.
    pub fn length(&self) -> f64 {
        match self {
            Self::Line { length, .. } => *length,
            Self::Arc { spoke, sweep, .. } => spoke.norm() * sweep.abs(),
            Self::Spline { knots, .. } => knots[knots.len() - 1],
        }
    }

    /// The parameters at which each smooth part ends.
    pub fn breaks(&self) -> Vec<f64> {
        match self {
            Self::Spline { knots, .. } => knots[1..].to_vec(),
            _ => vec![self.length()],
        }
    }

    pub fn at(&self, at: f64) -> Place {
        match self {
            Self::Line { from, to, length } => {
                Place { point: from.lerp(to, at / length), first: (to - from) / *length, second: Axes::zeros() }
            }
            Self::Arc { centre, spoke, sweep } => {
                let rate = sweep.signum() / spoke.norm();
                let spoke = nalgebra::Rotation2::new(rate * at) * spoke;
                Place {
                    point: centre + spoke,
                    first: Axes::new(-spoke.y, spoke.x) * rate,
                    second: -spoke * rate * rate,
                }
            }
            Self::Spline { along, .. } => {
                let (x, y) = (along[0].at(at), along[1].at(at));
                let [point, first, second] = [0, 1, 2].map(|order| Axes::new(x[order], y[order]));
                Place { point, first, second }
            }
        }
    }
}
