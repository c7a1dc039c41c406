//! Seeded tasks for every design command, made from mechanisms that exist, and single tasks that are known to be hard.
//!
//! A task may stay unsolved, but no answer may be wrong: each is checked by a calculation that shares no code with
//! the program.

mod cams;
mod cases;
mod geometry;
mod linkages;

use fastrand::Rng;
use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Scratch, number};

/// Designs `rig.toml` in the folder, and says why if that fails.
type Task = fn(&mut Rng, &Scratch) -> Result<(), String>;

fn uniform(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

fn write_table(scratch: &Scratch, header: &str, rows: impl IntoIterator<Item = Vec<f64>>) {
    let line = |row: Vec<f64>| row.iter().map(|cell| format!("{cell:.9}")).collect::<Vec<_>>().join(",") + "\n";
    scratch.write("task.csv", format!("{header}\n{}", rows.into_iter().map(line).collect::<String>()));
}

/// The answer of a design that writes `rig.toml`. A refusal must name what binds.
fn design(scratch: &Scratch, line: &str) -> Result<Value, String> {
    let ran = scratch.run(&format!("design {line} --out rig.toml --json"));
    if ran.code == 1 {
        return Err(format!("{line}: {}", ran.json()["binding"].as_str().unwrap_or_else(|| panic!("{}", ran.stdout))));
    }
    Ok(ran.exits(0).json())
}

/// The twin's peak torque may differ from the plan by 10 %, and by 1 % of the rated torque.
fn runs_near_its_plan(scratch: &Scratch, rig: &str) {
    let planned = number(&scratch.json(&format!("plan {rig}"))["peak_torque_nm"]);
    let run = scratch.json(&format!("run {rig} --sim --fast --periods 1"));
    let text = scratch.read(rig);
    let rated = text.split("rated_torque = \"").nth(1).and_then(|rest| rest.split(' ').next()).unwrap();
    let (allowed, peak) = (0.1 * planned + 0.01 * rated.parse::<f64>().unwrap(), number(&run["peak_torque_nm"]));
    assert!(run["verdict"] == "pass" && (peak - planned).abs() < allowed, "{peak} Nm for {planned} Nm on\n{text}");
}

/// At least 95 % of `count` tasks are solved. The rig of every `twin_step`th task is run on the twin.
fn campaign(task: Task, count: u64, twin_step: u64) {
    let attempt = |seed: u64| {
        let scratch = Scratch::new();
        let outcome = task(&mut Rng::with_seed(seed), &scratch).map_err(|cause| format!("seed {seed}: {cause}"));
        if outcome.is_ok() && seed.is_multiple_of(twin_step) {
            runs_near_its_plan(&scratch, "rig.toml");
        }
        outcome.err()
    };
    let unsolved: Vec<String> = (0..count).into_par_iter().filter_map(attempt).collect();
    println!("{} of {count} solved {unsolved:#?}", count - unsolved.len() as u64);
    assert!(20 * unsolved.len() as u64 <= count);
}

macro_rules! campaigns {
    ($($module:ident::$task:ident),*) => {$(
        mod $task {
            #[test]
            fn a_few_seeded_tasks_are_solved() {
                super::campaign(super::$module::$task, 3, 1);
            }

            /// `MECHRIG_TWIN_STEP=1` runs every rig on the twin.
            #[test]
            #[ignore = "a long campaign"]
            fn two_hundred_seeded_tasks_are_solved() {
                let twin_step = std::env::var("MECHRIG_TWIN_STEP").map_or(10, |step| step.parse().unwrap());
                super::campaign(super::$module::$task, 200, twin_step);
            }
        }
    )*};
}

campaigns!(
    linkages::dead_centre,
    linkages::precision_points,
    linkages::fitted_function,
    linkages::poses,
    linkages::path,
    linkages::atlas,
    linkages::dwell,
    linkages::optimise,
    cams::balancer,
    cams::pregear,
    cams::belt
);
