//! A planar belt drive of any layout, as a mechanism.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::layout::{Coordinate, Layout, MAX_BODIES, MAX_WHEELS, Part, Slot};
use super::solve::{Position, Solver};
use super::{BeltDrive, DrivePulley, Mobility, Strand, forces, sketch};
use crate::error::{Error, Result};
use crate::mechanism::dual::Dual;
use crate::mechanism::energy::Energy;
use crate::mechanism::machine::Motion;
use crate::mechanism::shape::Shape;
use crate::mechanism::{Axes, Dynamics, Input, Kinematics, MAX_AXES, Mechanism, Output, Parameter, Travel};
use crate::text::{ShortString, short};
use crate::units::Dim;

#[derive(Debug, Clone)]
pub struct PlanarBelt {
    layout: Layout,
    solver: Solver,
    inputs: Vec<Input>,
    outputs: Vec<Output>,
}

impl PlanarBelt {
    pub fn new(layout: Layout) -> Result<Self> {
        check(&layout)?;
        let solver = Solver::new(&layout).ok_or_else(|| {
            Error::input("the belt does not hold every body: one can move while both inputs stand still")
                .hint("drive a pulley, and let each slide move so that it takes up belt")
        })?;
        let inputs = layout
            .drives
            .iter()
            .map(|drive| Input { name: drive.name.clone(), travel: Travel::Between(drive.travel.0, drive.travel.1) });
        let outputs = layout.outputs.iter().map(|(name, coordinate)| Output {
            name: name.clone(),
            dim: match *coordinate {
                Coordinate::Of(Part::Body(body)) if layout.bodies[body].slide.is_none() => Dim::ANGLE,
                Coordinate::Of(Part::Wheel(_)) => Dim::ANGLE,
                _ => Dim::LENGTH,
            },
        });
        let belt = Self { inputs: inputs.collect(), outputs: outputs.collect(), solver, layout };
        if let Some(obstacle) = belt.obstacle(Axes::zeros()) {
            return Err(Error::input(format!("with both inputs at zero, {obstacle}")));
        }
        if belt.kinematics(Axes::zeros()).jacobian.determinant().abs() < 1e-12 {
            return Err(Error::input("with both inputs at zero, the two outputs cannot move independently"));
        }
        Ok(belt)
    }

    fn position(&self, input: Axes) -> Option<Position> {
        self.solver.solve(&self.layout, input)
    }

    fn coordinate(&self, position: &Position, coordinate: Coordinate) -> Dual {
        let tool = || self.layout.tool.map(|(on, at)| position.point(&self.layout, on, at)).unwrap_or_default();
        match coordinate {
            Coordinate::ToolX => tool().x,
            Coordinate::ToolY => tool().y,
            Coordinate::Of(Part::Body(body)) => position.travels[body],
            Coordinate::Of(Part::Wheel(wheel)) => position.spins[wheel],
        }
    }

    /// The angle over which the belt lies on a pulley.
    fn wrap(&self, position: &Position, wheel: usize) -> f64 {
        let (before, side) = (self.layout.previous(wheel), self.layout.wheels[wheel].radius.signum());
        let (arrives, leaves) = (self.solver.home[before].direction, self.solver.home[wheel].direction);
        let at_home = (side * arrives.perp(&leaves).atan2(arrives.dot(&leaves))).rem_euclid(TAU);
        at_home + side * (self.solver.swing(position, wheel) - self.solver.swing(position, before))
    }
}

fn check(layout: &Layout) -> Result<()> {
    let Layout { bodies, wheels, .. } = layout;
    if bodies.len() > MAX_BODIES || !(2..=MAX_WHEELS).contains(&wheels.len()) {
        return Err(Error::input(format!(
            "a belt drive has at most {MAX_BODIES} bodies, and from 2 to {MAX_WHEELS} pulleys and clamps"
        )));
    }
    let at_an_end = |index: usize| layout.is_open() && (index == 0 || index + 1 == wheels.len());
    if wheels.iter().enumerate().any(|(index, wheel)| wheel.is_clamp() != at_an_end(index)) {
        return Err(Error::input("a belt is endless, or has a clamp at both ends and nowhere else"));
    }
    for span in 0..layout.span_count() {
        let (from, to) = (&wheels[span], &wheels[layout.next(span)]);
        if (to.centre - from.centre).norm() <= from.radius.abs() + to.radius.abs() {
            return Err(Error::input(format!("`{}` and `{}` leave no room for a span", from.name, to.name)));
        }
    }
    let mobility = layout.mobility();
    match mobility.freedoms() {
        2 => Ok(()),
        freedoms => {
            Err(Error::input(format!("the mobility is {mobility}, and two inputs need 2")).hint(if freedoms < 2 {
                "a belt of constant length needs a tensioner: put a pulley or the clamps on a slide of their own"
            } else {
                "fix one of the bodies in the frame"
            }))
        }
    }
}

impl Mechanism for PlanarBelt {
    fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        match self.position(input) {
            Some(position) => [0, 1].map(|output| self.coordinate(&position, self.layout.outputs[output].1)).into(),
            None => [Dual::constant(1.0) * f64::NAN; 2].into(),
        }
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        let mut energy = Energy::default();
        let Some(position) = &self.position(input) else {
            energy.add(Dual::default(), f64::NAN, f64::NAN);
            return energy.dynamics();
        };
        for mass in &self.layout.masses {
            if mass.mass != 0.0 {
                energy.add_point(position.point(&self.layout, mass.on, mass.centre), mass.mass, self.layout.gravity);
            }
            if mass.inertia != 0.0 {
                energy.add(position.angle(mass.on), mass.inertia, 0.0);
            }
        }
        for (body, travel) in self.layout.bodies.iter().zip(&position.travels) {
            energy.add(*travel, 0.0, body.load);
        }
        energy.dynamics()
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        self.position(input).map(|position| sketch::shapes(&self.layout, &position)).unwrap_or_default()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let parameter = |(key, slot): &(String, Slot)| {
            let (dim, value) = match *slot {
                Slot::Radius(wheel) => (Dim::LENGTH, self.layout.wheels[wheel].radius.abs()),
                Slot::Mass(mass) => (Dim::MASS, self.layout.masses[mass].mass),
                Slot::Inertia(mass) => (Dim::INERTIA, self.layout.masses[mass].inertia),
            };
            Parameter { key: key.clone(), dim, value }
        };
        self.layout.parameters.iter().map(parameter).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut layout = self.layout.clone();
        for ((key, slot), &value) in self.layout.parameters.iter().zip(values) {
            match *slot {
                Slot::Radius(_) if value <= 0.0 => return Err(Error::input(format!("`{key}` must be above zero"))),
                Slot::Radius(wheel) => layout.wheels[wheel].radius = value.copysign(layout.wheels[wheel].radius),
                Slot::Mass(mass) => layout.masses[mass].mass = value,
                Slot::Inertia(mass) => layout.masses[mass].inertia = value,
            }
        }
        Ok(Arc::new(Self::new(layout)?))
    }

    fn obstacle(&self, input: Axes) -> Option<ShortString> {
        let Some(position) = self.position(input) else {
            return Some(short!("the belt is too short to reach around its pulleys"));
        };
        for (body, travel) in self.layout.bodies.iter().zip(&position.travels) {
            if !(body.travel.0..=body.travel.1).contains(&travel.value) {
                return Some(short!("`{}` passes the end of its travel", body.name));
            }
        }
        for (index, wheel) in self.layout.wheels.iter().enumerate().filter(|(_, wheel)| !wheel.is_clamp()) {
            if self.wrap(&position, index) <= 0.0 {
                return Some(short!("the belt lifts off `{}`", wheel.name));
            }
            for (other, centre) in self.layout.wheels.iter().zip(&position.centres).skip(index + 1) {
                if (centre.value() - position.centres[index].value()).norm() < wheel.radius.abs() + other.radius.abs() {
                    return Some(short!("`{}` runs into `{}`", wheel.name, other.name));
                }
            }
        }
        None
    }

    fn belt(&self) -> Option<&dyn BeltDrive> {
        Some(self)
    }
}

impl BeltDrive for PlanarBelt {
    fn mobility(&self) -> Mobility {
        self.layout.mobility()
    }

    fn strands(&self, motion: &Motion) -> Vec<Strand> {
        let Layout { wheels, .. } = &self.layout;
        let forces = self
            .position(motion.position)
            .and_then(|position| forces::in_spans(&self.layout, &self.solver.free, &position, motion));
        let strand = |span: usize| Strand {
            name: format!("from `{}` to `{}`", wheels[span].name, wheels[self.layout.next(span)].name),
            force: forces.as_ref().map_or(f64::NAN, |forces| forces[span]),
        };
        (0..self.layout.span_count()).map(strand).collect()
    }

    fn pretension(&self) -> Option<f64> {
        self.layout.pretension
    }

    fn drive_pulleys(&self) -> [Option<DrivePulley>; MAX_AXES] {
        [0, 1].map(|input| {
            self.layout.parameters.iter().find_map(|(key, slot)| match *slot {
                Slot::Radius(wheel) if self.layout.drives[input].part == Part::Wheel(wheel) => {
                    Some(DrivePulley { key: key.clone(), radius: self.layout.wheels[wheel].radius.abs() })
                }
                _ => None,
            })
        })
    }

    fn pitch(&self) -> Option<f64> {
        self.layout.pitch
    }
}
