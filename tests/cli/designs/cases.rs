//! Single tasks on which a design must not give up, recommend nonsense or keep quiet.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use serde_json::Value;

use super::cams::torque_left;
use super::geometry::{Linkage, Point, greatest, size, steps, wrapped};
use super::{design, runs_near_its_plan, write_table};
use crate::analyze::column;
use crate::support::{Scratch, number};

const TASKS: &str = "@tests/fixtures/designs";

/// The flags with which a help line ends.
fn suggested(help: &Value) -> &str {
    help.as_str().unwrap().rsplit_once("it works with ").unwrap_or_else(|| panic!("{help}")).1
}

#[test]
fn the_logarithm_takes_a_double_rocker_and_its_formula_does_better_than_five_points() {
    let scratch = Scratch::new();
    let error = |answer: &Value| {
        let (found, start) = (Linkage::read(&scratch.read("rig.toml")), number(&answer["start_deg"]));
        let off = |x: f64| found.pose((start + 60.0 * (x - 1.0)).to_radians()).output.to_degrees() - 60.0 * x.log2();
        greatest(steps([1.0, 2.0], 600).map(|x| (off(x) - number(&answer["output_start_deg"])).abs()))
    };
    let points = design(&scratch, &format!("function {TASKS}/f_log2_5.csv --frame 100mm --overtravel 1.5deg")).unwrap();
    assert!(points["type"] == "double-rocker" && number(&points["min_transmission_angle_deg"]) > 34.9, "{points}");
    let through_points = error(&points);
    let formula = design(&scratch, "function --formula log10(x) --interval 1..2 --frame 100mm --force").unwrap();
    assert!(through_points < 0.012 && error(&formula) < 0.5 * through_points, "{through_points} {formula}");
    assert_abs_diff_eq!(number(&formula["range_deg"][1]) - number(&formula["range_deg"][0]), 60.0, epsilon = 1e-3);
}

#[test]
fn three_points_of_the_logarithm_take_a_compact_linkage_or_a_drag_link() {
    let (scratch, line) = (Scratch::new(), format!("design function {TASKS}/f_log2_3.csv --frame 100mm"));
    let any = scratch.json(&line);
    assert!(number(&any["min_transmission_angle_deg"]) > 60.0 && number(&any["crank_mm"]) <= 600.0, "{any}");
    let turning = scratch.json(&format!("{line} --type drag-link"));
    assert!(turning["range_deg"].is_null() && number(&turning["min_transmission_angle_deg"]) >= 58.7, "{turning}");
    scratch.run(&format!("{line} --type crank-rocker")).exits(1).says("--type any gives a");
}

#[test]
fn a_crank_rocker_that_runs_badly_is_kept_and_names_a_better_linkage() {
    let (scratch, line) = (Scratch::new(), "design function @data/parabola.csv --frame 100mm --start 148.5deg");
    let answer = scratch.json(line);
    assert!(answer["type"] == "crank-rocker" && answer["range_deg"].is_null(), "{answer}");
    assert!(answer["warnings"][0]["remedy"].as_str().unwrap().starts_with("--type any"), "{answer}");
    assert!(scratch.json(&format!("{line} --type any"))["warnings"][0].is_null());
}

#[test]
fn points_that_no_four_bar_meets_are_approximated_with_the_flag_that_the_refusal_names() {
    let (scratch, line) = (Scratch::new(), "design function task.csv --frame 80mm");
    write_table(
        &scratch,
        "input [deg],output [deg]",
        [0.0, 10.0, 19.0, 31.0, 40.0].iter().zip(0..).map(|(y, x)| vec![f64::from(10 * x), *y]),
    );
    let refusal = scratch.run(&format!("{line} --min-transmission 40deg --json")).exits(1).json();
    let allowed = refusal["error"].as_str().unwrap().split("--max-error ").nth(1).unwrap().split(' ').next().unwrap();
    let answer = scratch.json(&format!("{line} --min-transmission 40deg --max-error {allowed}"));
    assert!(number(&answer["max_error_deg"]) < 1.0, "{answer}");
}

#[test]
fn bad_formulas_and_poses_name_their_cause() {
    let scratch = Scratch::new();
    scratch.write("same.csv", "x [mm],y [mm],angle [deg]\n0,0,0\n5,0,10\n0,0,360\n");
    scratch.write("pivot.csv", "x [mm],y [mm],angle [deg]\n100,1,0\n0,101,90\n-100,1,180\n");
    let formula = "design function --frame 1m --formula";
    for (line, cause) in [
        (format!("{formula} ln(x) --interval 0..1"), "no value at x = 0"),
        (format!("{formula} tan(x) --interval 1..2"), "jumps near x = 1.57"),
        (format!("{formula} 2*y --interval 0..1"), "unknown name `y`"),
        (format!("{formula} 3 --interval 0..1"), "does not change"),
        (format!("{formula} x --interval 2..1"), "lower end"),
        (format!("{formula} x"), "--interval"),
        ("design poses same.csv".into(), "same.csv:4"),
        ("design poses pivot.csv".into(), "1.000 mm), so it needs one pivot"),
        ("design poses @data/poses.csv --pick 99".into(), "numbered 1 to"),
        ("design path @data/poses.csv".into(), "design poses"),
        ("design optimise four-bar --path @data/poses.csv --free crank=9mm..40mm".into(), "column `angle`"),
    ] {
        scratch.run(&line).exits(2).says(cause);
    }
}

#[test]
fn analyze_gives_the_coupler_curve_and_the_angle_of_a_guided_body() {
    let scratch = Scratch::new();
    let answer = design(&scratch, "poses @data/poses.csv --type crank-rocker").unwrap();
    let ranking = answer["solutions"].as_array().unwrap().iter().map(|row| -number(&row["min_transmission_angle_deg"]));
    assert!(answer["range_deg"].is_null() && ranking.is_sorted(), "{answer}");
    scratch.json("analyze rig.toml --step 5deg --csv curve.csv --svg curve.svg");
    let (table, linkage) = (scratch.read("curve.csv"), Linkage::read(&scratch.read("rig.toml")));
    let [x, y, body] = ["K x [mm]", "K y [mm]", "output [deg]"].map(|name| column(&table, name));
    for (row, input) in steps([0.0, TAU], 72).enumerate() {
        let (pose, turned) = (linkage.pose(input), (body[row] - number(&answer["body_angle_deg"])).to_radians());
        assert!(size(pose.point - Point::new(x[row], y[row])) < 1e-5 && wrapped(turned - pose.coupler).abs() < 1e-6);
    }
    assert!(scratch.read("curve.svg").contains("coupler curve of K"));
}

#[test]
fn poses_from_both_branches_are_refused_with_the_pose_to_leave_out() {
    let scratch = Scratch::new();
    let known = Linkage::random(&mut fastrand::Rng::with_seed(4), true, 40.0);
    let other = Linkage { side: -known.side, ..known };
    let poses = [known.pose(0.0), known.pose(1.0), other.pose(2.0), known.pose(3.0), known.pose(4.0)];
    let rows = poses.iter().map(|pose| vec![pose.point.re, pose.point.im, pose.coupler.to_degrees()]);
    write_table(&scratch, "x [mm],y [mm],angle [deg]", rows);
    let refusal = scratch.run("design poses task.csv --json").exits(1).says("without pose").json();
    assert!(refusal["binding"].is_string() && number(&refusal["nearest"]["max_error_mm"]) < 1e-6, "{refusal}");
}

#[test]
fn a_straight_line_and_a_square_get_the_best_that_a_coupler_curve_can_do() {
    let scratch = Scratch::new();
    write_table(&scratch, "x [mm],y [mm]", steps([0.0, 100.0], 20).map(|x| vec![x, 20.0]));
    // Hoecken's linkage strays by about 0.1 % of its straight stretch.
    assert!(number(&scratch.json("design path task.csv")["max_error_mm"]) < 0.1);
    let corners = [[0, 0], [25, 0], [50, 0], [50, 25], [50, 50], [25, 50], [0, 50], [0, 25], [0, 0]];
    write_table(&scratch, "x [mm],y [mm]", corners.map(|corner| corner.map(f64::from).to_vec()));
    let refusal = scratch.run("design path task.csv --max-error 0.1mm --json").exits(1).json();
    assert!(refusal["binding"] == "max-error" && refusal["nearest"]["range_deg"].is_null(), "{refusal}");
}

#[test]
fn a_narrow_window_of_preloads_is_found() {
    let answer = Scratch::new().json(&format!("design balancer {TASKS}/hatchneg.csv --rate 5N/mm --anchor 300mm"));
    assert!(answer["method"] == "exact" && answer["preload_mm"] == 84.0, "{answer}");
}

#[test]
fn a_load_without_an_exact_cam_gets_the_one_that_leaves_least() {
    let scratch = Scratch::new();
    let oven = design(&scratch, &format!("balancer {TASKS}/oven.csv --rate 4N/mm --anchor 300mm")).unwrap();
    let left = torque_left(&scratch, &oven, [4.0, 300.0], 90f64.to_radians(), |at| 12.2625 * at.sin());
    // A cubic leaves 0.168 Nm.
    assert!(left < 0.168 && number(&oven["max_force_n"]) < 330.0, "{left} {oven}");

    let line = format!("balancer {TASKS}/hatch95.csv --rate 5N/mm --anchor 300mm --force");
    let lid = design(&scratch, &line).unwrap();
    let left =
        torque_left(&scratch, &lid, [5.0, 300.0], 95f64.to_radians(), |at| 17.658 * (at - 5f64.to_radians()).sin());
    let stated = number(&lid["max_remaining_torque_nm"]);
    assert!(left < 1.01 * stated && left > 0.8 * stated && stated < 2.0, "{left} {lid}");
    assert_eq!(lid["bore_mm"], 8.0);
    assert!(lid["warnings"][0]["cause"].as_str().unwrap().contains("leaves up to"), "{lid}");
    assert_eq!(
        design(&scratch, &format!("{line} --max-remaining 0.01Nm")).unwrap_err().rsplit(' ').next(),
        Some("max-remaining")
    );
}

#[test]
fn a_balancer_suggests_only_what_can_be_built() {
    let (scratch, line) = (Scratch::new(), format!("design balancer {TASKS}/oven.csv --anchor 300mm --json"));
    for flags in ["--rate 4N/mm --method exact", "--rate 128N/mm --preload 113mm"] {
        let refusal = scratch.run(&format!("{line} {flags}")).exits(1).json();
        let (remedy, rate) = (suggested(&refusal["error"]), flags.rsplit_once(" --").unwrap().0);
        let rate = if remedy.contains("--rate") { "" } else { rate };
        let answer = scratch.run(&format!("{line} {rate} {remedy}")).exits(0).json();
        assert!(number(&answer["max_radius_mm"]) > 5.0 && number(&answer["max_force_n"]) < 4000.0, "{answer}");
    }
}

#[test]
fn the_bench_of_a_heavy_flap_runs_as_planned_and_surveys_its_friction() {
    let scratch = Scratch::new();
    design(&scratch, &format!("balancer {TASKS}/d2.toml --rate 3N/mm --anchor 250mm")).unwrap();
    runs_near_its_plan(&scratch, "rig.toml");
    let survey = scratch.json("survey rig.toml --sim --fast --repeats 1");
    assert_abs_diff_eq!(number(&survey["friction_nm"]), 0.3, epsilon = 0.006);
}

#[test]
fn a_fragile_or_impossible_pre_gear_names_the_flywheel_that_mends_it() {
    let (scratch, line) = (Scratch::new(), format!("design pregear {TASKS}/press.toml"));
    let fragile = scratch.json(&line);
    assert!(fragile["warnings"][0]["cause"].as_str().unwrap().contains("spans 19.3:1"), "{fragile}");
    let mended = scratch.json(&format!("{line} {}", suggested(&fragile["warnings"][0]["remedy"])));
    assert!(
        number(&mended["errors"][2]["peak_torque_left_percent"]) < 16.0 && mended["warnings"][0].is_null(),
        "{mended}"
    );

    let line = "design pregear slider-crank --set mechanism.crank_inertia=10kg*mm^2 --roller 35mm --json";
    let refusal = scratch.run(line).exits(1).json();
    assert!(refusal["binding"].is_string() && refusal["nearest"].is_object(), "{refusal}");
    scratch.run(&format!("{line} {}", suggested(&refusal["error"]))).exits(0);
}

#[test]
fn a_toroid_pans_without_end_unless_its_drives_have_position_limits() {
    let scratch = Scratch::new();
    let path =
        "{task='path',period='1s',start=['0deg','10deg'],path=[{spline=[['180deg','-10deg'],['360deg','10deg']]}]}";
    let rig = format!("toroid --set motion={path} --set motion.period=3s");
    assert_eq!(scratch.json(&format!("run {rig} --sim --fast --periods 2"))["verdict"], "pass");
    // After ten turns it starts where it stands. Winding them back would take 10 s.
    let later = scratch.json(&format!("run {rig} --sim --fast --periods 1 --set twin.start=['3610deg','3590deg']"));
    assert!(later["verdict"] == "pass" && number(&later["timing"]["cycles"]) < 3500.0, "{later}");
    scratch.json(&format!("plan {rig} --csv plan.csv"));
    let pan = column(&scratch.read("plan.csv"), "output pan [deg]");
    assert!(pan.windows(2).all(|pair| pair[1] - pair[0] > 0.1) && pan[pan.len() - 1] > 359.0);
    scratch
        .run(&format!("check {rig} --set drive.upper.limits.position=['-900deg','900deg']"))
        .exits(1)
        .says("without end");
    scratch.run(&format!("check {rig} --set motion.path=[{{line=['180deg','10deg']}}]")).exits(2).says("must close");
}

#[test]
fn a_run_times_the_tasks_dwell_at_its_own_dead_centre_and_judges_it() {
    let (scratch, line) = (Scratch::new(), format!("run {TASKS}/press.toml --sim --fast --periods 2"));
    for (flags, demanded) in [("", 110.0), ("--speed 50%", 220.0), ("--set twin.sensor.s.offset=0.08mm", 110.0)] {
        let run = scratch.json(&format!("{line} {flags}"));
        let dwell = &run["dwells"][0];
        assert!(dwell["at"] == "outer" && dwell["holds"] == true && run["torque_remark"].is_null(), "{run}");
        assert_abs_diff_eq!(number(&dwell["demanded_ms"]), demanded, epsilon = 0.01);
        assert!((demanded..1.1 * demanded).contains(&number(&dwell["measured_ms"])), "{dwell}");
    }
    // A soft drive without feed-forward overshoots the dead centre. The sensor still agrees with the crank's angle.
    let soft = "--set control.feedforward=off --set twin.drive.main.speed_gain=0.01Nm*s/rad --set twin.drive.main.position_gain=20Hz";
    let failed =
        scratch.run(&format!("{line} {soft} --set drive.main.limits.following_error=60deg --json")).exits(1).json();
    assert!(failed["dwells"][0]["holds"] == false && failed["sensors"]["s"]["outside"] == 0, "{failed}");
}

#[test]
fn a_torque_far_from_the_plan_is_remarked_on() {
    let line = format!("run {TASKS}/press.toml --sim --fast --periods 1 --set twin.friction.coulomb=20Nm");
    Scratch::new().run(&line).says("is far from the planned 1.8");
}
