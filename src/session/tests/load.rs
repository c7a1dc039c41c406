//! A load drive, judged by what the plant did.

use super::*;
use crate::units::RPM;

/// A period of 0.4 s keeps these tests short.
const SMALL_GEAR: [&str; 5] = [
    "mechanism.ratio=10",
    "mechanism.output_inertia=0.005kg*m^2",
    "drive.brake.torque=8Nm",
    "drive.brake.limits.speed=400rpm",
    "drive.brake.inertia=0.002kg*m^2",
];

fn gearbox(overrides: &[&str], faults: &str) -> Trial {
    Trial::with_faults("gearbox", &[&SMALL_GEAR, overrides].concat(), faults)
}

fn load_torque(truth: &Truth) -> f64 {
    if let Demand::Follow(point) = truth.demands[1] { point.torque } else { 0.0 }
}

#[test]
fn the_driving_axis_delivers_the_load_over_ratio_and_efficiency_in_either_direction() {
    for (speed, reversed, efficiency) in [(1500.0, false, 0.85), (-900.0, true, 0.6)] {
        let overrides = [
            format!("motion.speed={speed}rpm"),
            format!("drive.brake.reversed={reversed}"),
            format!("twin.mechanism.efficiency={}%", 100.0 * efficiency),
        ];
        let mut trial = gearbox(&overrides.each_ref().map(String::as_str), "");
        trial.started().until(|sample| sample.period == Some(2));
        let channels = trial.finish().summary.channels;
        let mean = |name: &str| channels[name].mean.unwrap();
        approx::assert_relative_eq!(
            mean("main.torque"),
            8.0 / 10.0 / efficiency * f64::signum(speed),
            max_relative = 5e-3
        );
        approx::assert_relative_eq!(mean("brake.speed"), speed / 10.0 * RPM, max_relative = 1e-3);
        approx::assert_relative_eq!(mean("efficiency"), 100.0 * efficiency, max_relative = 5e-3);
    }
}

#[test]
fn it_comes_on_gently_and_off_first() {
    for active in [false, true] {
        let mut trial = gearbox(&[&format!("drive.brake.active={active}")], "");
        trial.enabled();
        assert!(trial.truth().iter().all(|truth| load_torque(truth).abs() < 0.2));
        trial.wait(0.6);
        assert_eq!(load_torque(trial.truth().last().unwrap()), if active { -8.0 } else { 0.0 });
        trial.command(Command::Start { periods: None }).until_stage(Stage::Running);
        let steps = trial.truth().windows(2).map(|pair| (load_torque(&pair[1]) - load_torque(&pair[0])).abs());
        assert!(steps.fold(0.0, f64::max) < 0.02 * 8.0);
        let (before, speed) = (trial.truth().len(), trial.truth().last().unwrap().second_speed);
        trial.command(Command::Stop).step();
        assert!(
            load_torque(&trial.truth()[before - 1]) == -8.0
                && (trial.truth()[before].second_speed / speed - 1.0).abs() < 0.01
        );
        trial.until_stage(Stage::Holding).wait(0.6);
        assert!(trial.truth()[before..].iter().all(|truth| load_torque(truth) == 0.0));
    }
}

#[test]
fn it_does_not_run_away_when_the_coupling_breaks_or_the_driving_axis_trips() {
    for fault in ["kind = 'break', device = 'drive.brake'", "kind = 'trip', device = 'drive.main'"] {
        for active in ["drive.brake.active=false", "drive.brake.active=true"] {
            let mut trial = gearbox(
                &[active, "twin.drive.main.brake=false", "twin.friction.viscous=0.001Nm*s/rad"],
                &format!("{{ at = '2 s', {fault} }}"),
            );
            trial.started().until_stage(Stage::Fault);
            let device = if fault.contains("break") { "drive.brake" } else { "drive.main" };
            assert!(&*trial.fault().source == device && trial.fault().time < 2.03, "{:?}", trial.fault());
            let detected = trial.truth().len();
            trial.wait(2.5);
            assert!(trial.truth()[detected..].iter().all(|truth| load_torque(truth) == 0.0));
            // Left alone, its 8 Nm would pass this limit within 15 ms, and ten times the limit within 0.11 s.
            let fastest = trial.truth().iter().map(|truth| truth.second_speed.abs()).fold(0.0, f64::max);
            assert!(fastest < 2.0 * 400.0 * RPM, "{fault} {active}: {} rpm", fastest / RPM);
            assert!(trial.truth().last().unwrap().second_speed.abs() < 0.01, "{fault} {active}");
            println!("{fault} {active}: {:?} at most {} rpm", trial.fault(), fastest / RPM);
        }
    }
}

#[test]
fn its_torque_follows_a_curve_over_speed_position_or_time() {
    let mean_and_range = |law: &str| {
        let mut trial = gearbox(&[&format!("drive.brake.torque={{ {law} }}")], "");
        trial.started().until(|sample| sample.period == Some(2));
        let torque = &trial.finish().summary.channels["brake.torque"];
        [torque.mean.unwrap(), torque.max.unwrap() - torque.min.unwrap()]
    };
    for (law, expected) in [
        ("over = 'speed', points = [['0 rpm', '1 Nm'], ['300 rpm', '9 Nm']]", [-5.0, 0.0]),
        (
            "over = 'position', period = '360 deg', points = [['0 deg', '2 Nm'], ['180 deg', '6 Nm'], ['360 deg', '2 Nm']]",
            [-4.0, 4.0],
        ),
        (
            "over = 'time', period = '0.2 s', points = [['0 s', '0 Nm'], ['0.1 s', '6 Nm'], ['0.2 s', '0 Nm']]",
            [-3.0, 6.0],
        ),
    ] {
        approx::assert_abs_diff_eq!(mean_and_range(law)[..], expected[..], epsilon = 0.15);
    }
}

#[test]
fn a_motion_that_the_drives_cannot_make_under_load_is_refused() {
    for (setting, cause) in
        [("drive.main.limits.torque=0.4Nm", "needs 0.471 Nm"), ("drive.brake.limits.speed=20rpm", "30.0 rpm")]
    {
        let error = Prepared::new(testing::rig("gearbox", &[setting])).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
