//! Enabling, moving and stopping when nothing goes wrong.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::*;
use crate::analysis::summary::Verdict;
use crate::procedure::run::Run;
use crate::procedure::with_receipt;
use crate::session::simulate;

#[test]
fn nothing_moves_and_no_drive_is_powered_without_enable() {
    let mut trial = Trial::new("slider-crank", &["twin.drive.main.brake=false"]);
    // Orders that come too early must not be kept for later.
    trial.command(Command::Enable).until_stage(Stage::Disabled);
    for command in [
        Command::Start { periods: None },
        Command::Jog { axis: 0, by: 0.1 },
        Command::MoveTo(Axes::new(1.0, 0.0)),
        Command::Home,
        Command::Reset,
    ] {
        trial.command(command).wait(0.3);
    }
    assert!(
        trial
            .truth()
            .iter()
            .all(|truth| truth.demands[0] == Demand::Disable && truth.inputs == trial.truth()[0].inputs)
    );
    assert_eq!(trial.refusals(), [&[RefusalCode::Connecting][..], &[RefusalCode::NotEnabled; 4]].concat());
    assert_eq!(trial.events().iter().filter(|event| event.kind == EventKind::Warning).count(), 5);
}

#[test]
fn it_starts_from_the_measured_position_whatever_the_drive_counts() {
    for coupling in [
        ["drive.main.zero=0deg", "drive.main.reversed=false"],
        ["drive.main.zero=-7000deg", "drive.main.reversed=true"],
    ] {
        let mut trial = Trial::new("slider-crank", &[&coupling[..], &["twin.start=1234deg"]].concat());
        trial.enabled().wait(0.5);
        assert!(trial.truth().iter().all(|truth| (truth.inputs[0].to_degrees() - 1234.0).abs() < 0.002));
        trial.command(Command::Start { periods: Some(2) }).wait(0.02);
        assert!((trial.angle().to_degrees() - 1234.0).abs() < 0.05);
        trial.until_stage(Stage::Holding);
        assert!(peak_error(&trial.samples) < 0.5);
        assert_eq!(trial.finish().summary.verdict, Verdict::Pass);
    }
}

#[test]
fn the_ramp_is_short_and_exactly_the_periods_asked_for_are_run() {
    for speed in [1.0, 0.1] {
        let mut trial = Trial::of(testing::rig("slider-crank", &[]), "", Options { speed, ..Options::rehearsal(3) });
        trial.run_to_end();
        let counted: Vec<_> = trial.samples.iter().filter(|sample| sample.period.is_some()).collect();
        assert!(counted[0].time < 3.0);
        assert!((counted.len() as f64 - 600.0 / speed).abs() <= 1.0, "{}", counted.len());
        assert_eq!(trial.truth().last().unwrap().demands[0], Demand::Disable);
        assert!(trial.speed() < 1e-3);
        assert_eq!(trial.finish().summary.periods, 3);
    }
}

#[test]
fn a_stop_at_any_place_stays_within_the_torque_limit() {
    let mut trial = Trial::new("slider-crank", &["control.stop=0.1s"]);
    trial.enabled();
    for delay in [0.05, 0.4, 0.83, 0.87, 0.91, 0.95] {
        trial
            .command(Command::Start { periods: None })
            .wait(delay)
            .command(Command::Stop)
            .until_stage(Stage::Holding)
            .wait(0.1);
        assert!(trial.speed() < 0.01);
    }
    assert!(
        trial.samples.iter().filter_map(|sample| sample.drives[0]?.planned_torque).all(|torque| torque.abs() <= 10.0)
    );
    let too_quick = Prepared::new(testing::rig("slider-crank", &["control.stop=10ms"])).err().unwrap();
    assert!(too_quick.message().contains("passes the torque limit"));
}

#[test]
fn jogs_move_by_their_angle_and_stay_inside_the_limits() {
    let limits = ["drive.main.limits.position=['-10 deg', '20 deg']", "twin.start=25deg"];
    let text = std::fs::read_to_string(testing::project("rigs/slider-crank.toml")).unwrap();
    let standing = format!("{}{}", text.split("[motion]").next().unwrap(), &text[text.find("[control]").unwrap()..]);
    let rig = Rig::parse(Path::new("standing"), &standing).unwrap().with(&limits.map(String::from)).unwrap();
    let mut trial = Trial::of(rig, "", by_commands());
    trial.enabled();
    for (by, lands) in [(1.0, 25.0), (-10.0, 15.0), (10.0, 15.0), (4.0, 19.0)] {
        let jog = Command::Jog { axis: 0, by: f64::to_radians(by) };
        trial.command(jog.clone()).wait(0.05).command(jog).wait(0.6);
        assert!((trial.angle().to_degrees() - lands).abs() < 0.01, "{by}: {}", trial.angle().to_degrees());
    }
    assert!(trial.refusals().contains(&RefusalCode::Unreachable) && trial.latest().stage == Stage::Holding);
}

#[test]
fn our_own_position_loop_leads_a_drive_in_velocity_and_torque_mode() {
    for mode in ["velocity", "torque"] {
        let mut trial = Trial::new("flying-carrier", &[&format!("drive.main.mode={mode}")]);
        let error = trial.started().peak_error_after(3);
        assert!((0.01..3.0).contains(&error), "{mode}: {error}");
        trial.command(Command::Stop).until_stage(Stage::Holding).wait(0.5);
        assert!(trial.speed() < 0.02 && peak_error([&trial.latest()]) < 0.2);
    }
}

#[test]
fn a_changed_task_is_joined_in_one_period_with_no_step_in_acceleration() {
    for method in ["completion", "optimal-rms"] {
        let method = format!("motion.method={method}");
        let mut trial = Trial::new("slider-crank", &[&method]);
        trial.started().wait(0.45);
        let usual_jerk = peak_derivative(&planned(&trial.samples), 3);
        let changed =
            Prepared::new(testing::rig("slider-crank", &[&method, "motion.dwell=60ms", "motion.period=250ms"]))
                .unwrap();
        let profile = Arc::new(changed.plan.unwrap().profile);
        let asked = trial.samples.len();
        trial.command(Command::ChangeTask { rig: changed.rig, profile: profile.clone() }).wait(0.2 + 0.25 + 0.02);
        let settled = trial.samples.len();
        trial.wait(0.6);
        assert!(peak_derivative(&planned(&trial.samples[asked - 5..]), 3) < 2.0 * usual_jerk);
        for sample in &trial.samples[settled..] {
            let wanted = profile.at(0.25 * sample.phase.unwrap()).position[0];
            assert!(
                crate::numeric::scalar::wrap_signed(sample.drives[0].unwrap().planned.unwrap() - wanted, TAU).abs()
                    < 1e-6
            );
        }
        assert!(trial.has_said("task changed: ") && trial.has_said(" period=250ms"), "{:#?}", trial.events());
    }
}

#[test]
fn the_same_seed_gives_the_same_run() {
    let summary = |seed: &str| {
        simulate(&Prepared::new(testing::rig("slider-crank", &[seed])).unwrap(), Options::rehearsal(2)).unwrap().summary
    };
    assert_eq!(summary("twin.seed=7"), summary("twin.seed=7"));
    assert_ne!(summary("twin.seed=7"), summary("twin.seed=8"));
}

#[test]
fn a_procedure_that_moves_ends_at_the_users_stop() {
    use crate::procedure::interface::Step;
    use crate::procedure::{Context, Procedure, Progress};
    struct Stepper;
    impl Procedure for Stepper {
        type Output = ();

        fn observe(&mut self, context: &mut Context) -> Step<()> {
            if context.sample.stage == Stage::Holding {
                context.post(Command::Jog { axis: 0, by: 0.1 });
            }
            Ok(Progress::Busy)
        }
    }
    let options = Options { procedure: Some(Box::new(Stepper)), ..by_commands() };
    let mut trial = Trial::of(testing::rig("slider-crank", &[]), "", options);
    let stood_at = trial.enabled().wait(1.0).command(Command::Stop).wait(0.3).angle();
    assert!(stood_at - trial.truth()[0].inputs[0] > 0.3 && (trial.wait(1.0).angle() - stood_at).abs() < 1e-4);
}

#[test]
fn a_reading_that_repeats_at_a_turning_point_is_not_taken_for_a_duplicate() {
    let mut trial = Trial::new("flying-carrier", &[]);
    let from = trial.started().samples.len();
    let readings: Vec<_> = trial.wait(20.0).samples[from..].iter().map(|sample| sample.readings[0]).collect();
    assert!(readings.iter().all(|reading| reading.is_some_and(|reading| reading.window.latched)));
    let raws: Vec<_> = readings.iter().flatten().map(|reading| reading.raw).collect();
    assert!(raws.windows(3).any(|raws| (raws[1] - raws[0]).abs() > 8.0 && raws[2] == raws[1]));
}

#[test]
fn a_stop_between_the_consent_and_the_first_move_cancels_a_guided_measurement() {
    use crate::procedure::{calibration, survey};
    let rig = testing::rig("slider-crank", &[]);
    let guides = |asks| -> [AnyProcedure; 2] {
        let levels = [0.5, 1.0].map(|target| calibration::Level { target, label: String::new() }).into();
        let steps =
            calibration::Plan { sensor: 0, axis: Some(0), levels, repeats: 1, band: 1.0, asks, simulated: true };
        let angles = vec![0.5, 1.0];
        let stops = survey::Plan { angles, series: 1, torque_sensor: None, angle_sensor: None, asks, simulated: true };
        [
            with_receipt(calibration::GuidedCalibration::new(rig.clone(), steps)).0,
            with_receipt(survey::TorqueSurvey::new(rig.clone(), stops)).0,
        ]
    };
    for (asks, stops) in [(true, true), (false, true), (true, false)] {
        for guide in guides(asks) {
            let options = Options { procedure: Some(guide), ..by_commands() };
            let mut trial = Trial::of(rig.clone(), "", options);
            if asks {
                // Before the consent, a stop leaves the question open.
                trial.enabled().wait(0.02).command(Command::Stop).wait(0.02).command(Command::Confirm);
            } else {
                trial.enabled();
            }
            let stood_at = trial.angle();
            if stops {
                trial.command(Command::Stop);
            }
            assert_eq!((trial.wait(0.5).angle() - stood_at).abs() < 1e-4, stops, "{:#?}", trial.events());
        }
    }
}

#[test]
fn a_start_by_the_user_keeps_to_the_periods_that_the_run_was_given() {
    let options = Options { procedure: Some(Box::new(Run::watching(Some(2)))), ..by_commands() };
    let mut trial = Trial::of(crate::testing::rig("slider-crank", &[]), "", options);
    trial.enabled().command(Command::Start { periods: None }).until_stage(Stage::Running).run_to_end();
    assert_eq!(trial.finish().summary.periods, 2);
}

#[test]
fn a_guided_measurement_announces_the_move_to_its_first_point() {
    use crate::procedure::calibration::{GuidedCalibration, Level, Plan};
    let rig = testing::rig("slider-crank", &["twin.start=350deg"]);
    let levels = [30f64, 60.0].map(|at| Level { target: at.to_radians(), label: format!("{at} deg") }).into();
    let plan = Plan { sensor: 0, axis: Some(0), levels, repeats: 1, band: 1.0, asks: true, simulated: true };
    let procedure = Some(with_receipt(GuidedCalibration::new(rig.clone(), plan)).0);
    let options = Options { procedure, ..by_commands() };
    let mut trial = Trial::of(rig, "", options);
    let stood_at = trial.enabled().wait(0.2).angle();
    assert!(trial.coordinator.prompt().unwrap().contains("turn by +40.0 deg, then step from 30 deg to 60 deg"));
    let reached = trial.command(Command::Confirm).until_stage(Stage::Moving).until_stage(Stage::Holding).angle();
    assert!(((reached - stood_at).to_degrees() - 40.0).abs() < 0.2);
}

#[test]
fn the_result_keeps_the_peaks_of_the_whole_run_and_the_changes_of_its_task() {
    let mut trial = Trial::new("flying-carrier", &[]);
    let gentle = trial.coordinator.snapshot().rig.with(&["motion.method=optimal-peak".to_owned()]).unwrap();
    let gentle = Prepared::new(gentle).unwrap();
    assert!(trial.enabled().wait(0.1).coordinator.snapshot().summary.reason.contains("the input hardly moved"));
    trial.command(Command::Start { periods: None }).until_stage(Stage::Running).wait(0.5);
    let profile = std::sync::Arc::new(gentle.plan.unwrap().profile);
    trial.command(Command::ChangeTask { rig: gentle.rig, profile }).wait(1.5);
    let torques = trial.samples.iter().filter_map(|sample| sample.drives[0]?.torque);
    let highest = torques.fold(0.0, |peak: f64, torque| peak.max(torque.abs()));
    let Outcome { summary, task, .. } = trial.coordinator.finish();
    assert!(highest > 7.0 && (summary.run_peak_torque_nm.unwrap() - highest).abs() < 1e-6);
    assert!(summary.peak_torque_nm.unwrap() < 3.0 && summary.reason.ends_with("within the band"));
    assert_eq!(task, ["motion.method=optimal-peak"]);
}

#[test]
fn half_a_turn_from_its_first_angle_a_survey_goes_the_way_that_it_announced() {
    use crate::procedure::survey::{Plan, TorqueSurvey};
    for zero in ["-0.0003deg", "0.0003deg"] {
        let rig = testing::rig("slider-crank", &[&format!("drive.main.zero={zero}")]);
        let angles = vec![0.0, 1.0];
        let plan = Plan { angles, series: 1, torque_sensor: None, angle_sensor: None, asks: true, simulated: true };
        let procedure = Some(with_receipt(TorqueSurvey::new(rig.clone(), plan)).0);
        let options = Options { procedure, ..by_commands() };
        let mut trial = Trial::of(rig, "", options);
        let opposite = Command::MoveTo(Axes::new(std::f64::consts::PI, 0.0));
        trial.enabled().command(opposite).until_stage(Stage::Moving).until_stage(Stage::Holding).wait(1.0);
        let (stood_at, forwards) = (trial.angle(), trial.coordinator.prompt().unwrap().contains("turn by +180.0"));
        let reached = trial.command(Command::Confirm).until_stage(Stage::Moving).until_stage(Stage::Holding).angle();
        assert_eq!(reached > stood_at, forwards, "{zero}");
    }
}

#[test]
fn the_speed_override_slows_the_way_to_the_profile_too() {
    let fastest_at = |speed| {
        let mut trial = Trial::new("h-bot", &[]);
        let away = Command::MoveTo(Axes::new(5.0, 5.0));
        trial.enabled().command(away).until_stage(Stage::Moving).until_stage(Stage::Holding).wait(0.1);
        trial.command(Command::Speed(speed)).command(Command::Start { periods: None }).samples.clear();
        trial.until(|sample| sample.phase.is_some());
        let planned: Vec<_> = trial.samples.iter().filter_map(|sample| sample.drives[0]?.planned).collect();
        planned.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
    };
    assert!((fastest_at(0.05) / fastest_at(1.0) - 0.05).abs() < 1e-3);
}

#[test]
fn the_log_says_what_a_jog_moved() {
    let mut trial = Trial::new("slider-crank", &[]);
    trial.enabled().wait(0.2).command(Command::Jog { axis: 0, by: -10f64.to_radians() });
    let events = trial.until_stage(Stage::Moving).until_stage(Stage::Holding).events();
    let moved = events.iter().find(|event| event.text.starts_with("moved from")).unwrap();
    let angles: Vec<f64> = moved.text.split(' ').filter_map(|word| word.parse().ok()).collect();
    assert!((angles[1] - angles[0] + 10.0).abs() < 0.1 && (angles[1] - trial.angle().to_degrees()).abs() < 0.1);
}
