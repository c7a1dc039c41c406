//! Draws the shapes of a mechanism to scale.

use std::f64::consts::TAU;

use nalgebra::Rotation2;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::dots::{Dots, Spot};
use crate::mechanism::shape::{Point, Shape};
use crate::tui::style::{FAINT, GOOD, MEASURED, PLAIN, PREDICTED, STRONG};

/// The box around everything that was included.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Extent(Option<(Point, Point)>);

impl Extent {
    pub fn include(&mut self, shapes: &[Shape]) {
        for point in shapes.iter().flat_map(outline).filter(|point| point.sum().is_finite()) {
            let (low, high) = self.0.unwrap_or((point, point));
            self.0 = Some((low.inf(&point), high.sup(&point)));
        }
    }
}

fn outline(shape: &Shape) -> Vec<Point> {
    match *shape {
        Shape::Link(a, b) | Shape::Guide(a, b) | Shape::Spring(a, b) => vec![a, b],
        Shape::Joint(at) | Shape::Pivot(at) | Shape::Slider(at, _) | Shape::Tool(at) => vec![at],
        Shape::Circle { centre, radius } => {
            (0..=48).map(|step| centre + Rotation2::new(TAU * f64::from(step) / 48.0) * Point::x() * radius).collect()
        }
        Shape::Curve(ref points) => points.clone(),
    }
}

/// Dots kept free at each edge, for sliders and joints.
const MARGIN: f64 = 4.0;

pub fn draw(buffer: &mut Buffer, area: Rect, shapes: &[Shape], extent: Extent) {
    let Some((low, high)) = extent.0 else { return };
    let mut dots = Dots::new(buffer, area);
    let (corner, size, middle) = (dots.corner(), high - low, (low + high) / 2.0);
    let zoom = ((corner.0 - 2.0 * MARGIN) / size.x).min((corner.1 - MARGIN) / size.y).clamp(1e-3, 1e9);
    let spot = |point: Point| -> Spot {
        (corner.0 / 2.0 + (point.x - middle.x) * zoom, corner.1 / 2.0 - (point.y - middle.y) * zoom)
    };
    let mut stroke = |points: &[Point], style: Style| {
        points.windows(2).for_each(|pair| dots.line(spot(pair[0]), spot(pair[1]), style));
    };
    for shape in shapes.iter().filter(|shape| matches!(shape, Shape::Guide(..))) {
        stroke(&outline(shape), FAINT);
    }
    for shape in shapes {
        match *shape {
            Shape::Link(..) => stroke(&outline(shape), PREDICTED),
            Shape::Circle { .. } => stroke(&outline(shape), PLAIN),
            Shape::Curve(ref points) => stroke(points, GOOD),
            Shape::Spring(a, b) => stroke(&coils(a, b, 2.0 / zoom), PLAIN),
            Shape::Slider(at, angle) => {
                let corners = [(-4.0, -2.0), (4.0, -2.0), (4.0, 2.0), (-4.0, 2.0), (-4.0, -2.0)];
                stroke(&corners.map(|(x, y)| at + Rotation2::new(angle) * Point::new(x, y) / zoom), PLAIN);
            }
            Shape::Guide(..) | Shape::Joint(_) | Shape::Pivot(_) | Shape::Tool(_) => {}
        }
    }
    for shape in shapes {
        match *shape {
            Shape::Joint(at) => dots.mark(spot(at), 'o', STRONG),
            Shape::Pivot(at) => dots.mark(spot(at), '▲', STRONG),
            _ => {}
        }
    }
    for shape in shapes {
        if let Shape::Tool(at) = *shape {
            dots.mark(spot(at), '●', MEASURED);
        }
    }
}

fn coils(from: Point, to: Point, width: f64) -> Vec<Point> {
    const SIDES: [f64; 11] = [0.0, 0.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, 0.0, 0.0];
    let across = Point::new(from.y - to.y, to.x - from.x).normalize() * width;
    SIDES.iter().zip(0..).map(|(side, step)| from.lerp(&to, f64::from(step) / 10.0) + across * *side).collect()
}
