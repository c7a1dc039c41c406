//! What the drive does for the plant when we cannot, and drives of other makes. The plant's motion is the judge.

use std::f64::consts::TAU;

use super::*;
use crate::session::runaway::Runaway;
use crate::units::RPM;

/// This bench has no brake, and a drive that is stronger than the rig's limits.
const BENCH: [&str; 13] = [
    "mechanism.crank_inertia=1500 kg*mm^2",
    "mechanism.friction={ coulomb = '0.1 Nm', viscous = '0.004 Nm*s/rad' }",
    "motion.period=400 ms",
    "motion.dwell=140 ms",
    "control.cycle=4 ms",
    "drive.main.inertia=200 kg*mm^2",
    "drive.main.rated_torque=1.5 Nm",
    "drive.main.limits.torque=4 Nm",
    "drive.main.limits.speed=2000 rpm",
    "twin.drive.main.max_torque=4.5 Nm",
    "twin.drive.main.position_gain=60 1/s",
    "twin.drive.main.speed_gain=0.15 Nm*s/rad",
    "twin.drive.main.brake=false",
];
const MODES: [&str; 6] = [
    "drive.main.mode=position",
    "drive.main.mode=velocity",
    "drive.main.mode=torque",
    "twin.drive.main.objects.6502=0x65",
    "twin.drive.main.objects.6502=0x25",
    "twin.drive.main.lacks=['1016']",
];

fn bench(overrides: &[&str], faults: &str) -> Trial {
    Trial::with_faults("slider-crank", &[&BENCH, overrides].concat(), faults)
}

/// The crank's travel and its greatest speed at the motor.
#[derive(Debug)]
struct Motion {
    travel: f64,
    speed: f64,
    last_speed: f64,
}

/// Lets the twin run on for two seconds without its host.
fn unattended(trial: &mut Trial) -> Motion {
    let died = Time::from_secs_f64(trial.latest().time);
    let twin = &mut trial.cycle.io.io.twin;
    let angles: Vec<_> = (0..2000)
        .map(|tick| {
            twin.advance(died + Time::from_millis(tick));
            twin.bench.inputs()[0]
        })
        .collect();
    let speeds: Vec<_> = angles.windows(2).skip(1).map(|pair| 3e3 * (pair[1] - pair[0]).abs()).collect();
    Motion {
        travel: angles.iter().map(|angle| (angle - angles[0]).abs()).fold(0.0, f64::max),
        speed: speeds.iter().copied().fold(0.0, f64::max),
        last_speed: speeds[speeds.len() - 1],
    }
}

#[test]
fn after_the_host_dies_the_plant_stays_within_what_check_states() {
    for mode in MODES {
        for phase in [0.19, 0.33] {
            let mut trial = bench(&[mode], "");
            let motion = unattended(trial.started().wait(phase));
            let stated = Runaway::of(&testing::rig("slider-crank", &[&BENCH[..], &[mode]].concat()), 0);
            assert!(motion.speed <= stated.speed && motion.last_speed < 0.2, "{mode}: {motion:?}");
            // Without a description file, `check` cannot know that profile velocity will be chosen.
            assert!(
                motion.travel <= stated.travel.unwrap() || mode.ends_with("0x25") && motion.travel < TAU,
                "{mode}: {motion:?}, {stated:?}"
            );
        }
    }
}

#[test]
fn the_drives_speed_limit_holds_a_torque_that_is_left_standing() {
    let peak = |more: &[&str]| {
        let mut trial = bench(&[&["drive.main.mode=torque", "drive.main.watchdog=1 s"], more].concat(), "");
        unattended(trial.started().until(|sample| sample.drives[0].and_then(|drive| drive.planned_torque) > Some(0.45)))
            .speed
            / RPM
    };
    let (limited, free) = (peak(&[]), peak(&["twin.drive.main.lacks=['6080']"]));
    assert!((2000.0..2200.0).contains(&limited) && free > 3000.0, "{limited} and {free} rpm");
}

#[test]
fn a_drive_that_drops_out_with_its_power_on_rests_within_a_turn() {
    for mode in MODES {
        for kind in ["pre-operational", "stopped"] {
            let mut trial = bench(&[mode], &format!("{{ at = '3.13 s', kind = '{kind}', device = 'drive.main' }}"));
            let before = trial.started().until(|sample| sample.time >= 3.13).angle();
            trial.until_stage(Stage::Fault).wait(1.5);
            assert!(trial.fault().text.contains("left the operational state"), "{mode}: {:#?}", trial.events());
            assert!((trial.angle() - before).abs() < TAU && trial.speed() < 0.01, "{mode} {kind}");
        }
    }
}

#[test]
fn a_drive_that_coasts_at_a_quick_stop_goes_further() {
    let travel = |option: &str| {
        let mut trial = bench(&["drive.main.mode=velocity", "twin.drive.main.objects.6007=3", option], "");
        unattended(trial.started().wait(0.2)).travel
    };
    assert!(travel("twin.drive.main.objects.605A=0") > 1.5 * travel("twin.drive.main.objects.605A=2"));
}

#[test]
fn every_mode_follows_the_profile() {
    for mode in MODES {
        let error = bench(&[mode], "").started().peak_error_after(1);
        assert!(error < 3.0, "{mode}: {error} deg");
    }
}

#[test]
fn a_following_error_that_grows_with_speed_names_speed_offset_and_that_key_mends_it() {
    const NEEDS_IT: &str = "twin.drive.main.speed_feedforward=false";
    let mut lagging = bench(&[NEEDS_IT], "");
    lagging.enabled().command(Command::Start { periods: None }).until_stage(Stage::Fault);
    assert!(lagging.fault().text.contains("set `speed_offset = true`"), "{:#?}", lagging.events());
    let [sent, derived] = [&[NEEDS_IT, "drive.main.speed_offset=true"][..], &[]]
        .map(|keys| bench(keys, "").started().peak_error_after(1));
    assert!(sent < derived + 0.02, "{sent} deg, and {derived} deg with a drive that derives it");

    let mut doubled = bench(&["drive.main.speed_offset=true", "twin.drive.main.speed_feedforward=true"], "");
    doubled.enabled().command(Command::Start { periods: None }).until_stage(Stage::Fault);
    assert!(doubled.fault().text.contains("set `speed_offset = false`"), "{:#?}", doubled.events());
    for at in ["1.2", "1.9"] {
        let mut jammed = bench(&[], &format!("{{ at = '{at} s', kind = 'jam', device = 'drive.main' }}"));
        jammed.enabled().command(Command::Start { periods: None }).until_stage(Stage::Fault);
        assert!(!jammed.has_said("speed_offset"), "{at}");
    }
}
