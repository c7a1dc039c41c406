//! Readings that are made from the exact curve, with one mistake or one fault in them.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::analysis::Monitor;

/// `reading` gives the angle as it is recorded and the measured value, from the true angle and the true curve.
fn diagnose(rig: &str, rows: u32, reading: impl Fn(f64, &dyn Fn(f64) -> f64) -> (f64, f64)) -> Vec<Finding> {
    let (rig, mut random) = (testing::rig(rig, &[]), Rng::with_seed(1));
    let mut monitor = Monitor::new(&rig.for_analysis(), 1e-3);
    let curve = |angle: f64| rig.machine.mechanism.transfer(angle).value;
    for row in 0..rows {
        let time = f64::from(row) * 4e-3;
        let (angle, value) = reading(TAU * time + 0.3 * (TAU * time).sin(), &curve);
        monitor.push(&crate::analysis::tests::latched(&rig, time, angle, value * (1.0 + 1e-4 * (random.f64() - 0.5))));
    }
    monitor.finish().findings
}

#[track_caller]
fn assert_only(findings: &[Finding], cause: &str, value: f64) {
    assert!(
        findings.len() == 1 && findings[0].cause == cause && (findings[0].value / value - 1.0).abs() < 0.02,
        "{findings:#?}"
    );
}

#[test]
fn mistakes_in_the_set_up_are_named_as_such() {
    for rig in ["slider-crank", "flying-carrier"] {
        assert_only(&diagnose(rig, 250, |angle, curve| (angle, 0.1 - curve(angle))), "sensor reversed", -1.0);
        assert_only(&diagnose(rig, 250, |angle, curve| (angle.to_radians(), curve(angle))), "wrong unit", PI / 180.0);
        assert_only(&diagnose(rig, 250, |angle, curve| (angle, curve(angle) / 25.4)), "wrong unit", 1.0 / 25.4);
        assert_only(&diagnose(rig, 250, |angle, curve| (angle, 1000.0 * curve(angle))), "wrong unit", 1000.0);
        for zero in [-120.0, 25.0, 90.0] {
            let findings = diagnose(rig, 250, |angle, curve| (angle, curve(angle + f64::to_radians(zero))));
            assert_only(&findings, "crank zero", zero);
        }
    }
    let backwards = diagnose("flying-carrier", 250, |angle, curve| (1.0 - angle, curve(angle)));
    assert_only(&backwards, "sensor reversed", -1.0);
    assert_eq!(backwards[0].part, "input");
}

#[test]
fn one_wild_reading_is_an_outlier_and_one_in_every_turn_is_not() {
    let spiked = |turns: f64| {
        diagnose("slider-crank", 1000, |angle, curve| {
            let is_hit = (angle.rem_euclid(turns * TAU) - 2.0).abs() < 0.012;
            (angle, curve(angle) + if is_hit { 5e-3 } else { 0.0 })
        })
    };
    assert_only(&spiked(4.0), "outlier", 5.0);
    assert!(spiked(1.0).iter().all(|finding| finding.cause != "outlier"));
}

#[test]
fn a_pattern_that_no_cause_has_is_described() {
    let ringing = diagnose("slider-crank", 1000, |angle, curve| (angle, curve(angle) + 1e-3 * (12.37 * angle).sin()));
    assert!(
        ringing.len() == 1 && ringing[0].cause == "unexplained" && (ringing[0].value - 0.707).abs() < 0.03,
        "{ringing:#?}"
    );
    let seventh = diagnose("slider-crank", 1000, |angle, curve| (angle, curve(angle) + 1e-3 * (7.0 * angle).sin()));
    assert!(seventh.last().is_some_and(|it| it.cause == "unexplained" && it.note.contains("order 7")), "{seventh:#?}");
}
