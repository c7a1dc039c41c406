//! Planning for an elastic shaft, against closed forms and a simulation of the crank.

use std::f64::consts::TAU;

use super::*;
use crate::mechanism::shaft::Shaft;
use crate::motion::profile::Knot;
use crate::motion::twist::Twist;
use crate::motion::{limits, plan, transition, vibration};
use crate::testing;

fn bench(overrides: &[&str]) -> (Job, Machine) {
    let rig = testing::rig("elastic-shaft", overrides);
    let Some(Spec::OneInput(job)) = rig.motion else { unreachable!() };
    (job, rig.machine)
}

/// A constant inertia of 1.5e-3 kg·m² swings by 0.1 rad at this frequency.
fn swing(frequency: f64) -> (Profile, Machine) {
    let rate = TAU * frequency;
    let knot = |time: f64| {
        let (sin, cos) = (rate * time).sin_cos();
        Knot { time, state: State::new(0.1 * sin, 0.1 * rate * cos, -0.1 * rate * rate * sin) }
    };
    let machine = bench(&["mechanism.slider_mass=0kg", "mechanism.friction=", "twin.friction="]).1;
    (Profile::through(&times(0.0, frequency.recip(), 64).map(knot).collect::<Vec<_>>()), machine)
}

#[test]
fn a_sine_needs_the_twist_and_the_torque_of_the_two_mass_transfer_function() {
    for frequency in [3.0, 12.0, 21.0] {
        let ((profile, machine), rate) = (swing(frequency), TAU * frequency);
        let damping = machine.axes[0].shaft.unwrap().damping;
        let shaft = nalgebra::Complex::new(-1.5e-3 * rate * rate * 0.1, 0.0);
        let twist = shaft / nalgebra::Complex::new(27.0, damping * rate);
        let motor = (shaft - 1.8e-3 * rate * rate * (0.1 + twist)) / 3.0;
        let figures = figures::measure(&profile, &machine).unwrap()[0];
        assert_within(0.1, figures.shaft.unwrap().torque, -shaft.re);
        assert_within(0.3, figures.shaft.unwrap().twist, twist.re.hypot(twist.im));
        assert_within(0.5, figures.peak_torque, motor.re.hypot(motor.im));
        assert_within(2.0, Twist::along(&profile, &machine).at(0.0).position[0], twist.im);
    }
}

#[test]
fn the_vibration_of_a_sine_is_that_of_the_magnification_and_it_resonates_at_one_speed() {
    let ((profile, machine), rate) = (swing(18.0), TAU * 18.0);
    let (expected, damping) = (vibration::expect(&profile, &machine).unwrap(), machine.axes[0].shaft.unwrap().damping);
    let load = 1.5e-3 * rate * rate;
    assert_within(10.0, expected.error_without_twist, 0.1 * load / (27.0 - load).hypot(damping * rate));
    assert!(expected.error < 0.01 * expected.error_without_twist);
    let [speed] = expected.critical_speeds[..] else { panic!("{expected:?}") };
    assert_within(0.01, speed.rate * rate, (27.0f64 / 1.5e-3).sqrt());
    assert_within(0.1, speed.amplitude, 0.1 * (27.0f64 * 1.5e-3).sqrt() / damping);
}

#[test]
fn each_method_keeps_the_dwell_and_the_optimal_ones_spare_the_shaft() {
    let (job, machine) = bench(&[]);
    let dead_centre = machine.mechanism.transfer(std::f64::consts::PI).value;
    let methods = [Method::Completion, Method::OptimalPeak, Method::OptimalRms, Method::HarmonicSynthesis];
    let [completion, peak, rms, harmonic] = methods.map(|method| {
        let (profile, figures) = solved(&job, method, &machine);
        let expected = vibration::expect(&profile, &machine).unwrap();
        assert!(
            expected.error < 0.1 * expected.error_if_off && expected.error_if_off < 0.2 * expected.error_without_twist
        );
        assert!(times(-0.07, 0.07, 500).all(|time| output(&profile, &machine, time).position - dead_centre <= 0.2e-3));
        assert!(figures.crank_speed.0 > -1e-6, "{method:?}");
        assert_smooth(&profile);
        figures
    });
    assert!(peak.peak_torque < rms.peak_torque && peak.peak_torque < completion.peak_torque);
    assert!(rms.rms_torque < peak.rms_torque && rms.rms_torque < harmonic.rms_torque);
    assert!([peak, rms].iter().all(|figures| figures.shaft.unwrap().torque < 1.05));
}

#[test]
fn on_a_stiff_shaft_the_optimum_is_about_the_rigid_one() {
    let ((job, stiff), (_, rigid)) = (bench(&["drive.main.stiffness=1e5Nm/rad"]), bench(&["drive.main.stiffness="]));
    let [stiff, rigid] = [stiff, rigid].map(|machine| solved(&job, Method::OptimalRms, &machine).1);
    assert_within(5.0, stiff.rms_torque, rigid.rms_torque);
}

#[test]
fn the_limit_of_the_shaft_is_kept_or_named() {
    let (job, mut machine) = bench(&["motion.method=optimal-peak"]);
    let free = solved(&job, Method::OptimalPeak, &machine).1.shaft.unwrap().torque;
    machine.axes[0].limits.shaft_torque = 0.95 * free;
    let kept = plan(&Spec::OneInput(job.clone()), &machine).unwrap().figures[0].shaft.unwrap().torque;
    assert!((0.9 * free..=0.95 * free).contains(&kept));
    let refusal = limits::check(&solved(&job, Method::Completion, &machine).0, &machine).unwrap_err();
    assert!(refusal.message().contains("shaft torque limit"));
}

#[test]
fn harmonic_synthesis_has_no_order_near_the_resonance_and_says_when_it_has_too_few() {
    let (mut job, machine) = bench(&["motion.harmonics=10"]);
    let profile = solved(&job, Method::HarmonicSynthesis, &machine).0;
    let amplitude = |order: f64| {
        let waves = times(0.0, 0.4, 400).skip(1).map(|time| {
            nalgebra::Complex::new((TAU * order * time / 0.4).cos(), (TAU * order * time / 0.4).sin())
                * profile.state(0, time).speed
        });
        waves.sum::<nalgebra::Complex<f64>>().norm_sqr().sqrt() / 200.0
    };
    // The resonance with the motor held is at 6.27 times the frequency of the period.
    assert!([6.0, 7.0, 11.0].into_iter().all(|order| amplitude(order) < 1e-5) && amplitude(5.0) > 1e-2);
    job.harmonics.highest = Some(1);
    assert!(job.by(Method::HarmonicSynthesis).profile(&machine).unwrap_err().message().contains("misses the task"));
}

#[test]
fn harmonic_synthesis_rests_within_its_tolerance() {
    let motion = "task = 'rest-to-rest'\nfrom = '10 deg'\nto = '100 deg'\nduration = '0.15 s'\nperiod = '0.5 s'";
    let (job, mut machine) = slider_crank(motion);
    machine.axes[0].shaft = Some(Shaft { stiffness: 60.0, damping: 0.01 });
    let profile = solved(&job, Method::HarmonicSynthesis, &machine).0;
    for (from, angle) in [(0.15, 100.0), (0.4, 10.0)] {
        assert!(
            times(from, from + 0.1, 300)
                .all(|time| (profile.state(0, time).position.to_degrees() - angle).abs() <= 0.1)
        );
    }
}

#[test]
fn a_change_of_task_has_a_transition() {
    let [(slow, machine), (quick, _)] = [bench(&["motion.period=500ms"]), bench(&["motion.method=optimal-peak"])];
    let [from, to] = [slow, quick].map(|job| job.profile(&machine).unwrap());
    assert_within(0.1, transition(&from, &to, &machine).unwrap().period(), 2.0 / (1.0 / 0.5 + 1.0 / 0.4));
}
