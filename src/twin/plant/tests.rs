//! The plant against closed forms and energy balances.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;

use super::*;
use crate::testing;

const START: f64 = 0.7;
/// At the crank, of `elastic-shaft` without its slider.
const MOTOR: f64 = 1.8e-3;
const LOAD: f64 = 1.5e-3;

fn plant_of(rig: &str, overrides: &[&str]) -> Plant {
    let rig = testing::rig(rig, overrides);
    Plant::new(&rig.twin, &[rig.control.drives[0].coupling], Axes::new(START, 0.0))
}

fn plant(overrides: &[&str]) -> Plant {
    plant_of("slider-crank", overrides)
}

/// Two constant inertias on a shaft, without friction.
fn two_masses(overrides: &[&str]) -> Plant {
    let plain =
        ["mechanism.slider_mass=0kg", "mechanism.friction=", "twin.friction=", "twin.drive.main.torque_lag=0ms"];
    plant_of("elastic-shaft", &[&plain, overrides].concat())
}

fn run_to(plant: &mut Plant, time: f64) {
    while plant.step_towards(time + 0.1 * STEP).is_some() {}
}

fn twist(plant: &Plant) -> f64 {
    plant.rotors[0].unwrap().position - plant.motion.position[0]
}

fn kinetic_energy(plant: &Plant) -> f64 {
    let rotor = plant.rotors[0].map_or(0.0, |rotor| MOTOR * rotor.speed.powi(2));
    0.5 * (plant.machine.load(plant.motion.position[0]).inertia * plant.motion.speed[0].powi(2) + rotor)
}

#[test]
fn the_work_of_a_constant_torque_becomes_kinetic_energy_and_stays() {
    let mut plant = plant(&["twin.drive.main.torque_lag=1us"]);
    plant.steer(0, Servo::Torque(0.2), 0.0);
    run_to(&mut plant, 0.5);
    let work = 0.2 * 3.0 * (plant.motion.position[0] - START);
    assert_relative_eq!(kinetic_energy(&plant), work, max_relative = 1e-3);
    plant.steer(0, Servo::Torque(0.0), 0.5);
    run_to(&mut plant, 3.0);
    assert_relative_eq!(kinetic_energy(&plant), work, max_relative = 2e-3);
}

#[test]
fn two_coupled_axes_that_friction_can_hold_both_stand_still() {
    let (mobility, torque) = (Matrix2::new(1000.0, 600.0, 600.0, 1000.0), Axes::new(0.0, 0.01));
    let bodies = Bodies { mobility, torque, dry_friction: &[4.0, 0.02] };
    assert!(bodies.accelerate(Axes::zeros(), torque, STEP).amax() < 1e-11);
}

#[test]
fn dry_friction_holds_against_a_smaller_torque_only() {
    let mut plant = plant(&["twin.friction.coulomb=0.3Nm"]);
    plant.steer(0, Servo::Torque(0.099), 0.0);
    run_to(&mut plant, 0.2);
    assert!((plant.motion.position[0] - START).abs() < 1e-12);
    plant.steer(0, Servo::Torque(0.11), 0.2);
    run_to(&mut plant, 0.4);
    assert!(plant.motion.position[0] > 0.75);
}

#[test]
fn a_crank_breaks_away_at_the_higher_torque_and_then_slides_at_the_lower() {
    let mut plant = plant(&["mechanism.slider_mass=0kg", "twin.friction={coulomb='0.3Nm',breakaway='0.45Nm'}"]);
    plant.steer(0, Servo::Torque(0.149), 0.0);
    run_to(&mut plant, 0.2);
    assert!((plant.motion.position[0] - START).abs() < 1e-12);
    plant.steer(0, Servo::Torque(0.16), 0.2);
    run_to(&mut plant, 0.6);
    assert_relative_eq!(plant.motion.acceleration[0], (0.48 - 0.3) / 4.75e-3, max_relative = 1e-3);
}

#[test]
fn a_step_of_torque_rings_as_the_damped_oscillator_does_from_25_hz_to_4_khz() {
    for frequency in [25.0, 400.0, 4000.0] {
        let natural: f64 = TAU * frequency;
        let stiffness = natural.powi(2) * MOTOR * LOAD / (MOTOR + LOAD);
        let mut plant = two_masses(&[&format!("drive.main.stiffness={stiffness}Nm/rad")]);
        plant.steer(0, Servo::Torque(0.2), 0.0);
        // The torque's mean over the first step is half of the command, so the step comes half a step late.
        let (settled, damped) = (0.6 * LOAD / (MOTOR + LOAD) / stiffness, natural * (1.0 - 0.03f64.powi(2)).sqrt());
        let smoothed = if frequency < 1000.0 { 1.0 } else { (0.5 * damped * STEP).cos() };
        while let Some(time) = plant.step_towards(5.0 / frequency) {
            let time = time - 0.5 * STEP;
            let swing = (damped * time).cos() + 0.03 * natural / damped * (damped * time).sin();
            let expected = 1.0 - smoothed * (-0.03 * natural * time).exp() * swing;
            let found = twist(&plant) / settled;
            assert!(time < STEP || (found - expected).abs() < 0.04, "{frequency} Hz: {found} for {expected}");
        }
    }
}

#[test]
fn any_stiffness_and_damping_move_as_one_body() {
    for set in ["drive.main.stiffness=1e12Nm/rad", "drive.main.damping=1e6Nm*s/rad", "mechanism.crank_inertia=0kg*m^2"]
    {
        let mut plant = two_masses(&[set]);
        plant.steer(0, Servo::Torque(0.2), 0.0);
        run_to(&mut plant, 0.2);
        let inertia = MOTOR + plant.machine.load(0.0).inertia;
        assert_relative_eq!(plant.motion.speed[0], 0.6 * 0.2 / inertia, max_relative = 5e-3);
    }
}

#[test]
fn an_undamped_shaft_keeps_the_energy_behind_an_uneven_gear() {
    let mut plant = two_masses(&[
        "mechanism.slider_mass=1kg",
        "drive.main.damping=0%",
        "twin.drive.main.transmission_error={of='motor',order=2,amplitude='0.5deg'}",
    ]);
    let start = plant.rotors[0].unwrap().position;
    plant.steer(0, Servo::Torque(0.1), 0.0);
    run_to(&mut plant, 0.3);
    let motor = plant.rotors[0].unwrap().position;
    let strain = 0.5 * 27.0 * (twist(&plant) + 0.5f64.to_radians() * (6.0 * motor).sin()).powi(2);
    assert_relative_eq!(kinetic_energy(&plant) + strain, 0.3 * (motor - start), max_relative = 2e-3);
}

#[test]
fn the_motor_crosses_the_play_alone_and_the_blow_passes_on_its_momentum() {
    let mut plant =
        two_masses(&["drive.main.backlash=2deg", "drive.main.stiffness=5000Nm/rad", "drive.main.damping=0%"]);
    plant.steer(0, Servo::Torque(0.01), 0.0);
    let touches = (2.0 * 1f64.to_radians() * MOTOR / 0.03).sqrt();
    run_to(&mut plant, touches - STEP);
    assert_eq!(plant.motion.position[0], START);
    plant.steer(0, Servo::Torque(0.0), touches);
    run_to(&mut plant, touches + 0.005);
    let speed = 0.03 / MOTOR * touches;
    assert_relative_eq!(plant.motion.speed[0], 2.0 * MOTOR / (MOTOR + LOAD) * speed, max_relative = 0.01);
    let blow = speed * (5000.0 * MOTOR * LOAD / (MOTOR + LOAD)).sqrt();
    assert_relative_eq!(plant.peaks[0].shaft_torque, blow, max_relative = 0.02);
}

#[test]
fn cogging_takes_the_energy_of_its_potential() {
    for model in ["drive.main.stiffness=", "drive.main.stiffness=5000Nm/rad"] {
        let mut plant = two_masses(&[model, "twin.drive.main.cogging={order=12,amplitude='0.02Nm',phase='90deg'}"]);
        plant.steer(0, Servo::Torque(0.03), 0.0);
        run_to(&mut plant, 0.1);
        let (from, to) = (3.0 * START, plant.motor(0, 0.1).position);
        let work = 0.03 * (to - from) - 0.02 / 12.0 * ((12.0 * to + 0.5 * PI).cos() - (12.0 * from + 0.5 * PI).cos());
        assert_relative_eq!(kinetic_energy(&plant), work, max_relative = 5e-3);
    }
}

#[test]
fn a_gear_passes_on_its_share_of_the_power() {
    for model in ["drive.main.stiffness=", "drive.main.damping=50%"] {
        let mut plant = two_masses(&[model, "drive.main.gear_efficiency=80%"]);
        plant.steer(0, Servo::Torque(0.1), 0.0);
        run_to(&mut plant, 0.3);
        assert_relative_eq!(plant.motion.acceleration[0], 0.3 / (MOTOR + LOAD / 0.8), max_relative = 1e-3);
        plant.steer(0, Servo::Torque(-0.05), 0.3);
        run_to(&mut plant, 0.5);
        assert_relative_eq!(plant.motion.acceleration[0], -0.15 / (MOTOR + LOAD * 0.8), max_relative = 1e-3);
    }
}

#[test]
fn a_jam_holds_the_crank_and_the_motor_winds_up_the_shaft() {
    let mut plant = two_masses(&["drive.main.damping=50%"]);
    plant.jam(0, true);
    plant.steer(0, Servo::Torque(0.9), 0.0);
    run_to(&mut plant, 0.5);
    assert_eq!(plant.inputs(0.5)[0], START);
    assert_relative_eq!(twist(&plant), 2.7 / 27.0, max_relative = 1e-6);
}

#[test]
#[ignore = "needs Python"]
fn a_slider_crank_rings_and_rattles_as_it_does_in_mujoco() {
    for (damping, play) in [(0.0103, 0.0), (0.0, 0.02)] {
        let mut python = std::process::Command::new("python3");
        python.arg(testing::project("tests/peers/elastic_plant.py")).args([damping, play].map(|it| it.to_string()));
        let angles: Vec<[f64; 2]> = serde_json::from_slice(&python.output().unwrap().stdout).unwrap();
        let mut plant = two_masses(&[
            "mechanism.slider_mass=1kg",
            "twin.friction.viscous=0.004Nm*s/rad",
            &format!("drive.main.damping={damping}Nm*s/rad"),
            &format!("drive.main.backlash={play}rad"),
        ]);
        let mut farthest = 0.0f64;
        for (sample, [motor, crank]) in angles.iter().enumerate() {
            // Each step of the torque comes half a step of the plant late.
            let time = 0.01 * (sample + 1) as f64;
            plant.steer(0, Servo::Torque(if sample < 15 { 0.5 } else { -0.4 }), time - 0.01);
            run_to(&mut plant, time);
            let (ours, late) = (plant.motor(0, time + 0.5 * STEP).position / 3.0, plant.inputs(time + 0.5 * STEP)[0]);
            farthest = farthest.max((ours - motor).abs()).max((late - crank).abs());
        }
        println!("{:.4} deg from MuJoCo", farthest.to_degrees());
        assert!(angles.len() == 30 && farthest.to_degrees() < 0.1);
    }
}
