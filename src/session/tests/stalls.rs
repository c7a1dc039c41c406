//! A stall of the loop, lost frames and an oscillation: what the plant does, and which cause is named.

use super::*;
use crate::analysis::summary::Verdict;

/// A crank at 280 rpm, with a drive that could pull far harder than the motion needs.
fn stalled(mode: &str, cycle: &str, stall: &str, overrides: &[&str]) -> Trial {
    let (mode, cycle) = (format!("drive.main.mode={mode}"), format!("control.cycle={cycle}"));
    let usual = [&mode, &cycle, "motion.period=400ms", "motion.dwell=140ms", "drive.main.limits.following_error=30deg"];
    let fault = format!("{{ at = '3.03 s', kind = 'stall', for = '{stall}' }}");
    let mut trial = Trial::with_faults("slider-crank", &[&usual, overrides].concat(), &fault);
    trial.started().until(|sample| sample.time > 3.0);
    trial
}

#[test]
fn after_a_stall_the_path_is_rejoined_without_a_jolt_in_every_mode() {
    for mode in ["position", "velocity", "torque"] {
        for (cycle, stall) in [("1ms", "12 ms"), ("4ms", "30 ms"), ("2ms", "50 ms")] {
            let mut trial = stalled(mode, cycle, stall, &[]);
            let usual = trial.peak_motor_torque(2.5..3.0);
            trial.wait(2.5);
            let context = format!("{mode}, {stall}: {:#?}", trial.events());
            let resumed = trial.truth().windows(2).find(|pair| pair[1].time - pair[0].time > 0.008).unwrap()[1].time;
            // In position mode the drive brakes by itself during the stall, which nothing can prevent.
            let from = resumed + if mode == "position" && stall == "12 ms" { 0.04 } else { 0.01 };
            let peak = trial.peak_motor_torque(from..5.0);
            assert!(peak < usual + 0.5 * 10.0, "{peak} Nm, where {usual} Nm is usual: {context}");
            assert!(trial.latest().rate > 0.999 && trial.peak_error_after(1) < 3.0, "{context}");
            assert_eq!(trial.finish().summary.verdict, Verdict::Pass, "{context}");
        }
    }
}

#[test]
fn a_flywheel_that_ran_on_through_the_stall_is_not_pulled_back() {
    let flywheel = [
        "mechanism.crank_inertia=0.5kg*m^2",
        "drive.main.limits.following_error=60deg",
        "motion={ task = 'periodic', period = '400 ms', method = 'eigenmotion' }",
    ];
    let mut trial = Trial::with_faults("slider-crank", &flywheel, "{ at = '6 s', kind = 'stall', for = '40 ms' }");
    trial.started().until(|sample| sample.time > 8.0);
    assert_eq!(trial.latest().stage, Stage::Running, "{:#?}", trial.events());
    let speed = |span: &[Truth]| (span[10].inputs[0] - span[0].inputs[0]) / (span[10].reached - span[0].reached);
    let [slowest, fastest] = crate::numeric::statistics::extent(trial.truth()[5500..].windows(11).map(speed));
    assert!(slowest > 0.6 * fastest && trial.peak_error_after(1) < 0.5, "{slowest} to {fastest} rad/s");
}

#[test]
fn a_stall_during_a_stop_or_a_jog_ends_where_and_as_it_should() {
    let mut trial = stalled("position", "1ms", "30 ms", &[]);
    assert!(trial.command(Command::Stop).until_stage(Stage::Holding).wait(0.1).speed() < 0.01);
    let mut trial = Trial::with_faults(
        "slider-crank",
        &["drive.main.mode=velocity"],
        "{ at = '2 s', kind = 'stall', for = '50 ms' }",
    );
    let from = trial.enabled().angle();
    trial.command(Command::Jog { axis: 0, by: 25.0 }).until_stage(Stage::Moving).until_stage(Stage::Holding).wait(0.2);
    assert!((trial.angle() - from - 25.0).abs() < 1e-3 && trial.has_said("stalled"), "{}", trial.angle() - from);
}

#[test]
fn a_limit_that_is_passed_after_a_stall_or_a_gap_names_that_and_no_jam() {
    let tight = ["drive.main.limits.following_error=1deg"];
    for (fault, code) in [
        ("kind = 'stall', for = '4 ms'", FaultCode::Stall),
        ("kind = 'silence', device = 'bus.can', for = '30 ms'", FaultCode::FramesLost),
        ("kind = 'jam', device = 'drive.main'", FaultCode::FollowingError),
    ] {
        let mut trial = Trial::with_faults("slider-crank", &tight, &format!("{{ at = '2.5 s', {fault} }}"));
        let fault = trial.started().until_stage(Stage::Fault).fault();
        assert_eq!(
            (fault.code, fault.text.contains("jammed")),
            (Some(code), code == FaultCode::FollowingError),
            "{fault:?}"
        );
    }
}

#[test]
fn too_high_a_gain_is_stopped_as_an_oscillation() {
    for (mode, gain) in [("torque", 45), ("torque", 70), ("velocity", 170), ("velocity", 250)] {
        let overrides = [
            &format!("drive.main.mode={mode}"),
            &format!("drive.main.position_gain={gain}Hz"),
            "control.cycle=4ms",
            "motion.period=1s",
        ];
        let mut trial = Trial::new("slider-crank", &overrides);
        trial
            .enabled()
            .command(Command::Start { periods: None })
            .until(|sample| sample.stage == Stage::Fault || sample.time > 8.0);
        let fault = trial.wait(1.0).fault();
        assert!(
            fault.code == Some(FaultCode::Oscillation) && fault.text.contains("position_gain"),
            "{mode} {gain}: {fault:?}"
        );
        assert!(trial.speed() < 0.01);
    }
}

#[test]
fn the_time_to_stop_a_jog_does_not_depend_on_its_length() {
    let stop = |turns: f64| {
        let mut trial = Trial::new("slider-crank", &["control.cycle=4ms"]);
        trial.enabled().command(Command::Jog { axis: 0, by: turns * std::f64::consts::TAU }).wait(8.0);
        let (time, angle, speed) = (trial.latest().time, trial.angle(), trial.speed());
        trial.command(Command::Stop).until_stage(Stage::Holding);
        let took = trial.latest().time - time;
        assert!(took < 0.13 && trial.angle() - angle < speed * 0.1, "{took} s from {speed} rad/s");
    };
    [15.0, 100.0, 1000.0].into_iter().for_each(stop);
    let mut trial = Trial::new("slider-crank", &[]);
    let from = trial.enabled().angle();
    assert!((trial.command(Command::Jog { axis: 0, by: 1e9f64.to_radians() }).wait(0.5).angle() - from).abs() < 1e-4);
    assert_eq!(trial.refusals(), [RefusalCode::Unreachable]);
}

#[test]
fn a_loop_that_stays_slow_or_keeps_stalling_still_stops() {
    for (every, length) in [(11, 10), (30, 10)] {
        let stall =
            |count: u32| format!("{{ at = '{} ms', kind = 'stall', for = '{length} ms' }}", 2500 + count * every);
        let overrides = ["drive.main.mode=velocity", "control.cycle=2ms", "motion.method=constant-speed"];
        let mut trial =
            Trial::with_faults("slider-crank", &overrides, &(0..200).map(stall).collect::<Vec<_>>().join(", "));
        trial.started().until(|sample| sample.time > 2.55).command(Command::Stop).until(|sample| sample.time > 3.7);
        assert!(trial.speed() < 0.05, "every {every} ms: {:#?}", trial.events());
    }
}
