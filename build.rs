//! Lists every file under `rigs/` for `rig::built_in`, so that a new rig is built in by being there.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn files(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        match entry.file_name().to_string_lossy() {
            // Hidden files and the run folders of someone who works in here are no part of a rig.
            name if name.starts_with('.') || name == "runs" => {}
            _ if entry.path().is_dir() => files(&entry.path(), found)?,
            _ => found.push(entry.path()),
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=rigs");
    let (folder, mut found) = (Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("rigs"), Vec::new());
    files(&folder, &mut found)?;
    found.sort();
    let mut rows = String::new();
    for path in &found {
        // No absolute path: cargo does not run this again when the project is moved.
        let name = path.strip_prefix(&folder)?;
        rows += &format!("({name:?}, include_bytes!(concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/rigs/\", {name:?}))),\n");
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("rigs.rs"), format!("&[\n{rows}]"))?)
}
