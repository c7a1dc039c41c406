//! Planar linkages: a crank plus dyads and coupler points, solved in closed form with exact derivatives.

mod bodies;
mod closure;
pub mod counterweight;
mod form;
mod joint;
mod layout;
mod measure;
mod reactions;
pub mod shorthand;
mod sketch;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub use super::track;
pub use form::Form;
pub use joint::{Branch, Frame, Heading, Joint, MAX_POINTS, PointId, Pose};
pub use layout::{Element, Layout, Link, Zero};
pub use measure::{Gauge, Measure};
pub use shorthand::FourBar;
pub use track::Track;

use super::forces::Forces;
use super::machine::Motion;
use super::shape::Shape;
use super::{Axes, Dynamics, Input, Kinematics, Load, Mechanism, Output, Parameter, Transfer, figures};
use crate::error::Result;
use bodies::Bodies;
use counterweight::Counterweight;
use track::{Plane, dot, plane};

/// A [`Layout`] that closes over its whole travel.
#[derive(Debug, Clone)]
pub struct Linkage {
    layout: Layout,
    input: [Input; 1],
    output: [Output; 1],
    gauge: Gauge,
    zero: f64,
    /// One for each of the layout's loads.
    load_gauges: Vec<Gauge>,
    /// Found on first use, since a synthesis makes many linkages and asks for no force.
    bodies: OnceLock<Bodies>,
}

impl Linkage {
    /// Refuses a layout that does not close, with the angles at which it fails.
    pub fn new(layout: Layout) -> Result<Self> {
        layout.check()?;
        let zero = match layout.zero {
            Zero::At(zero) => Some(zero),
            Zero::Lowest => layout.inner_dead_centre(),
        };
        let mut linkage = Self {
            input: [Input { name: "input".to_owned(), travel: layout.travel }],
            output: [Output { name: "output".to_owned(), dim: layout.output.dim() }],
            gauge: layout.gauge(layout.output),
            zero: zero.unwrap_or(0.0),
            load_gauges: layout.loads.iter().map(|load| layout.gauge(load.on)).collect(),
            bodies: OnceLock::new(),
            layout,
        };
        if zero.is_none() {
            linkage.zero = figures::stroke(&linkage).lowest.value;
        }
        Ok(linkage)
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// This linkage with other counterweights, on links whose frames are known to be sound.
    pub fn with_counterweights(&self, counterweights: Vec<Counterweight>) -> Self {
        Self { layout: Layout { counterweights, ..self.layout.clone() }, bodies: OnceLock::new(), ..self.clone() }
    }

    fn bodies(&self) -> &Bodies {
        self.bodies.get_or_init(|| Bodies::of(&self.layout))
    }

    fn output_in(&self, input: f64, pose: &Pose) -> f64 {
        self.gauge.read(input, pose).value - self.zero
    }

    /// This linkage, read by a sensor that was zeroed on `nominal`.
    pub fn zeroed_as(mut self, nominal: &Self) -> Self {
        self.zero = nominal.zero;
        self.gauge.align_with(&nominal.gauge);
        self.load_gauges.iter_mut().zip(&nominal.load_gauges).for_each(|(own, theirs)| own.align_with(theirs));
        self
    }

    /// The terms of the equation of motion at the input.
    #[inline]
    pub fn load(&self, input: f64) -> Load {
        let mut pose = Pose::new();
        self.layout.solve(input, &mut pose);
        let mut load = Load::default();
        let gravity = plane(self.layout.gravity);
        for link in &self.layout.links {
            link.add_to(&mut load, &pose, gravity);
        }
        for weight in &self.layout.counterweights {
            weight.add_to(&mut load, input, &pose, gravity);
        }
        for (element, gauge) in self.layout.loads.iter().zip(&self.load_gauges) {
            element.add_to(&mut load, input, gauge.read(input, &pose), || self.output_in(input, &pose));
        }
        load
    }
}

impl Layout {
    /// Reads `measure` so that an angle is continuous over the input.
    pub fn gauge(&self, measure: Measure) -> Gauge {
        Gauge::new(measure, self.travel, |input| measure.read(&self.pose(input)).value)
    }
}

impl Link {
    #[inline]
    pub fn centre_of_mass(&self, pose: &[Track]) -> Track {
        match (self.centre, self.frame.heading) {
            (Some(centre), _) => self.frame.carry(pose, plane(centre)),
            (None, Heading::Towards(other)) => (pose[self.frame.origin] + pose[other]).times(Plane::new(0.5, 0.0)),
            (None, Heading::Fixed(_)) => pose[self.frame.origin],
        }
    }

    #[inline]
    fn add_to(&self, load: &mut Load, pose: &[Track], gravity: Plane) {
        if self.mass != 0.0 {
            let centre = self.centre_of_mass(pose);
            load.inertia += self.mass * dot(centre.first, centre.first);
            load.inertia_slope += 2.0 * self.mass * dot(centre.first, centre.second);
            load.static_torque -= self.mass * dot(gravity, centre.first);
        }
        if self.inertia != 0.0 {
            let (rate, gain) = self.frame.span(pose).rotation();
            load.inertia += self.inertia * rate * rate;
            load.inertia_slope += 2.0 * self.inertia * rate * gain;
        }
    }
}

impl Mechanism for Linkage {
    fn inputs(&self) -> &[Input] {
        &self.input
    }

    fn outputs(&self) -> &[Output] {
        &self.output
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        self.transfer(input[0]).into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        self.load(input[0]).into()
    }

    fn forces(&self, motion: &Motion) -> Option<Forces> {
        Some(reactions::solve(self, motion))
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        self.layout.sketch(input[0])
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.layout.parameters()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        Ok(Arc::new(Self::new(self.layout.with_values(values))?.zeroed_as(self)))
    }

    fn transmission_angle(&self, input: Axes) -> Option<f64> {
        self.layout.transmission(&self.layout.pose(input[0])).map(|square| square.sqrt().asin())
    }

    #[inline]
    fn transfer(&self, input: f64) -> Transfer {
        let mut pose = Pose::new();
        self.layout.solve(input, &mut pose);
        let reading = self.gauge.read(input, &pose);
        Transfer { value: reading.value - self.zero, ..reading }
    }

    fn as_linkage(&self) -> Option<&Linkage> {
        Some(self)
    }
}
