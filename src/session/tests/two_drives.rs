//! Rigs with two drives: coupled feed-forward, a fault of one drive, and the faults of a belt.

use super::*;
use crate::analysis::summary::{Finding, Summary, Verdict};
use crate::session::simulate;

fn run(rig: &str, overrides: &[&str], periods: u32) -> Summary {
    simulate(&Prepared::new(testing::rig(rig, overrides)).unwrap(), Options::rehearsal(periods)).unwrap().summary
}

#[test]
fn coupled_feed_forward_cuts_the_contour_error_tenfold() {
    for rig in ["h-bot", "cross-slide"] {
        let [off, uncoupled, coupled] = ["off", "constant-inertia", "dynamic"].map(|mode| {
            let summary = run(rig, &[&format!("control.feedforward={mode}")], 3);
            assert!(summary.verdict == Verdict::Pass && summary.findings.is_empty(), "{summary:?}");
            summary.contour.unwrap().max
        });
        // The twin's tool is 2 % heavier than the model's, so some error has to remain.
        assert!((10.0..60.0).contains(&(off / coupled)), "{rig}: {off} mm without, {coupled} mm with");
        assert!(uncoupled > 2.0 * coupled, "{rig}: {uncoupled} mm from each axis's own inertia");
    }
}

#[test]
fn the_contour_error_is_that_of_the_twins_true_path() {
    let mut trial = Trial::new("h-bot", &["control.feedforward=off"]);
    trial.started().wait(0.8);
    // x = r·(φ1 + φ2)/2 and y = r·(φ2 − φ1)/2 lie r·|φ|/√2 from the circle's centre.
    let off_circle = |truth: &Truth| (15.9155 * truth.inputs.norm() / 2f64.sqrt() - 40.0).abs();
    let truly = trial.truth().iter().rev().take(126).map(off_circle).fold(0.0, f64::max);
    let measured = trial.finish().summary.contour.unwrap();
    assert!((measured.max - truly).abs() < 0.01 && truly > 0.1, "{measured:?}, truly {truly} mm");
}

#[test]
fn a_fault_of_one_drive_stops_both() {
    for fault in ["trip", "jam", "silence"] {
        let mut trial =
            Trial::with_faults("h-bot", &[], &format!("{{ at = '3 s', kind = '{fault}', device = 'drive.left' }}"));
        trial.started().until_stage(Stage::Fault).wait(3.0);
        assert!(trial.fault().time >= 3.0 && trial.speed() < 0.01, "{fault}: {:?}", trial.events());
        let left = if fault == "silence" { Demand::Withhold } else { Demand::Disable };
        assert_eq!(trial.truth().last().unwrap().demands, [left, Demand::Disable], "{fault}");
    }
}

#[track_caller]
fn assert_found(finding: &Finding, (cause, part, size): (&str, &str, f64), share: f64) {
    assert_eq!((&*finding.cause, &*finding.part), (cause, part), "{finding:?}");
    assert!((finding.value / size - 1.0).abs() < share, "{finding:?}");
}

#[test]
fn each_fault_of_a_belt_is_found_and_sized() {
    let stretch = ["twin.drive.left.compliance=0.8deg/Nm", "twin.drive.right.compliance=0.8deg/Nm"];
    for (rig, planted, expected, share) in [
        ("h-bot", &["twin.mechanism.radius_1=16.074655mm"][..], ("pulley radius", "radius_1", 0.159155), 0.02),
        ("h-bot", &["twin.drive.right.slip={at='2 s',by='18 deg'}"], ("skipped tooth", "phi2", 18.0), 0.01),
        // The drives report the mean torque of a cycle, while the sensors see the belt at one point of its ripple.
        ("h-bot", &stretch, ("belt stretch", "both inputs", 0.8), 0.15),
        ("h-bot", &["twin.drive.left.backlash=0.6deg"], ("backlash", "phi1", 0.6), 0.1),
        ("belt-five-link", &["twin.mechanism.radius_2=16.074655mm"], ("pulley radius", "radius_2", 0.159155), 0.02),
        ("toroid", &["twin.drive.upper.slip={at='2 s',by='-9 deg'}"], ("skipped tooth", "phi1", -9.0), 0.01),
    ] {
        let findings = run(rig, planted, if rig == "h-bot" { 4 } else { 1 }).findings;
        assert_found(&findings[0], expected, share);
        assert!(findings[1..].iter().all(|other| other.rank > 1), "{findings:?}");
    }
}

#[test]
fn two_skipped_teeth_and_a_large_pulley_are_told_apart() {
    let skips = ["twin.drive.left.slip={at='1.5 s',by='-18 deg'}", "twin.drive.right.slip={at='2.5 s',by='18 deg'}"];
    let summary = run("h-bot", &[skips[0], skips[1], "twin.mechanism.radius_2=16.074655mm"], 6);
    let [first, second, pulley] = &summary.findings[..] else { panic!("{:?}", summary.findings) };
    assert_found(first, ("skipped tooth", "phi1", -18.0), 0.01);
    assert_found(second, ("skipped tooth", "phi2", 18.0), 0.01);
    assert_found(pulley, ("pulley radius", "radius_2", 0.159155), 0.03);
    assert!(first.note.starts_with("at 1.50 s") && second.note.ends_with("one tooth is 18.00 deg"));
    assert_eq!(summary.verdict, Verdict::Fail);
}

#[test]
fn homing_is_refused_where_a_waiting_drive_would_hold_nothing() {
    let rig = testing::rig("cross-slide", &["drive.tool.mode=torque", "drive.tool.homing={ method = 37 }"]);
    assert!(Prepared::new(rig).err().unwrap().message().contains("would hold nothing"));
}

#[test]
fn a_large_planet_shares_its_rank_with_a_small_sun() {
    let findings = run("belt-epicyclic", &["twin.mechanism.planet_radius=32.14931mm"], 1).findings;
    for (part, size) in [("planet_radius", 0.01 * 31.831), ("sun_radius", -0.236)] {
        let found = findings.iter().find(|it| it.part == part && it.rank == 1);
        assert_found(found.unwrap_or_else(|| panic!("{findings:?}")), ("pulley radius", part, size), 0.03);
    }
}
