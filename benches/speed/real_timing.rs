//! Gives a simulated recording the timing of one that ran on the wall clock. On the virtual clock every row has the same.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::cycle::run_with_screen;
use crate::programs::Twin;

/// Lays the timing of a short run of `rig` over ptys on the rows in `folder`, again and again.
pub fn impose(rig: &str, folder: &Path) {
    let donor = tempfile::tempdir().unwrap();
    run_with_screen(rig, &Twin::serve_rig(rig, Vec::new()), "20%", b"", donor.path());
    let donor = fs::read_to_string(donor.path().join("samples.csv")).unwrap();
    let headings: Vec<_> = donor.lines().next().unwrap().split(',').collect();
    let timed: Vec<_> = (0..headings.len()).filter(|column| headings[*column].ends_with("[us]")).collect();
    let jitter = headings.iter().position(|heading| *heading == "jitter [us]").unwrap();
    let is_whole = |row: &Vec<&str>| timed.iter().all(|column| !row[*column].is_empty());
    let is_in_time = |row: &Vec<&str>| row[jitter].parse::<f64>().unwrap() < 500.0;
    // The simulated values are of one instant, which the timing of a late reply would deny.
    let starts: Vec<_> = timed.iter().filter(|column| headings[**column].ends_with("from [us]")).collect();
    let is_of_one_instant = |row: &Vec<&str>| starts.iter().all(|column| row[**column] == row[*starts[0]]);
    let rows = donor.lines().skip(1).map(|row| row.split(',').collect());
    let rows = rows.filter(is_whole).filter(is_in_time).filter(is_of_one_instant);
    let timings: Vec<Vec<&str>> = rows.collect();

    let (samples, retimed) = (folder.join("samples.csv"), folder.join("retimed.csv"));
    let mut file = BufWriter::new(File::create(&retimed).unwrap());
    let (mut sha256, mut crc32, mut bytes) = (Sha256::new(), crc32fast::Hasher::new(), 0);
    for (line, timing) in BufReader::new(File::open(&samples).unwrap()).lines().zip(timings.iter().cycle()) {
        let line = line.unwrap();
        let mut cells: Vec<_> = line.split(',').collect();
        let time;
        if let Ok(seconds) = cells[0].parse::<f64>() {
            time = format!("{:.6}", seconds + 1e-6 * timing[jitter].parse::<f64>().unwrap());
            cells[0] = &time;
            for column in &timed {
                cells[*column] = if cells[*column].is_empty() { "" } else { timing[*column] };
            }
        }
        let line = cells.join(",") + "\n";
        file.write_all(line.as_bytes()).unwrap();
        sha256.update(&line);
        crc32.update(line.as_bytes());
        bytes += line.len();
    }
    file.into_inner().unwrap().sync_all().unwrap();
    fs::rename(retimed, samples).unwrap();

    // `compare` checks the seal, and that is part of what is timed.
    let mut seal: Value = serde_json::from_slice(&fs::read(folder.join("seal.json")).unwrap()).unwrap();
    let sha256: String = sha256.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
    seal["files"]["samples.csv"] = json!({ "sha256": sha256, "bytes": bytes, "crc32": crc32.finalize() });
    fs::write(folder.join("seal.json"), seal.to_string()).unwrap();
}
