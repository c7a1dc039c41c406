//! Braune's cross-slide: two fixed cranks trace any path in the plane.
//!
//! The first crank pushes a slide along the x axis. The second pushes the tool, which runs along y on
//! that slide, so its height depends on both.

mod reactions;

use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use super::dual::{Dual, DualPoint};
use super::energy::Energy;
use super::forces::Forces;
use super::machine::Motion;
use super::shape::{Point, Shape};
use super::{Axes, Dynamics, Input, Kinematics, Mechanism, Output, Parameter, Travel, nested};
use crate::error::{Error, Result};
use crate::numeric::scalar::wrap_signed;
use crate::units::Dim;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crank {
    pub pivot: Point,
    pub radius: f64,
    pub coupler: f64,
}

impl Crank {
    fn pin(&self, angle: Dual) -> DualPoint {
        DualPoint::from(self.pivot) + angle.direction().turn(Point::new(self.radius, 0.0))
    }

    /// The coupler's reach along one axis, when it spans `across` on the other.
    fn reach(&self, across: Dual) -> Dual {
        (-(across * across) + self.coupler * self.coupler).sqrt()
    }

    /// The nearest and the farthest reach from the pivot along one axis: the dead centres.
    fn dead_centres(&self, across: f64) -> [f64; 2] {
        [self.coupler - self.radius, self.coupler + self.radius]
            .map(|length| (length * length - across * across).sqrt())
    }

    /// Of the two angles that put the coupler's end at `end`, the one closer to `near`.
    fn angle_for(&self, end: Point, near: f64) -> Option<f64> {
        let to = end - self.pivot;
        let cosine = (to.norm_squared() + self.radius.powi(2) - self.coupler.powi(2)) / (2.0 * self.radius * to.norm());
        let [left, right] = [1.0, -1.0].map(|side| wrap_signed(to.y.atan2(to.x) + side * cosine.acos() - near, TAU));
        (cosine.abs() <= 1.0).then_some(near + if left.abs() <= right.abs() { left } else { right })
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dimensions {
    pub cranks: [Crank; 2],
    /// Of each crank.
    pub crank_inertia: f64,
    /// Of each coupler, a uniform rod.
    pub coupler_mass: f64,
    pub slide_mass: f64,
    pub tool_mass: f64,
    pub gravity: Point,
}

impl Dimensions {
    fn slots(&mut self) -> [(&'static str, Dim, &mut f64); 8] {
        let [first, second] = &mut self.cranks;
        [
            ("crank_1", Dim::LENGTH, &mut first.radius),
            ("coupler_1", Dim::LENGTH, &mut first.coupler),
            ("crank_2", Dim::LENGTH, &mut second.radius),
            ("coupler_2", Dim::LENGTH, &mut second.coupler),
            ("crank_inertia", Dim::INERTIA, &mut self.crank_inertia),
            ("coupler_mass", Dim::MASS, &mut self.coupler_mass),
            ("slide_mass", Dim::MASS, &mut self.slide_mass),
            ("tool_mass", Dim::MASS, &mut self.tool_mass),
        ]
    }

    /// The ends of the slide's stroke.
    fn stroke(&self) -> [f64; 2] {
        let first = &self.cranks[0];
        first.dead_centres(first.pivot.y).map(|reach| first.pivot.x + reach)
    }
}

#[derive(Debug, Clone)]
pub struct CrossSlide {
    size: Dimensions,
    inputs: [Input; 2],
    outputs: [Output; 2],
}

struct Position {
    pins: [DualPoint; 2],
    slide: DualPoint,
    tool: DualPoint,
}

impl CrossSlide {
    /// Both cranks must turn fully, so that no coupler ever stands square to its slide and locks it.
    pub fn new(size: Dimensions) -> Result<Self> {
        let aside = size.stroke().map(|x| (x - size.cranks[1].pivot.x).abs());
        for (index, aside) in [size.cranks[0].pivot.y.abs(), aside[0].max(aside[1])].into_iter().enumerate() {
            let (Crank { radius, coupler, .. }, number) = (size.cranks[index], index + 1);
            if radius <= 0.0 || coupler <= radius + aside {
                return Err(Error::input(format!("crank {number} cannot turn fully"))
                    .hint(format!("`coupler_{number}` must be longer than {:.3} mm", (radius + aside) * 1e3)));
            }
        }
        Ok(Self {
            size,
            inputs: ["phi1", "phi2"].map(|name| Input { name: name.into(), travel: Travel::Endless }),
            outputs: ["x", "y"].map(|name| Output { name: name.into(), dim: Dim::LENGTH }),
        })
    }

    fn position(&self, input: Axes) -> Position {
        let ([first, second], angles) = (&self.size.cranks, Dual::inputs(input));
        let pins = [first.pin(angles[0]), second.pin(angles[1])];
        let x = pins[0].x + first.reach(pins[0].y);
        let y = pins[1].y + second.reach(x - pins[1].x);
        Position { pins, slide: DualPoint { x, y: Dual::default() }, tool: DualPoint { x, y } }
    }

    /// The angle of each coupler against the way of its slide.
    fn slants(&self, position: &Position) -> [Dual; 2] {
        let [first, second] = self.size.cranks.map(|crank| crank.coupler.recip());
        [(position.pins[0].y * first).asin(), ((position.tool.x - position.pins[1].x) * second).asin()]
    }
}

impl Mechanism for CrossSlide {
    fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        let tool = self.position(input).tool;
        [tool.x, tool.y].into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        let (size, position, mut energy) = (&self.size, self.position(input), Energy::default());
        energy.add_point(position.slide, size.slide_mass, size.gravity);
        energy.add_point(position.tool, size.tool_mass, size.gravity);
        let (angles, slants) = (Dual::inputs(input), self.slants(&position));
        for (i, end) in [position.slide, position.tool].into_iter().enumerate() {
            energy.add(angles[i], size.crank_inertia, 0.0);
            energy.add_point((position.pins[i] + end).scaled(Dual::constant(0.5)), size.coupler_mass, size.gravity);
            energy.add(slants[i], size.coupler_mass * size.cranks[i].coupler.powi(2) / 12.0, 0.0);
        }
        energy.dynamics()
    }

    fn forces(&self, motion: &Motion) -> Option<Forces> {
        Some(reactions::solve(self, motion))
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        let (position, outline) = (self.position(input), self.workspace());
        let (slide, tool) = (position.slide.value(), position.tool.value());
        let (low, high) = outline.iter().fold((0.0f64, 0.0f64), |(low, high), at| (low.min(at.y), high.max(at.y)));
        let [left, right] = self.size.stroke().map(|x| Point::new(x, 0.0));
        let mut shapes = vec![
            Shape::Curve(outline),
            Shape::Guide(left, right),
            Shape::Guide(Point::new(slide.x, low), Point::new(slide.x, high)),
            Shape::Slider(slide, 0.0),
            Shape::Slider(tool, FRAC_PI_2),
        ];
        for ((crank, pin), end) in self.size.cranks.iter().zip(position.pins.map(|pin| pin.value())).zip([slide, tool])
        {
            shapes.extend([Shape::Link(crank.pivot, pin), Shape::Link(pin, end)]);
            shapes.extend([Shape::Pivot(crank.pivot), Shape::Joint(pin)]);
        }
        shapes.push(Shape::Tool(tool));
        shapes
    }

    fn parameters(&self) -> Vec<Parameter> {
        nested::listed(self.size.clone().slots().into()).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut size = self.size;
        size.slots().into_iter().zip(values).for_each(|((.., slot), value)| *slot = *value);
        Ok(Arc::new(Self::new(size)?))
    }

    fn transmission_angle(&self, input: Axes) -> Option<f64> {
        let [first, second] = self.slants(&self.position(input)).map(|slant| slant.value.abs());
        Some(FRAC_PI_2 - first.max(second))
    }

    fn home(&self) -> Axes {
        Axes::new(FRAC_PI_2, 0.0)
    }

    fn inverse(&self, output: Axes, near: Axes) -> Option<Axes> {
        let [first, second] = &self.size.cranks;
        let input = Axes::new(first.angle_for(Point::new(output.x, 0.0), near[0])?, second.angle_for(output, near[1])?);
        // The couplers also reach the mirror images behind the cranks, where the slides are not.
        (output.x > first.pivot.x && output.y > second.pivot.y).then_some(input)
    }

    fn workspace(&self) -> Vec<Axes> {
        const STEPS: i32 = 32;
        let ([left, right], second) = (self.size.stroke(), &self.size.cranks[1]);
        let edge = |step: i32, side: usize| {
            let x = left + (right - left) * f64::from(step) / f64::from(STEPS);
            Axes::new(x, second.pivot.y + second.dead_centres(x - second.pivot.x)[side])
        };
        let (lower, upper) = ((0..=STEPS).map(|step| edge(step, 0)), (0..=STEPS).rev().map(|step| edge(step, 1)));
        lower.chain(upper).chain([edge(0, 0)]).collect()
    }
}
