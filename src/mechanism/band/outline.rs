//! A convex outline, which is all that a taut band feels of a cam.

use std::f64::consts::TAU;

use crate::mechanism::linkage::track::{Plane, cross, dot, length, unit};

/// An offset outline goes round a corner in steps of at most this.
const CORNER_STEP: f64 = 2f64.to_radians();

#[derive(Debug, Clone, PartialEq)]
pub struct Outline {
    /// Anticlockwise.
    corners: Vec<Plane>,
    /// The direction of the outward normal of the edge after each corner; rising.
    normals: Vec<f64>,
    /// The way round from the first corner to each, and back to the first.
    arcs: Vec<f64>,
}

impl Outline {
    /// The convex hull (Andrew's monotone chain) of one or more finite points.
    pub fn around(points: impl IntoIterator<Item = Plane>) -> Self {
        let mut points: Vec<_> = points.into_iter().map(|point| point + Plane::default()).collect();
        points.sort_by(|a, b| a.re.total_cmp(&b.re).then(a.im.total_cmp(&b.im)));
        points.dedup_by(|a, b| length(*a - *b) < 1e-12);
        let corners = match points.len() {
            1 => points,
            _ => [half_hull(points.iter()), half_hull(points.iter().rev())].concat(),
        };
        let edges: Vec<_> = (0..corners.len()).map(|i| corners[(i + 1) % corners.len()] - corners[i]).collect();
        let (mut normals, mut arcs) = (vec![(-edges[0].re).atan2(edges[0].im)], vec![0.0]);
        for (i, edge) in edges.iter().enumerate() {
            arcs.push(arcs[i] + length(*edge));
            normals
                .extend(edges.get(i + 1).map(|next| normals[i] + cross(*edge, *next).abs().atan2(dot(*edge, *next))));
        }
        Self { corners, normals, arcs }
    }

    pub fn corners(&self) -> &[Plane] {
        &self.corners
    }

    /// The corner that lies furthest in the direction `normal`, and the way round to it, which counts on with every turn.
    pub fn support(&self, normal: f64) -> (Plane, f64) {
        let count = self.corners.len();
        let turns = ((normal - self.normals[0]) / TAU).floor();
        let index = self.normals.partition_point(|edge| *edge <= normal - turns * TAU);
        (self.corners[index % count], self.arcs[index] + turns * self.arcs[count])
    }

    /// How far the outline reaches from the origin in the direction `normal`.
    pub fn reach(&self, normal: f64) -> f64 {
        dot(self.support(normal).0, unit(normal))
    }

    /// The corners of the outline that lies `distance` further out.
    pub fn grown(&self, distance: f64) -> Vec<Plane> {
        let around = |(i, corner): (usize, &Plane)| {
            let from = i.checked_sub(1).map_or(self.normals[self.normals.len() - 1] - TAU, |i| self.normals[i]);
            let steps = ((self.normals[i] - from) / CORNER_STEP).ceil().max(1.0);
            let (step, corner) = ((self.normals[i] - from) / steps, *corner);
            (0..steps as u32)
                .map(move |k| corner + unit(from + (f64::from(k) + 0.5) * step) * distance / (step / 2.0).cos())
        };
        self.corners.iter().enumerate().flat_map(around).collect()
    }
}

/// Without its last point, with which the other half starts.
fn half_hull<'a>(points: impl Iterator<Item = &'a Plane>) -> Vec<Plane> {
    let mut chain: Vec<Plane> = Vec::new();
    for &point in points {
        while matches!(chain[..], [.., a, b] if cross(b - a, point - b) <= 0.0) {
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn reaches_as_far_as_the_furthest_point(
            points in prop::collection::vec((-3..3, -3..3), 1..12),
            normal in -20.0..20.0,
        ) {
            let points: Vec<_> = points.into_iter().map(|(x, y)| Plane::new(f64::from(x), f64::from(y))).collect();
            let furthest = points.iter().map(|point| dot(*point, unit(normal))).fold(f64::MIN, f64::max);
            let outline = Outline::around(points);
            prop_assert!((outline.reach(normal) - furthest).abs() < 1e-12);
            prop_assert!((Outline::around(outline.grown(0.5)).reach(normal) - furthest - 0.5).abs() < 1e-4);
        }
    }
}
