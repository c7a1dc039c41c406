//! The measurements on the bench, against what was planted in the twin.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::*;
use crate::analysis::measure::drive_train::{Basis, DriveTrain};
use crate::analysis::measure::{friction, hysteresis, orders};
use crate::procedure::measure::experiment::Experiment;
use crate::procedure::measure::response::{Response, Settings, Signal};
use crate::procedure::measure::{self as bench, MEASUREMENTS, Measurement};
use crate::procedure::{Abort, with_receipt};
use crate::twin::plant::Stress;

/// The bench with a model that knows nothing of its shaft.
fn unknown_shaft(stiffness: f64, overrides: &[&str]) -> Rig {
    let planted = [format!("twin.drive.main.stiffness={stiffness}Nm/rad"), "twin.drive.main.damping=3%".to_owned()];
    let rigid = ["drive.main.stiffness=", "drive.main.damping=", &planted[0], &planted[1]];
    testing::rig("elastic-shaft", &[&rigid, overrides].concat())
}

fn measure<E: Experiment + 'static>(rig: &Rig, experiment: E) -> (Trial, Result<E::Data, Abort>) {
    let (work, receipt) = with_receipt(Measurement::new(experiment, 0, false, false));
    let options = Options { procedure: Some(Startup::ENABLE.then(work)), ..Options::rehearsal(1) };
    let mut trial = Trial::of(rig.clone(), "", options);
    while trial.running {
        assert!(trial.step().time < 300.0, "never ended: {:#?}", trial.events());
    }
    (trial, receipt.take())
}

#[test]
fn the_response_finds_the_two_masses_in_every_mode_and_stays_within_its_bounds() {
    let cases = [
        (27.0, Signal::Multisine, &["drive.main.mode=position"][..]),
        (155.4, Signal::Chirp, &["drive.main.mode=velocity"]),
        (60.0, Signal::Noise, &["drive.main.mode=torque", "drive.main.position_gain=5Hz"]),
        (27.0, Signal::Multisine, &["drive.main.mode=torque", "drive.main.position_gain=5Hz"]),
    ];
    cases.into_par_iter().for_each(|(stiffness, signal, overrides)| {
        let rig = unknown_shaft(stiffness, overrides);
        let (mut trial, data) = measure(&rig, Response::new(Settings { signal, periods: 4, ..Settings::default() }));
        let excited = &data.unwrap()[0];
        let train = excited.analyse(&rig.machine);
        let (load, motor) = (rig.machine.mechanism.dynamics(excited.inputs).inertia[(0, 0)], 9.0 * 200e-6);
        let (resonance, shaft) = ((stiffness * (1.0 / load + 1.0 / motor)).sqrt() / TAU, train.shaft.unwrap());
        let context = format!("{overrides:?}: {:?} {:?} {shaft:?}", train.antiresonances, train.resonances);
        assert!((train.resonances[0].frequency.value / resonance - 1.0).abs() < 0.025, "{context}");
        assert!((shaft.stiffness.value - stiffness).abs() < (0.05 * stiffness).max(shaft.stiffness.sd), "{context}");
        assert_eq!(train.torque_share.is_some() && shaft.basis == Basis::Model, overrides.len() == 1, "{context}");
        let Stress { motor_torque, shaft_torque, .. } = trial.cycle.io.io.twin.bench.take_peaks(0);
        let reach = trial.truth().iter().map(|truth| (truth.inputs[0] - excited.angle()).abs()).fold(0.0, f64::max);
        assert!(
            motor_torque < 2.0 && shaft_torque < 4.0 && reach.to_degrees() < 12.0,
            "{motor_torque} {shaft_torque} {reach}"
        );
    });
}

#[test]
fn a_light_load_on_a_heavy_motor_is_found_and_a_stiff_shaft_is_not() {
    let rig = testing::rig("slider-crank", &["twin.drive.main.stiffness=400Nm/rad"]);
    let briefly = || Response::new(Settings { periods: 2, ..Settings::default() });
    let train = measure(&rig, briefly()).1.unwrap()[0].analyse(&rig.machine);
    assert!((train.shaft.unwrap().stiffness.value / 400.0 - 1.0).abs() < 0.05, "{:?}", train.shaft);
    let rig = unknown_shaft(6907.0, &[]);
    let train = measure(&rig, briefly()).1.unwrap()[0].analyse(&rig.machine);
    assert!(train.shaft.is_none() && train.resonances.is_empty() && train.refusal.is_none());
}

#[test]
fn play_is_named_and_the_stiffness_covers_the_true_one() {
    [0.0, 0.6, 1.0, 1.5].into_par_iter().for_each(|play| {
        let rig = unknown_shaft(60.0, &[&format!("twin.drive.main.backlash={play}deg")]);
        let response = Response::new(Settings { periods: 4, ..Settings::default() });
        let train = measure(&rig, response).1.unwrap()[0].analyse(&rig.machine);
        // Some play cannot be told from friction.
        assert!(train.has_play == (play > 0.0) || play == 1.0, "{play}: {:?} {:?}", train.shaft, train.notes);
        match train.shaft {
            Some(shaft) => {
                assert!((shaft.stiffness.value - 60.0).abs() < 2.0 * shaft.stiffness.sd, "{play}: {shaft:?}")
            }
            None => assert!(train.has_play && train.refusal.is_some(), "{play}"),
        }
    });
}

/// The response of a shaft that the rig does not know, at an angle and on a ride in degrees.
fn train_of(stiffness: f64, [angle, ride]: [f64; 2], overrides: &[&str]) -> DriveTrain {
    let rig = unknown_shaft(stiffness, overrides);
    let settings = Settings { angles: vec![angle.to_radians()], ride: ride.to_radians(), ..Settings::default() };
    measure(&rig, Response::new(settings)).1.unwrap()[0].analyse(&rig.machine)
}

#[test]
fn a_wrong_model_a_short_cycle_a_sticking_load_and_a_ride_leave_the_stiffness_near_the_true_one() {
    let [heavy, light] = ["twin.mechanism.crank_inertia=0.004kg*m^2", "twin.mechanism.crank_inertia=0.0007kg*m^2"];
    let [torque, soft] = ["drive.main.mode=torque", "drive.main.position_gain=5Hz"];
    let cases = [
        (26.6, [194.0, 0.0], &[heavy][..]),
        (131.8, [195.0, 0.0], &[light, "drive.main.mode=velocity", "control.cycle=2ms"]),
        (178.6, [88.0, 0.0], &["control.cycle=1ms", "twin.drive.main.damping=1%"]),
        (18.0, [60.0, 0.0], &[torque, soft]),
        (42.0, [90.0, 40.0], &[torque, "drive.main.position_gain=10Hz", "control.cycle=2ms"]),
    ];
    cases.into_par_iter().for_each(|(stiffness, place, overrides)| {
        let found = train_of(stiffness, place, overrides).shaft.unwrap().stiffness;
        assert!((found.value - stiffness).abs() < (0.15 * stiffness).min(2.0 * found.sd), "{overrides:?}: {found:?}");
    });
}

#[test]
fn in_torque_mode_the_usual_settings_hold_and_measure_an_unknown_shaft_at_any_angle() {
    [0.0f64, 60.0, 120.0, 238.0].into_par_iter().for_each(|angle| {
        let mut rig = unknown_shaft(27.0, &["drive.main.mode=torque"]);
        let response = Response::new(Settings { angles: vec![angle.to_radians()], ..Settings::default() });
        response.adapt(&mut rig, 0);
        let found = measure(&rig, response).1.unwrap()[0].analyse(&rig.machine).shaft.unwrap().stiffness;
        assert!((found.value - 27.0).abs() < found.sd.min(4.0), "{angle}: {found:?}");
    });
}

#[test]
fn a_motor_that_moves_within_its_play_is_not_called_rigid() {
    let overrides = ["drive.main.mode=torque", "drive.main.position_gain=5Hz", "twin.drive.main.backlash=0.5deg"];
    let train = train_of(155.0, [0.0, 0.0], &overrides);
    assert!(train.shaft.is_none() && train.refusal.is_some(), "{:?} {:?}", train.shaft, train.notes);
}

#[test]
fn a_signal_starts_small_and_keeps_to_a_narrow_window_and_to_the_limits() {
    let swing = "motion={ task = 'rest-to-rest', from = '0 deg', to = '90 deg', duration = '1 s' }";
    let rig = unknown_shaft(6907.0, &[swing, "drive.main.limits.position=['-5 deg', '95 deg']", "twin.start=94deg"]);
    let (trial, data) =
        measure(&rig, Response::new(Settings { window: 1f64.to_radians(), periods: 2, ..Settings::default() }));
    assert!((data.unwrap()[0].angle().to_degrees() - 93.0).abs() < 1e-6);
    let swing = |from: f64, to: f64| {
        let truths = trial.truth().iter().filter(|truth| (from..to).contains(&truth.time));
        truths.map(|truth| (truth.inputs[0].to_degrees() - 93.0).abs()).fold(0.0, f64::max)
    };
    assert!(swing(1.0, 2.5) < 0.3 * swing(1.0, 300.0) && swing(1.0, 300.0) < 1.0);
}

#[test]
fn friction_is_found_with_a_mass_that_the_model_lacks() {
    let planted =
        ["twin.friction.coulomb=0.2Nm", "twin.friction.viscous=0.01Nm*s/rad", "twin.friction.breakaway=0.26Nm"];
    let rig = testing::rig("elastic-shaft", &[&planted[..], &["twin.mechanism.slider_mass=2kg"]].concat());
    let passes = measure(&rig, bench::friction::Friction::default()).1.unwrap();
    let curve = friction::analyse(&passes.speed, &passes.torque).unwrap();
    let found = [curve.coulomb.value / 0.2, curve.viscous.value / 0.01, curve.breakaway.unwrap() / 0.26];
    assert!(found.iter().all(|share| (share - 1.0).abs() < 0.08), "{found:?}");
}

#[test]
fn the_hysteresis_of_a_clamped_load_gives_stiffness_and_backlash() {
    for stiffness in [80.0, 3000.0] {
        let rig = unknown_shaft(stiffness, &["twin.drive.main.backlash=0.2deg"]);
        let settings = bench::hysteresis::Settings { cycles: 1, ..bench::hysteresis::Settings::usual(&rig, 0) };
        let loops = measure(&rig, bench::hysteresis::Hysteresis::new(settings)).1.unwrap();
        let found = hysteresis::analyse(&loops.twist, &loops.torque).unwrap();
        let shares = [found.stiffness.unwrap() / stiffness, found.backlash.unwrap().to_degrees() / 0.2];
        assert!(shares.iter().all(|share| (share - 1.0).abs() < 0.05), "{shares:?}");
        assert!(found.efforts.iter().all(|effort| (2.9..4.5).contains(&effort.abs())), "{:?}", found.efforts);
    }
}

#[test]
fn a_transmission_error_shows_at_its_order_of_the_crank() {
    let rig = unknown_shaft(6907.0, &["twin.drive.main.transmission_error={of='motor',order=2,amplitude='0.1deg'}"]);
    let settings = bench::orders::Settings { turns: 2, ..bench::orders::Settings::usual(&rig, 0) };
    let data = measure(&rig, bench::orders::Orders::new(settings)).1.unwrap();
    let largest = orders::spectrum(&data.angle, &data.signal, Some(50)).unwrap().largest()[0];
    assert!(largest.order == 6 && (largest.amplitude.to_degrees() / 0.1 - 1.0).abs() < 0.02, "{largest:?}");
}

#[test]
fn a_shaft_that_the_rig_knows_of_does_not_magnify_an_order() {
    let rig = testing::rig(
        "elastic-shaft",
        &["twin.drive.main.transmission_error={of='crank',order=51,amplitude='0.05deg'}"],
    );
    let settings = bench::orders::Settings { turns: 2, ..bench::orders::Settings::usual(&rig, 0) };
    let data = measure(&rig, bench::orders::Orders::new(settings)).1.unwrap();
    let largest = orders::spectrum(&data.angle, &data.signal, Some(100)).unwrap().largest()[0];
    assert!(largest.order == 51 && (largest.amplitude.to_degrees() / 0.05 - 1.0).abs() < 0.05, "{largest:?}");
}

#[test]
fn a_launched_measurement_asks_first_ends_at_a_stop_and_leaves_the_run_going() {
    for (name, usual) in MEASUREMENTS {
        let mut trial = Trial::new("elastic-shaft", &[]);
        let measurement = usual(&trial.enabled().coordinator.snapshot().rig, 0);
        trial.coordinator.launch(next_id(), measurement, Time::ZERO, Requester::Nobody);
        assert!(trial.wait(0.5).coordinator.is_waiting() && trial.latest().stage == Stage::Holding, "{name}");
        trial
            .command(Command::Confirm)
            .until_stage(Stage::Running)
            .command(Command::Jog { axis: 0, by: 0.1 })
            .wait(0.1);
        assert_eq!(trial.refusals(), [RefusalCode::Busy], "{name}");
        let from = trial.command(Command::Stop).wait(0.5).samples.len();
        assert!(trial.wait(2.0).samples[from..].iter().all(|sample| sample.stage == Stage::Holding), "{name}");
        trial.command(Command::Start { periods: Some(1) }).until_stage(Stage::Running).until_stage(Stage::Holding);
        assert!(trial.coordinator.snapshot().plots.is_some() && trial.running, "{name}");
    }
}
