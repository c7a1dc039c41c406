//! Tests of planning as a whole.

mod changes;
mod elastic;
mod methods;
mod motor;
mod random;
mod tasks;

use std::path::Path;

use super::figures::Figures;
use super::profile::Profile;
use super::quintic::State;
use super::task::{Job, Method};
use super::{Spec, figures};
use crate::mechanism::machine::{Axis, Machine};
use crate::rig::Rig;

/// A job on a machine without limits, from the keys of `[mechanism]` and `[motion]`.
fn setup(mechanism: &str, motion: &str, gear_ratio: f64, motor_inertia: f64) -> (Job, Machine) {
    let (Spec::OneInput(job), machine) = spec(mechanism, motion, gear_ratio, motor_inertia) else { unreachable!() };
    (job, machine)
}

fn spec(mechanism: &str, motion: &str, gear_ratio: f64, motor_inertia: f64) -> (Spec, Machine) {
    let text = format!("format = 1\n[mechanism]\n{mechanism}\n[motion]\n{motion}");
    let mut rig = Rig::parse(Path::new("test.toml"), &text).unwrap_or_else(|error| panic!("{error}"));
    rig.machine.axes[0] = Axis { gear_ratio, motor_inertia, ..rig.machine.axes[0] };
    (rig.motion.unwrap(), rig.machine)
}

const SLIDER_CRANK: &str =
    "kind = 'slider-crank'\ncrank = '50 mm'\ncoupler = '150 mm'\ncrank_inertia = '250 kg*mm^2'\nslider_mass = '1 kg'";
const DWELL: &str =
    "task = 'dwell'\nperiod = '200 ms'\ndwell = '80 ms'\ntolerance = '0.2 mm'\ntorque_slope = '250 Nm/s'";
const CARRIER: &str = "kind = 'parallel-crank'\ncrank = '49.5 mm'\ncoupler = '150 mm'\nrocker = '150 mm'\n\
    rocker_pivot = ['150 mm', '-120 mm']\nbranch = 'left'\ncrank_inertia = '1200 kg*mm^2'\ncarrier_mass = '1 kg'";
const SYNCHRONOUS: &str =
    "task = 'synchronous'\nperiod = '200 ms'\nduration = '100 ms'\nspeed = '-0.8 m/s'\ntorque_slope = '1000 Nm/s'";

/// The slider-crank of `rigs/` with another task.
fn slider_crank(motion: &str) -> (Job, Machine) {
    setup(SLIDER_CRANK, motion, 3.0, 500e-6)
}

fn carrier() -> (Job, Machine) {
    setup(CARRIER, SYNCHRONOUS, 1.0, 800e-6)
}

#[track_caller]
fn solved(job: &Job, method: Method, machine: &Machine) -> (Profile, Figures) {
    let job = job.by(method);
    let profile = job.profile(machine).unwrap_or_else(|error| panic!("{}: {error}", method.name()));
    let figures = figures::measure(&profile, &job.machine(machine)).unwrap()[0];
    (profile, figures)
}

#[track_caller]
fn assert_within(percent: f64, found: f64, expected: f64) {
    assert!((found / expected - 1.0).abs() <= 0.01 * percent, "found {found}, expected {expected}");
}

fn output(profile: &Profile, machine: &Machine, time: f64) -> State {
    let input = profile.state(0, time);
    let transfer = machine.mechanism.transfer(input.position);
    State::new(transfer.value, transfer.first, transfer.second).chained(input)
}

/// `count` + 1 times from `start` to `end`.
fn times(start: f64, end: f64, count: u32) -> impl Iterator<Item = f64> {
    (0..=count).map(move |k| start + (end - start) * f64::from(k) / f64::from(count))
}

/// Neither angle, speed nor acceleration steps anywhere.
#[track_caller]
fn assert_smooth(profile: &Profile) {
    for time in profile.breaks() {
        let [before, after] = [-1e-10, 1e-10].map(|shift| profile.state(0, time + shift));
        assert_meet(before, after);
    }
}

#[track_caller]
fn assert_meet(a: State, b: State) {
    let steps = [a.position - b.position, 1e-2 * (a.speed - b.speed), 1e-4 * (a.acceleration - b.acceleration)];
    assert!(steps.iter().all(|step| step.abs() < 1e-7), "{a:?} and {b:?}");
}
