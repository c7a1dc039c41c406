//! The equation of motion of a mechanism, from the motion of its parts.

use nalgebra::Matrix2;

use super::Dynamics;
use super::dual::{Dual, DualPoint};
use super::shape::Point;

/// Gathers the terms of the equation of motion, one coordinate of one part at a time.
#[derive(Default)]
pub struct Energy {
    /// The three entries of the inertia matrix, and of its derivative by each input.
    inertia: [f64; 3],
    slope: [[f64; 3]; 2],
    holding: [f64; 2],
}

impl Energy {
    /// A mass or inertia that moves with `coordinate`, and a constant force or torque along it.
    #[inline]
    pub fn add(&mut self, coordinate: Dual, mass: f64, force: f64) {
        let [a, b] = coordinate.first;
        self.inertia[0] += mass * a * a;
        self.inertia[1] += mass * a * b;
        self.inertia[2] += mass * b * b;
        for input in 0..2 {
            let (da, db) = (coordinate.second[input], coordinate.second[input + 1]);
            self.slope[input][0] += 2.0 * mass * a * da;
            self.slope[input][1] += mass * (a * db + da * b);
            self.slope[input][2] += 2.0 * mass * b * db;
            self.holding[input] -= force * coordinate.first[input];
        }
    }

    #[inline]
    pub fn add_point(&mut self, point: DualPoint, mass: f64, gravity: Point) {
        self.add(point.x, mass, mass * gravity.x);
        self.add(point.y, mass, mass * gravity.y);
    }

    pub fn dynamics(&self) -> Dynamics {
        let matrix = |[a, b, c]: [f64; 3]| Matrix2::new(a, b, b, c);
        Dynamics {
            inertia: matrix(self.inertia),
            inertia_slope: self.slope.map(matrix),
            static_torque: self.holding.into(),
            ..Dynamics::default()
        }
    }
}
