//! `jog`, `zero`, `mark` and `set`.

use nix::sys::signal::Signal;

use crate::served::{Background, Twin};
use crate::support::{Scratch, project};

/// The number in the assignment that `zero --json` gives.
fn assigned(zero: &serde_json::Value) -> f64 {
    zero["set"][0].as_str().unwrap().split(['=', ' ']).nth(1).unwrap().parse().unwrap()
}

#[test]
fn jog_moves_by_or_to_an_angle_and_never_past_a_limit() {
    let scratch = Scratch::new();
    let jog = "jog @rigs/slider-crank.toml --sim --fast --set twin.start=30deg";
    for (goal, lands) in [("--by -45deg", -15.0), ("--to 400deg", 400.0), ("--to 10deg --drive main", 10.0)] {
        let angle = scratch.json(&format!("{jog} {goal}"))["input_deg"].as_f64().unwrap();
        assert!((angle - lands).abs() < 0.01, "{goal}: {angle}");
    }
    scratch.run(&format!("{jog} --by 1deg --drive other")).exits(2).says("one of: main");
    scratch.run("jog @rigs/slider-crank.toml --by 1deg --set bus.can.port=./no-bus").exits(2).says("--enable");
    scratch.run("jog @rigs/cabinet-door.toml --by 1deg --sim").exits(2).says("no drive");
    let limited = "--set motion={task='rest-to-rest',from='0deg',to='40deg',duration='1s'} --set drive.main.limits.position=['-5deg','45deg']";
    scratch.run(&format!("{jog} {limited} --to 50deg")).exits(1).says("outside the range");
}

#[test]
fn a_saved_zero_cancels_the_sensors_offset_and_keeps_the_rest_of_the_file() {
    let scratch = Scratch::new();
    let written = std::fs::read_to_string(project("rigs/slider-crank.toml")).unwrap();
    scratch.write("rig.toml", &written);
    let twin = Twin::serve(
        &scratch,
        "rig.toml --set bus.can.kind=slcan --set control.cycle=4ms",
        "--set twin.sensor.slider.offset=7mm",
    );
    scratch.run(&format!("zero {} sensor.slider", twin.rig)).exits(0).says("not saved");
    assert_eq!(scratch.read("rig.toml"), written);
    scratch.json(&format!("zero {} sensor.slider --save", twin.rig));
    let saved = scratch.read("rig.toml");
    let (added, kept): (Vec<_>, Vec<_>) = saved.lines().partition(|line| line.starts_with("offset"));
    assert_eq!(kept, written.lines().collect::<Vec<_>>());
    let offset: f64 = added[0].split(['"', ' ']).find_map(|word| word.parse().ok()).unwrap();
    assert!((offset + 7.0).abs() < 0.04, "{offset}");
    scratch.run("zero rig.toml bus.can --sim").exits(2).says("drive.main, sensor.slider");
}

#[test]
fn a_mark_reaches_a_run_in_progress_and_no_other() {
    let scratch = Scratch::new();
    let mut run = Background::start(scratch.command("run @rigs/slider-crank.toml --sim --forever --out run"));
    run.await_line("holding");
    scratch.json("mark run oiled");
    run.signal(Signal::SIGTERM);
    run.finish().says("mark: oiled");
    assert!(scratch.read("run/events.csv").contains("oiled"));
    scratch.run("mark run late").exits(2).says("no run is being recorded");
}

#[test]
fn set_changes_and_removes_keys_and_writes_no_rig_that_does_not_load() {
    let scratch = Scratch::new();
    let written = std::fs::read_to_string(project("rigs/slider-crank.toml")).unwrap();
    scratch.write("rig.toml", &written);
    scratch.run("set rig.toml bus.can.port=can1 mechanism.crank=50").exits(2).says("no unit");
    scratch.run("set rig.toml mechanism.crank=").exits(2).says("crank");
    scratch.run("set rig.toml motion.nothing=").exits(2).says("no such key");
    scratch.run("set slider-crank bus.can.port=can1").exits(2);
    assert_eq!(scratch.read("rig.toml"), written);
    let ran = scratch.run("set rig.toml bus.can.port=can1 control.cycle= control.feedforward=").exits(0);
    ran.says(r#"bus.can.port: "can0" -> "can1""#).says(r#"control.cycle: "1 ms" -> none"#);
    let control = "[control]\ncycle = \"1 ms\"\nfeedforward = \"dynamic\"\n\n";
    assert_eq!(scratch.read("rig.toml"), written.replace("can0", "can1").replace(control, ""));
}

#[test]
fn a_jog_over_real_ports_waits_for_the_homing_that_was_asked_for() {
    let scratch = Scratch::new();
    let rig = "@rigs/slider-crank.toml --set bus.can.kind=slcan --set control.cycle=4ms \
               --set drive.main.homing={method=19,speed='300rpm'}";
    let twin = Twin::serve(&scratch, rig, "--set twin.start=40deg");
    let ran = scratch.run(&format!("jog {} --home --to 10deg --enable --json", twin.rig)).exits(0).says("homed");
    assert!((ran.json()["input_deg"].as_f64().unwrap() - 10.0).abs() < 0.05);
}

#[test]
fn an_input_that_cannot_reach_zero_is_zeroed_to_the_end_of_its_range() {
    let held = "--set twin.hand={from='140deg',to='141deg',speed='0.001deg/s'}";
    let zero = Scratch::new().json(&format!("zero @rigs/cabinet-door.toml sensor.angle --sim {held}"));
    let offset = assigned(&zero);
    assert!((offset - (135.0 - 140.0)).abs() < 0.05, "{zero}");
}

#[test]
fn set_keeps_windows_line_ends_and_respects_write_protection() {
    let scratch = Scratch::new();
    scratch.json("new slider-crank --out rig.toml");
    let written = scratch.read("rig.toml").replace('\n', "\r\n");
    scratch.write("rig.toml", &written);
    scratch.json("set rig.toml bus.can.port=can1");
    assert_eq!(scratch.read("rig.toml"), written.replace("can0", "can1"));

    let mut permissions = scratch.path("rig.toml").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(scratch.path("rig.toml"), permissions).unwrap();
    scratch.run("set rig.toml bus.can.port=can2").exits(2).says("write-protected");
    assert_eq!(scratch.read("rig.toml"), written.replace("can0", "can1"));
}

#[test]
fn a_zero_waits_for_a_slow_sensor() {
    let slow = "--set sensor.slider.rate=1Hz --set twin.sensor.slider.offset=7mm";
    let zero = Scratch::new().json(&format!("zero slider-crank sensor.slider --sim {slow}"));
    let offset = assigned(&zero);
    assert!((offset + 7.0).abs() < 0.3, "{zero}");
}
