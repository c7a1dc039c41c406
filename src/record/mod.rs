//! Run folders: writing, reading and export.

pub mod capture;
mod columns;
mod events;
mod fingerprint;
mod foreign;
mod lines;
pub mod marks;
mod mcap;
mod read;
mod recording;
mod row;
pub mod scope;
mod seal;
#[cfg(test)]
mod tests;
mod thinned;
mod unbroken;
mod verify;
mod write;

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::analysis::calibrate::Overdue;
use crate::analysis::evidence::Asked;
use crate::analysis::particulars::Particulars;
use crate::error::{Error, Place, Result};

pub use self::mcap::McapWriter;
pub use foreign::Choice;
pub use lines::Bookmark;
pub use read::{Run, hash_file};
pub use recording::{Events, Reader, Recording};
pub use seal::{SEAL_FILE, Seal, file_integrity};
pub use write::{DEFAULT_PARENT, RunWriter, dated_folder, json};

/// The newest run format. Only a thinned run needs it, so that earlier versions refuse that and open all others.
pub const FORMAT: u32 = 2;
const WHOLE_FORMAT: u32 = 1;

pub const PROGRAM: &str = concat!("mechrig ", env!("CARGO_PKG_VERSION"));

const META_FILE: &str = "run.json";
const RIG_FILE: &str = "rig.toml";
const ATTACHMENT_FOLDER: &str = "files";
const CAPTURE_FOLDER: &str = "capture";
const SAMPLES_FILE: &str = "samples.csv";
const EVENTS_FILE: &str = "events.csv";
const RESULT_FILE: &str = "result.json";

/// What only the session knows about a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Meta {
    pub simulated: bool,
    #[serde(flatten)]
    pub particulars: Particulars,
    /// The control cycle.
    pub cycle_s: f64,
    /// A line for each device: its name in the rig, and what it is.
    #[serde(default)]
    pub devices: Vec<String>,
    /// The sensor that was given weights or gauge blocks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calibrating: Option<String>,
    #[serde(default)]
    pub asked: Asked,
    /// It has the figures of every period, and the samples of every so many.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keep_every: Option<std::num::NonZeroU32>,
    /// The earlier run that it was judged against.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub baseline: Option<String>,
    /// The calibrations that were past their due date when the run began.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub overdue_calibrations: Vec<Overdue>,
}

/// The content of `run.json`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    /// Name and version.
    pub program: String,
    /// Local time with its offset, as in RFC 3339.
    pub started: String,
    #[serde(flatten)]
    pub meta: Meta,
    /// Of `rig.toml`.
    pub rig_sha256: Option<String>,
    /// The files that the rig names, such as tables and calibrations.
    #[serde(default)]
    pub files: Vec<KeptFile>,
    /// The run writes a seal when it closes, so one that is missing has been removed.
    #[serde(default)]
    pub sealed: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct KeptFile {
    /// The rig key that names it.
    pub key: String,
    /// Its copy, from the top of the run folder.
    pub file: String,
    pub sha256: String,
}

/// Refuses a file that a run has written, or has yet to.
pub fn refuse_change(path: &Path) -> Result<()> {
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let is_run = |folder: &Path| [META_FILE, SAMPLES_FILE, EVENTS_FILE].iter().all(|name| folder.join(name).is_file());
    let is_own = [META_FILE, RIG_FILE, SAMPLES_FILE, EVENTS_FILE, RESULT_FILE, thinned::PERIODS_FILE]
        .iter()
        .any(|name| real.ends_with(name));
    let folder = real.with_file_name("");
    let is_kept = [ATTACHMENT_FOLDER, CAPTURE_FOLDER].iter().any(|name| folder.ends_with(name));
    let is_sealed = Seal::entry(&real).is_some() || (real.ends_with(SEAL_FILE) && is_run(&folder));
    match is_sealed || (is_own && is_run(&folder)) || (is_kept && is_run(&folder.with_file_name(""))) {
        true => Err(Error::input("this is part of a recording, which is never changed").at(Place::file(path))),
        false => Ok(()),
    }
}

/// Whether a table comes from the twin: by its own mark, or as the samples of a run that is older than that mark.
pub fn is_simulated_table(path: &Path, header: &crate::table::Header) -> bool {
    let run_says_so = || {
        let samples = path.canonicalize().ok().filter(|real| real.ends_with(SAMPLES_FILE))?;
        let bytes = crate::file::read_limited(&samples.with_file_name(META_FILE), 1 << 20).ok()?;
        serde_json::from_slice::<Header>(&bytes).ok().map(|header| header.meta.simulated)
    };
    header.is_simulated || run_says_so() == Some(true)
}

/// What a result says of its run folder: the particulars, and the hash that the samples had when it closed.
pub fn particulars_json(folder: &Path) -> Option<serde_json::Value> {
    let meta = read::read_header(folder).ok()?.meta;
    let mut json = serde_json::json!(meta.particulars);
    json["sealed_sha256"] = Seal::read(folder).as_ref().map(Seal::samples_sha256).into();
    json["overdue_calibrations"] = serde_json::json!(meta.overdue_calibrations);
    Some(json)
}

/// Local time with its offset, as in RFC 3339.
pub fn stamp(time: &jiff::ZonedDateTime) -> String {
    time.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string()
}

/// The SHA-256, as `sha256sum` prints it.
pub fn hash(bytes: &[u8]) -> String {
    hex(&<sha2::Sha256 as sha2::Digest>::digest(bytes))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
