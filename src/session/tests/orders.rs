//! Seeded random orders at random moments, as from a user who presses every key.

use std::sync::Arc;

use fastrand::Rng;
use rayon::prelude::*;

use super::*;
use crate::signal::sample::Feedforward;

/// Each with an edit of its task.
const RIGS: [(&str, &str); 4] = [
    ("slider-crank", "motion.period=260ms"),
    ("flying-carrier", "motion.duration=80ms"),
    ("slider-crank", "motion.dwell=40ms"),
    ("cross-slide", "motion.speed=0.4m/s"),
];

fn change_to(name: &str, overrides: &[String]) -> Command {
    let prepared = Prepared::new(testing::rig(name, &[]).with(overrides).unwrap()).unwrap();
    Command::ChangeTask { rig: prepared.rig, profile: Arc::new(prepared.plan.unwrap().profile) }
}

fn random_order(rng: &mut Rng, tasks: &[Command; 2], axes: usize) -> Command {
    match rng.u8(..16) {
        0..=2 => Command::Enable,
        3..=6 => Command::Start { periods: rng.bool().then(|| rng.u32(1..4)) },
        7 => Command::Stop,
        8 => [Command::Disable, Command::Reset, Command::Home][rng.usize(..3)].clone(),
        9 | 10 => Command::Speed([0.01, 0.3, 0.9, 1.0][rng.usize(..4)]),
        11 => Command::Feedforward([Feedforward::Dynamic, Feedforward::Learning][rng.usize(..2)]),
        12 => Command::Jog { axis: rng.usize(..axes), by: rng.f64() - 0.5 },
        _ => tasks[rng.usize(..2)].clone(),
    }
}

fn session(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let (name, edit) = RIGS[rng.usize(..RIGS.len())];
    let (drives, mut overrides) = (testing::rig(name, &[]).drives, Vec::new());
    for drive in &drives {
        overrides.push(format!("drive.{drive}.mode={}", ["position", "position", "velocity"][rng.usize(..3)]));
        overrides.push(format!("drive.{drive}.reversed={}", rng.bool()));
        overrides.push(format!("drive.{drive}.zero={}deg", rng.i32(-2000..2000)));
    }
    let tasks = [change_to(name, &overrides), change_to(name, &[&overrides[..], &[edit.into()]].concat())];
    let mut trial = Trial::new(name, &overrides.iter().map(String::as_str).collect::<Vec<_>>());
    trial.enabled();
    for _ in 0..25 {
        let order = random_order(&mut rng, &tasks, drives.len());
        trial.command(order).wait([0.001, 0.01, 0.15, 0.9][rng.usize(..4)] * rng.f64());
    }
    let stood_at = trial.command(Command::Stop).wait(1.2).truth().last().unwrap().inputs;
    trial.command(tasks[1].clone()).command(Command::Speed(1.0)).command(Command::Enable).wait(0.5);
    let context = format!("seed {seed}: {name} {overrides:?}\n{:#?}", trial.events());
    assert!((trial.truth().last().unwrap().inputs - stood_at).amax() < 2e-3, "moved after the stop: {context}");
    trial.command(Command::Start { periods: None }).wait(rng.f64()).command(Command::Quit).run_to_end();
    assert!(trial.events().iter().all(|event| event.kind != EventKind::Fault), "{context}");
    assert!(trial.speed() < 0.02 && trial.truth().last().unwrap().demands[0] == Demand::Disable, "{context}");
    // A step in position or speed would ask for more torque than the limit, which no plan does.
    let machine = trial.coordinator.snapshot().rig.machine.clone();
    for run in trial.samples.windows(3) {
        let plan = |sample: &Sample, axis: usize| sample.drives[axis]?.planned;
        for (i, axis) in machine.axes.iter().enumerate().take(drives.len()) {
            let [Some(a), Some(b), Some(c)] = [0, 1, 2].map(|at| plan(&run[at], i)) else { continue };
            let acceleration = (a - 2.0 * b + c) / (run[1].time - run[0].time).powi(2);
            let torque = acceleration * axis.gear_ratio * axis.motor_inertia;
            assert!(torque.abs() < axis.limits.torque, "{torque} Nm at {} s: {context}", run[1].time);
        }
    }
}

#[test]
fn no_order_at_any_moment_makes_a_step_a_fault_or_a_move_after_the_stop() {
    let sessions = std::env::var("MECHRIG_SESSIONS").map_or(2, |count| count.parse().unwrap());
    (0..sessions).into_par_iter().for_each(session);
}
