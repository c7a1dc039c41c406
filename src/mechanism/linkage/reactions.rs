//! The joint forces of a linkage. Each dyad is balanced in closed form, from the last one back to the crank.

use super::Linkage;
use super::bodies::{BodyId, GROUND, Group};
use super::counterweight::Carrier;
use super::joint::{Heading, PointId, Pose};
use super::measure::Measure;
use super::track::{Plane, Track, dot, length, plane, unit};
use crate::mechanism::forces::{Forces, Reaction, Wrench, end_force, force_with_moments};
use crate::mechanism::machine::Motion;

/// What the links that are balanced so far put on one pin.
#[derive(Clone, Copy, Default)]
struct Pin {
    force: Plane,
    /// The greatest force of any one link; `None` while no link is attached.
    greatest: Option<f64>,
}

struct Balance<'a> {
    linkage: &'a Linkage,
    motion: &'a Motion,
    pose: Pose,
    on_bodies: Vec<Wrench>,
    on_pins: Vec<Pin>,
    /// Its joints are in the reverse order until the end.
    forces: Forces,
}

pub(super) fn solve(linkage: &Linkage, motion: &Motion) -> Forces {
    let mut balance = Balance {
        linkage,
        motion,
        pose: linkage.layout.pose(motion.position[0]),
        on_bodies: vec![Wrench::default(); linkage.bodies().bodies.len()],
        on_pins: vec![Pin::default(); linkage.layout.points.len()],
        forces: Forces::default(),
    };
    balance.add_masses();
    balance.add_loads();
    linkage.bodies().groups.iter().rev().for_each(|group| balance.settle(*group));
    balance.forces.joints.reverse();
    balance.forces
}

impl Balance<'_> {
    fn at(&self, point: PointId) -> Plane {
        self.pose[point].at
    }

    /// The weight and the inertia of a part that turns with these two derivatives.
    fn part(&mut self, mass: f64, centre: Track, inertia: f64, (rate, gain): (f64, f64)) -> Wrench {
        self.forces.add_mass(mass, centre.at, self.motion.acceleration_of(centre))
            + self.forces.add_spin(inertia, self.motion.acceleration_by(rate, gain))
            + Wrench::at(centre.at, plane(self.linkage.layout.gravity) * mass)
    }

    fn add_masses(&mut self) {
        let (layout, bodies) = (&self.linkage.layout, self.linkage.bodies());
        for (link, body) in layout.links.iter().zip(&bodies.of_links) {
            let rotation = link.frame.span(&self.pose).rotation();
            let wrench = self.part(link.mass, link.centre_of_mass(&self.pose), link.inertia, rotation);
            self.on_bodies[*body] += wrench;
        }
        for (weight, body) in layout.counterweights.iter().zip(&bodies.of_counterweights).rev() {
            let centre = weight.centre(self.motion.position[0], &self.pose);
            let wrench = self.part(weight.mass, centre, weight.inertia, weight.rotation(&self.pose));
            self.on_bodies[body.unwrap_or(GROUND)] += wrench;
            if let Carrier::Shaft { pivot, ratio } = weight.carrier {
                self.forces.input_torque[0] -= f64::from(ratio) * wrench.about(plane(pivot));
                self.forces.joints.push(Reaction::in_frame(format!("{}.bearing", weight.name), wrench.force));
            }
        }
    }

    fn add_loads(&mut self) {
        let (linkage, input) = (self.linkage, self.motion.position[0]);
        for (index, load) in linkage.layout.loads.iter().enumerate() {
            let reading = linkage.load_gauges[index].read(input, &self.pose);
            let force = load.applied(input, reading.value, || linkage.output_in(input, &self.pose))
                + load.friction_at(reading.first * self.motion.speed[0]);
            match load.on {
                Measure::Along { point, direction } => self.push(point, unit(direction) * force),
                Measure::Distance(from, to) => {
                    let outward = (self.at(to) - self.at(from)) * (force / reading.value);
                    self.push(to, outward);
                    self.push(from, -outward);
                }
                Measure::Angle { .. } => {
                    let [turned, against] = linkage.bodies().of_loads[index];
                    self.on_bodies[turned].moment += force;
                    self.on_bodies[against].moment -= force;
                }
            }
        }
    }

    /// A load on a point acts on the body that owns it. The anchor of a spring counts as a joint in the frame.
    fn push(&mut self, point: PointId, force: Plane) {
        match self.linkage.bodies().owners[point] {
            GROUND => self.pass(point, force),
            body => self.load(body, point, force),
        }
    }

    fn load(&mut self, body: BodyId, point: PointId, force: Plane) {
        let wrench = Wrench::at(self.at(point), force);
        self.on_bodies[body] += wrench;
    }

    /// One link puts `force` on the pin at `point`.
    fn pass(&mut self, point: PointId, force: Plane) {
        let pin = &mut self.on_pins[point];
        pin.force += force;
        pin.greatest = Some(pin.greatest.unwrap_or(0.0).max(length(force)));
    }

    /// The pin at `point` is complete. It puts its force on its owner, `body`.
    fn close(&mut self, body: BodyId, point: PointId) {
        let Pin { force, greatest: Some(greatest) } = self.on_pins[point] else { return };
        self.load(body, point, force);
        let name = self.linkage.layout.name(point).to_owned();
        self.forces.joints.push(Reaction {
            name,
            force,
            size: greatest.max(length(force)),
            is_in_frame: body == GROUND,
        });
    }

    /// A link that takes `force` from the pin at `end` hands all that acts on it to the pin at `start`.
    fn hang(&mut self, link: BodyId, [start, end]: [PointId; 2], force: Plane) {
        self.pass(end, -force);
        self.pass(start, self.on_bodies[link].force + force);
    }

    fn axis(&self, body: BodyId) -> Plane {
        self.linkage.bodies().bodies[body].turns_with.span(&self.pose).direction().at
    }

    /// A block rests on `guide`, which is named after `point`.
    fn rest(&mut self, block: Wrench, guide: BodyId, point: PointId, word: &str) {
        self.on_bodies[guide] += block;
        let name = format!("{}.{word}", self.linkage.layout.name(point));
        self.forces.joints.push(Reaction { is_in_frame: guide == GROUND, ..Reaction::moving(name, block.force) });
    }

    fn settle(&mut self, group: Group) {
        match group {
            Group::Pin { body, point } => self.close(body, point),
            Group::Shaft { body, pivot } => {
                self.forces.input_torque[0] -= self.on_bodies[body].about(self.at(pivot));
                self.pass(pivot, self.on_bodies[body].force);
            }
            Group::Revolute { point, ends, bodies } => {
                let [near, far] = ends.map(|end| self.at(point) - self.at(end));
                let outer = self.on_bodies[bodies[1]] + Wrench::at(self.at(point), self.on_pins[point].force);
                let moments = [-self.on_bodies[bodies[0]].about(self.at(ends[0])), outer.about(self.at(ends[1]))];
                self.hang(bodies[0], [ends[0], point], force_with_moments((near, moments[0]), (far, moments[1])));
                self.close(bodies[1], point);
                self.pass(ends[1], self.on_bodies[bodies[1]].force);
            }
            Group::Slider { point, from, rod, block, guide } => {
                let (axis, arm) = (self.axis(block), self.at(point) - self.at(from));
                let along = dot(axis, self.on_pins[point].force + self.on_bodies[block].force);
                self.hang(rod, [from, point], end_force(arm, self.on_bodies[rod].about(self.at(from)), axis, along));
                self.rest(
                    self.on_bodies[block] + Wrench::at(self.at(point), self.on_pins[point].force),
                    guide,
                    point,
                    "guide",
                );
                self.close(block, point);
            }
            Group::Lever { tip, pivot, pin, lever, block } => {
                self.close(lever, tip);
                let (axis, both) = (self.axis(lever), self.on_bodies[lever] + self.on_bodies[block]);
                let along = -dot(axis, self.on_bodies[block].force);
                let force = end_force(self.at(pin) - self.at(pivot), both.about(self.at(pivot)), axis, along);
                self.pass(pin, -force);
                self.rest(self.on_bodies[block] + Wrench::at(self.at(pin), force), lever, tip, "slot");
                self.pass(pivot, self.on_bodies[lever].force);
            }
            Group::Hung { body, frame } => match frame.heading {
                Heading::Fixed(_) => self.pass(frame.origin, self.on_bodies[body].force),
                Heading::Towards(other) => {
                    let (arm, moment) =
                        (self.at(other) - self.at(frame.origin), self.on_bodies[body].about(self.at(frame.origin)));
                    self.hang(body, [frame.origin, other], end_force(arm, moment, self.axis(body), 0.0));
                }
            },
        }
    }
}
