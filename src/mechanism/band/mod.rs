//! A band on a cam, analysed forward from the cam's contour. With a spring at the band's end it is a balancer.

pub mod end;
pub mod outline;

use std::sync::Arc;

use super::forces::{Forces, Reaction};
use super::linkage::track::{dot, length, plane, point, unit};
use super::machine::Motion;
use super::shape::{Point, Shape};
use super::{Axes, Dynamics, Input, Kinematics, Load, Mechanism, Output, Parameter, Transfer, Travel, nested};
use crate::error::{Error, Result};
use crate::numeric::scalar::direction;
use crate::numeric::spline::{Ends, Spline};
use crate::units::Dim;
use end::{Band, End};
use outline::Outline;

/// Between the angles at which the band is solved.
const KNOT_STEP: f64 = 1f64.to_radians();
const SKETCHED_CORNERS: usize = 120;

/// `Right` is the mirror image of `Left` in the line from the shaft to the anchor: its cam turns clockwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const WORDS: [(&str, Self); 2] = [("left", Self::Left), ("right", Self::Right)];

    /// From this side to the left one, and back.
    pub fn mirror(self, at: Point) -> Point {
        if self == Self::Left { at } else { Point::new(at.x, -at.y) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spring {
    pub rate: f64,
    /// The force at which a close-wound spring begins to stretch.
    pub initial_tension: f64,
    /// Its travel at the first angle.
    pub preload: f64,
}

impl Spring {
    /// The force once the end has `moved` from where it is at the first angle.
    pub fn force(&self, moved: f64) -> f64 {
        self.initial_tension + self.rate * (self.preload + moved)
    }
}

/// What the output is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The travel of this spring.
    Balancer(Spring),
    /// The position of the end, which is `start` at the first angle; an angle if the end turns.
    Function { start: f64 },
}

impl Purpose {
    pub fn dim(&self, end: &End) -> Dim {
        if matches!(self, Self::Function { .. }) && end.radius().is_some() { Dim::ANGLE } else { Dim::LENGTH }
    }

    /// The output at the first angle, and how much it grows as the end moves by a unit of length.
    pub fn scale(&self, end: &End) -> (f64, f64) {
        match *self {
            Self::Balancer(spring) => (spring.preload, 1.0),
            Self::Function { start } => (start, end.radius().map_or(1.0, f64::recip)),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Parts {
    /// As on the left side, in the cam's own frame.
    pub outline: Arc<Outline>,
    pub range: (f64, f64),
    pub side: Side,
    /// See [`Band::winding`].
    pub winding: f64,
    pub thickness: f64,
    /// How far the cam's flank lies outside its contour.
    pub oversize: f64,
    pub end: End,
    pub purpose: Purpose,
    /// Of the cam and its shaft.
    pub inertia: f64,
    /// What moves with the band's end.
    pub end_mass: f64,
    /// The mechanism on the cam's shaft.
    pub balanced: Option<Arc<dyn Mechanism>>,
}

impl Parts {
    fn band(&self) -> Band<'_> {
        Band { outline: &self.outline, winding: self.winding, offset: self.thickness / 2.0 + self.oversize }
    }

    fn spring_force(&self, moved: f64) -> f64 {
        match self.purpose {
            Purpose::Balancer(spring) if spring.preload + moved >= -1e-6 => spring.force(moved),
            _ => 0.0,
        }
    }

    fn sizes(&mut self) -> Vec<(&'static str, Dim, &mut f64)> {
        let mut sizes =
            vec![("oversize", Dim::LENGTH, &mut self.oversize), ("inertia", Dim::INERTIA, &mut self.inertia)];
        sizes.push(("end_mass", Dim::MASS, &mut self.end_mass));
        if let Purpose::Balancer(spring) = &mut self.purpose {
            sizes.push(("rate", Dim::STIFFNESS, &mut spring.rate));
            sizes.push(("initial_tension", Dim::FORCE, &mut spring.initial_tension));
        }
        sizes
    }
}

#[derive(Debug, Clone)]
pub struct BandCam {
    parts: Parts,
    input: [Input; 1],
    output: [Output; 1],
    moved: Spline,
}

impl BandCam {
    /// The band is made to length at the first angle, so the output starts there whatever the cam's size.
    pub fn new(parts: Parts) -> Result<Self> {
        let (first, last) = parts.range;
        let travel = Travel::Between(first, last);
        let stuck = |input: f64| {
            Error::input(format!(
                "at {:.1} deg the band's end cannot follow, or the cam runs into it",
                input.to_degrees()
            ))
        };
        let length = parts.end.span(parts.band(), first, 0.0).ok_or_else(|| stuck(first))?.length;
        let inputs: Vec<_> = travel.steps((((last - first) / KNOT_STEP).round() as usize).max(8)).collect();
        let mut moved = Vec::new();
        for &input in &inputs {
            let guess = moved.last().copied().unwrap_or(0.0);
            moved.push(parts.end.follow(parts.band(), input, length, guess).ok_or_else(|| stuck(input))?);
        }
        Ok(Self {
            input: [Input { name: "input".to_owned(), travel }],
            output: [Output { name: "output".to_owned(), dim: parts.purpose.dim(&parts.end) }],
            moved: Spline::through(&inputs, &moved, Ends::Open).ok_or_else(|| stuck(first))?,
            parts,
        })
    }

    pub fn parts(&self) -> &Parts {
        &self.parts
    }
}

impl Mechanism for BandCam {
    fn inputs(&self) -> &[Input] {
        &self.input
    }

    fn outputs(&self) -> &[Output] {
        &self.output
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        let (start, scale) = self.parts.purpose.scale(&self.parts.end);
        let [moved, first, second] = self.moved.at(input[0]).map(|part| scale * part);
        Transfer { value: start + moved, first, second }.into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        let (parts, [moved, rate, gain]) = (&self.parts, self.moved.at(input[0]));
        let force = parts.spring_force(moved);
        let load = parts.balanced.as_ref().map(|balanced| balanced.dynamics(input).load()).unwrap_or_default();
        Dynamics::from(Load {
            inertia: load.inertia + parts.inertia + parts.end_mass * rate * rate,
            inertia_slope: load.inertia_slope + 2.0 * parts.end_mass * rate * gain,
            static_torque: load.static_torque + force * rate,
            ..load
        })
    }

    /// The band's pull on the cam comes ahead of the joints of the balanced mechanism, whose bearing it also loads.
    fn forces(&self, motion: &Motion) -> Option<Forces> {
        let (parts, [moved, rate, gain]) = (&self.parts, self.moved.at(motion.position[0]));
        let span = parts.end.span(parts.band(), motion.position[0], moved)?;
        let along = (span.to - span.from) / length(span.to - span.from);
        let heading = parts.end.place(moved).1;
        let held = parts.spring_force(moved) + parts.end_mass * motion.acceleration_by(rate, gain);
        let pull = along * (held / heading.map_or(1.0, |heading| -dot(heading, along)));
        let known = parts.balanced.as_ref().map_or(Some(Forces::default()), |balanced| balanced.forces(motion));
        let mut forces = known.unwrap_or(Forces { is_partial: true, ..Forces::default() });
        forces.is_partial |= parts.end_mass > 0.0;
        forces.add_spin(parts.inertia, motion.acceleration[0]);
        forces.input_torque = self.dynamics(motion.position).torque(motion, motion.speed.map(direction));
        forces.joints.insert(0, Reaction::in_frame("band", plane(parts.side.mirror(point(pull)))));
        Some(forces)
    }

    fn contact_force(&self, motion: &Motion) -> Option<f64> {
        self.parts.balanced.as_ref()?.contact_force(motion)
    }

    fn sketch(&self, input: Axes) -> Vec<Shape> {
        let (parts, moved) = (&self.parts, self.moved.value(input[0]));
        let corners = parts.outline.corners();
        let thinned = corners.iter().step_by(corners.len().div_ceil(SKETCHED_CORNERS)).chain(&corners[..1]);
        let cam = Shape::Curve(thinned.map(|corner| point(corner * unit(input[0]))).collect());
        let band = parts.end.span(parts.band(), input[0], moved).map(|span| parts.end.sketch(span, moved));
        let own = [cam, Shape::Pivot(Point::zeros())].into_iter().chain(band.into_iter().flatten());
        let balanced = parts.balanced.iter().flat_map(|balanced| balanced.sketch(input));
        own.map(|shape| shape.mapped(|at| parts.side.mirror(at))).chain(balanced).collect()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let balanced = self.parts.balanced.iter().flat_map(|balanced| nested::parameters("balanced", &**balanced));
        nested::listed(self.parts.clone().sizes()).chain(balanced).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut parts = self.parts.clone();
        let rest = nested::assign(parts.sizes(), values);
        parts.balanced = parts.balanced.map(|balanced| balanced.varied(rest)).transpose()?;
        Ok(Arc::new(Self::new(parts)?))
    }

    fn is_balanced(&self) -> bool {
        matches!(self.parts.purpose, Purpose::Balancer(spring) if spring.rate > 0.0) && self.parts.balanced.is_some()
    }

    fn remarks(&self) -> Vec<String> {
        self.parts.balanced.iter().flat_map(|balanced| balanced.remarks()).collect()
    }

    fn inner(&self) -> Option<&Arc<dyn Mechanism>> {
        self.parts.balanced.as_ref()
    }
}
