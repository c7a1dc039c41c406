//! The folder of a sequence: what was begun and what was finished, stored so that it survives a power cut.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::results::{Attempt, Results, Ruling};
use crate::analysis::particulars::Particulars;
use crate::analysis::summary::Verdict;
use crate::error::{Error, Place, Result};
use crate::file;
use crate::record::{DEFAULT_PARENT, dated_folder, json};

/// The newest format of the folder, and the one that we write.
pub const FORMAT: u64 = 1;

const HEADER_FILE: &str = "test.json";
const SEQUENCE_FILE: &str = "sequence.toml";
const STEPS_FOLDER: &str = "steps";
const HASH_KEY: &str = "record_sha256";
const LARGEST_JSON: u64 = 16 << 20;

/// The content of `test.json`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub format: u64,
    pub program: String,
    pub started: String,
    pub name: String,
    pub sequence_sha256: String,
    /// Of every step's rig with the files that it names, but without its ports.
    pub rig_sha256: String,
    /// It runs with `--sim`.
    pub sim: bool,
    /// That, or a twin answers on a port.
    pub simulated: bool,
    #[serde(flatten)]
    pub particulars: Particulars,
    /// The names of the steps that are to run.
    pub chosen: Vec<String>,
    /// The files outside the folder that it has written, and may write again.
    pub outputs: Vec<PathBuf>,
    /// The record of each attempt holds its own hash.
    #[serde(default)]
    pub hashed_steps: bool,
}

pub struct Journal {
    pub folder: PathBuf,
    pub header: Header,
    /// The folder itself. While it is locked, no other process works on this test.
    _lock: Option<File>,
}

impl Results {
    /// Takes what the folder says of the test as a whole.
    pub fn describe(&mut self, journal: &Journal) {
        let Header { started, simulated, particulars, .. } = journal.header.clone();
        *self = Self { folder: journal.folder.clone(), started, simulated, particulars, ..std::mem::take(self) };
    }
}

impl Journal {
    /// `folder` must be new or empty. Without one, the test gets a dated folder under `runs`.
    pub fn create(folder: Option<&Path>, header: Header, sequence_text: &str) -> Result<Self> {
        let dated = || dated_folder(&slug(&header.name), &jiff::ZonedDateTime::now(), "make a folder");
        let folder = folder.map_or_else(dated, |folder| Ok(folder.to_owned()))?;
        fs::create_dir_all(&folder).map_err(|cause| Error::io("make a folder", &folder, cause))?;
        let lock = lock(&folder)?;
        Self::check_unused(&folder)?;
        let journal = Self { folder, header, _lock: Some(lock) };
        journal.store_header(sequence_text)?;
        // The names of new folders must reach the disk too. A parent that cannot be opened was not made by us.
        let real = journal.folder.canonicalize().unwrap_or_default();
        real.ancestors().skip(1).for_each(|parent| drop(sync(parent)));
        Ok(journal)
    }

    pub fn check_unused(folder: &Path) -> Result<()> {
        let error =
            Error::input("the folder is not empty, and a test never overwrites anything").at(Place::file(folder));
        match Self::is_unused(folder) {
            true => Ok(()),
            false if folder.join(HEADER_FILE).is_file() => Err(error.hint("name a new folder, or go on with --resume")),
            false => Err(error.hint("name a new folder, or omit --out for a dated one")),
        }
    }

    /// It holds nothing, or only the draft of a file whose writing was cut off.
    pub fn is_unused(folder: &Path) -> bool {
        let is_draft = |name: &str| name.starts_with(".mechrig-") && name.ends_with(".part");
        let mut entries = folder.read_dir().into_iter().flatten().flatten();
        entries.all(|entry| entry.file_name().to_str().is_some_and(is_draft))
    }

    /// Whether `path` is the folder itself, or a file of the record in it.
    pub fn keeps(folder: &Path, path: &Path) -> bool {
        path == folder
            || [HEADER_FILE, SEQUENCE_FILE, STEPS_FOLDER].iter().any(|name| path.starts_with(folder.join(name)))
    }

    /// For reading alone.
    pub fn open(folder: &Path) -> Result<Self> {
        folder.metadata().map_err(|cause| Error::io("read", folder, cause))?;
        let path = folder.join(HEADER_FILE);
        if !path.is_file() {
            let error = Error::input(format!("not the folder of a test: it has no {HEADER_FILE}"));
            return Err(error.at(Place::file(folder)).hint("`mechrig test` makes one, under runs/ or at --out"));
        }
        let header = read(&path)?;
        match header["format"].as_u64() {
            Some(newer) if newer > FORMAT => Err(Error::newer_format(newer, FORMAT).at(Place::file(&path))),
            _ => Ok(Self { folder: folder.to_owned(), header: interpret(&header, &path)?, _lock: None }),
        }
    }

    pub fn resume(folder: &Path) -> Result<Self> {
        let lock = lock(folder)?;
        Ok(Self { _lock: Some(lock), ..Self::open(folder)? })
    }

    /// The newest dated folder of the sequence with this name.
    pub fn newest(name: &str) -> Option<PathBuf> {
        let folders = Path::new(DEFAULT_PARENT).read_dir().ok()?.flatten().map(|entry| entry.path());
        let own = folders.filter_map(|folder| Self::open(&folder).ok()).filter(|journal| journal.header.name == name);
        let order = |journal: &Self| {
            let started = journal.header.started.parse::<jiff::Timestamp>().ok();
            (started, journal.folder.as_os_str().len(), journal.folder.clone())
        };
        own.max_by_key(order).map(|journal| journal.folder)
    }

    pub fn store_header(&self, sequence_text: &str) -> Result<()> {
        write(&self.folder.join(HEADER_FILE), &json(&self.header))?;
        write(&self.folder.join(SEQUENCE_FILE), sequence_text.as_bytes())
    }

    /// By step, and the oldest first.
    pub fn attempts(&self) -> Result<Vec<Attempt>> {
        let folder = self.folder.join(STEPS_FOLDER);
        let entries = match folder.read_dir() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            listed => listed.and_then(Iterator::collect::<io::Result<Vec<_>>>),
        };
        let paths = entries.map_err(|cause| Error::io("read", &folder, cause))?.into_iter().map(|entry| entry.path());
        let records = paths.filter(|path| path.extension().is_some_and(|ending| ending == "json"));
        let mut attempts = records.map(|path| self.read_attempt(&path)).collect::<Result<Vec<_>>>()?;
        attempts.sort_by_key(|attempt| (attempt.step, attempt.attempt));
        Ok(with_removed(attempts))
    }

    /// A record that has been changed loses its result, so that nothing can pass by it.
    fn read_attempt(&self, path: &Path) -> Result<Attempt> {
        let mut record = read(path)?;
        let attempt: Attempt = interpret(&record, path)?;
        let stored = record.as_object_mut().and_then(|record| record.shift_remove(HASH_KEY));
        if !self.header.hashed_steps || stored == Some(hash(&record)) {
            return Ok(attempt);
        }
        let cause = format!("{}: the record has been changed since it was written; repeat the step", path.display());
        let ruling = Ruling::new(attempt.ruling.verdict.max(Verdict::Inconclusive), &cause);
        Ok(Attempt {
            own: ruling.clone(),
            ruling,
            accept: Vec::new(),
            result: Value::Null,
            warnings: vec![cause],
            ..attempt
        })
    }

    /// What the files of an attempt are named after, from the top of the folder.
    pub fn stem(attempt: &Attempt) -> String {
        let name = attempt.title.split(" [").next().unwrap_or_default();
        format!("{STEPS_FOLDER}/{:03}-{}-{}", attempt.step, slug(name), attempt.attempt)
    }

    /// Once this returns, the attempt and its run folder are on the disk.
    pub fn store(&self, attempt: &Attempt) -> Result<()> {
        let steps = self.folder.join(STEPS_FOLDER);
        let prepare = || {
            fs::create_dir_all(&steps)?;
            let run = attempt.run_folder.as_ref().map(|run| self.folder.join(run)).filter(|run| run.exists());
            run.map_or(Ok(()), |run| sync_tree(&run))?;
            sync(&steps).and(sync(&self.folder))
        };
        prepare().map_err(|cause| Error::io("write", &steps, cause))?;
        let mut record = serde_json::json!(attempt);
        record[HASH_KEY] = hash(&record);
        write(&self.folder.join(format!("{}.json", Self::stem(attempt))), &json(&record))
    }
}

fn hash(record: &Value) -> Value {
    crate::record::hash(record.to_string().as_bytes()).into()
}

/// Puts a stand-in where the numbers of a step's attempts show that a record is gone.
fn with_removed(sorted: Vec<Attempt>) -> Vec<Attempt> {
    let mut all: Vec<Attempt> = Vec::new();
    for next in sorted {
        let before = all.last().filter(|last| last.step == next.step).map_or(0, |last| last.attempt);
        if next.attempt > before + 1 {
            let ruling = Ruling::new(Verdict::Inconclusive, "the record of this attempt has been removed");
            let (step, attempt, title) = (next.step, next.attempt - 1, next.title.clone());
            all.push(Attempt {
                step,
                attempt,
                title,
                finished: true,
                own: ruling.clone(),
                ruling,
                ..Attempt::default()
            });
        }
        all.push(next);
    }
    all
}

fn lock(folder: &Path) -> Result<File> {
    let file = File::open(folder).map_err(|cause| Error::io("read", folder, cause))?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(Error::input("another process is running this test")
            .at(Place::file(folder))
            .hint("wait for it, or end it")),
        // Some network file systems have no locks.
        _ => Ok(file),
    }
}

/// Replaces a file in one step, and waits until its content and its name are on the disk.
pub fn write(path: &Path, content: &[u8]) -> Result<()> {
    file::replace(path, |file| file.write_all(content))
        .and_then(|()| sync(&Path::new(".").join(path.with_file_name(""))))
        .map_err(|cause| Error::io("write", path, cause))
}

fn sync(path: &Path) -> io::Result<()> {
    match File::open(path)?.sync_all() {
        // Not every file system can do this for a folder.
        Err(cause) if matches!(cause.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        done => done,
    }
}

fn sync_tree(folder: &Path) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        match entry.file_type()? {
            kind if kind.is_dir() => sync_tree(&entry.path())?,
            kind if kind.is_file() => sync(&entry.path())?,
            _ => {}
        }
    }
    sync(folder)
}

fn read(path: &Path) -> Result<Value> {
    serde_json::from_str(&file::decode(&file::read_limited(path, LARGEST_JSON)?)).map_err(|cause| damaged(path, &cause))
}

fn interpret<T: DeserializeOwned>(content: &Value, path: &Path) -> Result<T> {
    T::deserialize(content).map_err(|cause| damaged(path, &cause))
}

fn damaged(path: &Path, cause: &serde_json::Error) -> Error {
    Error::input(format!("the file is damaged: {cause}")).at(Place::file(path))
}

/// A name in characters that any file system takes.
fn slug(name: &str) -> String {
    let words: Vec<_> = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let slug: String = words.join("-").to_lowercase().chars().take(40).collect();
    if slug.is_empty() { "test".to_owned() } else { slug }
}
