//! The following error of each feed-forward, bracketed from both sides, and the electronic cam.

use super::*;
use crate::numeric::scalar::wrap_signed;
use crate::sample::Feedforward;

fn carrier(mode: &str, overrides: &[&str]) -> Trial {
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
fn what_was_learnt_fades_without_a_step_when_the_mode_changes() {
    let mut trial = carrier("learning", &[]);
    trial.peak_error_after(10);
    let from = trial.samples.len();
    let dynamic = trial.command(Command::Feedforward(Feedforward::Dynamic)).peak_error_after(3);
    assert!(dynamic > 0.1 && peak_error(&trial.samples[from..]) < 1.2 * dynamic);
}

const STREAM: [&str; 5] = [
    "master={ kind = 'sensor', length = '160 mm' }",
    "sensor.stream={ measures = 'master', protocol = 'cia406', bus = 'can', node = 3, scale = '0.001 mm' }",
    "twin.master.variation=10%",
    "twin.master.variation_period=3s",
    "twin.master.speed=0.8m/s",
];

#[test]
fn the_cam_keeps_its_phase_to_a_master_whose_speed_varies() {
    let mut trial = carrier("dynamic", &STREAM);
    let from = trial.samples.len();
    trial.wait(4.0);
    let master = trial.observer.snapshot().rig.twin.master;
    for sample in &trial.samples[from..] {
        let slip =
            wrap_signed(0.16 * sample.phase.unwrap() - master.position(sample.axes[0].unwrap().window.from), 0.16);
        assert!(slip.abs() < 1e-4, "{slip} m at {} s", sample.time);
    }
    let rates = trial.samples[from..].iter().map(|sample| sample.rate);
    assert!(rates.clone().any(|rate| rate > 1.09) && rates.clone().any(|rate| rate < 0.91));
    // A feed-forward for the planned speed would be 21 % off, which is 0.7 deg.
    assert!(peak_error(&trial.samples[from..]) < 0.3, "{}", peak_error(&trial.samples[from..]));
}

#[test]
fn the_feedforward_follows_a_virtual_master() {
    let mut trial = carrier("dynamic", &["master={ kind = 'virtual', variation = '20 %', variation_period = '1 s' }"]);
    let from = trial.samples.len();
    trial.wait(3.0);
    assert!(trial.samples[from..].iter().any(|sample| sample.rate > 1.19));
    assert!(peak_error(&trial.samples[from..]) < 0.45, "{}", peak_error(&trial.samples[from..]));
}

#[test]
fn a_master_too_fast_for_the_limits_or_the_override_is_not_followed() {
    for (master, speed) in [("twin.master.speed=1.5m/s", 1.0), ("twin.master.speed=0.8m/s", 0.25)] {
        let mut trial = Trial::new("flying-carrier", &[&STREAM[..], &[master]].concat());
        trial
            .enabled()
            .command(Command::Speed(speed))
            .command(Command::Start { periods: None })
            .until_stage(Stage::Fault)
            .wait(0.5);
        assert!(trial.fault().text.contains("the master runs at"));
        assert!((trial.angle() - trial.truth()[0].inputs[0]).abs() < 0.01);
    }
}
