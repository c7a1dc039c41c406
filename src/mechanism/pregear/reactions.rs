//! The forces on the rollers and in the joints of a pre-gear.

use super::PreGear;
use super::contour::Roller;
use super::five_bar::{Masses, Pose};
use crate::mechanism::forces::{Forces, Reaction, Wrench, force_with_moments};
use crate::mechanism::linkage::track::{Plane, Track, cross, length};
use crate::mechanism::machine::Motion;
use crate::numeric::scalar::direction;

pub(super) fn solve(gear: &PreGear, motion: &Motion) -> Forces {
    let masses = gear.sizes().masses;
    let output = gear.output_motion(motion);
    let mut forces = gear.driven.forces(&output).unwrap_or(Forces { is_partial: true, ..Forces::default() });
    let driven = gear.driven.dynamics(output.position).torque(&output, output.speed.map(direction))[0];
    let on_output_crank = forces.add_spin(masses.output_crank_inertia, output.acceleration[0]).moment - driven;

    let pose = gear.pose(motion.position[0]);
    let [link, lever] = inertia_forces(&mut forces, &pose, masses, motion);
    let [pivot, knee, pin] = [pose.pivot.at, pose.knee.at, pose.pin.at];
    let at_pin = force_with_moments((pin, -on_output_crank), (pin - knee, link.about(knee)));
    let at_knee = link.force - at_pin;
    let lever = lever + Wrench::at(knee, at_knee);
    let rollers = roller_forces(&pose, lever.about(pivot));
    let at_pivot = lever.force + rollers[0] + rollers[1];
    forces.input_torque[0] = -cross(pivot, at_pivot);
    let own = [
        Reaction::in_frame("input_shaft", at_pivot),
        Reaction::moving("lever_pivot", at_pivot),
        Reaction::in_frame("inner_roller", -rollers[0]),
        Reaction::in_frame("outer_roller", -rollers[1]),
        Reaction::moving("lever_link", at_knee),
        Reaction::moving("output_pin", at_pin),
        Reaction::in_frame("output_shaft", at_pin),
    ];
    forces.joints.splice(..0, own);
    forces
}

/// On the link, and on the lever with its rollers.
fn inertia_forces(forces: &mut Forces, pose: &Pose, masses: Masses, motion: &Motion) -> [Wrench; 2] {
    let mut bar = |mass: f64, from: Track, to: Track| {
        let (middle, (rate, gain)) = ((from + to).times(0.5.into()), (to - from).rotation());
        forces.add_mass(mass, middle.at, motion.acceleration_of(middle))
            + forces.add_spin(mass * (to.at - from.at).norm_sqr() / 12.0, motion.acceleration_by(rate, gain))
    };
    let (link, mut lever) = (bar(masses.link, pose.knee, pose.pin), bar(masses.lever, pose.pivot, pose.knee));
    for roller in pose.rollers {
        lever += forces.add_mass(masses.roller, roller.at, motion.acceleration_of(roller));
    }
    [link, lever]
}

/// What each contour puts on its roller to cancel `moment` about the lever's pivot. A contour can only push, so one
/// of the two carries it all.
fn roller_forces(pose: &Pose, moment: f64) -> [Plane; 2] {
    Roller::BOTH.map(|roller| {
        let centre = pose.rollers[roller as usize];
        let normal = -Plane::i() * centre.first * (roller.side() / length(centre.first));
        normal * (-moment / cross(centre.at - pose.pivot.at, normal)).max(0.0)
    })
}
