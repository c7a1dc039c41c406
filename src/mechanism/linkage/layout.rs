//! The description of a linkage: what a rig file says and a synthesis produces. Not yet known to close.

use arrayvec::ArrayVec;

use super::counterweight::Counterweight;
use super::form::Form;
use super::joint::{Frame, Heading, Joint, PointId, Pose};
use super::measure::Measure;
use crate::mechanism::shape::Point;
use crate::mechanism::{Parameter, Travel};
use crate::units::Dim;

const SIDE_BY_SIDE: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    /// How a rig file spells it.
    pub form: Form,
    /// Each is built from those before it.
    pub points: Vec<(String, Joint)>,
    pub links: Vec<Link>,
    pub counterweights: Vec<Counterweight>,
    pub loads: Vec<Element>,
    pub gravity: Point,
    pub travel: Travel,
    pub output: Measure,
    pub zero: Zero,
}

/// The reading at which the output is zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Zero {
    At(f64),
    Lowest,
}

/// The mass of a link.
#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    pub name: String,
    pub frame: Frame,
    pub mass: f64,
    /// In `frame`. Without it, midway between the frame's points.
    pub centre: Option<Point>,
    /// About the centre of mass.
    pub inertia: f64,
}

impl Link {
    pub fn massless(name: &str, frame: Frame) -> Self {
        Self { name: name.to_owned(), frame, mass: 0.0, centre: None, inertia: 0.0 }
    }
}

pub type Element = crate::mechanism::element::Element<Measure>;

impl Default for Layout {
    fn default() -> Self {
        Self {
            form: Form::General,
            points: Vec::new(),
            links: Vec::new(),
            counterweights: Vec::new(),
            loads: Vec::new(),
            gravity: Point::zeros(),
            travel: Travel::Endless,
            output: Measure::x(0),
            zero: Zero::At(0.0),
        }
    }
}

impl Layout {
    pub fn add(&mut self, name: &str, joint: Joint) -> PointId {
        self.points.push((name.to_owned(), joint));
        self.points.len() - 1
    }

    pub fn find(&self, name: &str) -> Option<PointId> {
        self.points.iter().position(|(known, _)| known == name)
    }

    pub fn name(&self, point: PointId) -> &str {
        &self.points[point].0
    }

    /// Every point with its first and second derivative.
    #[inline]
    pub fn pose(&self, input: f64) -> Pose {
        let mut pose = Pose::new();
        self.solve(input, &mut pose);
        pose
    }

    /// [`Self::pose`] in place, which spares a copy.
    #[inline]
    pub fn solve(&self, input: f64, pose: &mut Pose) {
        pose.clear();
        for (_, joint) in &self.points {
            joint.place(input, pose);
        }
    }

    /// Shows `visit` each of `inputs` with its pose, in order. A few are solved side by side, so that the processor
    /// has one to work on while another waits for its square root.
    pub fn sweep(&self, inputs: impl IntoIterator<Item = f64>, mut visit: impl FnMut(f64, &Pose)) {
        let (mut inputs, mut poses) = (inputs.into_iter().peekable(), [(); SIDE_BY_SIDE].map(|()| Pose::new()));
        while inputs.peek().is_some() {
            let block: ArrayVec<f64, SIDE_BY_SIDE> = inputs.by_ref().take(SIDE_BY_SIDE).collect();
            self.solve_each(&block, &mut poses);
            block.iter().zip(&poses).for_each(|(input, pose)| visit(*input, pose));
        }
    }

    fn solve_each(&self, inputs: &[f64], poses: &mut [Pose]) {
        poses.iter_mut().for_each(Pose::clear);
        for (_, joint) in &self.points {
            for (input, pose) in inputs.iter().zip(&mut *poses) {
                joint.place(*input, pose);
            }
        }
    }

    /// How far the output's point is from the pivot of the first crank.
    pub fn reach(&self, input: f64) -> f64 {
        let pivot_of =
            |(_, joint): &(String, Joint)| if let Joint::Crank { pivot, .. } = *joint { Some(pivot) } else { None };
        let (pose, pivot) = (self.pose(input), self.points.iter().find_map(pivot_of).unwrap_or_default());
        (pose[self.output.point()] - pose[pivot]).length().value
    }

    pub fn parameters(&self) -> Vec<Parameter> {
        let mut all = Vec::new();
        self.clone().visit(|key, dim, value| all.push(Parameter { key, dim, value: *value }));
        all
    }

    /// This layout with other `values`, in the order of [`Self::parameters`].
    pub fn with_values(&self, values: &[f64]) -> Self {
        let (mut layout, mut values) = (self.clone(), values.iter());
        layout.visit(|_, _, slot| *slot = values.next().copied().unwrap_or(*slot));
        layout
    }

    /// Calls `each` with every number that has a key in this layout's form.
    fn visit(&mut self, mut each: impl FnMut(String, Dim, &mut f64)) {
        let form = self.form;
        let mut offer = |table: &str, name: &str, slots: Slots| {
            for (key, dim, value) in slots {
                if let Some(key) = form.key(table, name, key) {
                    each(key, dim, value);
                }
            }
        };
        self.points.iter_mut().for_each(|(name, joint)| offer("point", name, joint_slots(joint)));
        self.links.iter_mut().for_each(|link| offer("link", &link.name.clone(), link_slots(link)));
        self.loads.iter_mut().for_each(|load| offer("load", &load.name.clone(), load.slots(load.on.dim())));
    }
}

type Slots<'a> = Vec<(&'static str, Dim, &'a mut f64)>;

fn pair<'a>(keys: [&'static str; 2], point: &'a mut Point) -> Slots<'a> {
    keys.into_iter().zip(point.iter_mut()).map(|(key, value)| (key, Dim::LENGTH, value)).collect()
}

fn joint_slots(joint: &mut Joint) -> Slots<'_> {
    let long = |key, value| (key, Dim::LENGTH, value);
    match joint {
        Joint::Fixed(at) | Joint::Carried { at, .. } => pair(["at.1", "at.2"], at),
        Joint::Crank { length, phase, .. } => vec![long("length", length), ("phase", Dim::ANGLE, phase)],
        Joint::Revolute { from_length, to_length, .. } => {
            vec![long("from_length", from_length), long("to_length", to_length)]
        }
        Joint::Slider { length, offset, guide: Frame { heading: Heading::Fixed(angle), .. }, .. } => {
            vec![long("length", length), long("offset", offset), ("direction", Dim::ANGLE, angle)]
        }
        Joint::Slider { length, offset, .. } | Joint::Lever { length, offset, .. } => {
            vec![long("length", length), long("offset", offset)]
        }
    }
}

fn link_slots(link: &mut Link) -> Slots<'_> {
    let mut slots = vec![("mass", Dim::MASS, &mut link.mass)];
    if matches!(link.frame.heading, Heading::Towards(_)) {
        slots.push(("inertia", Dim::INERTIA, &mut link.inertia));
    }
    slots.extend(link.centre.iter_mut().flat_map(|centre| pair(["centre.1", "centre.2"], centre)));
    slots
}
