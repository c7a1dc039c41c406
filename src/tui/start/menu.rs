//! What can be done with a rig or a run, as command lines.

use super::items::{Item, Kind};
use crate::channel::Measurand;
use crate::motion::Spec;
use crate::rig::Rig;

pub type Choices = Vec<(String, Choice)>;

pub enum Choice {
    /// The words after `mechrig`.
    Run(Vec<String>),
    /// Lets the user complete the words first.
    Edit {
        note: &'static str,
        words: Vec<String>,
    },
    /// The words are those that were typed.
    Typed,
    Menu(&'static str, Choices),
}

fn owned(words: &[&str]) -> Vec<String> {
    words.iter().map(|word| word.to_string()).collect()
}

fn run(label: &str, words: &[&str]) -> (String, Choice) {
    (label.to_owned(), Choice::Run(owned(words)))
}

fn edit(label: &str, note: &'static str, words: &[&str]) -> (String, Choice) {
    (label.to_owned(), Choice::Edit { note, words: owned(words) })
}

/// The first choice never opens a real device.
pub fn choices(item: &Item, rig: Option<&Rig>, all: &[Item]) -> Choices {
    let mut choices = match (item.kind, rig) {
        (Kind::Run, _) => for_run(item, all),
        (_, Some(rig)) => for_rig(item, rig),
        (_, None) => vec![run("Check it", &["check", &item.argument])],
    };
    choices.push(edit("Type another command…", "Any command of mechrig; `help` lists them.", &[]));
    choices
}

fn for_rig(item: &Item, rig: &Rig) -> Choices {
    let (file, own) = (item.argument.as_str(), item.kind == Kind::Nearby);
    let mut choices = Vec::new();
    if !(rig.drives.is_empty() && rig.channels.is_empty()) {
        choices.push(run("Run it on the simulated bench", &["run", file, "--sim"]));
        choices.extend(own.then(|| run("Connect to the real bench (nothing moves yet)", &["run", file])));
    }
    if rig.machine.mechanism.is_balanced() {
        let note = "Enter starts it on the simulated bench. Remove --sim for the real one.";
        choices.push(edit("Survey the static torque…", note, &["survey", file, "--csv", "torque.csv", "--sim"]));
    }
    let sensors = rig.channels.iter().filter(|channel| channel.measures != Measurand::Interlock);
    let calibrations = sensors.flat_map(|channel| {
        let name = &channel.name;
        let words = ["calibrate", file, "--sensor", name, "--sim"];
        let note =
            "Enter starts it. Add --at for weights or gauge blocks, and --out to name the file; --help says more.";
        let real = own.then(|| edit(&format!("{name}, on the real bench"), note, &words[..4]));
        [edit(&format!("{name}, simulated"), note, &words)].into_iter().chain(real)
    });
    let calibrations: Choices = calibrations.collect();
    if !calibrations.is_empty() {
        choices.push(("Calibrate a sensor…".to_owned(), Choice::Menu("Calibrate", calibrations)));
    }
    choices.extend(rig.motion.as_ref().map(|_| run("Plan the motion", &["plan", file])));
    choices.extend(
        matches!(rig.motion, Some(Spec::OneInput(_)))
            .then(|| run("Compare the planning methods", &["plan", file, "--compare"])),
    );
    choices.push(run("Analyse the mechanism", &["analyze", file]));
    choices.push(run("Check it", &["check", file]));
    choices.extend((!own).then(|| run("Copy it here, to edit it and run it for real", &["new", file])));
    choices
}

fn for_run(item: &Item, all: &[Item]) -> Choices {
    let (folder, rig) = (item.argument.as_str(), format!("{}/rig.toml", item.argument));
    let others = all.iter().filter(|other| other.kind == Kind::Run && other.argument != folder);
    let baselines: Choices =
        others.map(|other| run(other.name(), &["compare", &rig, folder, "--baseline", &other.argument])).collect();
    let mut choices = vec![
        run("Replay it", &["replay", folder]),
        run("Write the report", &["report", folder]),
        run("Compare it with the prediction", &["compare", &rig, folder]),
    ];
    if !baselines.is_empty() {
        choices.push(("Compare it with an earlier run…".to_owned(), Choice::Menu("Compare with", baselines)));
    }
    choices.push(run("Identify inertia and friction", &["identify", folder]));
    choices
}

/// As [`split`] reads it, and a shell too.
pub(super) fn join(words: &[String]) -> String {
    let plain = |word: &str| word.chars().all(|c| c.is_alphanumeric() || "-_./=:%+,@".contains(c));
    let quoted =
        |word: &String| if plain(word) { word.clone() } else { format!("'{}'", word.replace('\'', "'\"'\"'")) };
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}

/// Splits at the spaces that are not within quotes.
pub(super) fn split(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in line.strip_prefix("mechrig ").unwrap_or(line).chars() {
        match (c, quote) {
            ('\'' | '"', None) => quote = Some(c),
            (_, Some(open)) if c == open => quote = None,
            (' ', None) => words.push(String::new()),
            _ => words.last_mut().into_iter().for_each(|word| word.push(c)),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]
        #[test]
        fn split_undoes_join(words in prop::collection::vec("[ab '\"$é-]{1,6}", 0..5)) {
            prop_assert_eq!(super::split(&super::join(&words)), words);
        }
    }
}
