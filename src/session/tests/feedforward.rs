//! The following error of each feed-forward, bracketed from both sides.

use super::*;
use crate::signal::sample::Feedforward;

pub fn carrier(mode: &str, overrides: &[&str]) -> Trial {
    let mut trial = Trial::new("flying-carrier", &[overrides, &[&format!("control.feedforward={mode}")]].concat());
    trial.started();
    trial
}

fn measured_delay(trial: &Trial) -> f64 {
    let text = trial.events().iter().find_map(|event| event.text.strip_prefix("feed-forward delay measured: "));
    text.unwrap().trim_end_matches(" ms").parse().unwrap()
}

/// The references come from a separate simulation of the same drive and mechanism in NumPy.
#[test]
fn each_mode_leaves_the_error_that_an_independent_simulation_gives() {
    for (mode, overrides, reference) in [
        ("off", &[][..], 3.49),
        ("constant-inertia", &[], 2.83),
        ("dynamic", &["control.delay=0ms"], 0.59),
        ("dynamic", &[], 0.143),
    ] {
        let error = carrier(mode, overrides).peak_error_after(2);
        println!("{mode} {overrides:?}: {error:.4} deg");
        assert!((0.8..1.2).contains(&(error / reference)), "{mode} {overrides:?}: {error} deg, not {reference}");
    }
}

#[test]
fn dynamic_is_18_times_and_learning_80_times_better_than_off_and_stays_so() {
    let mut trial = carrier("off", &[]);
    let off = trial.peak_error_after(2);
    let dynamic = trial.command(Command::Feedforward(Feedforward::Dynamic)).peak_error_after(6);
    let mut trial = carrier("learning", &[]);
    let learnt = trial.peak_error_after(24);
    let from = trial.samples.len();
    trial.peak_error_after(2000);
    let worst_later = peak_error(&trial.samples[from..]);
    println!(
        "off {off:.3}, dynamic {dynamic:.4}, learning {learnt:.4}, worst of the next 2000 periods {worst_later:.4} deg"
    );
    assert!(off / dynamic >= 18.0 && off / learnt >= 80.0 && off / worst_later >= 80.0);
    // Half a count of the encoder is 0.0014 deg.
    assert!(learnt > 0.0014);
}

#[test]
fn the_measured_delay_follows_the_drives_lag() {
    for lag in [0.1, 0.3, 1.0] {
        let delay = measured_delay(&carrier("dynamic", &[&format!("twin.drive.main.torque_lag={lag}ms")]));
        println!("lag {lag} ms: delay {delay} ms");
        assert!((delay - 1.5 - lag).abs() < 0.2, "lag {lag} ms: delay {delay} ms");
    }
}

#[test]
fn a_delay_that_comes_of_a_wrong_zero_is_warned_of() {
    let overrides = ["twin.drive.main.zero_error=20deg", "sensor.carrier.tolerance=50mm"];
    let trial = carrier("dynamic", &overrides);
    assert!(trial.events().iter().any(|event| event.kind == EventKind::Warning && event.text.contains("crank's zero")));
}

#[test]
fn what_was_learnt_fades_without_a_step_when_the_mode_changes() {
    let mut trial = carrier("learning", &[]);
    trial.peak_error_after(10);
    let from = trial.samples.len();
    let dynamic = trial.command(Command::Feedforward(Feedforward::Dynamic)).peak_error_after(3);
    assert!(dynamic > 0.1 && peak_error(&trial.samples[from..]) < 1.2 * dynamic);
}

#[test]
fn what_was_learnt_fades_without_a_step_after_a_short_stop() {
    let mut trial = Trial::new(
        "flying-carrier",
        &["control.feedforward=learning", "twin.friction.coulomb=2Nm", "twin.drive.main.integral_time=10s"],
    );
    trial.command(Command::Speed(0.05)).started().peak_error_after(5);
    let from = trial.truth().len();
    trial.command(Command::Stop).wait(0.3);
    assert!(
        peak_derivative(&trial.set_points(from, 0), 2) < 300.0,
        "{}",
        peak_derivative(&trial.set_points(from, 0), 2)
    );
}
