//! Rigs with two drives, and `design belt`.

use serde_json::Value;

use crate::served::Twin;
use crate::support::{Scratch, number, project};

const TOROID: &str =
    "design belt --radius 20mm --wheel-radius 25mm --belt-width 6mm --carrier-torque 2Nm --wheel-torque 1Nm,-0.5Nm";

#[track_caller]
fn near(found: &Value, expected: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() < 1e-3, "{found} is not {expected}");
}

#[test]
fn the_h_bot_runs_over_ptys() {
    let scratch = Scratch::new();
    let twin = Twin::serve(&scratch, "@rigs/h-bot.toml --set control.cycle=4ms", "");
    let line = format!("run {} --headless --enable --speed 20% --periods 1 --out run --json", twin.rig);
    let live = scratch.run(&line).exits(0).json();
    assert_eq!((&live["verdict"], &live["periods"]), (&"pass".into(), &1.into()));
    assert!(["x", "y"].iter().all(|name| live["sensors"][name]["samples"].as_u64() > Some(20)), "{live}");
    assert_eq!(scratch.json("replay run --headless"), live);
}

#[test]
fn a_path_beyond_the_workspace_is_refused_before_anything_moves() {
    let scratch = Scratch::new();
    for command in ["check", "plan", "run --sim --fast --headless --out run"] {
        let ran = scratch.run(&format!("{command} @rigs/h-bot.toml --set motion.start.1=150mm"));
        ran.exits(1).says("motion.path.1 (circle), at x = 62.546 mm, y = 136.338 mm").says("`bar` passes the end");
    }
    assert!(!scratch.path("run").exists());
}

#[test]
fn analyze_gives_the_workspace_and_what_bounds_it() {
    let scratch = Scratch::new();
    let h_bot = scratch.json("analyze @rigs/h-bot.toml");
    assert_eq!(h_bot["mobility"], 2);
    near(&h_bot["max_reach_x_mm"], 250.0 - 4.0 * 15.9155);
    let slide = scratch.run("analyze @rigs/cross-slide.toml").exits(0).says("singular position");
    assert!(!slide.stdout.contains("mobility"));
    near(&scratch.json("analyze @rigs/cross-slide.toml")["min_reach_x_mm"], -60.0);
}

#[test]
fn design_belt_gives_the_papers_forces_and_a_rig_that_runs() {
    let scratch = Scratch::new();
    let design = scratch
        .json(&format!("{TOROID} --pretension 60N --arm 50mm --at 90deg,90deg --out t.toml --svg t.svg --dxf t.dxf"));
    near(&design["min_pretension_n"], 2.0 / (4.0 * 0.02) + 1.0 / (2.0 * 0.025));
    near(&design["phi1_torque_nm"], -1.0 - 0.75 * 0.8);
    near(&design["phi2_torque_nm"], -1.0 + 0.75 * 0.8);
    [15.0, 55.0, 95.0, 75.0].iter().enumerate().for_each(|(i, force)| near(&design["strand_forces_n"][i], *force));
    [0.0, 120.0, 50.0].iter().enumerate().for_each(|(i, place)| near(&design["tool_position_mm"][i], *place));
    near(&design["touching_distance_mm"], (444f64.sqrt() + 564f64.sqrt()) / 2.0);
    assert!(scratch.read("t.svg").contains("<circle") && scratch.read("t.dxf").contains("BELT"));
    scratch.json("analyze t.toml");
    assert_eq!(scratch.json("run t.toml --sim --fast --headless --periods 1 --out run")["verdict"], "pass");
    scratch.json("compare t.toml run");
    near(&scratch.json("design belt t.toml")["min_pretension_n"], 45.0);
}

#[test]
fn design_belt_names_the_rule_that_fails_and_writes_nothing() {
    let scratch = Scratch::new();
    for (flags, rule) in [
        ("--pretension 44N", "pretension"),
        ("--pretension 50N --tool-mass 5kg --arm 200mm --at 0deg,90deg", "pretension"),
        ("--axle-distance 100mm", "twist"),
        ("--axle-distance 20mm", "clearance"),
        ("--crossed --idler-distance 59mm", "twist"),
    ] {
        let refusal = scratch.run(&format!("{TOROID} {flags} --out t.toml --json")).exits(1).json();
        assert_eq!(refusal["binding"], rule);
    }
    assert!(!scratch.path("t.toml").exists());
    near(&scratch.json(&format!("{TOROID} --crossed"))["axle_distance_mm"], 0.0);
    scratch.run("design belt @rigs/four-bar.toml").exits(2).says("no belt");
    scratch.run("design belt @rigs/h-bot.toml --pretension 5N").exits(2);
}

#[test]
fn design_belt_gives_the_pretension_that_a_slack_rig_needs() {
    let scratch = Scratch::new();
    let with = |newtons: f64| {
        scratch.run(&format!("design belt @rigs/h-bot.toml --set mechanism.pretension={newtons}N --json"))
    };
    let refusal = with(20.0).exits(1).json();
    let least = number(&refusal["nearest"]["min_pretension_n"]);
    assert_eq!(refusal["binding"], "pretension");
    with(least - 0.1).exits(1);
    with(least + 0.1).exits(0);
}

#[test]
fn the_bench_of_a_heavily_loaded_design_holds_its_load() {
    let scratch = Scratch::new();
    scratch.json("design belt --radius 30mm --belt-width 10mm --carrier-torque 100Nm --out t.toml");
    assert_eq!(scratch.json("run t.toml --sim --fast --periods 1 --set motion.period=1s")["verdict"], "pass");
}

#[test]
fn a_path_that_winds_an_input_on_is_refused_as_such() {
    let around = r#"--set motion.path=[{circle=["0mm","0mm"]}]"#;
    Scratch::new()
        .run(&format!("check @rigs/belt-epicyclic.toml {around}"))
        .exits(1)
        .says("turns `phi1` on by 360.0 deg");
}

#[test]
fn design_belt_puts_a_bare_mechanism_on_a_bench() {
    let scratch = Scratch::new();
    let whole = std::fs::read_to_string(project("rigs/belt-five-link.toml")).unwrap();
    for end in ["[motion]", "[control]"] {
        scratch.write("bare.toml", format!("{}[tolerances]\nlengths = '0.01 mm'", whole.split(end).next().unwrap()));
        scratch.json("design belt bare.toml --out bench.toml --force");
        assert!(scratch.read("bench.toml").contains("[tolerances]"));
        assert_eq!(scratch.json("run bench.toml --sim --fast --periods 1 --set motion.period=1s")["verdict"], "pass");
    }
    scratch.run("design belt").exits(2).says("a rig, or --radius");
}

#[test]
fn a_path_may_ask_for_all_of_the_limits() {
    let circle = "{task='path',usage='100%',start=['30mm','100mm'],path=[{circle=['0mm','100mm']}]}";
    Scratch::new().run(&format!("plan cross-slide --set motion={circle}")).exits(0);
}
