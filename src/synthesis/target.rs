//! What a linkage is to do: follow a function or a path.

use crate::mechanism::shape::Point;
use crate::numeric::statistics::extent;

/// The output, and perhaps its slope, at one input. Both count from wherever the linkage starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Wanted {
    pub input: f64,
    pub output: f64,
    pub slope: Option<f64>,
}

/// The lowest and the highest input of `points`, for a linkage that starts at `start`.
pub fn span(points: &[Wanted], start: f64) -> [f64; 2] {
    extent(points.iter().map(|point| start + point.input))
}

/// At most `count` of `items`, evenly chosen, with the first and the last.
pub fn thinned<T: Copy>(items: &[T], count: usize) -> Vec<T> {
    let count = count.min(items.len());
    (0..count).map(|i| items[i * (items.len() - 1) / (count - 1).max(1)]).collect()
}

/// Points in the order in which they are to be passed.
#[derive(Debug, Clone, PartialEq)]
pub struct Path {
    pub points: Vec<Point>,
    /// The input at each point, counted from wherever the linkage starts.
    pub timing: Option<Vec<f64>>,
}

impl Path {
    /// The greatest distance of a point from the first.
    pub fn size(&self) -> f64 {
        self.points.iter().map(|point| (point - self.points[0]).norm()).fold(0.0, f64::max)
    }

    /// Whether the last point is the first again.
    pub fn is_closed(&self) -> bool {
        (self.points[self.points.len() - 1] - self.points[0]).norm() < 1e-3 * self.size()
    }
}
