//! Run folders: writing, reading and export.

pub mod capture;
mod columns;
mod decimal;
mod events;
mod foreign;
mod lines;
pub mod marks;
mod mcap;
mod read;
mod recording;
mod row;
#[cfg(test)]
mod tests;
mod write;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub use self::mcap::McapWriter;
pub use foreign::Choice;
pub use lines::Bookmark;
pub use read::{Run, hash_file};
pub use recording::{Events, Reader, Recording};
pub use write::RunWriter;

/// The newest run format, and the one that we write.
pub const FORMAT: u32 = 1;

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
    pub operator: Option<String>,
    /// The control cycle.
    pub cycle_s: f64,
    /// A line for each device: its name in the rig, and what it is.
    #[serde(default)]
    pub devices: Vec<String>,
    /// The sensor that was given weights or gauge blocks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calibrating: Option<String>,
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
    /// The files that the rig names, such as tables and calibrations.
    #[serde(default)]
    pub files: Vec<KeptFile>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct KeptFile {
    /// The rig key that names it.
    pub key: String,
    /// Its copy, from the top of the run folder.
    pub file: String,
    pub sha256: String,
}

/// Whether a run has written this file, or has yet to.
pub fn is_recorded(path: &Path) -> bool {
    let is_run = |folder: Option<&Path>| folder.is_some_and(|folder| folder.join(META_FILE).is_file());
    let is_own = [META_FILE, RIG_FILE, SAMPLES_FILE, EVENTS_FILE, RESULT_FILE].iter().any(|name| path.ends_with(name));
    let is_kept = |folder: &Path| [ATTACHMENT_FOLDER, CAPTURE_FOLDER].iter().any(|name| folder.ends_with(name));
    (is_own && is_run(path.parent())) || path.parent().is_some_and(|folder| is_kept(folder) && is_run(folder.parent()))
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
