//! The toroid linkage: a spatial belt differential that pans a carrier and tilts the wheels on it.
//!
//! Two driven wheels and the carrier turn about z. The carrier's two wheels turn, equally and against each
//! other, about an axle at right angles to z. Equation numbers are those of Gössner's paper.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::Vector3;

use super::{BeltDrive, DrivePulley, Mobility, Strand};
use crate::error::{Error, Result};
use crate::mechanism::dual::Dual;
use crate::mechanism::energy::Energy;
use crate::mechanism::machine::Motion;
use crate::mechanism::shape::{Point, Shape};
use crate::mechanism::{Axes, Dynamics, Input, Kinematics, MAX_AXES, Mechanism, Output, Parameter, Travel, nested};
use crate::text::{ShortString, short};
use crate::units::Dim;

/// A belt needs this many of its widths to twist through a right angle.
const WIDTHS_TO_TWIST: f64 = 20.0;
/// The inputs have no end, but a turn of one alone does not repeat the last. So they get a range that no run reaches.
const FARTHEST: f64 = 1e8 * TAU;

/// Torques from outside: on the carrier about z, and on each orbiting wheel in the sense in which the first tilts.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Loads {
    pub carrier: f64,
    pub wheels: [f64; 2],
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Dimensions {
    /// Of the driven wheels: r.
    pub radii: [f64; 2],
    /// Of the orbiting wheels: R.
    pub wheel_radius: f64,
    /// a; zero where the axes cross.
    pub axle_distance: f64,
    /// From the middle of the axle to the plane in which the tool swings: h.
    pub offset: f64,
    /// From the axle to the tool, which the first wheel carries: c.
    pub arm: f64,
    pub pretension: f64,
    pub pitch: Option<f64>,
    /// The lowest and the highest.
    pub tilt: Option<(f64, f64)>,
    pub pulley_inertia: f64,
    /// About z, with the orbiting wheels and without the tool.
    pub carrier_inertia: f64,
    /// Of each orbiting wheel about its axle.
    pub wheel_inertia: f64,
    pub tool_mass: f64,
    /// On the first wheel, opposite the tool and in its plane.
    pub counterweight_mass: f64,
    pub counterweight_arm: f64,
    /// Along −z.
    pub gravity: f64,
    pub loads: Loads,
}

impl Dimensions {
    /// Pan ψ and tilt θ (12), for driven wheels of any two radii.
    fn angles(&self, input: Axes) -> [Dual; 2] {
        let ([first, second], [r1, r2]) = (Dual::inputs(input), self.radii);
        [(first * r1 + second * r2) * (r1 + r2).recip(), (first - second) * (r1 * r2 / (r1 + r2) / self.wheel_radius)]
    }

    /// The tool on its torus (14).
    fn point(&self, [pan, tilt]: [Dual; 2]) -> [Dual; 3] {
        let (pan, tilt) = (pan.direction(), tilt.direction());
        let reach = tilt.x * self.arm + self.axle_distance;
        [pan.x * reach - pan.y * self.offset, pan.y * reach + pan.x * self.offset, tilt.y * self.arm]
    }

    /// The tool and its counterweight, each as the tool of a linkage of its own.
    fn weights(&self) -> [Self; 2] {
        [*self, Self { arm: -self.counterweight_arm, tool_mass: self.counterweight_mass, ..*self }]
    }

    /// The tool's position, velocity and acceleration (14 to 16).
    pub fn tool(&self, motion: &Motion) -> [Vector3<f64>; 3] {
        let point = self.point(self.angles(motion.position));
        [
            point.map(|along| along.value).into(),
            point.map(|along| along.speed(motion.speed)).into(),
            point.map(|along| along.acceleration(motion.speed, motion.acceleration)).into(),
        ]
    }

    /// The inputs at this pan and tilt. Being linear, it also turns speeds and accelerations.
    pub fn inputs_at(&self, angles: Axes) -> Axes {
        let belt = angles[1] * self.wheel_radius;
        Axes::new(angles[0] + belt / self.radii[0], angles[0] - belt / self.radii[1])
    }

    /// The outer loads, with the weight and the inertia of what the belt moves.
    pub fn loads_in(&self, motion: &Motion) -> Loads {
        let [pan, tilt] = self.angles(motion.position).map(|angle| angle.speed(motion.acceleration));
        let angles = Dual::inputs(Axes::from(self.angles(motion.position).map(|angle| angle.value)));
        let of_weight = |weight: &Self, angle: usize| {
            let force = -weight.tool_mass * (weight.tool(motion)[2] + self.gravity * Vector3::z());
            force.dot(&Vector3::from(weight.point(angles).map(|along| along.first[angle])))
        };
        let of_tool = |angle: usize| self.weights().iter().map(|weight| of_weight(weight, angle)).sum::<f64>();
        let Loads { carrier, wheels } = self.loads;
        Loads {
            carrier: carrier + of_tool(0) - self.carrier_inertia * pan,
            wheels: [wheels[0] + of_tool(1) - self.wheel_inertia * tilt, wheels[1] + self.wheel_inertia * tilt],
        }
    }

    /// What the loads add to the pretension in strands I to IV (18).
    pub fn strand_loads(&self, loads: Loads) -> [f64; 4] {
        let ([r1, r2], [first, second]) = (self.radii, loads.wheels.map(|torque| torque / (2.0 * self.wheel_radius)));
        let pan = (loads.carrier + (r1 - r2) * (second - first)) / (2.0 * (r1 + r2));
        [-pan - first, -pan + first, pan - second, pan + second]
    }

    /// The torque that holds each driven wheel against the belt (17).
    pub fn drive_torques(&self, loads: Loads) -> Axes {
        let [one, two, three, four] = self.strand_loads(loads);
        Axes::new(self.radii[0] * (one - three), self.radii[1] * (two - four))
    }

    /// The pretension that keeps every strand taut, whichever way the loads act (19).
    pub fn least_pretension(&self, loads: Loads) -> f64 {
        let [first, second] = loads.wheels.map(f64::abs);
        loads.carrier.abs() / (2.0 * (self.radii[0] + self.radii[1])) + first.max(second) / (2.0 * self.wheel_radius)
    }

    /// The axle distance at which wheels of this width touch (20).
    pub fn touching_distance(&self, width: f64) -> f64 {
        // A wheel wider than its diameter is met at its full radius.
        let reach = |radius: f64| {
            if width < 2.0 * radius { (4.0 * radius * width - width * width).sqrt() / 2.0 } else { radius }
        };
        reach(self.radii[0].max(self.radii[1])) + reach(self.wheel_radius)
    }
}

/// The free length in which a belt of this width twists through a right angle.
pub fn twist_length(width: f64) -> f64 {
    WIDTHS_TO_TWIST * width
}

pub const MOBILITY: Mobility = Mobility { space: 6, links: 6, joints: [4, 0, 0, 1, 4] };

pub const STRANDS: [&str; 4] = ["I", "II", "III", "IV"];

#[derive(Debug, Clone)]
pub struct Toroid {
    size: Dimensions,
    inputs: [Input; 2],
    outputs: [Output; 2],
}

impl Toroid {
    pub fn new(size: Dimensions) -> Self {
        let travel = Travel::Between(-FARTHEST, FARTHEST);
        Self {
            size,
            inputs: ["phi1", "phi2"].map(|name| Input { name: name.into(), travel }),
            outputs: ["pan", "tilt"].map(|name| Output { name: name.into(), dim: Dim::ANGLE }),
        }
    }
}

fn slots(size: &mut Dimensions) -> [(&'static str, Dim, &mut f64); 6] {
    let [first, second] = &mut size.radii;
    [
        ("radius_1", Dim::LENGTH, first),
        ("radius_2", Dim::LENGTH, second),
        ("wheel_radius", Dim::LENGTH, &mut size.wheel_radius),
        ("carrier_inertia", Dim::INERTIA, &mut size.carrier_inertia),
        ("wheel_inertia", Dim::INERTIA, &mut size.wheel_inertia),
        ("tool_mass", Dim::MASS, &mut size.tool_mass),
    ]
}

impl Mechanism for Toroid {
    fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    fn kinematics(&self, input: Axes) -> Kinematics {
        self.size.angles(input).into()
    }

    fn dynamics(&self, input: Axes) -> Dynamics {
        let (size, mut energy) = (&self.size, Energy::default());
        let [pan, tilt] = size.angles(input);
        for wheel in Dual::inputs(input) {
            energy.add(wheel, size.pulley_inertia, 0.0);
        }
        energy.add(pan, size.carrier_inertia, size.loads.carrier);
        energy.add(tilt, 2.0 * size.wheel_inertia, size.loads.wheels[0] - size.loads.wheels[1]);
        for weight in size.weights().iter().filter(|weight| weight.tool_mass != 0.0) {
            let [x, y, z] = weight.point([pan, tilt]);
            energy.add(x, weight.tool_mass, 0.0);
            energy.add(y, weight.tool_mass, 0.0);
            energy.add(z, weight.tool_mass, -weight.tool_mass * size.gravity);
        }
        energy.dynamics()
    }

    /// Seen from the front and above.
    fn sketch(&self, input: Axes) -> Vec<Shape> {
        let size = &self.size;
        let seen = |point: Vector3<f64>| Point::new(point.x, 0.5 * point.y + 0.75f64.sqrt() * point.z);
        let angles = size.angles(input);
        let (sin, cos) = angles[0].value.sin_cos();
        let (out, side, up) = (Vector3::new(cos, sin, 0.0), Vector3::new(-sin, cos, 0.0), Vector3::z());
        let rim = |centre: Vector3<f64>, u: Vector3<f64>, v: Vector3<f64>| {
            let at = |step: i32| (f64::from(step) * TAU / 36.0).sin_cos();
            Shape::Curve((0..=36).map(at).map(|(sin, cos)| seen(centre + u * cos + v * sin)).collect())
        };
        let (axle, radius, wheel) = (out * size.axle_distance, size.radii[0], size.wheel_radius);
        let (hub, tool) = (axle + side * size.offset, seen(size.point(angles).map(|along| along.value).into()));
        let mut shapes = vec![Shape::Guide(seen(-up * wheel), seen(up * wheel)), Shape::Pivot(Point::zeros())];
        for sign in [1.0, -1.0] {
            shapes.push(rim(up * wheel * sign, out * radius, side * radius));
            shapes.push(rim(axle + side * radius * sign, out * wheel, up * wheel));
            for start in [1.0, -1.0].map(|other| up * wheel * sign + side * radius * other) {
                shapes.push(Shape::Curve(vec![seen(start), seen(start + axle)]));
            }
        }
        let half_axle = side * radius.max(size.offset.abs());
        shapes.push(Shape::Link(Point::zeros(), seen(axle)));
        shapes.push(Shape::Link(seen(axle - half_axle), seen(axle + half_axle)));
        shapes.extend([Shape::Link(seen(hub), tool), Shape::Joint(seen(hub)), Shape::Tool(tool)]);
        if size.counterweight_mass > 0.0 {
            let centre = seen(size.weights()[1].point(angles).map(|along| along.value).into());
            shapes.extend([Shape::Link(seen(hub), centre), Shape::Circle { centre, radius: wheel / 4.0 }]);
        }
        shapes
    }

    fn parameters(&self) -> Vec<Parameter> {
        nested::listed(slots(&mut self.size.clone()).into()).collect()
    }

    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>> {
        let mut size = self.size;
        for ((key, dim, slot), &value) in slots(&mut size).into_iter().zip(values) {
            if dim == Dim::LENGTH && value <= 0.0 {
                return Err(Error::input(format!("`{key}` must be above zero")));
            }
            *slot = value;
        }
        Ok(Arc::new(Self::new(size)))
    }

    fn turns_as_a_whole(&self) -> bool {
        true
    }

    fn inverse(&self, output: Axes, _near: Axes) -> Option<Axes> {
        Some(self.size.inputs_at(output))
    }

    fn obstacle(&self, input: Axes) -> Option<ShortString> {
        let (lowest, highest) = self.size.tilt?;
        (!(lowest..=highest).contains(&self.size.angles(input)[1].value))
            .then(|| short!("the tilt passes the end of its travel"))
    }

    fn belt(&self) -> Option<&dyn BeltDrive> {
        Some(self)
    }
}

impl BeltDrive for Toroid {
    fn mobility(&self) -> Mobility {
        MOBILITY
    }

    fn strands(&self, motion: &Motion) -> Vec<Strand> {
        let loads = self.size.strand_loads(self.size.loads_in(motion));
        let strand = |(name, load): (&&str, f64)| Strand { name: name.to_string(), force: self.size.pretension + load };
        STRANDS.iter().zip(loads).map(strand).collect()
    }

    fn pretension(&self) -> Option<f64> {
        Some(self.size.pretension)
    }

    fn drive_pulleys(&self) -> [Option<DrivePulley>; MAX_AXES] {
        [0, 1].map(|input| Some(DrivePulley { key: format!("radius_{}", input + 1), radius: self.size.radii[input] }))
    }

    fn pitch(&self) -> Option<f64> {
        self.size.pitch
    }

    /// The arm lies on the line to the target.
    fn pointing(&self, target: Vector3<f64>) -> Option<Axes> {
        let ahead = (target.xy().norm_squared() - self.size.offset.powi(2)).sqrt();
        let pan = target.y.atan2(target.x) - self.size.offset.atan2(ahead);
        let from_axle = Point::new(ahead - self.size.axle_distance, target.z);
        (ahead > 0.0 && from_axle.norm() > 0.0).then(|| Axes::new(pan, from_axle.y.atan2(from_axle.x)))
    }
}
