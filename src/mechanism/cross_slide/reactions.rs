//! The forces in the joints and guides of the cross-slide.

use super::CrossSlide;
use crate::mechanism::dual::{Dual, DualPoint};
use crate::mechanism::forces::{Forces, Reaction, Wrench, end_force};
use crate::mechanism::linkage::track::{Plane, cross, dot, plane};
use crate::mechanism::machine::Motion;

pub(super) fn solve(mechanism: &CrossSlide, motion: &Motion) -> Forces {
    let (size, position, mut forces) = (&mechanism.size, mechanism.position(motion.position), Forces::default());
    let acceleration = |of: Dual| of.acceleration(motion.speed, motion.acceleration);
    let part = |forces: &mut Forces, mass: f64, centre: DualPoint| {
        let at = plane(centre.value());
        forces.add_mass(mass, at, Plane::new(acceleration(centre.x), acceleration(centre.y)))
            + Wrench::at(at, plane(size.gravity) * mass)
    };
    let (slants, mut carried) = (mechanism.slants(&position), Plane::default());
    // The tool rests on the slide, so it is balanced first.
    for (i, name, end, mass, axis) in [
        (1, "tool", position.tool, size.tool_mass, Plane::i()),
        (0, "slide", position.slide, size.slide_mass, Plane::new(1.0, 0.0)),
    ] {
        let (crank, pin, number) = (size.cranks[i], plane(position.pins[i].value()), i + 1);
        let block = part(&mut forces, mass, end).force + carried;
        let middle = (position.pins[i] + end).scaled(Dual::constant(0.5));
        // Each slant counts clockwise.
        let coupler = part(&mut forces, size.coupler_mass, middle)
            + forces.add_spin(size.coupler_mass * crank.coupler.powi(2) / 12.0, -acceleration(slants[i]));
        let at_end = end_force(plane(end.value()) - pin, coupler.about(pin), axis, dot(axis, block));
        let at_pin = coupler.force + at_end;
        let spin = forces.add_spin(size.crank_inertia, motion.acceleration[i]).moment;
        forces.input_torque[i] = -spin - cross(pin - plane(crank.pivot), at_pin);
        carried = block - at_end;
        let own = [
            Reaction::in_frame(format!("pivot_{number}"), at_pin),
            Reaction::moving(format!("pin_{number}"), at_pin),
            Reaction::moving(name, -at_end),
            Reaction { is_in_frame: i == 0, ..Reaction::moving(format!("{name}.guide"), carried) },
        ];
        forces.joints.splice(..0, own);
    }
    forces
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mechanism::Axes;

    #[test]
    fn the_joint_forces_give_the_torques_of_the_equation_of_motion() {
        let changes = ["mechanism.coupler_mass=0.4kg", "mechanism.gravity=['1m/s^2','-9m/s^2']"];
        let (mechanism, mut random) =
            (crate::testing::rig("cross-slide", &changes).machine.mechanism, fastrand::Rng::with_seed(1));
        for _ in 0..50 {
            let [position, speed, acceleration] =
                [7.0, 30.0, 500.0].map(|size| Axes::from_fn(|_, _| size * (random.f64() - 0.5)));
            let motion = Motion { position, speed, acceleration };
            let torque = mechanism.dynamics(position).torque(&motion, Axes::zeros());
            assert!((mechanism.forces(&motion).unwrap().input_torque - torque).amax() < 1e-8);
        }
    }
}
