//! What the running rig needs: transitions, and the prescribed torque.

use std::f64::consts::TAU;

use super::*;
use crate::motion::limits;
use crate::motion::{plan, transition};
use crate::numeric::scalar::wrap_signed;
use crate::units::RPM;

#[track_caller]
fn assert_leads_over(from: &Profile, to: &Profile, machine: &Machine) -> Profile {
    let change = transition(from, to, machine).unwrap_or_else(|error| panic!("{error}"));
    assert_meet(change.state(0, 0.0), from.state(0, 0.0));
    let (end, start) = (change.state(0, change.period() - 1e-11), to.state(0, 0.0));
    assert_meet(State { position: start.position + wrap_signed(end.position - start.position, TAU), ..end }, start);
    let breaks = change.breaks();
    for time in &breaks[1..breaks.len() - 1] {
        assert_meet(change.state(0, time - 1e-11), change.state(0, time + 1e-11));
    }
    limits::check_once(&change, machine).unwrap();
    change
}

#[test]
fn a_transition_joins_any_two_tasks_and_methods() {
    let (job, mut machine) = slider_crank(DWELL);
    (machine.axes[0].limits.torque, machine.axes[0].limits.speed) = (10.0, 3500.0 * RPM);
    let other = |task: &str, method| solved(&slider_crank(task).0, method, &machine).0;
    let profiles = [
        solved(&job, Method::Completion, &machine).0,
        other(&DWELL.replace("80 ms", "100 ms"), Method::OptimalPeak),
        other(&format!("{}\nat = 'outer'", DWELL.replace("200 ms", "700 ms")), Method::OptimalRms),
        other("task = 'rest-to-rest'\nfrom = '1 rad'\nto = '2 rad'\nduration = '0.2 s'", Method::Completion),
    ];
    for from in &profiles {
        for to in &profiles {
            let change = assert_leads_over(from, to, &machine);
            assert!(change.period() <= 1.001 * from.period().max(to.period()));
        }
    }
}

#[test]
fn between_two_dwells_the_output_still_dwells() {
    let (job, machine) = slider_crank(DWELL);
    let longer = slider_crank(&DWELL.replace("80 ms", "100 ms")).0;
    let [from, to] = [job, longer].map(|job| solved(&job, Method::OptimalRms, &machine).0);
    let change = assert_leads_over(&from, &to, &machine);
    assert!(
        times(0.0, 0.04, 99)
            .chain(times(0.16, 0.1999, 99))
            .all(|time| output(&change, &machine, time).position < 0.2e-3)
    );
}

#[test]
fn a_transition_that_a_fade_cannot_make_is_optimised_or_refused() {
    let (job, mut machine) = slider_crank(DWELL);
    let outer = slider_crank(&format!("{DWELL}\nat = 'outer'")).0;
    let [from, to] = [job, outer].map(|job| solved(&job, Method::OptimalPeak, &machine).0);
    machine.axes[0].limits.torque = 2.3;
    assert_leads_over(&from, &to, &machine);
    machine.axes[0].limits.torque = 0.01;
    assert!(transition(&from, &to, &machine).unwrap_err().message().contains("over the torque limit"));
}

/// A flywheel of 1000 kg·mm² behind a gear of 2, with this friction.
fn flywheel(friction: &str, law: &str) -> (Spec, Machine) {
    let mechanism = format!("{}\nfriction = {{ coulomb = '{friction}' }}", SLIDER_CRANK.replace("'1 kg'", "'0 kg'"));
    spec(&mechanism, &format!("task = 'torque'\nspeed_limit = '100 rad/s'\n{law}"), 2.0, 187.5e-6)
}

#[test]
fn a_prescribed_torque_accelerates_up_to_its_speed_limit() {
    let (spec, machine) = flywheel("0 Nm", "over = 'time'\npoints = [['0 s', '0.1 Nm']]\nperiod = '1 s'");
    let predicted = plan(&spec, &machine).unwrap();
    assert_within(1e-6, predicted.profile.state(0, 0.2).position, 0.5 * 200.0 * 0.04);
    assert_within(1e-7, predicted.figures[0].peak_speed, 100.0);
    assert_within(0.2, predicted.figures[0].energy, 0.5 * 1e-3 * 50.0 * 50.0);
}

#[test]
fn the_speed_limit_holds_while_the_inertia_falls_and_gravity_pulls() {
    let mechanism = format!("{SLIDER_CRANK}\ngravity = ['-9.81 m/s^2', '0 m/s^2']");
    let law = "task = 'torque'\nover = 'time'\npoints = [['0 s', '0.3 Nm']]\nperiod = '1 s'\nspeed_limit = '100 rad/s'";
    let (spec, machine) = spec(&mechanism, law, 3.0, 500e-6);
    assert!((97.0..=100.0).contains(&plan(&spec, &machine).unwrap().figures[0].peak_speed));
}

#[test]
fn dry_friction_holds_and_stops_the_input() {
    let law = "over = 'time'\npoints = [['0.1 s', '0.04 Nm'], ['0.1 s', '0.1 Nm'], ['0.2 s', '0.1 Nm'], ['0.2 s', '0 Nm']]\nperiod = '1 s'";
    let (spec, machine) = flywheel("0.1 Nm", law);
    let profile = plan(&spec, &machine).unwrap().profile;
    assert_eq!(profile.state(0, 0.09), State::default());
    // 100 rad/s² up for 0.1 s, and as much down.
    assert_within(0.2, profile.state(0, 0.9).position, 1.0);
    assert_eq!(profile.state(0, 0.9).speed, 0.0);
}

#[test]
fn a_torque_over_the_angle_repeats_and_stays_within_the_drives_limits() {
    let (spec, mut machine) =
        flywheel("0 Nm", "over = 'angle'\npoints = [['0 deg', '1 Nm'], ['180 deg', '0 Nm']]\nperiod = '0.1 s'");
    let Spec::Torque(law) = &spec else { unreachable!() };
    assert_within(1e-9, law.at(5.0, -0.125 * TAU), 0.75);
    let at_speed = |speed: f64| law.within_speed(0.0, State::new(0.0, speed, 0.0), &machine, 1.0);
    assert_eq!([at_speed(25.0), at_speed(50.0), at_speed(75.0), at_speed(-75.0)], [1.0, 0.0, -1.0, 1.0]);
    machine.axes[0].limits.torque = 0.8;
    assert!(plan(&spec, &machine).unwrap_err().message().contains("25.0 % over the drive's limit"));
}

#[test]
fn a_change_of_an_endless_pan_gives_both_inputs_the_same_turns() {
    let panning = |pan: f64, tilt: f64| {
        let points = format!("start=['{pan}deg','{tilt}deg'],path=[{{line=['{}deg','{tilt}deg']}}]", pan + 360.0);
        let rig = crate::testing::rig("toroid", &[&format!("motion={{task='path',period='4s',{points}}}")]);
        (plan(rig.motion.as_ref().unwrap(), &rig.machine).unwrap().profile, rig.machine)
    };
    let (from, machine) = panning(0.0, -30.0);
    for pan in [-170.0, -100.0, 0.0, 100.0, 200.0, 250.0] {
        let change = transition(&from, &panning(pan, 30.0).0, &machine).unwrap();
        let end = machine.mechanism.kinematics(change.at(change.period() - 1e-9).position).output.map(f64::to_degrees);
        assert!(wrap_signed(end[0] - pan, 360.0).abs() < 1e-4 && (end[1] - 30.0).abs() < 1e-4, "{pan}: {end}");
    }
}
