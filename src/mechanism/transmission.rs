//! A constant ratio: a gear, or a screw, rack or belt that moves a carriage.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::shape::{Point, Shape};
use super::{Axes, Dynamics, Input, Kinematics, Load, Mechanism, Output, Parameter, Transfer, Travel, nested};
use crate::error::{Error, Result};
use crate::units::Dim;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ratio {
    /// Turns of the input for each turn of the output.
    Gear(f64),
    /// The metres for each turn of the input.
    Lead(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dimensions {
    /// Negative if the output moves the other way.
    pub ratio: Ratio,
    pub input_inertia: f64,
    /// A moment of inertia or a mass.
    pub output_inertia: f64,
    /// A constant torque or force that pushes the output backwards, such as a weight.
    pub output_load: f64,
    pub efficiency: f64,
    pub travel: Travel,
}

impl Dimensions {
    /// The output for each radian of the input.
    pub fn slope(&self) -> f64 {
        match self.ratio {
            Ratio::Gear(ratio) => ratio.recip(),
            Ratio::Lead(lead) => lead / TAU,
        }
    }

    fn slots(&mut self) -> Vec<(&'static str, Dim, &mut f64)> {
        let input = ("crank_inertia", Dim::INERTIA, &mut self.input_inertia);
        match &mut self.ratio {
            // A ratio of teeth is exact.
            Ratio::Gear(_) => vec![input, ("output_inertia", Dim::INERTIA, &mut self.output_inertia)],
            Ratio::Lead(lead) => {
                vec![("lead", Dim::LENGTH, lead), input, ("output_mass", Dim::MASS, &mut self.output_inertia)]
            }
        }
    }
}

#[derive(Debug, Clone)]
pub struct Transmission {
    size: Dimensions,
    input: [Input; 1],
    output: [Output; 1],
}

/// The dry friction by which a `load` at the input loses what `efficiency` says, when the input drives it.
pub fn loss(load: f64, efficiency: f64) -> f64 {
    load.abs() * (efficiency.recip() - 1.0)
}

impl Transmission {
    pub fn new(size: Dimensions) -> Result<Self> {
        if !size.slope().is_normal() {
            return Err(Error::input("the ratio or the lead must not be zero"));
        }
        let dim = if matches!(size.ratio, Ratio::Gear(_)) { Dim::ANGLE } else { Dim::LENGTH };
        let input = [Input { name: "input".into(), travel: size.travel }];
        Ok(Self { size, input, output: [Output { name: "output".into(), dim }] })
    }

    /// Two wheels with a spoke each. Their sizes only hint at the ratio.
    fn wheels(&self, input: f64, ratio: f64) -> Vec<Shape> {
        const RADIUS: f64 = 0.02;
        let (first, second) = (RADIUS, RADIUS * ratio.abs().clamp(1.0 / 3.0, 3.0));
        let mut shapes = Vec::new();
        let mut wheel = |centre: Point, radius: f64, angle: f64| {
            let rim = centre + radius * Point::new(angle.cos(), angle.sin());
            shapes.extend([Shape::Circle { centre, radius }, Shape::Link(centre, rim), Shape::Pivot(centre)]);
            rim
        };
        let pin = wheel(Point::zeros(), first, input);
        let tool = wheel(Point::new(first + second, 0.0), second, input / ratio);
        shapes.extend([Shape::Joint(pin), Shape::Tool(tool)]);
        shapes
    }

    /// The spindle between its bearings, the carriage on its guide, and the motor's shaft seen from its end.
    fn spindle(&self, input: f64) -> Vec<Shape> {
        let slope = self.size.slope();
        let (from, to, at) = match self.size.travel {
            Travel::Between(low, high) => (low * slope, high * slope, input * slope),
            // Without ends, the carriage comes round again after fifty turns.
            Travel::Endless => (0.0, 50.0 * TAU * slope.abs(), (input * slope).rem_euclid(50.0 * TAU * slope.abs())),
        };
        let (left, right) = (from.min(to), from.max(to));
        let size = (right - left) / 16.0;
        let (centre, carriage) = (Point::new(left - 2.5 * size, 0.0), Point::new(at, 0.0));
        let pin = centre + 1.5 * size * Point::new(input.cos(), input.sin());
        let thread =
            (0..=32).map(|step| Point::new(left + size * f64::from(step) / 2.0, size * (f64::from(step % 2) - 0.5)));
        vec![
            Shape::Curve(thread.collect()),
            Shape::Guide(Point::new(left, 0.0), Point::new(right, 0.0)),
            Shape::Circle { centre, radius: 1.5 * size },
            Shape::Link(centre, pin),
            Shape::Pivot(centre),
            Shape::Slider(carriage, 0.0),
            Shape::Link(carriage, Point::new(at, 2.0 * size)),
            Shape::Tool(Point::new(at, 2.0 * size)),
        ]
    }
}

impl Mechanism for Transmission {
    fn inputs(&self) -> &[Input] {
        &self.input
    }

    fn outputs(&self) -> &[Output] {
        &self.output
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        let slope = self.size.slope();
        Transfer { value: slope * input[0], first: slope, second: 0.0 }.into()
    }

    fn dynamics(&self, _: Axes) -> Dynamics {
        let (size, slope) = (&self.size, self.size.slope());
        let static_torque = slope * size.output_load;
        let inertia = size.input_inertia + slope * slope * size.output_inertia;
        Load { inertia, static_torque, coulomb: loss(static_torque, size.efficiency), ..Load::default() }.into()
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        match self.size.ratio {
            Ratio::Gear(ratio) => self.wheels(input[0], ratio),
            Ratio::Lead(_) => self.spindle(input[0]),
        }
    }

    fn parameters(&self) -> Vec<Parameter> {
        nested::listed(self.size.clone().slots()).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut size = self.size;
        size.slots().into_iter().zip(values).for_each(|((.., slot), value)| *slot = *value);
        Ok(Arc::new(Self::new(size)?))
    }

    fn lead(&self) -> Option<f64> {
        matches!(self.size.ratio, Ratio::Lead(_)).then(|| self.size.slope())
    }

    fn repeats_each_turn(&self) -> bool {
        false
    }

    fn efficiency(&self) -> f64 {
        self.size.efficiency
    }
}
