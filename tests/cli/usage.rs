use std::process::Command;

use crate::support::{Ran, Scratch};

#[test]
fn an_unknown_command_is_bad_input() {
    Scratch::new().run("frobnicate").exits(2).says("frobnicate");
}

#[test]
fn bash_completes_commands_and_their_flags() {
    let scratch = Scratch::new();
    scratch.write("script", scratch.run("completions bash").exits(0).stdout);
    let complete = |before: &str, word: &str| {
        let call = format!(
            "source ./script; COMP_WORDS=(mechrig {before} {word}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _mechrig mechrig {word} \"${{COMP_WORDS[COMP_CWORD - 1]}}\"; echo \"${{COMPREPLY[*]}}\""
        );
        Ran::from(Command::new("bash").args(["-c", &call]).current_dir(scratch.path("")).output().unwrap()).stdout
    };
    assert_eq!(complete("", "cal"), "calibrate\n");
    assert_eq!(complete("design dwell", "--sw"), "--swing\n");
    scratch.run("completions zsh").exits(0).says("#compdef mechrig");
    scratch.run("completions dos").exits(2).says("fish");
}

#[test]
fn each_command_has_a_man_page_and_none_is_overwritten_unasked() {
    let scratch = Scratch::new();
    let pages = scratch.json("man man1")["pages"].clone();
    assert_eq!(pages, std::fs::read_dir(scratch.path("man1")).unwrap().count());
    assert!(scratch.read("man1/mechrig.1").contains(r"mechrig\-run(1)"));
    assert!(scratch.read("man1/mechrig-design-dwell.1").contains(r"\-\-swing"));

    scratch.write("man1/mechrig-run.1", "mine");
    scratch.run("man man1").exits(2).says("--force");
    assert_eq!(scratch.read("man1/mechrig-run.1"), "mine");
    scratch.run("man man1 --force").exits(0);
    assert!(scratch.read("man1/mechrig-run.1").contains(r"\-\-periods"));
}

#[test]
fn common_slips_get_a_hint() {
    let scratch = Scratch::new();
    scratch.json("new flying-carrier --out bench.toml");
    scratch.run("check bench").exits(2).says("did you mean `bench.toml`?");
    scratch.run("report bench.toml").exits(2).says("this is a rig");
    scratch.run("check bench.toml --set sensor.carrier.node=1").exits(2).says("--set sensor.carrier.node=1");
    scratch.write("bare.toml", scratch.read("bench.toml").replace("\"49.5 mm\"", "49.5 mm"));
    scratch.run("check bare.toml").exits(2).says("stands in quotes");
}
