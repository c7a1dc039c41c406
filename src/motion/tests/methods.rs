//! The methods against values computed independently with SciPy and IPOPT, and against closed forms.

use std::f64::consts::{PI, TAU};

use super::*;
use crate::motion::limits;
use crate::motion::{plan, sizing};
use crate::units::RPM;

const DOING_THE_TASK: [Method; 4] =
    [Method::Completion, Method::TorqueProfile, Method::OptimalPeak, Method::OptimalRms];

#[test]
fn the_dwell_needs_the_reference_torques() {
    let (job, machine) = slider_crank(&format!("{DWELL}\nedge_speed = '5 rad/s'\nedge_acceleration = '150 rad/s^2'"));
    for (method, peak, rms) in [
        (Method::Completion, 5.825, 2.795),
        (Method::TorqueProfile, 4.459, 2.463),
        (Method::OptimalPeak, 2.273, 1.83),
        (Method::OptimalRms, 3.27, 1.651),
        (Method::ConstantSpeed, 0.5692, 0.3325),
    ] {
        let (profile, figures) = solved(&job, method, &machine);
        assert_within(0.4, figures.peak_torque, peak);
        assert_within(0.4, figures.rms_torque, rms);
        assert_smooth(&profile);
    }
}

#[test]
fn the_synchronous_task_needs_the_reference_torques() {
    let (job, machine) = carrier();
    let references = [(7.09, 2.217), (2.514, 1.255), (2.514, 1.234), (2.64, 1.234)];
    for (method, (peak, rms)) in DOING_THE_TASK.into_iter().zip(references) {
        let (profile, figures) = solved(&job, method, &machine);
        assert_within(0.6, figures.peak_torque, peak);
        assert_within(0.4, figures.rms_torque, rms);
        assert_within(0.01, profile.state(0, 0.0).position.to_degrees(), 39.075);
        assert_within(0.01, profile.state(0, 0.1).position.to_degrees(), 147.346);
        assert!(times(0.0, 0.1, 333).all(|time| (output(&profile, &machine, time).speed + 0.8).abs() < 1e-7));
        assert_smooth(&profile);
    }
}

#[test]
fn chosen_edges_beat_the_papers() {
    let (job, machine) = slider_crank(DWELL);
    assert!((2.273..3.2).contains(&solved(&job, Method::Completion, &machine).1.peak_torque));
    assert!((2.273..2.8).contains(&solved(&job, Method::TorqueProfile, &machine).1.peak_torque));
}

#[test]
fn the_rack_gets_its_matched_gear_and_equal_peaks_and_does_not_run() {
    let (job, machine) = slider_crank(&format!("{DWELL}\nmethod = 'linear'"));
    let (rack, (profile, figures)) = (job.machine(&machine), solved(&job, Method::Linear, &machine));
    assert_within(1e-6, rack.axes[0].gear_ratio, ((250.0 + 2500.0) / 500.0f64).sqrt());
    // The least possible peak: full acceleration from rest through the tolerance, then full braking, in 60 ms.
    let acceleration = ((2.0 * 0.1f64.sqrt() - 0.4e-3f64.sqrt()) / 0.06).powi(2);
    assert_within(0.1, rack.load(0.0).inertia * acceleration / 0.05 / rack.axes[0].gear_ratio, 4.889);
    // The paper's own quintics need 7.32 and 4.34 Nm.
    assert_within(3.0, figures.peak_torque, 7.32);
    assert_within(5.0, figures.rms_torque, 4.34);
    let accelerations = || times(0.0, 0.2, 2000).map(|time| profile.state(0, time).acceleration);
    assert_within(0.5, accelerations().fold(0.0, f64::max), -accelerations().fold(0.0, f64::min));
    assert_within(1e-6, output(&profile, &rack, 0.1).position, 0.1);
    assert_within(1e-3, output(&profile, &rack, 0.04).position, 0.2e-3);
    assert!(plan(&Spec::OneInput(job), &machine).unwrap_err().message().contains("cannot run"));
}

#[test]
fn the_eigenmotion_needs_no_torque() {
    let (job, machine) = slider_crank(DWELL);
    let (profile, figures) = solved(&job, Method::Eigenmotion, &machine);
    assert!(figures.peak_torque < 1e-4);
    assert_within(0.001, figures.crank_speed.0, 28.0343);
    assert_within(0.001, figures.crank_speed.1, 35.2988);
    let lead = times(0.0, 0.2, 2000).map(|time| (profile.state(0, time).position - PI - TAU * time / 0.2).abs());
    assert_within(0.01, lead.fold(0.0, f64::max).to_degrees(), 4.3088);
}

#[test]
fn under_gravity_the_eigenmotion_and_the_optimum_need_only_friction() {
    let mechanism =
        format!("{SLIDER_CRANK}\ngravity = ['-9.81 m/s^2', '0 m/s^2']\nfriction = {{ coulomb = '0.3 Nm' }}");
    let (job, machine) = setup(&mechanism, "task = 'periodic'\nperiod = '300 ms'\nstart = '40 deg'", 3.0, 500e-6);
    for (method, percent) in [(Method::Eigenmotion, 0.05), (Method::OptimalPeak, 1.0)] {
        let (profile, figures) = solved(&job, method, &machine);
        assert_within(percent, figures.peak_torque, 0.1);
        assert_within(percent, figures.energy, 0.3 * TAU);
        assert_within(1e-4, profile.state(0, 0.0).position.to_degrees(), 40.0);
    }
}

#[test]
fn a_constant_inertia_moves_as_the_closed_forms_say() {
    let mechanism = SLIDER_CRANK.replace("'1 kg'", "'0 kg'");
    let (job, machine) =
        setup(&mechanism, "task = 'rest-to-rest'\nfrom = '1 rad'\nto = '3 rad'\nduration = '0.1 s'", 1.0, 0.0);
    let unit = 250e-6 * 2.0 / 0.01;
    assert_within(0.01, solved(&job, Method::Completion, &machine).1.peak_torque, unit * 10.0 / 3f64.sqrt());
    assert_within(0.01, solved(&job, Method::TorqueProfile, &machine).1.peak_torque, unit * TAU);
    // The bang-bang move and the cubic, but for the one interval in which the torque rises from zero.
    assert_within(2.5, solved(&job, Method::OptimalPeak, &machine).1.peak_torque, unit * 4.0);
    assert_within(1.5, solved(&job, Method::OptimalRms, &machine).1.rms_torque, unit * 12f64.sqrt());
}

#[test]
fn every_method_holds_both_dwells_under_load() {
    let mechanism =
        format!("{SLIDER_CRANK}\ngravity = ['-9.81 m/s^2', '0 m/s^2']\nfriction = {{ viscous = '0.01 Nm*s/rad' }}");
    let task = "task = 'dwell'\nat = 'both'\nperiod = '300 ms'\ndwell = '60 ms'\nouter_dwell = '40 ms'\nrise = '90 ms'\ntolerance = '0.3 mm'";
    let (job, machine) = setup(&mechanism, task, 3.0, 500e-6);
    for method in DOING_THE_TASK {
        let (profile, figures) = solved(&job, method, &machine);
        assert!(times(-0.03, 0.03, 500).all(|time| output(&profile, &machine, time).position <= 0.3e-3), "{method:?}");
        assert!(times(0.12, 0.16, 500).all(|time| output(&profile, &machine, time).position >= 99.7e-3), "{method:?}");
        assert!(figures.crank_speed.0 >= 0.0 && (profile.advance()[0] - TAU).abs() < 1e-12);
        assert_smooth(&profile);
    }
}

#[test]
fn the_optimal_methods_run_along_the_limits_that_bind() {
    let (job, free) = slider_crank(DWELL);
    let limited = |method: Method, set: fn(&mut crate::mechanism::machine::Limits)| {
        let mut machine = free.clone();
        set(&mut machine.axes[0].limits);
        limits::check(&job.by(method).profile(&machine).unwrap(), &machine).unwrap()[0]
    };
    assert_within(0.5, limited(Method::OptimalRms, |limits| limits.torque = 2.5).peak_torque, 2.5);
    assert_within(0.5, limited(Method::OptimalPeak, |limits| limits.rms_torque = 1.7).rms_torque, 1.7);
    assert_within(0.5, limited(Method::OptimalPeak, |limits| limits.speed = 2000.0 * RPM).peak_speed, 2000.0 * RPM);
}

#[test]
fn an_impossible_task_names_the_limit_and_a_period_that_works() {
    let (job, mut machine) =
        slider_crank(&format!("{DWELL}\nedge_speed = '5 rad/s'\nedge_acceleration = '150 rad/s^2'"));
    (machine.axes[0].limits.torque, machine.axes[0].limits.speed) = (4.0, 3500.0 * RPM);
    let refusal = plan(&Spec::OneInput(job.clone()), &machine).unwrap_err().to_string();
    // Without load, the torque falls with the square of the period: 200 ms·√(5.825/4) is 241.3 ms.
    for part in ["5.825 Nm, 45.6 % over the torque limit", "a period of 242 ms", "`optimal-peak`"] {
        assert!(refusal.contains(part), "{refusal}");
    }
    let gentle = Job { torque_slope: 20.0, ..job.by(Method::OptimalPeak) };
    machine.axes[0].limits = Default::default();
    assert!(gentle.profile(&machine).unwrap_err().message().contains("over the `torque_slope` of 20.0 Nm/s"));
}

#[test]
fn the_best_gear_ratio_is_the_matched_one_or_the_highest() {
    let mechanism = SLIDER_CRANK.replace("'1 kg'", "'0 kg'");
    let (job, mut machine) =
        setup(&mechanism, "task = 'rest-to-rest'\nfrom = '0 rad'\nto = '1 rad'\nduration = '0.1 s'", 1.0, 10e-6);
    machine.axes[0].limits.speed = 3000.0 * RPM;
    machine.axes[0].limits.torque = 1.0;
    assert_within(0.5, sizing::best_gear_ratio(&job, &machine).unwrap().0, 5.0);
    let (job, mut machine) = slider_crank(DWELL);
    (machine.axes[0].limits.torque, machine.axes[0].limits.speed) = (10.0, 3500.0 * RPM);
    assert_eq!(sizing::best_gear_ratio(&job.by(Method::ConstantSpeed), &machine).unwrap().0, 11.6);
}
