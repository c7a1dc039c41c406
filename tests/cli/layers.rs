//! Holds the source to the table of layers in `docs/architecture.md`.

use std::path::{Path, PathBuf};

use crate::support::project;

/// These compute, and leave files, clocks, threads and the terminal to others.
const PURE: [&str; 9] =
    ["safety", "mechanism", "synthesis", "motion", "protocol", "control", "twin", "devices", "analysis"];
const OUTSIDE: [&str; 9] =
    ["std::fs", "std::path", "std::net", "std::env", "std::thread", "Instant", "SystemTime", "nix::", "println!"];

fn quoted(cell: &str) -> Vec<&str> {
    cell.split('`').skip(1).step_by(2).collect()
}

/// Each module with all that it may import, from the bottom up. The first row is open to all that follow.
fn table(page: &str) -> Vec<(&str, Vec<&str>)> {
    let section = page.split("\n## ").find(|section| section.starts_with("Layers")).unwrap();
    let rows: Vec<Vec<_>> =
        section.lines().filter(|line| line.starts_with('|')).skip(2).map(|row| row.split('|').collect()).collect();
    let base = quoted(rows[0][1]);
    let mut layers: Vec<_> = base.iter().enumerate().map(|(index, name)| (*name, base[..index].to_vec())).collect();
    layers.extend(rows[1..].iter().map(|cells| (quoted(cells[1])[0], [base.clone(), quoted(cells[3])].concat())));
    layers
}

/// Without those that hold only tests.
fn sources(path: PathBuf) -> Vec<PathBuf> {
    match path.file_name().unwrap().to_str().unwrap() {
        "tests" | "tests.rs" | "testing.rs" | "lib.rs" | "main.rs" => Vec::new(),
        name if name.ends_with(".rs") => vec![path],
        _ => path.read_dir().into_iter().flatten().flat_map(|entry| sources(entry.unwrap().path())).collect(),
    }
}

/// The modules that a line reaches from the top of the crate, in a file that lies `depth` modules below it.
fn reached(line: &str, depth: usize) -> Vec<&str> {
    let upwards = "super::".repeat(depth);
    let paths = line.split("crate::").skip(1).chain(line.split(&upwards).skip(1));
    let first_steps = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(several) => several.split(',').collect(),
        None => vec![path],
    });
    first_steps.filter_map(|path| path.trim().split(|c: char| !c.is_alphanumeric() && c != '_').next()).collect()
}

#[test]
fn a_module_imports_only_what_the_table_allows() {
    let page = std::fs::read_to_string(project("docs/architecture.md")).unwrap();
    let (layers, root) = (table(&page), project("src"));
    for (index, (name, allowed)) in layers.iter().enumerate() {
        let is_below = |used: &&str| layers[..index].iter().any(|(lower, _)| lower == used);
        assert!(allowed.iter().all(is_below), "`{name}` may import only from the rows before its own");
    }
    let mut breaches = Vec::new();
    for file in sources(Path::new(&root).to_owned()) {
        let inside = file.strip_prefix(&root).unwrap().with_extension("");
        let steps: Vec<_> = inside.iter().map(|step| step.to_str().unwrap()).filter(|step| *step != "mod").collect();
        let (own, allowed) = layers.iter().find(|(name, _)| *name == steps[0]).expect("a module without a row");
        let text = std::fs::read_to_string(&file).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for line in code.lines().filter(|line| !line.trim_start().starts_with("//")) {
            let imports = reached(line, steps.len()).iter().any(|used| used != own && !allowed.contains(used));
            if imports || PURE.contains(own) && OUTSIDE.iter().any(|word| line.contains(word)) {
                breaches.push(format!("{}: {line}", file.display()));
            }
        }
    }
    assert!(breaches.is_empty(), "against the table of layers:\n{}", breaches.join("\n"));
}

#[test]
fn only_the_safety_core_makes_a_demand() {
    for folder in ["control", "runtime", "procedure", "session"] {
        for file in sources(project(&format!("src/{folder}")).into()) {
            assert!(!std::fs::read_to_string(&file).unwrap().contains("Demand::"), "{}", file.display());
        }
    }
}

#[test]
fn every_way_to_another_module_is_seen() {
    assert_eq!(reached("use crate::rig::{Rig, built_in};", 2), ["rig"]);
    assert_eq!(reached("use crate::{error, motion::plan};", 2), ["error", "motion"]);
    assert_eq!(reached("super::super::cli::main(super::near())", 2), ["cli"]);
}
