//! A user's rig file with a designed part put around its mechanism. Everything else stays, comments included.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml_edit::{DocumentMut, Item, Table, TableLike};

use super::quantity;
use crate::error::{Error, Place, Result};
use crate::mechanism::Mechanism;
use crate::rig::{NO_NESTING, Rig, built_in, source};
use crate::signal::channel::{Channel, Measurand};

/// Keys of `[mechanism]` that belong to the rig's input, whichever mechanism is there.
const OF_THE_INPUT: [&str; 2] = ["friction", "dwell_band"];
/// Keys of a designed part that a new design does not know.
const KEPT: [&str; 2] = ["inertia", "end_mass"];

/// Outputs this close, in metres or radians, are the same.
const SAME: f64 = 1e-6;

pub struct Graft<'a> {
    rig: &'a Rig,
    document: DocumentMut,
    /// The key below `[mechanism]` of the mechanism inside the part.
    inner: &'static str,
    /// The rig has a part of this kind already, which is replaced.
    replaces: bool,
}

impl<'a> Graft<'a> {
    /// For a part of this `kind`, in a file that will stand at `out`.
    pub fn new(rig: &'a Rig, kind: &str, inner: &'static str, out: Option<&Path>) -> Result<Self> {
        let folder = out.map_or_else(PathBuf::new, |out| out.with_file_name(""));
        let document = parsed(&rig.source.text(&rig.attachments, |file| relative(&file.path, &folder)))?;
        let replaces = document["mechanism"].get("kind").and_then(Item::as_str) == Some(kind);
        if out.is_some() && !replaces && rig.machine.mechanism.inner().is_some() {
            return Err(Error::input(NO_NESTING).at(Place::file(rig.source.path())));
        }
        let renewed = |key: &[String]| replaces && key.len() == 2 && key[0] == "mechanism";
        if out.is_some() && rig.attachments.iter().any(|file| built_in::holds(&file.path) && !renewed(&file.key)) {
            return Err(Error::input("the new rig would need a file that is inside the program")
                .hint("`mechrig new NAME` writes a copy of a built-in rig to start from"));
        }
        Ok(Self { rig, document, inner, replaces })
    }

    /// The mechanism that the part is for.
    pub fn mechanism(&self) -> Option<&'a Arc<dyn Mechanism>> {
        let whole = &self.rig.machine.mechanism;
        if self.replaces { whole.inner() } else { Some(whole) }
    }

    /// `part` is the text of the new `[mechanism]`.
    pub fn put(&mut self, part: &str) -> Result<()> {
        let mut new = table(parsed(part)?.remove("mechanism"));
        let mut old = table(self.document.remove("mechanism"));
        new.iter_mut().for_each(|(_, item)| unplace(item));
        new.set_position(old.position());
        *new.decor_mut() = std::mem::take(old.decor_mut());
        if self.replaces {
            hand_over(&mut old, &mut new, &[&OF_THE_INPUT[..], &KEPT, &[self.inner]].concat());
        } else {
            nest(old, &mut new, self.inner, &OF_THE_INPUT);
            if let Some(twin) = self.document.get_mut("twin").and_then(Item::as_table_like_mut) {
                nest_below(twin, "mechanism", self.inner, &OF_THE_INPUT);
            }
            nest_below(self.document.as_table_mut(), "tolerances", self.inner, &["lengths", "angles"]);
        }
        self.document.insert("mechanism", Item::Table(new));
        Ok(())
    }

    /// For a `part` that has an output of its own: sees to the sensors on the old one, and returns what to tell the user.
    pub fn take_output_of(&mut self, part: &dyn Mechanism) -> Vec<String> {
        let old = &*self.rig.machine.mechanism;
        if !self.replaces || old.outputs() != part.outputs() {
            let dropped = self.drop_sensors(|measures| matches!(measures, Measurand::Output(_)));
            let told = |name| format!("the new rig has another output, so it leaves out the sensor `{name}`");
            return dropped.into_iter().map(told).collect();
        }
        let [was, is] = [old, part].map(|it| it.transfer(it.inputs()[0].travel.span().0).value);
        let moved = |sensor: &&Channel| matches!(sensor.measures, Measurand::Output(_)) && (is - was).abs() > SAME;
        self.rig.channels.iter().filter(moved).map(|sensor| self.move_offset(sensor, was, is)).collect()
    }

    /// A sensor whose offset is the output's value at the first angle is zeroed there, and will be so again.
    fn move_offset(&mut self, sensor: &Channel, was: f64, is: f64) -> String {
        let (name, [from, to]) = (&sensor.name, [was, is].map(|start| sensor.dim.shown().text(start)));
        let change = format!("the output now starts at {to}, not {from}");
        if (sensor.offset - was).abs() > SAME {
            return format!("{change}; check the zero of the sensor `{name}`");
        }
        let offset = quantity(is, sensor.dim).trim_matches('"').into();
        source::assign(&mut self.document, &["sensor", name, "offset"].map(str::to_owned), offset);
        format!("{change}, and so does the `offset` of the sensor `{name}`; zero it at the first angle")
    }

    fn drop_sensors(&mut self, gone: impl Fn(Measurand) -> bool) -> Vec<&'a str> {
        let names: Vec<_> = self.rig.channels.iter().filter(|it| gone(it.measures)).map(|it| &*it.name).collect();
        for name in &names {
            self.remove(&["sensor"], name);
            self.remove(&["twin", "sensor"], name);
        }
        names
    }

    fn remove(&mut self, path: &[&str], key: &str) -> Option<Item> {
        let root: &mut dyn TableLike = self.document.as_table_mut();
        path.iter().try_fold(root, |table, step| table.get_mut(step)?.as_table_like_mut())?.remove(key)
    }

    /// `motion` is the text of the new `[motion]`. It runs by the clock, not by the master of the old one.
    /// Returns a warning if there was one.
    pub fn set_motion(&mut self, motion: &str) -> Result<Option<&'static str>> {
        let had_master = self.remove(&[], "master").is_some();
        if had_master {
            self.drop_sensors(|measures| matches!(measures, Measurand::Master | Measurand::Product));
            self.remove(&["twin"], "master");
            self.remove(&["twin"], "products");
        }
        let mut new = table(parsed(motion)?.remove("motion"));
        new.set_position(table(self.document.remove("motion")).position());
        new.decor_mut().set_prefix("\n");
        self.document.insert("motion", Item::Table(new));
        Ok(had_master.then_some("the new rig's motion follows no master, so it leaves out [master] and its sensors"))
    }

    pub fn text(self) -> String {
        self.document.to_string()
    }

    /// `[mechanism]` and `[tolerances]`, with the tables below them.
    pub fn mechanism_text(mut self) -> String {
        self.document.retain(|key, _| ["mechanism", "tolerances"].contains(&key));
        self.text().trim_start().to_owned()
    }
}

fn parsed(text: &str) -> Result<DocumentMut> {
    text.parse().map_err(|error| Error::input(format!("cannot rewrite the rig: {error}")))
}

fn table(item: Option<Item>) -> Table {
    item.and_then(|item| item.into_table().ok()).unwrap_or_default()
}

/// Tables from another document follow their parent.
fn unplace(item: &mut Item) {
    if let Some(table) = item.as_table_mut() {
        table.set_position(None);
        table.iter_mut().for_each(|(_, item)| unplace(item));
    }
}

fn hand_over(from: &mut Table, to: &mut Table, keys: &[&str]) {
    for (key, item) in keys.iter().filter_map(|key| from.remove_entry(key)) {
        to.insert_formatted(&key, item);
    }
}

/// Puts `old` into `new` as `inner`, except for the keys that `stay` above.
fn nest(mut old: Table, new: &mut Table, inner: &str, stay: &[&str]) {
    hand_over(&mut old, new, stay);
    if !old.is_empty() {
        new.insert(inner, Item::Table(old));
    }
}

fn nest_below(parent: &mut dyn TableLike, key: &str, inner: &str, stay: &[&str]) {
    if parent.contains_key(key) {
        let (old, mut new) = (table(parent.remove(key)), Table::new());
        new.set_implicit(true);
        new.set_position(old.position());
        nest(old, &mut new, inner, stay);
        parent.insert(key, Item::Table(new));
    }
}

/// The way from `folder`, which need not exist yet, to `file`.
pub fn relative(file: &Path, folder: &Path) -> String {
    let real = |path: &Path| {
        let path = Path::new(".").join(path);
        let found =
            path.ancestors().find_map(|above| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?)));
        found.unwrap_or(path)
    };
    let (file, folder) = (real(file), real(folder));
    let shared = file.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let up: PathBuf = folder.components().skip(shared).map(|_| "..").collect();
    up.join(file.components().skip(shared).collect::<PathBuf>()).display().to_string()
}

/// The file beside the rig `out` that holds its contours, and the name by which the rig knows it.
pub fn beside(out: &Option<PathBuf>, suffix: &str) -> (Option<PathBuf>, String) {
    let stem = out.as_ref().and_then(|out| out.file_stem()).unwrap_or_default().to_string_lossy();
    let name = format!("{stem}-{suffix}.csv");
    (out.as_ref().map(|out| out.with_file_name(&name)), name)
}
