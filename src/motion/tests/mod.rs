//! Tests of planning as a whole.

mod random;

use std::path::Path;

use super::figures::Figures;
use super::profile::Profile;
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
const DWELL: &str = "task = 'dwell'\nperiod = '200 ms'\ndwell = '80 ms'\ntolerance = '0.2 mm'\ntorque_slope = '250 Nm/s'";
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

#[test]
fn explore() {
    for (job, machine) in [slider_crank(DWELL), slider_crank(&format!("{DWELL}\nedge_speed='5 rad/s'\nedge_acceleration='150 rad/s^2'")), carrier()] {
        for (name, method) in Method::ALL {
            let t = std::time::Instant::now();
            super::optimal::solver::ITER.set(0);
            if let Err(e) = job.by(method).profile(&machine) { eprintln!("{name} {e}"); continue; }
            let (t, n) = (t.elapsed(), super::optimal::solver::ITER.get());
            let (_, f) = solved(&job, method, &machine);
            eprintln!("{name:15} {:.4} {:.4} {:.3?} {t:?} {n}", f.peak_torque, f.rms_torque, f.crank_speed);
        }
    }
}
