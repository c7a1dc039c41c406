use std::f64::consts::TAU;
use std::path::Path;
use std::sync::Arc;

use nalgebra::Vector3;
use proptest::prelude::*;

use super::toroid::{Dimensions, Loads, Toroid};
use crate::error::Result;
use crate::mechanism::machine::{Machine, Motion};
use crate::mechanism::shape::{Point, Shape};
use crate::mechanism::{Axes, Mechanism};
use crate::rig::Rig;

const R: f64 = 0.016;
const COMMON: &str = "radius='16 mm'\npretension='100 N'\npulley_inertia='20 kg*mm^2'\ntool_mass='1.5 kg'\n";
const GRAVITY: &str = "gravity=['1 m/s^2','-9.81 m/s^2']\n";

fn read(keys: &str) -> Result<Arc<dyn Mechanism>> {
    Rig::parse(Path::new("test.toml"), &format!("format=1\n[mechanism]\n{keys}")).map(|rig| rig.machine.mechanism)
}

fn built(keys: &str) -> Arc<dyn Mechanism> {
    read(keys).unwrap_or_else(|error| panic!("{error}"))
}

fn triangle(idler: bool) -> Arc<dyn Mechanism> {
    built(&format!(
        "kind='belt-triangle'\n{COMMON}{GRAVITY}width='200 mm'\nheight='250 mm'\nlead='60 mm'\nslide_mass='1 kg'\nidler={idler}"
    ))
}

fn five_link(idlers: bool) -> Arc<dyn Mechanism> {
    built(&format!(
        "kind='belt-five-link'\n{COMMON}{GRAVITY}half_width='120 mm'\nheight='200 mm'\nslide_mass='1 kg'\nidlers={idlers}"
    ))
}

fn h_bot() -> Arc<dyn Mechanism> {
    built(&format!("kind='h-bot'\n{COMMON}{GRAVITY}width='500 mm'\nheight='400 mm'\ncarriage_mass='2 kg'"))
}

fn epicyclic() -> Arc<dyn Mechanism> {
    built(&format!(
        "kind='belt-epicyclic'\n{GRAVITY}sun_radius='20 mm'\nplanet_radius='32 mm'\ncarrier='150 mm'\narm='100 mm'\n\
         pretension='100 N'\nsun_inertia='30 kg*mm^2'\ncarrier_inertia='4000 kg*mm^2'\nplanet_inertia='500 kg*mm^2'\n\
         tool_mass='0.4 kg'"
    ))
}

fn cross_slide() -> Arc<dyn Mechanism> {
    built(&format!(
        "kind='cross-slide'\n{GRAVITY}crank_1='60 mm'\ncoupler_1='200 mm'\npivot_1=['-190 mm','10 mm']\ncrank_2='60 mm'\n\
         coupler_2='220 mm'\npivot_2=['0 mm','-120 mm']\ncoupler_mass='0.2 kg'\nslide_mass='2 kg'\ntool_mass='1 kg'"
    ))
}

/// Unequal pulleys, both wraps, a slanted slide and a swinging carrier: nothing here has a closed form.
const IRREGULAR: &str = r#"
kind = "belt"
route = ["a", "lift", "guide", "b", "swing"]
inputs = ["a", "b"]
outputs = ["y", "lift"]
gravity = ["0 m/s^2", "-9.81 m/s^2"]
tool = { on = "lift", at = ["20 mm", "260 mm"], mass = "0.5 kg" }
body.ram = { kind = "slide", at = ["0 mm", "250 mm"], direction = "80 deg", travel = ["-90 mm", "90 mm"], force = "150 N", mass = "1 kg" }
body.arm = { kind = "carrier", at = ["-300 mm", "-250 mm"], torque = "-40 Nm", inertia = "900 kg*mm^2", mass = "0.3 kg", centre = ["-150 mm", "-250 mm"] }
pulley.a = { at = ["150 mm", "0 mm"], radius = "20 mm", wrap = "anticlockwise", inertia = "10 kg*mm^2" }
pulley.lift = { on = "ram", at = ["0 mm", "250 mm"], radius = "35 mm", wrap = "anticlockwise", inertia = "50 kg*mm^2" }
pulley.guide = { at = ["-60 mm", "70 mm"], radius = "12 mm", wrap = "clockwise", inertia = "5 kg*mm^2" }
pulley.b = { at = ["-170 mm", "0 mm"], radius = "15 mm", wrap = "anticlockwise" }
pulley.swing = { on = "arm", at = ["0 mm", "-250 mm"], radius = "25 mm", wrap = "anticlockwise", mass = "0.2 kg" }
"#;

fn toroid(radii: [f64; 2]) -> Dimensions {
    Dimensions {
        radii,
        wheel_radius: 0.03,
        axle_distance: 0.2,
        offset: 0.04,
        arm: 0.08,
        pretension: 100.0,
        pitch: None,
        tilt: None,
        pulley_inertia: 2e-5,
        carrier_inertia: 0.01,
        wheel_inertia: 1e-4,
        tool_mass: 0.7,
        counterweight_mass: 0.4,
        counterweight_arm: 0.05,
        gravity: 9.81,
        loads: Loads { carrier: 0.3, wheels: [-0.2, 0.5] },
    }
}

fn all() -> Vec<Arc<dyn Mechanism>> {
    let mut all = vec![triangle(false), triangle(true), five_link(false), five_link(true), h_bot(), epicyclic()];
    all.extend([built(IRREGULAR), cross_slide(), Arc::new(Toroid::new(toroid([0.02, 0.021])))]);
    all
}

fn pair(size: f64) -> impl Strategy<Value = Axes> {
    [-size..size, -size..size].prop_map(Axes::from)
}

fn motion(size: f64) -> impl Strategy<Value = Motion> {
    (pair(size), pair(30.0), pair(500.0)).prop_map(|(position, speed, acceleration)| Motion {
        position,
        speed,
        acceleration,
    })
}

#[track_caller]
fn near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs().max(1.0), "{found} is not {expected}");
}

/// The derivative of `f` along `direction`.
fn slope(f: impl Fn(Axes) -> f64, at: Axes, direction: Axes) -> f64 {
    (f(at + 1e-5 * direction) - f(at - 1e-5 * direction)) / 2e-5
}

proptest! {
    #![proptest_config(crate::testing::seeded(48))]

    #[test]
    fn the_triangle_matches_its_closed_forms(input in pair(5.0)) {
        let (lead, l) = (0.06 / TAU, 0.2 + 0.25 + 0.2f64.hypot(0.25));
        let x = 0.2 + lead * input[1];
        let (plain, y) = (triangle(false).kinematics(input), 0.5 * l * (l - 2.0 * x) / (l - x));
        near(plain.output[0], y, 1e-12);
        near(plain.jacobian[(0, 1)] / lead, -(l - y) / (l - x), 1e-10);
        near(plain.jacobian[(0, 0)], 0.0, 1e-12);
        near(plain.output[1], input[0] + (y - 0.25) / R, 1e-10);
        let uniform = triangle(true).kinematics(input);
        near(uniform.output[0], 0.45 - x, 1e-12);
        near(uniform.jacobian[(0, 1)] / lead, -1.0, 1e-10);
    }

    #[test]
    fn the_five_link_matches_its_closed_forms(input in pair(5.0)) {
        let (slanted, uniform) = (five_link(false).kinematics(input), five_link(true).kinematics(input));
        let taken_up = 0.5 * R * (input[1] - input[0]);
        let y = ((0.12f64.hypot(0.2) + taken_up).powi(2) - 0.12 * 0.12).sqrt();
        near(slanted.output[0], y, 1e-12);
        near(uniform.output[0], 0.2 + taken_up, 1e-12);
        for (drive, gain) in [(slanted, (1.0 + (0.12 / y).powi(2)).sqrt()), (uniform, 1.0)] {
            near(drive.output[1], 0.5 * input.sum(), 1e-10);
            near(drive.jacobian[(0, 0)] / R, -0.5 * gain, 1e-10);
            near(drive.jacobian[(0, 1)] / R, 0.5 * gain, 1e-10);
            near((drive.jacobian.row(1).transpose() - Axes::repeat(0.5)).norm(), 0.0, 1e-10);
        }
    }

    #[test]
    fn the_h_bot_matches_its_closed_form(input in pair(8.0)) {
        let (found, matrix) = (h_bot().kinematics(input), nalgebra::Matrix2::new(0.5, 0.5, -0.5, 0.5));
        near((found.output - R * matrix * input).norm(), 0.0, 1e-12);
        near((found.jacobian / R - matrix).norm(), 0.0, 1e-10);
    }

    #[test]
    fn the_epicyclic_obeys_willis_over_many_turns(input in pair(60.0)) {
        let planet = input[1] + (input[0] - input[1]) * 20.0 / 32.0;
        let tool = 0.15 * Point::new(input[1].cos(), input[1].sin()) + 0.1 * Point::new(-planet.sin(), planet.cos());
        near((epicyclic().kinematics(input).output - tool).norm(), 0.0, 1e-11);
    }

    #[test]
    fn forward_after_inverse_is_the_identity(offset in pair(0.7)) {
        for mechanism in all() {
            let (home, input) = (mechanism.home(), mechanism.home() + offset);
            let output = mechanism.kinematics(input).output;
            let found = mechanism.inverse(output, home).unwrap();
            near((mechanism.kinematics(found).output - output).norm(), 0.0, 1e-11);
            near((found - input).norm(), 0.0, 1e-9);
        }
    }

    #[test]
    fn derivatives_are_those_of_the_values(offset in pair(1.0), direction in pair(1.0)) {
        for mechanism in all() {
            let input = mechanism.home() + offset;
            let (here, dynamics) = (mechanism.kinematics(input), mechanism.dynamics(input));
            let inertia_slope = dynamics.inertia_slope[0] * direction[0] + dynamics.inertia_slope[1] * direction[1];
            for i in 0..2 {
                near(slope(|at| mechanism.kinematics(at).output[i], input, direction), (here.jacobian * direction)[i], 1e-7);
                for j in 0..2 {
                    let second = slope(|at| mechanism.kinematics(at).jacobian[(i, j)], input, direction);
                    near(second, (here.hessian[i] * direction)[j], 1e-6);
                    near(slope(|at| mechanism.dynamics(at).inertia[(i, j)], input, direction), inertia_slope[(i, j)], 1e-8);
                }
            }
        }
    }

    #[test]
    fn the_drawn_belt_keeps_its_length(input in pair(3.0)) {
        let drive = built(IRREGULAR);
        let length = |input| match &drive.sketch(input)[0] {
            Shape::Curve(points) => points.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum::<f64>(),
            other => panic!("{other:?}"),
        };
        // The arcs are drawn as chords.
        near(length(input), length(Axes::zeros()), 5e-5);
    }

    /// Newton's balance of each part against Lagrange's equations of the whole.
    #[test]
    fn strand_forces_add_up_to_the_drive_torques(motion in motion(2.0)) {
        // The drive, then for each input: its pulley's radius and inertia, and the spans that arrive and leave.
        let cases = [
            (h_bot(), vec![(R, 2e-5, 5, 6), (R, 2e-5, 1, 2)]),
            (five_link(false), vec![(R, 2e-5, 1, 2), (R, 2e-5, 3, 0)]),
            (triangle(false), vec![(R, 2e-5, 2, 0)]),
            (epicyclic(), vec![(0.02, 3e-5, 1, 0)]),
            (built(IRREGULAR), vec![(0.02, 1e-5, 4, 0), (0.015, 0.0, 2, 3)]),
        ];
        for (drive, pulleys) in cases {
            let strands = drive.belt().unwrap().strands(&motion);
            let torques = Machine::undriven(drive).motor_torque(&motion);
            for (i, (radius, inertia, arrives, leaves)) in pulleys.into_iter().enumerate() {
                let belt = radius * (strands[arrives].force - strands[leaves].force);
                near(belt + inertia * motion.acceleration[i], torques[i], 1e-9);
            }
        }
    }

    #[test]
    fn the_toroid_point_matches_the_paper(motion in motion(6.0)) {
        let size = toroid([0.02, 0.02]);
        let angles = |of: Axes| (0.5 * of.sum(), 0.5 * (of[0] - of[1]) * 0.02 / 0.03);
        let ((psi, theta), (dpsi, dtheta), (ddpsi, ddtheta)) =
            (angles(motion.position), angles(motion.speed), angles(motion.acceleration));
        near((Toroid::new(size).kinematics(motion.position).output - Axes::new(psi, theta)).norm(), 0.0, 1e-12);
        let (a, h, c, (sin, cos)) = (0.2, 0.04, 0.08, theta.sin_cos());
        let (e_a, e_h) = (Vector3::new(psi.cos(), psi.sin(), 0.0), Vector3::new(-psi.sin(), psi.cos(), 0.0));
        let (e_c, e_n) = (e_a * cos + Vector3::z() * sin, e_a * sin - Vector3::z() * cos);
        let expected = [
            a * e_a + h * e_h + c * e_c,
            (a + c * cos) * dpsi * e_h - h * dpsi * e_a - c * dtheta * e_n,
            (a * ddpsi - c * (2.0 * dpsi * dtheta * sin - ddpsi * cos) - h * dpsi * dpsi) * e_h
                - ((a + c * cos) * dpsi * dpsi + h * ddpsi) * e_a
                - c * ddtheta * e_n
                - c * dtheta * dtheta * e_c,
        ];
        for (found, expected) in size.tool(&motion).into_iter().zip(expected) {
            near((found - expected).norm(), 0.0, 1e-10);
        }
    }

    #[test]
    fn the_toroid_torques_do_no_virtual_work(turn in pair(1.0), wheels in pair(5.0), carrier in -5.0..5.0, r2 in 0.01..0.04) {
        let (size, loads) = (toroid([0.02, r2]), Loads { carrier, wheels: wheels.into() });
        let moved = Toroid::new(size).kinematics(turn).output;
        let outer = carrier * moved[0] + wheels[0] * moved[1] - wheels[1] * moved[1];
        near(size.drive_torques(loads).dot(&turn) + outer, 0.0, 1e-12);
        let equal = toroid([0.02, 0.02]);
        near(equal.drive_torques(loads)[0], -0.5 * carrier + 0.5 * (wheels[1] - wheels[0]) * 0.02 / 0.03, 1e-12);
        let slackest = [loads, Loads { carrier: -carrier, ..loads }].map(|loads| equal.strand_loads(loads));
        near(-slackest.as_flattened().iter().copied().fold(0.0, f64::min), equal.least_pretension(loads), 1e-12);
    }

    #[test]
    fn the_toroid_strands_carry_its_dynamics(motion in motion(6.0)) {
        let size = toroid([0.02, 0.023]);
        let through_strands = size.drive_torques(size.loads_in(&motion)) + size.pulley_inertia * motion.acceleration;
        near((through_strands - Machine::undriven(Arc::new(Toroid::new(size))).motor_torque(&motion)).norm(), 0.0, 1e-10);
    }

    #[test]
    fn the_toroid_aims_its_arm_at_a_target(x in -3.0..3.0, y in 0.5..3.0, z in -2.0..2.0) {
        let (size, target) = (toroid([0.02, 0.02]), Vector3::new(x, y, z));
        let position = size.inputs_at(Toroid::new(size).belt().unwrap().pointing(target).unwrap());
        let at = Motion { position, ..Motion::default() };
        let (hub, tip) = (Dimensions { arm: 0.0, ..size }.tool(&at)[0], size.tool(&at)[0]);
        near(((tip - hub).normalize() - (target - hub).normalize()).norm(), 0.0, 1e-10);
    }
}

#[test]
fn every_drive_has_two_freedoms() {
    for mechanism in all() {
        assert!(mechanism.belt().is_none_or(|belt| belt.mobility().freedoms() == 2));
    }
    assert_eq!(super::toroid::MOBILITY.to_string(), "6·(6 − 1) − 1·4 − 4·1 − 5·4 = 2");
}

#[test]
fn the_h_bot_couples_its_inputs_by_the_difference_of_its_masses() {
    let drive = built(
        "kind='h-bot'\nradius='16 mm'\npretension='90 N'\nwidth='0.5 m'\nheight='0.4 m'\ncarriage_mass='2 kg'\ntool_mass='1 kg'",
    );
    let inertia = drive.dynamics(Axes::new(1.0, -2.0)).inertia * 4.0 / (R * R);
    near((inertia - nalgebra::Matrix2::new(4.0, 2.0, 2.0, 4.0)).norm(), 0.0, 1e-9);
    drive.belt().unwrap().strands(&Motion::default()).iter().for_each(|strand| near(strand.force, 90.0, 1e-12));
}

#[test]
fn the_cross_slide_is_singular_all_along_the_edge_of_its_workspace() {
    let slide = cross_slide();
    let (edge, regular) = (slide.workspace(), slide.kinematics(slide.home()));
    for point in edge {
        let inward = 1e-9 * (regular.output - point);
        let input = slide.inverse(point + inward, slide.home()).unwrap();
        assert!((slide.kinematics(input).jacobian.determinant() / regular.jacobian.determinant()).abs() < 1e-3);
        assert_eq!(slide.inverse(point - inward, slide.home()), None);
    }
}

#[test]
fn a_layout_that_cannot_work_is_refused_with_its_cause() {
    let without_arm = IRREGULAR.replace("on = \"arm\", ", "").replace("body.arm", "#");
    for (keys, cause) in [
        (without_arm, "the mobility is 3·(7 − 1) − 1·5 − 2·6 = 1"),
        (IRREGULAR.replace("on = \"arm\", ", ""), "does not hold every body"),
        (IRREGULAR.replace("\"guide\", ", ""), "does not pass `guide`"),
        (IRREGULAR.replace("\"guide\", ", "\"guide\", \"guide\", "), "each pulley and clamp once"),
        (IRREGULAR.replace("\"-60 mm\", \"70 mm\"", "\"-160 mm\", \"10 mm\""), "no room"),
        (IRREGULAR.replace("[\"y\", \"lift\"]", "[\"ram\", \"arm\"]"), "cannot move independently"),
    ] {
        let error = read(&keys).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
