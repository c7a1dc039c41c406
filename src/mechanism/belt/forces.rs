//! The force in each span of a planar belt, from the balance of every idler and every free body.

use nalgebra::{DMatrix, DVector};

use super::layout::{Layout, Part};
use super::solve::Position;
use crate::mechanism::dual::Dual;
use crate::mechanism::machine::Motion;
use crate::mechanism::shape::Point;

pub fn in_spans(layout: &Layout, free: &[usize], position: &Position, motion: &Motion) -> Option<DVector<f64>> {
    let count = layout.span_count();
    let is_idler = |wheel: &usize| !layout.wheels[*wheel].is_clamp() && layout.input_of(Part::Wheel(*wheel)).is_none();
    let idlers = (0..layout.wheels.len()).filter(is_idler).map(Part::Wheel);
    let (mut balance, mut loads) = (DMatrix::zeros(count, count), DVector::zeros(count));
    for (row, part) in idlers.chain(free.iter().copied().map(Part::Body)).enumerate() {
        loads[row] = load(layout, position, motion, part);
        match part {
            Part::Wheel(wheel) => {
                balance[(row, layout.previous(wheel))] += layout.wheels[wheel].radius;
                balance[(row, wheel)] -= layout.wheels[wheel].radius;
            }
            Part::Body(body) => (0..count).for_each(|span| balance[(row, span)] = position.uptake(layout, span, body)),
        }
    }
    let forces = balance.lu().solve(&loads)?;
    let Some(pretension) = layout.pretension else { return Some(forces) };
    // Against a locked tensioner the belt's stretch, and so its mean force, stays what it was.
    let lengths = DVector::from_iterator(count, position.spans.iter().map(|span| span.length));
    Some(forces.add_scalar(pretension - forces.dot(&lengths) / lengths.sum()))
}

/// Weight, inertia and outer load on the travel of a body or the angle of a pulley, with all else held.
fn load(layout: &Layout, position: &Position, motion: &Motion, part: Part) -> f64 {
    let acceleration = |of: Dual| of.acceleration(motion.speed, motion.acceleration);
    let mut load = if let Part::Body(body) = part { layout.bodies[body].load } else { 0.0 };
    for mass in &layout.masses {
        let centre = position.point(layout, mass.on, mass.centre);
        let force = mass.mass * (layout.gravity - Point::new(acceleration(centre.x), acceleration(centre.y)));
        let torque = -mass.inertia * acceleration(position.angle(mass.on));
        load += match (part, mass.on) {
            (Part::Wheel(wheel), on) if on == part => {
                torque + (centre.value() - position.centres[wheel].value()).perp(&force)
            }
            (Part::Wheel(_), _) => 0.0,
            (Part::Body(body), Part::Wheel(on)) => {
                force.dot(&position.lever(layout, position.centres[on].value(), layout.wheels[on].on, body))
            }
            (Part::Body(body), Part::Body(on)) => {
                let turns = layout.bodies[body].slide.is_none() && layout.chain(Some(on)).any(|below| below == body);
                force.dot(&position.lever(layout, centre.value(), Some(on), body)) + if turns { torque } else { 0.0 }
            }
        };
    }
    load
}
