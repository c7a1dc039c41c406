//! The usual symbols of a kinematic diagram.

use super::Figure;
use crate::mechanism::shape::{Point, Shape};

/// `size` is the radius of a joint.
pub(super) fn figures(shape: &Shape, size: f64) -> Vec<Figure> {
    // Points in a frame at `origin` whose x runs along `direction`, in units of `size`.
    let local = |origin: Point, direction: Point, points: &[(f64, f64)]| -> Vec<Point> {
        let across = Point::new(-direction.y, direction.x);
        points.iter().map(|&(x, y)| origin + size * (x * direction + y * across)).collect()
    };
    let hatch = |at: Point, direction: Point| Figure::Open(local(at, direction, &[(0.0, 0.0), (-0.9, -0.9)]));
    let direction = |from: Point, to: Point| (to - from).try_normalize(0.0).unwrap_or(Point::x());
    match *shape {
        Shape::Link(from, to) => vec![Figure::Open(vec![from, to])],
        Shape::Joint(at) => vec![Figure::Pin(at, size)],
        Shape::Pivot(at) => {
            let stand = Figure::Closed(local(at, Point::x(), &[(0.0, 0.0), (-1.8, -3.0), (1.8, -3.0)]));
            let ground = [-1.5, -0.5, 0.5, 1.5].map(|x| hatch(at + size * Point::new(x, -3.0), Point::x()));
            [stand, Figure::Pin(at, size)].into_iter().chain(ground).collect()
        }
        Shape::Guide(from, to) => {
            let strokes = (0..=12).map(|i| hatch(from.lerp(&to, f64::from(i) / 12.0), direction(from, to)));
            strokes.chain([Figure::Open(vec![from, to])]).collect()
        }
        Shape::Slider(at, angle) => {
            let block = [(-3.0, -1.8), (3.0, -1.8), (3.0, 1.8), (-3.0, 1.8)];
            vec![Figure::Closed(local(at, Point::new(angle.cos(), angle.sin()), &block))]
        }
        Shape::Spring(from, to) => {
            let turn = |i: i32| {
                let side = if i == 0 || i == 13 { 0.0 } else { 1.5 * f64::from(1 - 2 * (i % 2)) };
                local(from.lerp(&to, 0.15 + 0.7 * f64::from(i) / 13.0), direction(from, to), &[(0.0, side)])[0]
            };
            vec![Figure::Open([from].into_iter().chain((0..=13).map(turn)).chain([to]).collect())]
        }
        Shape::Circle { centre, radius } => vec![Figure::Circle(centre, radius)],
        Shape::Curve(ref points) => {
            points.split(|point| !point.sum().is_finite()).map(|piece| Figure::Open(piece.to_vec())).collect()
        }
        Shape::Tool(at) => {
            let arm = |along| Figure::Open(local(at, along, &[(-2.0, 0.0), (2.0, 0.0)]));
            vec![arm(Point::x()), arm(Point::y()), Figure::Circle(at, 1.2 * size)]
        }
    }
}
