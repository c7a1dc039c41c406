//! The motor's curve and the gear's efficiency.

use super::*;
use crate::mechanism::motor_curve::{MotorCurve, OperatingPoint};
use crate::motion::loads::Loads;
use crate::motion::{limits, plan, sizing};
use crate::units::RPM;

const FLYWHEEL: &str = "kind = 'slider-crank'\ncrank = '50 mm'\ncoupler = '150 mm'\ncrank_inertia = '0.02 kg*m^2'";
const MOVE: &str = "task = 'rest-to-rest'\nfrom = '0 rad'\nto = '6 rad'\nduration = '0.2 s'";

/// From pairs of rpm and Nm.
pub fn fit_curve(machine: &mut Machine, points: &[(f64, f64)]) {
    let points: Vec<_> = points.iter().map(|&(rpm, torque)| OperatingPoint { speed: rpm * RPM, torque }).collect();
    let (curve, limits) = (MotorCurve::new(&points).unwrap(), &mut machine.axes[0].limits);
    (limits.curve, limits.speed) = (Some(curve), limits.speed.min(curve.top_speed()));
}

#[test]
fn a_gear_takes_its_share_of_the_power_in_both_directions() {
    let (job, mut machine) = setup(FLYWHEEL, MOVE, 4.0, 1e-3);
    machine.axes[0].gear_efficiency = 0.8;
    let (profile, loads) = (job.profile(&machine).unwrap(), Loads::of(&machine));
    for (time, factor) in [(0.05, 1.0 / 0.8), (0.15, 0.8), (0.25, 1.0 / 0.8), (0.35, 0.8)] {
        let state = profile.state(0, time);
        let (expected, heading) = ((4.0 * 1e-3 + factor * 0.02 / 4.0) * state.acceleration, state.speed.signum());
        assert_within(1e-9, machine.motor_torque(&profile.at(time))[0], expected);
        assert_within(1e-9, loads.torque(state, heading), expected);
        assert_within(1e-9, loads.acceleration(state.position, state.speed, expected, heading), state.acceleration);
    }
}

#[test]
fn the_shortest_move_is_that_of_full_torque_along_the_curve() {
    let (job, mut machine) = setup(FLYWHEEL, &format!("{MOVE}\nmethod = 'optimal-rms'"), 1.0, 0.0);
    let (stall, idle) = (20.0, 80.0);
    fit_curve(&mut machine, &[(0.0, stall), (idle / RPM, 0.0)]);
    // With J·ω̇ = M·(1 − ω/ω₀), half the way is covered when ω₀·(t − τ·(1 − exp(−t/τ))) = 3 rad. Braking mirrors it.
    let tau = 0.02 * idle / stall;
    let half = crate::numeric::scalar::root(|t| idle * (t - tau * (1.0 - (-t / tau).exp())) - 3.0, 0.0, 1.0).unwrap();
    let period = sizing::shortest_period(&job, &machine).unwrap();
    assert!((1.0..1.03).contains(&(period / (4.0 * half))), "{period} s against {} s", 4.0 * half);
}

#[test]
fn the_optimal_methods_run_along_a_curve_that_completion_passes() {
    let (job, mut machine) = slider_crank(DWELL);
    machine.axes[0].gear_efficiency = 0.9;
    let points = [(600.0, 5.0), (1200.0, 2.3), (1800.0, 1.5), (3000.0, 0.9)];
    fit_curve(&mut machine, &points);
    let refusal = plan(&Spec::OneInput(job.clone()), &machine).unwrap_err().to_string();
    assert!(refusal.contains("over the motor's curve"), "{refusal}");
    for method in [Method::OptimalPeak, Method::OptimalRms] {
        let (profile, figures) = solved(&job, method, &machine);
        limits::check(&profile, &machine).unwrap();
        assert_within(2.0, figures.curve_share, 1.0);
        for motion in times(0.0, 0.2, 5003).map(|time| profile.at(time)) {
            let allowed = machine.axes[0].limits.torque_at(3.0 * motion.speed[0]);
            assert!(machine.motor_torque(&motion)[0].abs() < 1.001 * allowed);
        }
    }
}

#[test]
fn the_best_gear_ratio_stays_under_the_curve() {
    let (job, mut machine) = setup(FLYWHEEL, MOVE, 4.0, 1e-5);
    (machine.axes[0].limits.torque, machine.axes[0].limits.speed) = (6.0, 6000.0 * RPM);
    let free = sizing::best_gear_ratio(&job, &machine).unwrap().0;
    fit_curve(&mut machine, &[(2000.0, 6.0), (4000.0, 1.0), (6000.0, 0.1)]);
    let (ratio, figures) = sizing::best_gear_ratio(&job, &machine).unwrap();
    assert!(ratio < 0.9 * free && (0.97..=1.0).contains(&figures.curve_share), "{ratio} of {free}: {figures:?}");
}
