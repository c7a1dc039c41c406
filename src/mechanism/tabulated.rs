//! A mechanism known only by its curves, from CAD or a measurement.

use std::sync::Arc;

use super::element::Loads;
use super::shape::{Point, Shape};
use super::{Axes, Dynamics, Input, Kinematics, Load, Mechanism, Output, Parameter, Transfer, Travel, figures};
use crate::error::Result;
use crate::numeric::spline::Spline;
use crate::units::Dim;

#[derive(Debug, Clone, Default)]
pub struct Curves {
    /// Without it, the output is the input itself.
    pub output: Option<(Spline, Dim)>,
    pub inertia: Option<Spline>,
    pub static_torque: Option<Spline>,
    /// What was done to the tables on reading them.
    pub remarks: Vec<String>,
}

/// Masses beside the tabulated inertia.
#[derive(Debug, Clone, Copy)]
pub struct Masses {
    pub crank_inertia: f64,
    /// What moves with the output: a mass, or an inertia if the output is an angle.
    pub at_output: f64,
    /// A factor on the tabulated inertia.
    pub inertia_scale: f64,
}

#[derive(Debug, Clone)]
pub struct Tabulated {
    input: [Input; 1],
    output: [Output; 1],
    curves: Arc<Curves>,
    masses: Masses,
    loads: Loads,
    /// The lowest output and the stroke, for the sketch.
    reach: (f64, f64),
}

/// The key and dimension of [`Masses::at_output`].
pub fn output_mass(output: Dim) -> (&'static str, Dim) {
    if output == Dim::ANGLE { ("output_inertia", Dim::INERTIA) } else { ("output_mass", Dim::MASS) }
}

impl Curves {
    pub fn output_dim(&self) -> Dim {
        self.output.as_ref().map_or(Dim::ANGLE, |(_, dim)| *dim)
    }
}

impl Tabulated {
    pub fn new(travel: Travel, curves: Curves, masses: Masses, loads: Loads) -> Self {
        let mut mechanism = Self {
            input: [Input { name: "input".to_owned(), travel }],
            output: [Output { name: "output".to_owned(), dim: curves.output_dim() }],
            curves: Arc::new(curves),
            masses,
            loads,
            reach: (0.0, 0.0),
        };
        let stroke = figures::stroke(&mechanism);
        mechanism.reach = (stroke.lowest.value, stroke.length().max(1e-3));
        mechanism
    }

    /// A disc whose radius follows the output, under a follower on +y. A table does not hold the true contour.
    fn cam(&self, input: f64) -> Vec<Shape> {
        let (lowest, stroke) = self.reach;
        let radius = |angle: f64| 1.5 * stroke + self.transfer(angle).value - lowest;
        let rim = |angle: f64| radius(angle) * Point::new((angle - input).sin(), (angle - input).cos());
        let (tip, up) = (rim(input), Point::new(0.0, stroke));
        vec![
            Shape::Curve(self.input[0].travel.steps(120).map(rim).collect()),
            Shape::Link(Point::zeros(), rim(self.input[0].travel.span().0)),
            Shape::Pivot(Point::zeros()),
            Shape::Guide(2.6 * up, 4.0 * up),
            Shape::Link(tip, tip + 1.3 * up),
            Shape::Tool(tip),
        ]
    }

    /// Two pointers side by side: the input and the output.
    fn dials(&self, input: f64) -> Vec<Shape> {
        let radius = 0.04;
        let tip = |centre: Point, angle: f64| centre + radius * Point::new(angle.cos(), angle.sin());
        let dial = |centre, angle| {
            [Shape::Circle { centre, radius }, Shape::Link(centre, tip(centre, angle)), Shape::Pivot(centre)]
        };
        let (beside, output) = (Point::new(2.5 * radius, 0.0), self.transfer(input).value);
        [&dial(Point::zeros(), input)[..], &dial(beside, output), &[Shape::Tool(tip(beside, output))]].concat()
    }
}

impl Mechanism for Tabulated {
    fn inputs(&self) -> &[Input] {
        &self.input
    }

    fn outputs(&self) -> &[Output] {
        &self.output
    }

    fn transfer(&self, input: f64) -> Transfer {
        let [value, first, second] =
            self.curves.output.as_ref().map_or([input, 1.0, 0.0], |(curve, _)| curve.at(input));
        Transfer { value, first, second }
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        self.transfer(input[0]).into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        let Masses { crank_inertia, at_output, inertia_scale } = self.masses;
        // A spline may dip below a table that touches zero.
        let tabulated = self.curves.inertia.as_ref().map(|curve| curve.at(input[0])).filter(|[value, ..]| *value > 0.0);
        let [inertia, slope, _] = tabulated.unwrap_or_default();
        let output = if at_output == 0.0 { Transfer::default() } else { self.transfer(input[0]) };
        let mut load = Load {
            inertia: crank_inertia + inertia_scale * inertia + at_output * output.first * output.first,
            inertia_slope: inertia_scale * slope + 2.0 * at_output * output.first * output.second,
            static_torque: self.curves.static_torque.as_ref().map_or(0.0, |curve| curve.value(input[0])),
            ..Load::default()
        };
        self.loads.add_to(&mut load, input[0], || self.transfer(input[0]));
        load.into()
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        if self.output[0].dim == Dim::LENGTH { self.cam(input[0]) } else { self.dials(input[0]) }
    }

    fn parameters(&self) -> Vec<Parameter> {
        let all = [
            (("crank_inertia", Dim::INERTIA), self.masses.crank_inertia),
            (output_mass(self.output[0].dim), self.masses.at_output),
            (("inertia_scale", Dim::RATIO), self.masses.inertia_scale),
        ];
        let count = if self.curves.inertia.is_some() { 3 } else { 2 };
        let masses = all[..count].iter().map(|&((key, dim), value)| Parameter { key: key.to_owned(), dim, value });
        masses.chain(self.loads.parameters(self.output[0].dim)).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut other = self.clone();
        let Masses { crank_inertia, at_output, inertia_scale } = &mut other.masses;
        let (masses, rest) = values.split_at(values.len().min(if self.curves.inertia.is_some() { 3 } else { 2 }));
        [crank_inertia, at_output, inertia_scale].into_iter().zip(masses).for_each(|(slot, value)| *slot = *value);
        other.loads.assign(self.output[0].dim, rest);
        Ok(Arc::new(other))
    }

    fn remarks(&self) -> Vec<String> {
        self.curves.remarks.clone()
    }
}
