//! `seal.json`: the fingerprint of every file that a run folder held when the run closed.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::io;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::fingerprint::Fingerprint;
use super::{CAPTURE_FOLDER, EVENTS_FILE, META_FILE, RESULT_FILE, RIG_FILE, SAMPLES_FILE};
use crate::analysis::integrity::Integrity;
use crate::error::{Error, Place, Result};
use crate::file;

pub const SEAL_FILE: &str = "seal.json";
const FORMAT: u32 = 1;
const LARGEST: u64 = 16 << 20;
/// How many folders may lie between a run folder and a file of it.
const DEEPEST: usize = 4;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seal {
    format: u32,
    /// Local time with its offset, as in RFC 3339.
    pub closed: String,
    /// By their paths from the top of the run folder.
    pub files: BTreeMap<String, Fingerprint>,
    /// Of the seal itself, once it has been read.
    #[serde(skip)]
    pub sha256: String,
}

impl Seal {
    /// Seals every data file in `folder`, and `result`, which the caller writes next.
    /// The `streams` were hashed as they grew. A capture may outlast its folder, so it adds itself when it ends.
    pub(super) fn close(folder: &Path, streams: &[(&Path, Fingerprint)], result: &[u8]) -> Result<()> {
        let closed = super::stamp(&jiff::ZonedDateTime::now());
        let files = [(RESULT_FILE.to_owned(), Fingerprint::of(result))].into();
        let mut seal = Self { format: FORMAT, closed, files, sha256: String::new() };
        let mut attempt = || {
            for (path, fingerprint) in streams {
                seal.files.insert(name_in(folder, path), fingerprint.clone());
            }
            for path in data_files(folder, DEEPEST)? {
                let name = name_in(folder, &path);
                if !seal.files.contains_key(&name) && !Path::new(&name).starts_with(CAPTURE_FOLDER) {
                    seal.files.insert(name, Fingerprint::of_file(&path)?);
                }
            }
            seal.write(folder)
        };
        attempt().map_err(|cause| unsealed(folder, &cause))
    }

    /// Takes in a file or a folder that was finished after the run had closed. What is sealed already stays as it is.
    pub fn extend(folder: &Path, added: &Path) -> Result<()> {
        let Some(mut seal) = Self::read(folder) else { return Ok(()) };
        let mut attempt = || {
            for path in if added.is_dir() { data_files(added, 0)? } else { vec![added.to_owned()] } {
                if let Entry::Vacant(entry) = seal.files.entry(name_in(folder, &path)) {
                    entry.insert(Fingerprint::of_file(&path)?);
                }
            }
            seal.write(folder)
        };
        attempt().map_err(|cause| unsealed(folder, &cause))
    }

    fn write(&self, folder: &Path) -> io::Result<()> {
        file::replace(&folder.join(SEAL_FILE), |file| file.write_all(&super::json(self)))
    }

    /// `None` if it is missing or damaged.
    pub fn read(folder: &Path) -> Option<Self> {
        let path = Some(folder.join(SEAL_FILE)).filter(|path| path.is_file())?;
        let bytes = file::read_limited(&path, LARGEST).ok()?;
        let seal = Self { sha256: super::hash(&bytes), ..serde_json::from_slice(&bytes).ok()? };
        let is_inside = |name: &String| Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        let needed = [META_FILE, RIG_FILE, SAMPLES_FILE, EVENTS_FILE, RESULT_FILE];
        let is_whole = needed.iter().all(|name| seal.files.contains_key(*name));
        (seal.format == FORMAT && is_whole && seal.files.keys().all(is_inside)).then_some(seal)
    }

    /// The name and the fingerprint that a run's seal has for `path`.
    pub(super) fn entry(path: &Path) -> Option<(String, Fingerprint)> {
        let real = path.canonicalize().ok()?;
        let folder = real.ancestors().skip(1).take(DEEPEST + 1).find(|folder| folder.join(META_FILE).is_file())?;
        Self::read(folder)?.files.remove_entry(&name_in(folder, &real))
    }

    pub fn samples_sha256(&self) -> &str {
        &self.files[SAMPLES_FILE].sha256
    }
}

/// Of a file that is read by itself, such as a run's samples as a table. `None` unless a run has sealed it.
pub fn file_integrity(path: &Path) -> Option<Integrity> {
    let (name, sealed) = Seal::entry(path)?;
    let is_same = path.is_file() && Fingerprint::of_file(path).is_ok_and(|found| found == sealed);
    Some(if is_same { Integrity::Intact } else { Integrity::Changed(vec![name]) })
}

fn unsealed(folder: &Path, cause: &io::Error) -> Error {
    Error::fault(format!("cannot seal the recording: {cause}")).at(Place::file(folder))
}

fn name_in(folder: &Path, path: &Path) -> String {
    path.strip_prefix(folder).unwrap_or(path).to_string_lossy().into_owned()
}

/// Reports can be made again, hidden files are marks on their way, and another run has its own seal.
fn data_files(folder: &Path, depth: usize) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let entry = entry?;
        let is_data = |name: &str| !name.starts_with('.') && !name.ends_with(".html") && name != SEAL_FILE;
        if !entry.file_name().to_str().is_some_and(is_data) {
            continue;
        }
        let (path, kind) = (entry.path(), entry.file_type()?);
        if kind.is_file() {
            files.push(path);
        } else if kind.is_dir() && depth > 0 && !path.join(META_FILE).exists() {
            files.extend(data_files(&path, depth - 1)?);
        }
    }
    Ok(files)
}
