//! The channels of a run.

use std::f64::consts::TAU;

use super::*;

#[test]
fn speeds_and_set_points_are_recorded_in_the_direction_of_the_input() {
    let motion = "motion={ task = 'periodic', period = '500 ms', method = 'constant-speed' }";
    for mode in ["position", "velocity", "torque"] {
        let mut trial =
            Trial::new("slider-crank", &[motion, "drive.main.reversed=true", &format!("drive.main.mode={mode}")]);
        trial.until(|sample| sample.stage == Stage::Disabled).command(Command::Enable);
        assert!(trial.samples.iter().all(|sample| sample.sent[0].is_none()));
        trial.until(|sample| sample.stage == Stage::Holding).command(Command::Start { periods: None });
        trial.until(|sample| sample.period == Some(2));
        // The motor makes three turns for each of the crank.
        for sample in trial.samples.iter().filter(|sample| sample.period.is_some()) {
            let (drive, sent) = (sample.drives[0].unwrap(), sample.sent[0].unwrap());
            assert!(
                [drive.speed, sent.speed].into_iter().flatten().all(|speed| (speed / (6.0 * TAU) - 1.0).abs() < 0.02)
            );
            assert!(drive.speed.is_some() && sent.speed.is_some() == (mode != "torque"));
            assert!((sent.torque - drive.torque.unwrap()).abs() < 0.03, "{mode}: {sample:?}");
            // The feedback is one cycle old, and the set point is two cycles ahead.
            let ahead =
                sent.position.map(|position| ((position - drive.planned.unwrap()) / (2e-3 * TAU) * 1e3).round());
            assert_eq!(ahead, (mode == "position").then_some(3e3));
        }
    }
}
