//! A planar belt drive, drawn.

use std::f64::consts::TAU;

use super::layout::{Layout, Part};
use super::solve::{Position, left_of};
use crate::mechanism::shape::{Point, Shape};

const ARC_STEP: f64 = TAU / 36.0;

pub fn shapes(layout: &Layout, position: &Position) -> Vec<Shape> {
    let origin = |body: usize| position.body(Some(body)).point(layout.bodies[body].origin).value();
    let mut shapes = vec![Shape::Curve(belt(layout, position))];
    for (index, body) in layout.bodies.iter().enumerate() {
        let below = position.body(body.on);
        match body.slide {
            Some(direction) => {
                let end = |travel: f64| below.point(body.origin + direction * travel).value();
                let heading = below.vector(direction).value();
                shapes.push(Shape::Guide(end(body.travel.0), end(body.travel.1)));
                shapes.push(Shape::Slider(origin(index), heading.y.atan2(heading.x)));
            }
            None if body.on.is_none() => shapes.push(Shape::Pivot(origin(index))),
            None => shapes.push(Shape::Joint(origin(index))),
        }
        shapes.extend(body.on.map(|on| Shape::Link(origin(on), origin(index))));
    }
    for (index, wheel) in layout.wheels.iter().enumerate() {
        let (centre, radius) = (position.centres[index].value(), wheel.radius.abs());
        shapes.extend(wheel.on.map(|on| Shape::Link(origin(on), centre)));
        if !wheel.is_clamp() {
            // A spoke shows how the pulley turns.
            let spoke = position.spins[index].direction().value() * radius;
            shapes.extend([Shape::Circle { centre, radius }, Shape::Link(centre, centre + spoke)]);
            shapes.extend(layout.input_of(Part::Wheel(index)).map(|_| Shape::Pivot(centre)));
        }
    }
    if let Some((on, at)) = layout.tool {
        let base = match on {
            Part::Body(body) => origin(body),
            Part::Wheel(wheel) => position.centres[wheel].value(),
        };
        let tool = position.point(layout, on, at).value();
        shapes.extend([Shape::Link(base, tool), Shape::Tool(tool)]);
    }
    shapes.retain(|shape| !matches!(shape, Shape::Link(from, to) if (to - from).norm() < 1e-9));
    shapes
}

fn belt(layout: &Layout, position: &Position) -> Vec<Point> {
    let mut points = Vec::new();
    for (index, wheel) in layout.wheels.iter().enumerate() {
        let centre = position.centres[index].value();
        if wheel.is_clamp() {
            points.push(centre);
            continue;
        }
        let (arrives, leaves) = (position.spans[layout.previous(index)].direction, position.spans[index].direction);
        let side = wheel.radius.signum();
        let wrap = (side * arrives.perp(&leaves).atan2(arrives.dot(&leaves))).rem_euclid(TAU);
        let steps = (wrap / ARC_STEP).ceil().max(1.0);
        points.extend((0..=steps as usize).map(|step| {
            let (sin, cos) = (side * wrap * step as f64 / steps).sin_cos();
            centre - wheel.radius * left_of(arrives * cos + left_of(arrives) * sin)
        }));
    }
    if !layout.is_open() {
        points.push(points[0]);
    }
    points
}
