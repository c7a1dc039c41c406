//! `design pregear`, and the loom with and without it.

use approx::assert_abs_diff_eq;

use crate::support::{Scratch, number};

const MASSES: &str = "--lever-mass 2kg --link-mass 1kg --roller-mass 0.2kg --output-crank-inertia 0.01kg*m^2";
const NO_FRICTION: &str = "--set mechanism.friction={}";

fn peak(scratch: &Scratch, line: &str) -> f64 {
    number(&scratch.json(line)["peak_torque_nm"])
}

#[test]
fn the_exported_contours_leave_no_inertial_torque_at_any_speed() {
    let scratch = Scratch::new();
    for (rig, flags) in [("slider-crank", ""), ("loom", ""), ("loom", MASSES)] {
        let design =
            scratch.json(&format!("design pregear @rigs/{rig}.toml --speed 200rpm {flags} --out geared.toml --force"));
        let before = number(&design["peak_torque_before_nm"]);
        for (period, faster) in [("300ms", 1.0), ("240ms", 1.25f64)] {
            let after = peak(&scratch, &format!("plan geared.toml {NO_FRICTION} --set motion.period={period}"));
            assert!(after < 0.001 * before * faster * faster, "{rig} {period}: {after} of {before}");
        }
    }
}

#[test]
fn the_slider_crank_has_the_reference_figures() {
    let scratch = Scratch::new();
    let design = scratch.json("design pregear @rigs/slider-crank.toml --csv cams.csv");
    assert_abs_diff_eq!(number(&design["peak_torque_before_nm"]), 0.5692, epsilon = 1e-4);
    assert!(number(&design["peak_torque_after_nm"]) < 0.001 * 0.5692);
    let speeds = ["min_speed_ratio", "max_speed_ratio"].map(|key| number(&design[key]) * 10.0 * std::f64::consts::PI);
    assert_abs_diff_eq!(speeds[..], [20.979, 73.044], epsilon = 0.002);
    let lead = scratch.rows("cams.csv").iter().map(|row| (row[1] - row[0]).abs()).fold(0.0, f64::max);
    assert_abs_diff_eq!(lead, 19.47, epsilon = 0.01);
    let left = |index: usize| number(&design["errors"][index]["peak_torque_left_percent"]);
    assert!(1.0 < left(1) && left(1) < left(2) && left(2) < left(3) && left(3) < 50.0, "{design}");
}

#[test]
fn on_the_twin_only_friction_remains() {
    let scratch = Scratch::new();
    let design = scratch.json("design pregear @rigs/loom.toml --out geared.toml");
    let plain = peak(&scratch, "run @rigs/loom.toml --sim --fast --periods 3");
    assert_abs_diff_eq!(plain, number(&design["peak_torque_with_friction_before_nm"]), epsilon = 0.2);
    for (period, speed) in [("300ms", 20.944), ("240ms", 26.180)] {
        let geared = peak(&scratch, &format!("run geared.toml --sim --fast --periods 3 --set motion.period={period}"));
        assert_abs_diff_eq!(geared, (6.0 + 0.2 * speed) / 7.5, epsilon = 0.1);
    }
    let heavier =
        peak(&scratch, "run geared.toml --sim --fast --periods 3 --set twin.mechanism.driven.link.reed.mass=40kg");
    assert!((1.6..0.5 * plain).contains(&heavier), "{heavier}");
}

#[test]
fn a_rig_that_followed_products_runs_evenly_behind_its_pre_gear() {
    let scratch = Scratch::new();
    scratch.run("design pregear @rigs/tool-guide.toml --out geared.toml").exits(0).says("leaves out [master]");
    assert_eq!(scratch.json("run geared.toml --sim --fast --periods 1")["verdict"], "pass");
}

#[test]
fn it_makes_a_given_speed_profile() {
    let scratch = Scratch::new();
    let row = |k: u32| format!("{},{}\n", 5 * k, 100.0 / (1.0 + 0.3 * f64::from(5 * k).to_radians().cos()));
    scratch.write("speed.csv", format!("input [deg],speed [rpm]\n{}", (0..72).map(row).collect::<String>()));
    scratch.json("design pregear @rigs/four-bar.toml --profile speed.csv --csv cams.csv --out geared.toml");
    for row in scratch.rows("cams.csv") {
        assert_abs_diff_eq!(row[0], row[1] + (0.3 * row[1].to_radians().sin()).to_degrees(), epsilon = 1e-3);
    }
    assert_eq!(scratch.json("run geared.toml --sim --fast --periods 1")["verdict"], "pass");
}

#[test]
fn what_cannot_be_built_or_does_not_belong_together_is_refused() {
    let scratch = Scratch::new();
    let design = "design pregear @rigs/slider-crank.toml";
    scratch
        .run(&format!("{design} --set mechanism.crank_inertia=10kg*mm^2 --roller 35mm"))
        .exits(1)
        .says("no pre-gear within the limits");
    scratch.run("design pregear @tests/fixtures/four-bar.toml").exits(1).says("no inertia");
    scratch.run("design pregear @rigs/cabinet-door.toml").exits(2).says("turns fully");
    scratch.json(&format!("{design} --out geared.toml"));
    scratch.run("analyze geared.toml --set mechanism.roller_radius=9mm").exits(2).says("not conjugate");
}

#[test]
#[ignore = "needs Python with ezdxf"]
fn an_independent_analysis_of_the_dxf_finds_the_eigenmotion() {
    let scratch = Scratch::new();
    let design = scratch.json("design pregear @rigs/slider-crank.toml --dxf cams.dxf --out geared.toml");
    let read = scratch.python("cams.py measure cams.dxf");
    assert!(read["unit"] == "Millimeters" && read["faults"] == 0 && read["INNER_CAM"]["closed"] == true, "{read}");
    let outermost = scratch.rows("geared-contours.csv").iter().map(|row| row[4].hypot(row[5])).fold(0.0, f64::max);
    assert_abs_diff_eq!(number(&read["OUTER_CAM"]["max_radius"]), outermost, epsilon = 1e-5);
    let reversed = scratch.python("cams.py reverse cams.dxf geared.toml");
    for layer in ["INNER_CAM", "OUTER_CAM"] {
        assert!(number(&reversed[layer]) < 0.005 * number(&design["peak_torque_before_nm"]), "{reversed}");
    }
}

#[test]
fn a_rig_that_its_drive_cannot_run_gets_a_warning() {
    Scratch::new().run("design pregear loom --speed 1500rpm --out fast.toml").exits(0).says("needs an edit");
}
