//! The drives of Gössner's paper, each as a layout for the general solver.

use super::layout::{Body, Coordinate, Drive, Layout, Mass, Part, Slot, Wheel};
use crate::mechanism::shape::Point;

/// What the drives with equal pulleys have in common.
#[derive(Debug, Clone, Copy)]
pub struct Pulleys {
    /// Of every pulley as designed: it places the idlers.
    pub radius: f64,
    /// Of the pulley on each input as built.
    pub driven: [f64; 2],
    /// Of each pulley.
    pub inertia: f64,
    /// The force in the belt at home.
    pub pretension: f64,
}

/// A slide stops this many radii from the line of the pulleys that it runs towards.
pub const CLEARANCE: f64 = 4.0;

impl Pulleys {
    /// `driven` names the wheel on each input that has one.
    fn layout(&self, bodies: Vec<Body>, wheels: Vec<Wheel>, driven: &[&str]) -> Layout {
        let mut layout = Layout { bodies, wheels, ..Layout::default() };
        for (index, wheel) in layout.wheels.iter().enumerate().filter(|(_, wheel)| !wheel.is_clamp()) {
            layout.masses.push(Mass { on: Part::Wheel(index), centre: wheel.centre, mass: 0.0, inertia: self.inertia });
        }
        for (input, name) in driven.iter().enumerate() {
            let index = wheel(&layout, name);
            layout.wheels[index].radius = self.driven[input];
            layout.drives.push(Drive::turning(&format!("phi{}", input + 1), Part::Wheel(index)));
            layout.parameters.push((format!("radius_{}", input + 1), Slot::Radius(index)));
        }
        layout
    }

    fn pulley(&self, name: &str, on: Option<usize>, centre: Point) -> Wheel {
        Wheel::new(name, on, centre, self.radius)
    }

    /// The idler that turns the belt through a right angle in one quadrant around `middle`.
    fn idler(&self, on: Option<usize>, middle: Point, x: f64, y: f64) -> Wheel {
        let name =
            format!("{}-{} idler", if y > 0.0 { "upper" } else { "lower" }, if x > 0.0 { "right" } else { "left" });
        Wheel::new(&name, on, middle + 2.0 * self.radius * Point::new(x, y), -self.radius)
    }
}

fn wheel(layout: &Layout, name: &str) -> usize {
    layout.wheels.iter().position(|wheel| wheel.name == name).expect("the layout names its own wheels")
}

/// Puts the tool, of `mass`, on the pulley `top`: the outputs are its height and its angle.
fn lift_and_turn(layout: &mut Layout, mass: f64) {
    let top = wheel(layout, "top");
    let (part, centre) = (Part::Wheel(top), layout.wheels[top].centre);
    layout.tool = Some((part, centre));
    layout.outputs = vec![("y".into(), Coordinate::ToolY), ("psi".into(), Coordinate::Of(part))];
    layout.add_mass("tool_mass", part, centre, mass);
}

/// A driven pulley at the origin, one on a driven slide along x, and the output on a slide along y.
#[derive(Debug, Clone, Copy)]
pub struct Triangle {
    pub pulleys: Pulleys,
    pub width: f64,
    pub height: f64,
    pub idler: bool,
    /// The travel of the driven slide for each radian of the second input.
    pub lead: f64,
    pub slide_mass: f64,
    pub tool_mass: f64,
}

impl Triangle {
    pub fn layout(&self) -> Layout {
        let Self { pulleys, width, height, .. } = *self;
        let (side, top, gap) = (Point::new(width, 0.0), Point::new(0.0, height), CLEARANCE * pulleys.radius);
        let slide = Body::slide("slide", None, side, Point::x(), (gap - width, height - gap));
        let mut lift = Body::slide("lift", None, top, Point::y(), (gap - height, width - gap));
        lift.load = pulleys.pretension * (1.0 + if self.idler { 1.0 } else { height / width.hypot(height) });
        let travel = (slide.travel.0 / self.lead, slide.travel.1 / self.lead);
        let mut wheels = vec![pulleys.pulley("corner", None, Point::zeros()), pulleys.pulley("side", Some(0), side)];
        wheels.extend(self.idler.then(|| pulleys.idler(None, Point::zeros(), 1.0, 1.0)));
        wheels.push(pulleys.pulley("top", Some(1), top));
        let mut layout = pulleys.layout(vec![slide, lift], wheels, &["corner"]);
        layout.drives.push(Drive { name: "phi2".into(), part: Part::Body(0), lead: self.lead, travel });
        layout.add_mass("slide_mass", Part::Body(0), side, self.slide_mass);
        lift_and_turn(&mut layout, self.tool_mass);
        layout
    }
}

/// Two driven pulleys on the x axis, and two that slide on the y axis.
#[derive(Debug, Clone, Copy)]
pub struct FiveLink {
    pub pulleys: Pulleys,
    pub half_width: f64,
    pub height: f64,
    pub idlers: bool,
    /// Of the lower slide.
    pub slide_mass: f64,
    pub tool_mass: f64,
}

impl FiveLink {
    pub fn layout(&self) -> Layout {
        let Self { pulleys, half_width, height, .. } = *self;
        let (right, top) = (Point::new(half_width, 0.0), Point::new(0.0, height));
        let room = height - CLEARANCE * pulleys.radius;
        let mut lift = Body::slide("lift", None, top, Point::y(), (-room, room));
        // Between idlers the two pulleys keep their distance, and share a bar. Otherwise each is pulled outwards.
        let mut lower = Body::tensioner("tensioner", Some(0), -top, -Point::y());
        if !self.idlers {
            lower = Body::slide("lower slide", None, -top, -Point::y(), (-room, room));
            lift.load = 2.0 * pulleys.pretension * height / height.hypot(half_width);
            lower.load = lift.load;
        }
        let corners = [
            (pulleys.pulley("right", None, right), (1.0, 1.0)),
            (pulleys.pulley("top", Some(0), top), (-1.0, 1.0)),
            (pulleys.pulley("left", None, -right), (-1.0, -1.0)),
            (pulleys.pulley("bottom", Some(1), -top), (1.0, -1.0)),
        ];
        let wheels = corners.into_iter().flat_map(|(pulley, (x, y))| {
            std::iter::once(pulley).chain(self.idlers.then(|| pulleys.idler(None, Point::zeros(), x, y)))
        });
        let mut layout = pulleys.layout(vec![lift, lower], wheels.collect(), &["left", "right"]);
        layout.pretension = self.idlers.then_some(pulleys.pretension);
        layout.add_mass("slide_mass", Part::Body(1), -top, self.slide_mass);
        lift_and_turn(&mut layout, self.tool_mass);
        layout
    }
}

/// A carriage along x between two driven pulleys carries a bar along y. The tool, at the bar's foot
/// with the belt's two ends, is at the origin when both stand in the middle.
#[derive(Debug, Clone, Copy)]
pub struct HBot {
    pub pulleys: Pulleys,
    pub width: f64,
    pub height: f64,
    pub carriage_mass: f64,
    /// With the bar.
    pub tool_mass: f64,
}

impl HBot {
    pub fn layout(&self) -> Layout {
        let (pulleys, foot) = (self.pulleys, Point::zeros());
        let (middle, right) = (Point::new(0.0, self.height / 2.0), Point::new(self.width / 2.0, 0.0));
        let [across, up] = [self.width, self.height].map(|size| size / 2.0 - CLEARANCE * pulleys.radius);
        let bodies = vec![
            Body::slide("carriage", None, middle, Point::x(), (-across, across)),
            Body::slide("bar", Some(0), middle, Point::y(), (-up, up)),
            Body::tensioner("tensioner", Some(1), foot, -Point::y()),
        ];
        let idler = |x, y| pulleys.idler(Some(0), middle, x, y);
        let wheels = vec![
            Wheel::new("right clamp", Some(2), Point::new(pulleys.radius, 0.0), 0.0),
            idler(1.0, -1.0),
            pulleys.pulley("right", None, middle + right),
            idler(1.0, 1.0),
            pulleys.pulley("top", Some(1), 2.0 * middle),
            idler(-1.0, 1.0),
            pulleys.pulley("left", None, middle - right),
            idler(-1.0, -1.0),
            Wheel::new("left clamp", Some(2), Point::new(-pulleys.radius, 0.0), 0.0),
        ];
        let mut layout = pulleys.layout(bodies, wheels, &["left", "right"]);
        let farthest = (across + up) / pulleys.radius;
        layout.drives.iter_mut().for_each(|drive| drive.travel = (-farthest, farthest));
        layout.pretension = Some(pulleys.pretension);
        layout.tool = Some((Part::Body(1), foot));
        layout.outputs = tool_point();
        layout.add_mass("carriage_mass", Part::Body(0), middle, self.carriage_mass);
        layout.add_mass("tool_mass", Part::Body(1), foot, self.tool_mass);
        layout
    }
}

fn tool_point() -> Vec<(String, Coordinate)> {
    vec![("x".into(), Coordinate::ToolX), ("y".into(), Coordinate::ToolY)]
}

/// The first input turns the sun and the second the carrier, both about the origin. At home the
/// carrier points along x, and the arm on its planet along y.
#[derive(Debug, Clone, Copy)]
pub struct Epicyclic {
    pub sun_radius: f64,
    pub planet_radius: f64,
    pub carrier: f64,
    pub arm: f64,
    pub pretension: f64,
    pub sun_inertia: f64,
    /// About the sun's axis, with the planet's mass.
    pub carrier_inertia: f64,
    pub planet_inertia: f64,
    pub tool_mass: f64,
}

impl Epicyclic {
    pub fn layout(&self) -> Layout {
        let (sun, planet, carrier) = (Part::Wheel(0), Part::Wheel(1), Part::Body(0));
        let (axle, tool) = (Point::new(self.carrier, 0.0), Point::new(self.carrier, self.arm));
        let mut layout = Layout {
            bodies: vec![
                Body::carrier("carrier", None, Point::zeros()),
                Body::tensioner("tensioner", Some(0), axle, Point::x()),
            ],
            wheels: vec![
                Wheel::new("sun", None, Point::zeros(), self.sun_radius),
                Wheel::new("planet", Some(1), axle, self.planet_radius),
            ],
            drives: vec![Drive::turning("phi1", sun), Drive::turning("phi2", carrier)],
            outputs: tool_point(),
            tool: Some((planet, tool)),
            pretension: Some(self.pretension),
            parameters: vec![("sun_radius".into(), Slot::Radius(0)), ("planet_radius".into(), Slot::Radius(1))],
            ..Layout::default()
        };
        layout.add_inertia("sun_inertia", sun, self.sun_inertia);
        layout.add_inertia("carrier_inertia", carrier, self.carrier_inertia);
        layout.add_inertia("planet_inertia", planet, self.planet_inertia);
        layout.add_mass("tool_mass", planet, tool, self.tool_mass);
        layout
    }
}
