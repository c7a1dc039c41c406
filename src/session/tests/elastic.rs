//! The elastic bench, judged by what its plant did.

use std::f64::consts::TAU;

use super::*;
use crate::motion::profile::Profile;
use crate::numeric::scalar::wrap_signed;
use crate::signal::sample::Feedforward;

/// What the plant did in some periods.
#[derive(Debug, Clone, Copy)]
struct Truly {
    /// The largest distance of the crank from its plan, in degrees.
    crank_error: f64,
    /// The same of the motor, as the run reports it.
    following_error: f64,
    shaft_torque: f64,
}

struct Bench {
    trial: Trial,
    profile: Profile,
}

impl Bench {
    fn enabled(overrides: &[&str]) -> Self {
        let rig = testing::rig("elastic-shaft", overrides);
        let profile = crate::motion::plan(rig.motion.as_ref().unwrap(), &rig.machine).unwrap().profile;
        let mut trial = Trial::new("elastic-shaft", overrides);
        trial.enabled();
        Self { trial, profile }
    }

    fn running(overrides: &[&str]) -> Self {
        let mut bench = Self::enabled(overrides);
        bench.trial.command(Command::Start { periods: None }).until_stage(Stage::Running);
        bench
    }

    /// The shaft is there, and the model does not know it.
    fn under_a_rigid_model(stiffness: f64, overrides: &[&str]) -> Self {
        Self::running(
            &[&["drive.main.stiffness=", &format!("twin.drive.main.stiffness={stiffness}Nm/rad")], overrides].concat(),
        )
    }

    /// Lets `periods` pass, and watches two more.
    fn after(&mut self, periods: u32) -> Truly {
        let first = self.trial.latest().period.unwrap() + periods;
        self.trial.until(|sample| sample.period >= Some(first));
        self.watch(|trial| trial.until(|sample| sample.period >= Some(first + 2)))
    }

    fn watch(&mut self, act: impl FnOnce(&mut Trial) -> &mut Trial) -> Truly {
        self.trial.cycle.io.io.twin.bench.take_peaks(0);
        let from = self.trial.samples.len();
        act(&mut self.trial);
        let samples = &self.trial.samples[from..];
        // The crank's encoder is latched at the instant of the sample's phase, and has 0.002 deg of noise.
        let errors = samples.iter().filter_map(|sample| {
            let planned = self.profile.state(0, sample.phase? * self.profile.period()).position;
            Some(sample.readings[1]?.raw * 0.001f64.to_radians() - planned)
        });
        Truly {
            crank_error: errors.map(|error| wrap_signed(error, TAU).abs().to_degrees()).fold(0.0, f64::max),
            following_error: peak_error(samples),
            shaft_torque: self.trial.cycle.io.io.twin.bench.take_peaks(0).shaft_torque,
        }
    }
}

#[track_caller]
fn shown(what: &str, truly: Truly) -> Truly {
    println!("{what}: {truly:.3?}");
    truly
}

/// The references come from a separate simulation of the same drive and plant.
#[test]
fn rigid_plans_load_the_shaft_as_an_independent_simulation_says() {
    for (method, at_60_hz, at_25_hz) in
        [("completion", 1.62, 3.37), ("optimal-peak", 2.06, 3.46), ("optimal-rms", 0.95, 2.03)]
    {
        for (stiffness, reference) in [(155.4, at_60_hz), (27.0, at_25_hz)] {
            let truly = Bench::under_a_rigid_model(stiffness, &[&format!("motion.method={method}")]).after(4);
            shown(&format!("rigid {method} on {stiffness} Nm/rad"), truly);
            assert!((truly.shaft_torque / reference - 1.0).abs() < 0.15, "{method}, {stiffness}: {truly:?}");
        }
    }
}

#[test]
fn learning_on_the_motor_under_a_rigid_model_leaves_the_crank_off_its_plan() {
    let learning = ["control.feedforward=learning", "motion.method=completion"];
    let learnt = shown("rigid, motor learns", Bench::under_a_rigid_model(27.0, &learning).after(30));
    assert!(learnt.following_error < 1.0 && (6.0..9.0).contains(&learnt.crank_error));
}

#[test]
fn with_the_stiffness_the_crank_follows_its_plan_under_every_method() {
    for (method, error, torque) in [
        ("optimal-rms", 0.3, 1.0),
        ("optimal-peak", 0.3, 1.1),
        ("harmonic-synthesis", 0.3, 1.4),
        ("completion", 0.6, 1.8),
    ] {
        let truly = shown(method, Bench::running(&[&format!("motion.method={method}")]).after(4));
        assert!((0.01..error).contains(&truly.crank_error) && truly.shaft_torque < torque, "{method}: {truly:?}");
    }
}

#[test]
fn a_stiffness_that_is_10_percent_off_costs_little_and_learning_on_the_load_takes_that_away() {
    for stiffness in [24.3, 27.0, 29.7] {
        let model = [&format!("drive.main.stiffness={stiffness}Nm/rad"), "twin.drive.main.stiffness=27Nm/rad"];
        let mut bench = Bench::running(&model);
        let before = shown(&format!("model {stiffness} Nm/rad"), bench.after(4));
        bench.trial.command(Command::Feedforward(Feedforward::Learning));
        let during = bench.watch(|trial| trial.wait(8.0));
        let learnt = shown("    learnt", bench.after(0));
        assert!(before.crank_error < 1.0 && learnt.crank_error < 0.07, "{before:?} {learnt:?}");
        assert!(during.crank_error < 1.2 * before.crank_error, "{during:?}");
    }
}

const SOFT_DRIVE: [&str; 2] = ["twin.drive.main.speed_gain=0.04Nm*s/rad", "twin.drive.main.position_gain=20 1/s"];

#[test]
#[ignore = "simulates three minutes"]
fn learning_on_the_load_converges_on_other_benches() {
    let stiff_drive = ["twin.drive.main.speed_gain=0.5Nm*s/rad", "twin.drive.main.position_gain=250 1/s"];
    let mut failures = Vec::new();
    for (overrides, share) in [
        (&SOFT_DRIVE[..], 0.25),
        (&stiff_drive, 0.3),
        (&["drive.main.mode=velocity"], 0.25),
        (&["control.learning.sensor=slider"], 0.6),
        (&["drive.main.stiffness=", "control.learning.sensor=crank"], 0.5),
    ] {
        let mut bench = Bench::running(&[&["twin.drive.main.stiffness=22Nm/rad"], overrides].concat());
        let before = shown(&format!("{overrides:?}"), bench.after(4));
        bench.trial.command(Command::Feedforward(Feedforward::Learning));
        shown("    meanwhile", bench.watch(|trial| trial.wait(24.0)));
        let learnt = shown("    learnt", bench.after(0));
        failures.extend((learnt.crank_error > share * before.crank_error).then(|| overrides.join(" ")));
    }
    assert!(failures.is_empty(), "{failures:?}");
}

#[test]
fn learning_on_the_load_leaves_the_friction_s_feed_forward_alone_in_a_dwell() {
    let mut bench = Bench::running(&["twin.drive.main.speed_gain=0.03Nm*s/rad"]);
    let before = shown("soft drive", bench.after(4));
    bench.trial.command(Command::Feedforward(Feedforward::Learning));
    let meanwhile = shown("    meanwhile", bench.watch(|trial| trial.wait(5.0)));
    let learnt = shown("    learnt", bench.after(0));
    assert!(meanwhile.crank_error < 1.1 * before.crank_error && learnt.crank_error < 0.25 * before.crank_error);
}

#[test]
fn learning_on_the_motor_ends_when_it_makes_the_load_worse() {
    let mut bench = Bench::under_a_rigid_model(27.0, &[SOFT_DRIVE[0], SOFT_DRIVE[1], "motion.method=completion"]);
    let before = shown("soft drive", bench.after(4));
    bench.trial.command(Command::Feedforward(Feedforward::Learning));
    let learnt = shown("    learnt", bench.after(25));
    assert!(learnt.shaft_torque < 1.05 * before.shaft_torque && learnt.crank_error < 1.05 * before.crank_error);
    assert!(bench.trial.has_said("made the load worse"));
}

#[test]
fn the_crank_keeps_to_its_path_through_ramps_overrides_and_stops() {
    let mut bench = Bench::enabled(&[]);
    let start = bench.watch(|trial| trial.command(Command::Start { periods: None }).until_stage(Stage::Running));
    let slower = bench.watch(|trial| trial.command(Command::Speed(0.78)).wait(1.5));
    let stop = bench
        .watch(|trial| trial.command(Command::Speed(1.0)).wait(1.0).command(Command::Stop).until_stage(Stage::Holding));
    for (what, truly) in [("start", start), ("slower", slower), ("stop", stop)] {
        assert!(shown(what, truly).crank_error < 0.6 && truly.shaft_torque < 1.6, "{what}");
    }
}

#[test]
fn enabling_under_a_load_that_twists_the_shaft_moves_nothing_and_a_jog_moves_the_crank() {
    let loaded = [
        "mechanism.gravity=['-9.81m/s^2','0m/s^2']",
        "twin.start=80deg",
        "mechanism.friction.coulomb=0Nm",
        "twin.friction=",
    ];
    let mut trial = Trial::new("elastic-shaft", &loaded);
    trial.enabled().wait(0.5);
    let sent = trial.truth().iter().position(|truth| matches!(truth.demands[0], Demand::Follow(_))).unwrap();
    let (set_points, twist) = (trial.set_points(sent, 0), trial.latest().drives[0].unwrap().position - trial.angle());
    assert!(twist.abs() > 0.8f64.to_radians(), "{twist}");
    assert!(set_points.iter().all(|point| (point - set_points[0]).abs() < 1e-6));
    let from = trial.angle();
    trial.command(Command::Jog { axis: 0, by: 3.0 }).wait(2.5);
    assert!((trial.angle() - from - 3.0).to_degrees().abs() < 0.1, "{}", trial.angle() - from);
}

#[test]
fn our_loop_in_torque_mode_is_stable_on_any_shaft_that_the_model_knows() {
    for (stiffness, cycle) in [(12.0, 4), (27.0, 4), (53.0, 4), (155.4, 4), (27.0, 1), (400.0, 2)] {
        let mut bench = Bench::running(&[
            "drive.main.mode=torque",
            &format!("drive.main.stiffness={stiffness}Nm/rad"),
            &format!("twin.drive.main.stiffness={}Nm/rad", 1.05 * stiffness),
            &format!("control.cycle={cycle}ms"),
        ]);
        let truly = shown(&format!("torque mode, {stiffness} Nm/rad, {cycle} ms"), bench.after(8));
        bench
            .trial
            .events()
            .iter()
            .filter(|event| event.text.contains("gain"))
            .for_each(|event| println!("    {}", event.text));
        assert!(truly.crank_error < 2.5 && truly.shaft_torque < 1.4, "{truly:?}");
    }
}

/// The verdict, and the largest residual of the crank's sensor in degrees.
fn judged(overrides: &[&str]) -> (String, f64) {
    let mut trial = Trial::of(testing::rig("elastic-shaft", overrides), "", Options::rehearsal(4));
    trial.run_to_end();
    let result = trial.finish().summary.to_json(true);
    println!("{overrides:?}: {} {}", result["verdict"], result["sensors"]["crank"]["max"]);
    (result["verdict"].as_str().unwrap().to_owned(), result["sensors"]["crank"]["max"].as_f64().unwrap())
}

#[test]
fn a_machine_that_matches_its_elastic_model_passes_and_another_fails() {
    for overrides in [
        &[][..],
        &["motion.method=completion"],
        &["drive.main.stiffness=155.4Nm/rad"],
        &["drive.main.stiffness=1200Nm/rad"],
        &["drive.main.stiffness=6907Nm/rad"],
        &["drive.main.stiffness=12Nm/rad", "drive.main.reversed=true", "control.cycle=2ms"],
        &["drive.main.stiffness=155.4Nm/rad", "drive.main.backlash=1deg"],
        &["drive.main.stiffness=", "drive.main.backlash=1deg"],
        &["control.feedforward=off", "drive.main.mode=velocity"],
    ] {
        assert_eq!(judged(overrides).0, "pass", "{overrides:?}");
    }
    for overrides in [&["twin.drive.main.stiffness=20Nm/rad"][..], &["twin.drive.main.stiffness=rigid"]] {
        let (verdict, largest) = judged(overrides);
        assert!(verdict == "fail" && largest > 0.4, "{overrides:?}");
    }
}

#[test]
fn the_twist_that_a_load_drive_causes_is_predicted() {
    for (built, verdict) in [(4, "pass"), (2, "fail")] {
        let overrides = ["drive.main.stiffness=4Nm/rad", &format!("twin.drive.main.stiffness={built}Nm/rad")];
        let mut trial = Trial::of(testing::rig("gearbox", &overrides), "", Options::rehearsal(2));
        trial.run_to_end();
        let result = trial.finish().summary.to_json(true);
        assert_eq!(result["verdict"], verdict, "{result}");
    }
}

#[test]
fn two_elastic_drives_are_predicted_better_than_by_a_rigid_model() {
    let largest = |side: &str| {
        let keys = ["left", "right"].map(|drive| format!("{side}drive.{drive}.stiffness=30Nm/rad"));
        let mut trial = Trial::of(testing::rig("h-bot", &[&keys[0], &keys[1]]), "", Options::rehearsal(2));
        trial.run_to_end();
        let result = trial.finish().summary.to_json(true);
        (result["verdict"] == "pass", result["sensors"]["x"]["max"].as_f64().unwrap())
    };
    let ((passes, known), (_, unknown)) = (largest(""), largest("twin."));
    assert!(passes && known < 0.5 * unknown);
}
