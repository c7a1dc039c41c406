//! The loop stops the rig by itself while the session is held up by its disk.

use super::*;
use crate::analysis::summary::Verdict;

/// The true speed of the crank, in the 20 cycles before `time`.
fn speed_at(trial: &Trial, time: f64) -> f64 {
    let end = trial.truth().partition_point(|truth| truth.time < time);
    let [before, .., now] = trial.truth()[end - 20..end] else { unreachable!() };
    (now.inputs[0] - before.inputs[0]).abs() / (now.time - before.time)
}

fn run(faults: &str) -> Trial {
    let rig = testing::rig("slider-crank", &["motion.method=constant-speed"]);
    let mut trial = Trial::of(rig, faults, Options::rehearsal(1000));
    trial.run_to_end();
    trial
}

#[test]
fn the_stop_key_does_not_wait_for_the_disk() {
    let trial = run("{ at = '2.5 s', kind = 'disk-stall', for = '3 s' }, { at = '3 s', kind = 'stop-key' }");
    assert!(speed_at(&trial, 3.0) > 20.0 && speed_at(&trial, 3.5) < 0.05);
}

#[test]
fn a_recording_that_falls_8_s_behind_stops_the_rig() {
    let trial = run("{ at = '2.5 s', kind = 'disk-stall', for = '10 s' }");
    assert!(speed_at(&trial, 10.4) > 20.0 && speed_at(&trial, 11.0) < 0.05);
    assert!((10.4..10.6).contains(&trial.fault().time), "{:?}", trial.fault());
    assert_eq!(trial.finish().summary.verdict, Verdict::Fault);
}
