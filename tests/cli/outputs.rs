//! No output destroys data, and no answer is lost or forged.

use std::fs::{File, hard_link};
use std::os::unix::fs::symlink;
use std::process::Command;

use crate::support::{Ran, Scratch};

#[test]
fn an_output_that_is_the_input_under_another_name_is_refused() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a;b\n1;2\n");
    hard_link(scratch.path("in.csv"), scratch.path("hard.csv")).unwrap();
    symlink("hard.csv", scratch.path("soft.csv")).unwrap();
    for output in ["hard.csv", "soft.csv"] {
        scratch.run(&format!("convert in.csv --csv {output} --force")).exits(2).says("in.csv under another name");
    }
    let mut piped = scratch.command("convert /dev/stdin --csv hard.csv --force");
    Ran::from(piped.stdin(File::open(scratch.path("in.csv")).unwrap()).output().unwrap()).exits(2);
    assert_eq!(scratch.read("in.csv"), "a;b\n1;2\n");
    scratch.run("convert in.csv --csv /dev/stdout").exits(0).says("a,b\n1,2\n");
}

#[test]
fn a_write_that_fails_keeps_the_old_file() {
    let scratch = Scratch::new();
    scratch.run("run slider-crank --sim --fast --periods 1 --out run").exits(0);
    for line in ["report run --out old", "export run --mcap old", "convert run/samples.csv --csv old"] {
        scratch.write("old", "kept");
        // A limit on the size of files fails a write as a full disk does.
        let script = format!("trap '' XFSZ; ulimit -f 4; exec {} {line} --force", env!("CARGO_BIN_EXE_mechrig"));
        let ran = Command::new("sh").args(["-c", &script]).current_dir(scratch.path("")).output().unwrap();
        Ran::from(ran).exits(2).says("old: cannot write");
        assert_eq!((scratch.read("old").as_str(), scratch.path("").read_dir().unwrap().count()), ("kept", 2));
    }
}

#[test]
fn an_answer_that_cannot_be_printed_is_an_error() {
    for line in ["analyze slider-crank --json", "analyze slider-crank", "--help", "completions bash"] {
        let full = File::options().write(true).open("/dev/full").unwrap();
        Ran::from(Scratch::new().command(line).stdout(full).output().unwrap()).exits(2).says("standard output");
    }
}

#[test]
fn a_users_text_makes_no_line_of_its_own() {
    let scratch = Scratch::new();
    for (line, word) in [
        ("analyze slider-crank --set", r#"name="x\nPASS: forged""#),
        ("check slider-crank --set", r#"name="x\nPASS: forged""#),
        ("check slider-crank --set", r#"mechanism.crank="5 x\nPASS: forged""#),
        ("check slider-crank --set", "x\nPASS: forged=1"),
        ("analyze slider-crank --csv", "x\nPASS: forged"),
    ] {
        let ran = Ran::from(scratch.command(line).arg(word).output().unwrap()).says("PASS: forged");
        assert!(!format!("{}{}", ran.stdout, ran.stderr).contains("\nPASS"), "{line}");
    }
}

#[test]
fn a_report_keeps_the_recorded_operator_beside_the_named_one() {
    let scratch = Scratch::new();
    scratch.run("run slider-crank --sim --fast --periods 1 --out run --operator night-shift").exits(0);
    let record = &scratch.json("report run --operator day-shift")["record"];
    assert_eq!((&record["operator"], &record["recorded_operator"]), (&"day-shift".into(), &"night-shift".into()));
    assert!(scratch.read("run/report.html").contains("day-shift (the recording names night-shift)"));
}

#[test]
fn a_path_with_backslashes_gets_a_hint() {
    Scratch::new().run(r"convert data\run.csv").exits(2).says("as in data/run.csv");
}

#[test]
fn the_simulated_mark_follows_the_data_into_every_file() {
    let scratch = Scratch::new();
    let is_marked = |file: &str| scratch.json(&format!("convert {file}"))["simulated"] == true;
    let run = "@data/simulated-good";
    scratch.json(&format!("compare flying-carrier {run} --csv compared.csv"));
    scratch.json(&format!("identify {run} --csv identified.csv"));
    scratch.json(&format!("convert {run}/samples.csv --csv samples.csv"));
    assert!(["compared.csv", "identified.csv", "samples.csv"].into_iter().all(is_marked));
    let compared = scratch.run("compare flying-carrier compared.csv --input 1 --output 3 --json");
    assert_eq!(compared.json()["simulated"], true);
    assert_eq!(scratch.json("calibrate compared.csv --reference 2 --reading 3")["simulated"], true);

    let torques: String = (0..=9).map(|step| format!("{},{},1\n", 10 * step, 5.0 + 0.2 * f64::from(step))).collect();
    scratch.write("torque.csv", format!("input [deg],torque [Nm],simulated\n{torques}"));
    scratch.json(
        "design balancer torque.csv --rate 2N/mm --anchor 300mm --out r.toml --csv c.csv --svg s.svg --dxf d.dxf",
    );
    assert!(is_marked("c.csv"));
    assert!(["r.toml", "s.svg", "d.dxf"].iter().all(|file| scratch.read(file).contains("Made from simulated data")));
    scratch.json("analyze r.toml");

    scratch.write("own.csv", "measured [mm],simulated [mm]\n1,1\n2,2\n");
    assert!(!is_marked("own.csv"));
}
