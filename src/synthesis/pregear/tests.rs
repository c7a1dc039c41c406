use approx::assert_abs_diff_eq;

use super::saving::{Demand, load_of};
use super::*;
use crate::mechanism::Travel;
use crate::mechanism::linkage::track::length;
use crate::mechanism::machine::Machine;
use crate::motion::eigen::eigenmotion;
use crate::testing::rig;

const SPEED: f64 = 30.0;

/// An upright slider-crank with a heavy five-bar.
fn task() -> Task {
    let upright = [r#"mechanism.gravity=["-9.81 m/s^2", "0 m/s^2"]"#, "mechanism.crank_inertia=2000kg*mm^2"];
    Task {
        driven: rig("slider-crank", &upright).machine.mechanism,
        wanted: Wanted::Eigenmotion(SPEED),
        radius: 0.1,
        roller_radius: 0.008,
        pressure_angle: 45f64.to_radians(),
        masses: Masses { lever: 0.1, link: 0.08, roller: 0.02, output_crank_inertia: 2e-4 },
    }
}

#[test]
fn without_masses_of_its_own_the_motion_is_the_planners_eigenmotion() {
    let task = task();
    let lead = task.wanted.lead(&*task.driven, 0.0, None).unwrap();
    let planned = eigenmotion(&Machine::undriven(task.driven), TAU / SPEED, 0.0).unwrap();
    for input in Travel::Endless.steps(50) {
        assert_abs_diff_eq!(input + lead.at(input).value, planned.at(input / SPEED).position[0], epsilon = 1e-7);
    }
}

#[test]
fn gravity_cancels_at_one_speed_only() {
    let (task, design) = (task(), task().design().unwrap());
    let left =
        |speed| Demand::of(load_of(&design.gear), speed).peak() / Demand::of(load_of(&*task.driven), speed).peak();
    assert!(left(SPEED) < 1e-4 && left(1.5 * SPEED) > 0.05, "{} {}", left(SPEED), left(1.5 * SPEED));
}

#[test]
fn the_derivatives_and_the_inertia_agree_with_differences_of_positions() {
    let task = task();
    let gear = task.design().unwrap().gear;
    for input in Travel::Endless.steps(23) {
        let rate = |of: &dyn Fn(f64) -> f64| (of(input + 1e-4) - of(input - 1e-4)) / 2e-4;
        assert_abs_diff_eq!(gear.transfer(input).first, rate(&|at| gear.transfer(at).value), epsilon = 1e-7);
        assert_abs_diff_eq!(gear.transfer(input).second, rate(&|at| gear.transfer(at).first), epsilon = 1e-6);
        let (before, after) = (gear.pose(input - 1e-4), gear.pose(input + 1e-4));
        let [pivot, knee, pin, inner, outer] = [
            after.pivot - before.pivot,
            after.knee - before.knee,
            after.pin - before.pin,
            after.rollers[0] - before.rollers[0],
            after.rollers[1] - before.rollers[1],
        ]
        .map(|moved| moved.at / 2e-4);
        let square = |velocity: Plane| length(velocity).powi(2);
        let bar = |mass: f64, a: Plane, b: Plane| mass * (square((a + b) / 2.0) + square(a - b) / 12.0);
        let output = |at: f64| at + gear.lead().at(at).value;
        let turning = (2e-4 + load_of(&*task.driven)(output(input)).inertia) * rate(&output).powi(2);
        let inertia = bar(0.1, pivot, knee) + bar(0.08, knee, pin) + 0.02 * (square(inner) + square(outer)) + turning;
        assert_abs_diff_eq!(load_of(&gear)(input).inertia, inertia, epsilon = 1e-8);
    }
}

#[test]
fn each_roller_touches_its_contour_and_nowhere_cuts_into_it() {
    let design = Task { roller_radius: 0.016, ..task() }.design().unwrap();
    for station in design.stations.iter().step_by(7) {
        for side in 0..2 {
            let distances = design.stations.iter().map(|other| length(other.contours[side] - station.paths[side]));
            assert_abs_diff_eq!(distances.fold(f64::MAX, f64::min), 0.016, epsilon = 1e-12);
        }
    }
    assert!(design.gear.play() < 1e-7);
}
