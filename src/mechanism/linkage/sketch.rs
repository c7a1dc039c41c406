//! A linkage as shapes.

use super::form::Form;
use super::joint::{Frame, Heading, Joint, PointId, Pose};
use super::layout::Layout;
use super::measure::Measure;
use super::shorthand::{B, B0};
use super::track::{Plane, direction, dot, point};
use crate::mechanism::shape::{Point, Shape};
use crate::numeric::statistics::extent;

const GUIDE_STEPS: usize = 36;

impl Layout {
    pub fn sketch(&self, input: f64) -> Vec<Shape> {
        let pose = self.pose(input);
        let at = |id: PointId| pose[id].position();
        let mut shapes: Vec<_> = (0..self.points.len()).flat_map(|id| self.parts(id, &pose)).collect();
        if self.form == Form::ParallelCrank {
            let shift = Point::new(0.5 * (at(B) - at(B0)).norm(), 0.0);
            let (pivot, tip) = (at(B0) + shift, at(B) + shift);
            shapes.extend([Shape::Link(pivot, tip), Shape::Link(at(B), tip), Shape::Pivot(pivot), Shape::Joint(tip)]);
        }
        for load in &self.loads {
            if let (Measure::Distance(from, to), true) = (load.on, load.rate != 0.0) {
                shapes.push(Shape::Spring(at(from), at(to)));
            }
        }
        for weight in &self.counterweights {
            let (pivot, centre) = (weight.pivot(&pose), weight.centre(input, &pose).position());
            shapes.extend([Shape::Link(pivot, centre), Shape::Circle { centre, radius: 0.3 * weight.at.norm() }]);
            shapes.extend(weight.link().is_none().then_some(Shape::Pivot(pivot)));
        }
        shapes.push(Shape::Tool(at(self.output.point())));
        shapes
    }

    fn parts(&self, id: PointId, pose: &Pose) -> Vec<Shape> {
        let here = pose[id].position();
        let bar = |other: PointId| Shape::Link(pose[other].position(), here);
        match self.points[id].1 {
            Joint::Fixed(_) => vec![Shape::Pivot(here)],
            Joint::Crank { pivot, .. } => vec![bar(pivot), Shape::Joint(here)],
            Joint::Revolute { from, to, .. } => vec![bar(from), bar(to), Shape::Joint(here)],
            Joint::Slider { from, guide, offset, .. } => {
                let [start, end] = self.way(id, guide).map(|x| guide.carry(pose, Plane::new(x, offset)).position());
                vec![Shape::Guide(start, end), bar(from), Shape::Slider(here, heading(guide, pose)), Shape::Joint(here)]
            }
            Joint::Lever { pivot, pin, .. } => {
                let lever = Frame::between(pivot, id);
                let pin = pose[pin].position();
                let axis = point(lever.span(pose).direction().at);
                let slot = pin - axis * axis.dot(&(pin - pose[pivot].position()));
                vec![bar(pivot), Shape::Guide(slot, pin), Shape::Slider(pin, heading(lever, pose)), Shape::Joint(here)]
            }
            Joint::Carried { on: Frame { origin, heading: Heading::Towards(other) }, .. } => {
                vec![bar(origin), bar(other), Shape::Joint(here)]
            }
            Joint::Carried { on, .. } => vec![bar(on.origin), Shape::Joint(here)],
        }
    }

    /// The stretch of its guide that a slider uses, with a little to spare.
    fn way(&self, slider: PointId, guide: Frame) -> [f64; 2] {
        let along = |input| {
            let pose = self.pose(input);
            dot(guide.span(&pose).direction().at, pose[slider].at - pose[guide.origin].at)
        };
        let [low, high] = extent(self.travel.steps(GUIDE_STEPS).map(along));
        [low - 0.15 * (high - low), high + 0.15 * (high - low)]
    }
}

fn heading(frame: Frame, pose: &Pose) -> f64 {
    let span = frame.span(pose).at;
    direction(span)
}
