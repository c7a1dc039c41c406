use super::*;
use crate::record::{Meta, RunWriter};
use crate::tui::start::items::{Item, Kind};
use crate::tui::start::menu::{Choice, choices};
use crate::tui::start::{Reply, Start, Wish};

fn press(screen: &mut Start, keys: &[KeyCode]) -> Option<Wish> {
    keys.iter().filter_map(|key| screen.take(Input::Key((*key).into()))).last()
}

fn sees(screen: &Start) -> String {
    text(&drawn(100, 40, |frame| screen.draw(frame, 0.0)))
}

fn runs(words: &[&str]) -> Option<Wish> {
    Some(Wish::Run(words.iter().map(|word| word.to_string()).collect()))
}

#[test]
fn enter_twice_in_an_empty_folder_runs_a_twin() {
    let folder = tempfile::tempdir().unwrap();
    let mut screen = Start::new(folder.path());
    assert!(sees(&screen).contains("▸ slider-crank") && !sees(&screen).contains("Recent runs"));
    assert!(press(&mut screen, &[KeyCode::Enter]).is_none() && !sees(&screen).contains("Connect"));
    assert_eq!(press(&mut screen, &[KeyCode::Enter]), runs(&["run", "slider-crank", "--sim"]));
}

#[test]
fn it_lists_rigs_nearby_and_selects_the_run_that_a_command_has_made() {
    let folder = tempfile::tempdir().unwrap();
    let [rig, run] = ["mine.toml", "runs/first"].map(|name| folder.path().join(name).display().to_string());
    std::fs::copy(crate::testing::project("rigs/slider-crank.toml"), &rig).unwrap();
    std::fs::write(folder.path().join("other.toml"), "[package]").unwrap();
    std::fs::write(folder.path().join("wrong.toml"), "[mechanism]").unwrap();
    let mut screen = Start::new(folder.path());
    assert!(!sees(&screen).contains("other.toml"));
    assert_eq!(press(&mut screen, &[KeyCode::Enter, KeyCode::Down, KeyCode::Enter]), runs(&["run", &rig]));
    press(&mut screen, &[KeyCode::Down]);
    assert!(sees(&screen).contains("Does not load"));

    let meta = Meta { simulated: true, cycle_s: 1e-3, ..Meta::default() };
    RunWriter::create(Some(run.as_ref()), &crate::testing::rig("slider-crank", &[]), meta).unwrap();
    screen.show_reply(&["run".to_owned()], Reply { text: "the result".to_owned(), exit_code: 0 });
    assert!(sees(&screen).contains("the result"));
    press(&mut screen, &[KeyCode::Enter]);
    assert!(sees(&screen).contains("▸ first") && sees(&screen).contains("SIMULATED"), "{}", sees(&screen));
    assert_eq!(press(&mut screen, &[KeyCode::Enter, KeyCode::Down, KeyCode::Enter]), runs(&["report", &run]));
}

#[test]
fn every_choice_is_a_command_that_exists() {
    fn check(choices: Vec<(String, Choice)>) -> usize {
        let count = |(label, choice)| match choice {
            Choice::Run(words) | Choice::Edit { words, .. } if !words.is_empty() => {
                crate::cli::start::parse(&words).map(|_| 1).unwrap_or_else(|error| panic!("{label}: {error}"))
            }
            Choice::Menu(_, choices) => check(choices),
            _ => 0,
        };
        choices.into_iter().map(count).sum()
    }
    let item = |(kind, name): (Kind, &str)| Item { kind, path: name.into(), argument: name.to_owned() };
    let items = [(Kind::Nearby, "a"), (Kind::BuiltIn, "b"), (Kind::Run, "c"), (Kind::Run, "d")].map(item);
    let rigs = ["slider-crank", "cabinet-door"].map(|name| crate::testing::rig(name, &[]));
    for (item, rig) in items.iter().flat_map(|item| rigs.iter().map(move |rig| (item, rig))) {
        assert!(check(choices(item, Some(rig), &items)) >= 5);
    }
}
