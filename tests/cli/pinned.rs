//! Runs on the twin, held byte for byte, so that a refactoring shows that it has changed no behaviour.
//! After a change that is meant, `INSTA_UPDATE=always` pins them anew.

use std::fmt::Write;

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::support::{Scratch, project};

/// What the built-in rigs do not reach as they stand.
const VARIANTS: [&str; 10] = [
    "run slider-crank --periods 1 --set drive.main.mode=velocity",
    "run slider-crank --periods 1 --set drive.main.mode=torque --speed 50%",
    "run slider-crank --periods 8 --set control.feedforward=learning",
    "run slider-crank --periods 1 --set control.feedforward=constant-inertia",
    "run slider-crank --periods 20 --scenario @data/jam-scenario.toml",
    "run slider-crank --duration 1.2s",
    "run h-bot --periods 1 --set drive.left.mode=velocity",
    "run slider-crank --periods 2 --set master.kind=virtual --set master.variation=5%",
    "run slider-crank --periods 2 --set drive.main.mode=torque \
     --set motion={task='torque',over='time',period='0.5s',speed_limit='600rpm',points=[['0s','0.2Nm']]}",
    "run flying-carrier --periods 1 --set drive.main.mode=torque",
];

fn digest(text: &str) -> String {
    Sha256::digest(text).iter().take(8).map(|byte| format!("{byte:02x}")).collect()
}

/// The columns of the first run format, of which `last` is the last. Later ones follow them in each row.
fn first_columns(table: &str, last: &str) -> String {
    let rows = csv::ReaderBuilder::new().has_headers(false).from_reader(table.as_bytes()).into_records();
    let rows: Vec<Vec<String>> = rows.map(|row| row.unwrap().iter().map(str::to_owned).collect()).collect();
    let count = 1 + rows[0].iter().rposition(|heading| heading.ends_with(last)).unwrap();
    rows.iter().map(|row| row[..count].join(",") + "\n").collect()
}

fn pin(line: &str) -> String {
    let scratch = Scratch::new();
    let ran = scratch.run(&format!("{line} --sim --fast --capture --out run"));
    let mut text = format!("{line}\n  exit code {}\n", ran.code);
    if !scratch.path("run").exists() {
        return text;
    }
    for (file, last) in [("samples.csv", ".latched"), ("events.csv", "text")] {
        writeln!(text, "  {} {file}", digest(&first_columns(&scratch.read(&format!("run/{file}")), last))).unwrap();
    }
    for trace in names(&scratch.path("run/capture").to_string_lossy(), ".trace") {
        writeln!(text, "  {} {trace}.trace", digest(&scratch.read(&format!("run/capture/{trace}.trace")))).unwrap();
    }
    text
}

fn names(folder: &str, ending: &str) -> Vec<String> {
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = files.filter_map(|file| file.strip_suffix(ending).map(str::to_owned)).collect();
    names.sort();
    names
}

#[test]
#[ignore = "the last digits depend on the system's sine and cosine"]
fn runs_on_the_twin_are_as_they_were_pinned() {
    let built_in = names(&project("rigs"), ".toml").into_iter().map(|rig| format!("run {rig} --periods 1"));
    let lines: Vec<_> = built_in.chain(VARIANTS.map(str::to_owned)).collect();
    insta::assert_snapshot!("runs", lines.par_iter().map(|line| pin(line)).collect::<String>());
}
