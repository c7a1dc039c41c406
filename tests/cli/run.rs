//! `check`, and `run` on the twin.

use crate::support::{Scratch, project};

fn rigs() -> Vec<String> {
    let paths = std::fs::read_dir(project("rigs")).unwrap().map(|entry| entry.unwrap().path());
    let with_devices = |path: &std::path::PathBuf| {
        path.extension().is_some_and(|end| end == "toml") && std::fs::read_to_string(path).unwrap().contains("[sensor.")
    };
    paths.filter(with_devices).map(|path| format!("@rigs/{}", path.file_name().unwrap().display())).collect()
}

#[test]
fn every_rig_that_we_ship_passes_on_its_twin() {
    let scratch = Scratch::new();
    assert!(rigs().len() >= 2);
    for rig in rigs() {
        scratch.run(&format!("check {rig}")).exits(0);
        let result = scratch.json(&format!("run {rig} --sim --fast --periods 2"));
        assert_eq!(
            (&result["verdict"], &result["periods"], &result["simulated"]),
            (&"pass".into(), &2.into(), &true.into()),
            "{rig}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_examples_load_as_they_stand() {
    for example in ["slider-crank", "flying-carrier", "four-bar", "cam-table"] {
        Scratch::new().run(&format!("check @../shared/examples/{example}.toml")).exits(0);
    }
}

#[test]
fn without_a_terminal_it_runs_a_few_periods_and_prints_the_result() {
    Scratch::new().run("run @rigs/slider-crank.toml --sim").exits(0).says("PASS (simulated)").says("run folder");
}

#[test]
fn the_result_has_the_keys_that_scripts_rely_on() {
    let result = Scratch::new().json("run @rigs/flying-carrier.toml --sim --fast --periods 3");
    let keys = "peak_following_error_deg peak_torque_nm sensors/carrier/samples sensors/carrier/rms sensors/carrier/max timing/cycles timing/late timing/jitter_p99_us timing/compute_p99_us";
    for key in keys.split(' ') {
        assert!(result.pointer(&format!("/{key}")).is_some_and(|value| value.is_number()), "{key}");
    }
    assert_eq!(result["sensors"]["carrier"]["unit"], "mm");
}

#[test]
fn a_run_folder_is_never_overwritten() {
    let scratch = Scratch::new();
    let line = "run @rigs/slider-crank.toml --sim --fast --periods 1 --out first --force";
    scratch.run(line).exits(0);
    let samples = scratch.read("first/samples.csv");
    scratch.run(&format!("{line} --speed 50%")).exits(2).says("first");
    assert_eq!(scratch.read("first/samples.csv"), samples);
}

#[test]
fn a_scenario_ends_in_exit_code_3_with_the_device_and_the_cause() {
    let ran = Scratch::new()
        .run("run @rigs/slider-crank.toml --sim --fast --scenario @data/jam-scenario.toml --json")
        .exits(3);
    assert_eq!(ran.json()["verdict"], "fault");
    assert_eq!(ran.json()["fault_code"], "following-error");
}

#[test]
fn a_profile_past_a_limit_is_refused_before_anything_runs() {
    let scratch = Scratch::new();
    for command in ["check", "run --sim --fast"] {
        scratch
            .run(&format!("{command} @rigs/slider-crank.toml --set drive.main.limits.torque=1Nm"))
            .exits(1)
            .says("torque");
    }
    assert!(!scratch.path("runs").exists());
}

#[test]
fn an_error_in_a_rig_file_names_the_line_and_the_cause() {
    let scratch = Scratch::new();
    let good = std::fs::read_to_string(project("rigs/slider-crank.toml")).unwrap();
    for (right, wrong, cause) in [
        ("\"50 mm\"", "50", "expected a length"),
        ("\"150 mm\"", "\"150 kg\"", "found a mass"),
        ("following_error =", "folowing_error =", "did you mean `following_error`?"),
        ("gear_ratio =", "gear_ration =", "did you mean `gear_ratio`?"),
        ("\"dynamic\"", "\"dinamic\"", "did you mean `dynamic`?"),
        ("cycle = \"1 ms\"", "cycle = \"0 ms\"", "must be from"),
        ("format = 1", "format = 2", "newer"),
        ("[control]", "[control", "not valid TOML"),
    ] {
        let line = good[..good.find(right).unwrap()].matches('\n').count() + 1;
        scratch.write("rig.toml", good.replacen(right, wrong, 1));
        scratch.run("check rig.toml").exits(2).says(&format!("rig.toml:{line}:")).says(cause);
    }
    scratch
        .run("check @rigs/slider-crank.toml --set control.cylce=2ms")
        .exits(2)
        .says("--set control.cylce=2ms")
        .says("`cycle`");
}

#[test]
fn a_rig_file_past_the_limits_of_size_or_nesting_is_refused() {
    let scratch = Scratch::new();
    scratch.write("large.toml", "# padding\n".repeat(200_000));
    scratch.run("check large.toml").exits(2).says("1 MiB");
    scratch.write("deep.toml", format!("format = 1\nname = {}", "[".repeat(100_000)));
    scratch.run("check deep.toml").exits(2).says("deep.toml");
}
