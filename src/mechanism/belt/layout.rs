//! The parts of a planar belt drive, as they stand at home: with both inputs at zero.

use std::f64::consts::TAU;

use super::Mobility;
use crate::mechanism::shape::Point;

pub const MAX_BODIES: usize = 5;
pub const MAX_WHEELS: usize = 16;

/// The travel of an input that nothing limits.
pub const UNLIMITED: (f64, f64) = (-1000.0 * TAU, 1000.0 * TAU);

/// A tensioner is locked once the belt is taut, so the belt's own stretch has to cover this.
const TENSIONER_TRAVEL: f64 = 1e-3;

#[derive(Debug, Clone, Default)]
pub struct Layout {
    /// Each after the one that it rides on.
    pub bodies: Vec<Body>,
    /// In the order in which the belt meets them. An open belt starts and ends with a clamp.
    pub wheels: Vec<Wheel>,
    pub masses: Vec<Mass>,
    pub drives: Vec<Drive>,
    pub outputs: Vec<(String, Coordinate)>,
    pub tool: Option<(Part, Point)>,
    pub gravity: Point,
    /// The mean force in a belt with a tensioner. Without one, the forces on the bodies set it.
    pub pretension: Option<f64>,
    pub pitch: Option<f64>,
    /// The values that may be varied, by their keys in the rig file.
    pub parameters: Vec<(String, Slot)>,
}

#[derive(Debug, Clone)]
pub struct Body {
    pub name: String,
    /// The body that carries it; otherwise the frame does.
    pub on: Option<usize>,
    /// The pivot of a carrier; where a slide is drawn.
    pub origin: Point,
    /// The unit vector along which a slide moves. A carrier has none.
    pub slide: Option<Point>,
    /// From home.
    pub travel: (f64, f64),
    /// A constant force along a slide, or torque on a carrier.
    pub load: f64,
}

impl Body {
    pub fn slide(name: &str, on: Option<usize>, origin: Point, direction: Point, travel: (f64, f64)) -> Self {
        Self { slide: Some(direction), travel, ..Self::carrier(name, on, origin) }
    }

    pub fn carrier(name: &str, on: Option<usize>, origin: Point) -> Self {
        Self { name: name.to_owned(), on, origin, slide: None, travel: (f64::NEG_INFINITY, f64::INFINITY), load: 0.0 }
    }

    pub fn tensioner(name: &str, on: Option<usize>, origin: Point, direction: Point) -> Self {
        Self::slide(name, on, origin, direction, (-TENSIONER_TRAVEL, TENSIONER_TRAVEL))
    }
}

/// A pulley, or with no radius a clamp.
#[derive(Debug, Clone)]
pub struct Wheel {
    pub name: String,
    pub on: Option<usize>,
    pub centre: Point,
    /// Positive where the belt runs anticlockwise around it, negative where clockwise.
    pub radius: f64,
}

impl Wheel {
    pub fn new(name: &str, on: Option<usize>, centre: Point, radius: f64) -> Self {
        Self { name: name.to_owned(), on, centre, radius }
    }

    pub fn is_clamp(&self) -> bool {
        self.radius == 0.0
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Body(usize),
    Wheel(usize),
}

#[derive(Debug, Clone, Copy)]
pub struct Mass {
    pub on: Part,
    pub centre: Point,
    pub mass: f64,
    pub inertia: f64,
}

#[derive(Debug, Clone)]
pub struct Drive {
    pub name: String,
    pub part: Part,
    /// The travel of a slide for each radian of the input; 1 for anything that turns.
    pub lead: f64,
    pub travel: (f64, f64),
}

impl Drive {
    pub fn turning(name: &str, part: Part) -> Self {
        Self { name: name.to_owned(), part, lead: 1.0, travel: UNLIMITED }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Coordinate {
    ToolX,
    ToolY,
    /// The travel of a body on the one that carries it, or the angle of a pulley in the frame.
    Of(Part),
}

#[derive(Debug, Clone, Copy)]
pub enum Slot {
    Radius(usize),
    Mass(usize),
    Inertia(usize),
}

impl Layout {
    pub fn is_open(&self) -> bool {
        self.wheels.first().is_some_and(Wheel::is_clamp)
    }

    /// Span `k` leads from wheel `k` to the next.
    pub fn span_count(&self) -> usize {
        self.wheels.len() - usize::from(self.is_open())
    }

    #[inline]
    pub fn next(&self, wheel: usize) -> usize {
        if wheel + 1 == self.wheels.len() { 0 } else { wheel + 1 }
    }

    pub fn previous(&self, wheel: usize) -> usize {
        wheel.checked_sub(1).unwrap_or(self.wheels.len() - 1)
    }

    /// The input that moves this part.
    #[inline]
    pub fn input_of(&self, part: Part) -> Option<usize> {
        self.drives.iter().position(|drive| drive.part == part)
    }

    /// `body`, the body that carries it, and so on down to the frame.
    pub fn chain(&self, body: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(body, |&body| self.bodies[body].on)
    }

    pub fn mobility(&self) -> Mobility {
        let moving = (self.bodies.len() + self.wheels.iter().filter(|wheel| !wheel.is_clamp()).count()) as i32;
        Mobility { space: 3, links: moving + 1, joints: [self.span_count() as i32, moving, 0, 0, 0] }
    }

    /// Adds a mass, whose size may be varied under `key`.
    pub fn add_mass(&mut self, key: &str, on: Part, centre: Point, mass: f64) {
        self.parameters.push((key.to_owned(), Slot::Mass(self.masses.len())));
        self.masses.push(Mass { on, centre, mass, inertia: 0.0 });
    }

    pub fn add_inertia(&mut self, key: &str, on: Part, inertia: f64) {
        self.parameters.push((key.to_owned(), Slot::Inertia(self.masses.len())));
        self.masses.push(Mass { on, centre: Point::zeros(), mass: 0.0, inertia });
    }
}
