//! A load that differs from the model. It shows in the sensors only where it twists a shaft that the model knows of.

use crate::analysis::diagnose::scene::{Candidate, Effect, Scene};
use crate::analysis::sensitivity::Difference;
use crate::units::Dim;

pub fn through_shaft(scene: &Scene) -> Vec<Candidate> {
    let differences = [
        (Difference::CoulombFriction, "coulomb friction", Dim::TORQUE),
        (Difference::ViscousFriction, "viscous friction", Dim::TORQUE.per(Dim::ANGULAR_SPEED)),
        (Difference::Inertia, "crank inertia", Dim::INERTIA),
        (Difference::MovingMass, "moving mass", Dim::RATIO),
        (Difference::StaticLoad, "static load", Dim::RATIO),
    ];
    let mut candidates = Vec::new();
    for (axis, input) in scene.mechanism().inputs().iter().enumerate() {
        let sized =
            differences.iter().flat_map(|&(own, cause, dim)| own.with_variants().map(move |it| (it, cause, dim)));
        candidates.extend(sized.filter_map(|(difference, cause, dim)| {
            let effect = Effect::Linear(scene.through_shaft(axis, difference)?);
            let note =
                "beyond the model's, by the shaft's twist: `mechrig identify` finds it from the torque".to_owned();
            Some(Candidate { approximate: true, note, ..Candidate::new(cause, &input.name, dim, effect) })
        }));
    }
    candidates
}
