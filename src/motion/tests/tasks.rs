//! Segments, points and moves from rest to rest.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::motion::plan;

#[test]
fn segments_and_points_are_met_by_every_method() {
    let (job, machine) = slider_crank(
        "task = 'segments'\nperiod = '1 s'\nturns = 1\n\
        segment = [{ start = '0.1 s', end = '0.3 s', from = '20 mm', to = '80 mm', law = 'straight' }]\n\
        point = [{ time = '0.6 s', position = '70 mm' }, { time = '0.8 s', position = '30 mm', speed = '-0.25 m/s' }]",
    );
    for method in [Method::Completion, Method::TorqueProfile, Method::OptimalPeak, Method::OptimalRms] {
        let (profile, figures) = solved(&job, method, &machine);
        for (time, position) in [(0.1, 0.02), (0.17, 0.041), (0.3, 0.08), (0.6, 0.07), (0.8, 0.03)] {
            assert_within(1e-3, output(&profile, &machine, time).position, position);
        }
        assert_within(1e-3, output(&profile, &machine, 0.8).speed, -0.25);
        assert!(figures.crank_speed.0 > 0.0 && (profile.advance()[0] - TAU).abs() < 1e-12, "{method:?}");
        assert_smooth(&profile);
    }
}

#[test]
fn a_point_before_the_first_segment_and_a_swinging_input() {
    let (job, machine) = slider_crank(
        "task = 'segments'\nperiod = '1 s'\n\
        segment = [{ start = '0.4 s', end = '0.6 s', from = '0 deg', to = '50 deg', law = 'modified-sine' },\
                   { start = '0.6 s', end = '0.7 s', from = '50 deg' }]\n\
        point = [{ time = '0.1 s', position = '-30 deg' }]",
    );
    for method in [Method::Completion, Method::OptimalPeak, Method::OptimalRms] {
        let (profile, _) = solved(&job, method, &machine);
        for (time, degrees) in [(0.1, -30.0), (0.5, 25.0), (0.65, 50.0), (1.1, -30.0)] {
            assert_within(1e-3, profile.state(0, time).position.to_degrees(), degrees);
        }
        assert_smooth(&profile);
    }
}

#[test]
fn evenly_spaced_points_complete_to_uniform_rotation() {
    let points = "point = [{ time = '0 s', position = '0 deg' }, { time = '0.25 s', position = '90 deg' }]";
    let (job, machine) = slider_crank(&format!("task = 'segments'\nperiod = '1 s'\nturns = 1\n{points}"));
    let (_, figures) = solved(&job, Method::Completion, &machine);
    assert_within(1e-6, figures.crank_speed.0, TAU);
    assert_within(1e-6, figures.crank_speed.1, TAU);
}

#[test]
fn a_move_on_the_output_goes_out_and_back_on_the_chosen_flank() {
    let task =
        "task = 'rest-to-rest'\nfrom = '0 mm'\nto = '100 mm'\nduration = '0.2 s'\nperiod = '1 s'\nlaw = 'cycloidal'";
    let (job, machine) = slider_crank(&format!("{task}\nnear = '180 deg'"));
    for method in [Method::Completion, Method::TorqueProfile, Method::OptimalPeak, Method::OptimalRms] {
        let (profile, figures) = solved(&job, method, &machine);
        assert!(times(0.2, 0.5, 9).all(|time| (output(&profile, &machine, time).position - 0.1).abs() < 1e-12));
        assert!(times(0.7, 1.0, 9).all(|time| (profile.state(0, time).position - PI).abs() < 1e-6));
        assert_within(1e-3, figures.position.1 - figures.position.0, PI);
        assert_smooth(&profile);
    }
}

#[test]
fn a_move_of_nothing_or_next_to_nothing_stays_between_its_ends() {
    let mechanism = format!("{SLIDER_CRANK}\ngravity = ['-9.81 m/s^2', '0 m/s^2']");
    for travel in [0.0, 1e-13, 1e-9, -1e-6, 1e-3] {
        let task = format!(
            "task = 'rest-to-rest'\nfrom = '1 rad'\nto = '{} rad'\nduration = '0.1 s'\ntorque_slope = '50 Nm/s'",
            1.0 + travel
        );
        let (job, machine) = setup(&mechanism, &task, 3.0, 500e-6);
        for method in [Method::Completion, Method::TorqueProfile, Method::OptimalPeak, Method::OptimalRms] {
            let (profile, Figures { position: (low, high), .. }) = solved(&job, method, &machine);
            assert!((high - low - f64::abs(travel)).abs() < 1e-12, "{method:?} {travel}");
            assert!((profile.state(0, 0.1).position - 1.0 - travel).abs() < 1e-12);
        }
    }
}

#[test]
fn what_the_mechanism_cannot_do_is_refused() {
    let segments = |list: &str| format!("task = 'segments'\nperiod = '1 s'\nsegment = [{list}]");
    for (task, cause) in [
        (segments("{ end = '0.5 s', from = '0 mm', to = '100 mm' }"), "segment 1: the output cannot be led through"),
        (segments("{ end = '0.5 s', from = '10 mm', to = '120 mm' }"), "it reaches 0.000 mm to 100.000 mm"),
        (segments("{ from = '0 deg', to = '360 deg' }"), "jumps by -360.0000 deg"),
        (
            segments(
                "{ end = '0.5 s', from = '0 deg', to = '1 rad', law = 'straight' }, { start = '0.5 s', end = '0.6 s', from = '1 rad' }",
            ),
            "jumps by -2.0000 rad/s",
        ),
        (SYNCHRONOUS.replace("0.8", "1.25"), "`duration` must be below 80.0 ms"),
        (DWELL.replace("0.2 mm", "60 mm"), "less than half the stroke"),
        (format!("{DWELL}\nedge_speed = '50 rad/s'\nedge_acceleration = '0 rad/s^2'"), "leaves its tolerance"),
    ] {
        let (spec, machine) = spec(SLIDER_CRANK, &task, 1.0, 0.0);
        let refusal = plan(&spec, &machine).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn position_limits_hold_for_swinging_and_turning_inputs() {
    let swing = "task = 'rest-to-rest'\nfrom = '0 deg'\nto = '100 deg'\nduration = '1 s'";
    for (task, cause) in [(swing, "reaches 100.00 deg, 10.000 deg beyond"), (DWELL, "turns without end")] {
        let (job, mut machine) = slider_crank(task);
        machine.axes[0].limits.position = (0.0, 0.5 * PI);
        let refusal = crate::motion::limits::check(&job.profile(&machine).unwrap(), &machine).unwrap_err();
        assert!(refusal.message().contains(cause), "{refusal}");
    }
}

#[test]
fn the_inner_dead_centre_of_a_rocker_has_crank_and_coupler_folded() {
    for branch in ["left", "right"] {
        let mechanism = format!(
            "kind = 'four-bar'\ncrank = '30 mm'\ncoupler = '90 mm'\nrocker = '60 mm'\nrocker_pivot = ['100 mm', '0 mm']\nbranch = '{branch}'"
        );
        let (job, machine) = setup(&mechanism, &DWELL.replace("0.2 mm", "0.1 deg"), 1.0, 1e-3);
        let (profile, _) = solved(&job, Method::Completion, &machine);
        let rocker = output(&profile, &machine, 0.0).position;
        assert_within(0.1, (0.1 + 0.06 * rocker.cos()).hypot(0.06 * rocker.sin()), 0.06);
    }
}
