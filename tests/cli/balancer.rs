//! `survey`, `design balancer`, and the cabinet door on the twin.

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::support::{Scratch, number};

const DOOR: &str = "design balancer @data/door-torque.csv --rate 0.938N/mm --anchor 250mm";
const SPRING: &str = "--rate 0.938N/mm --preload 45mm --anchor 250mm --thickness 0.2mm";

#[test]
fn reproduces_the_reference_table() {
    let scratch = Scratch::new();
    let design = scratch.json(&format!("{DOOR} --preload 40mm --csv cam.csv"));
    assert_abs_diff_eq!(number(&design["max_radius_mm"]), 60.24, epsilon = 0.01);
    // In closed form it is 14.748 mm, at the last angle.
    assert_abs_diff_eq!(number(&design["min_curvature_radius_mm"]), 14.748, epsilon = 0.05);
    assert!(scratch.read("cam.csv").starts_with("input [deg],travel [mm],lever [mm],x [mm],y [mm],"));
    let rows = scratch.rows("cam.csv");
    for expected in [[0.0, 40.0, 55.464], [45.0, 77.699, 40.381], [90.0, 102.344, 21.678]] {
        let row = rows.iter().find(|row| row[0] == expected[0]).unwrap();
        assert_abs_diff_eq!(row[..3], expected[..], epsilon = 0.001);
    }
}

#[test]
fn a_cam_that_cannot_be_built_is_refused_with_a_spring_that_works() {
    let scratch = Scratch::new();
    for (flags, cause) in [
        ("--preload 60mm", "not convex from 0.0 to 16."),
        ("--preload 40mm --max-radius 45mm", "radius exceeds 45 mm from 0.0 to"),
        ("--preload 40mm --max-travel 80mm", "stretches more than 80 mm from 4"),
        ("--preload 40mm --bend-radius 20mm --end eyelet", "bends tighter than 20 mm from 7"),
        ("--preload 40mm --spring-length 190mm", "spring does not fit"),
        ("--preload 40mm --bore 45mm --end eyelet", "around the bore"),
        ("--preload 0mm", "no band to this end has the lever arm needed"),
    ] {
        let refused = scratch.run(&format!("{DOOR} {flags} --svg cam.svg")).exits(1).says(cause);
        assert!(!scratch.path("cam.svg").exists());
        let (_, remedy) = refused.stderr.split_once("it works with ").unwrap_or_else(|| panic!("{}", refused.stderr));
        let rate = if remedy.contains("--rate") { "" } else { "--rate 0.938N/mm" };
        let limits = flags.splitn(3, ' ').nth(2).unwrap_or_default();
        scratch.json(&format!("design balancer @data/door-torque.csv --anchor 250mm {rate} {remedy} {limits}"));
    }
    assert!((30.0..55.0).contains(&number(&scratch.json(DOOR)["preload_mm"])));
}

#[test]
fn every_end_writes_a_rig_that_makes_the_output_and_runs() {
    let scratch = Scratch::new();
    let table = |unit: &str, size: f64| {
        let row = |k: i32| format!("{},{}\n", 5 * k, 10.0 + size * f64::from(k) * (1.0 - 0.008 * f64::from(k)));
        format!("input [deg],output [{unit}]\n{}", (0..=18).map(row).collect::<String>())
    };
    scratch.write("mm.csv", table("mm", 3.0));
    scratch.write("deg.csv", table("deg", 2.0));
    for (name, size, flags) in [
        ("mm", 3.0, "--end eyelet --side right --thickness 1mm"),
        ("mm", 3.0, "--end slider --end-angle 170deg"),
        ("deg", 2.0, "--end pulley --end-radius 70mm --crossed"),
        ("deg", 2.0, "--end rocker --end-radius 90mm --end-angle 80deg --side right"),
        ("deg", 2.0, "--linkage @rigs/slider-crank.toml --end-point B --end-angle 60deg"),
    ] {
        scratch.json(&format!("design balancer {name}.csv --anchor 300mm {flags} --out new/cam.toml --force"));
        scratch.json("analyze new/cam.toml --step 5deg --csv curve.csv --force");
        assert_abs_diff_eq!(scratch.rows("curve.csv")[9][..2], [45.0, 10.0 + size * 9.0 * 0.928], epsilon = 0.002);
    }
    assert_eq!(scratch.json("run new/cam.toml --sim --fast --periods 1")["verdict"], "pass");
}

#[test]
fn bad_flags_and_tables_are_named() {
    let scratch = Scratch::new();
    scratch.write("twice.csv", "angle [deg],torque [Nm]\n0,1\n5,1\n5,2\n10,1\n");
    scratch.write("none.csv", "angle [deg],torque [Nm]\n0,0\n50,0\n");
    for (line, cause) in [
        (format!("design balancer twice.csv {SPRING}"), "twice.csv:4"),
        (format!("design balancer none.csv {SPRING}"), "no torque"),
        ("design balancer @data/door-torque.csv --anchor 250mm".into(), "--rate"),
        (format!("{DOOR} --degree 3"), "--method polynomial"),
        (format!("{DOOR} --end rocker"), "--end-radius"),
        (format!("{DOOR} --rig @rigs/cabinet-door.toml"), "range covers"),
        (format!("{DOOR} --rig @tests/fixtures/format-1/pre-gear.toml --out new.toml"), "inside another"),
        ("survey @rigs/cabinet-door.toml --sim --fast --to 240deg".into(), "135.0 to 225.0 deg"),
        ("survey @tests/fixtures/four-bar.toml --sim --fast".into(), "measures `torque`"),
        ("survey @rigs/slider-crank.toml --headless".into(), "--enable"),
    ] {
        scratch.run(&line).exits(2).says(cause);
    }
}

#[test]
fn the_doors_contour_is_the_one_that_its_model_gives() {
    let scratch = Scratch::new();
    scratch.json(&format!("design balancer @rigs/cabinet-door.toml {SPRING} --out door.toml"));
    let shipped = scratch.rows(&crate::support::project("rigs/cabinet-door-contour.csv"));
    assert_abs_diff_eq!(scratch.rows("door-contour.csv").concat()[..], shipped.concat()[..], epsilon = 1e-6);
}

/// The sequence of docs/balancer.md, on a door that is so much heavier than drawn that the first cam does not hold it.
#[test]
fn survey_design_run_and_report_make_the_door_stay_put() {
    let (scratch, heavy) = (Scratch::new(), "--set twin.mechanism.balanced.coupler_mass=2.2kg");
    let before = scratch.run(&format!("run @rigs/cabinet-door.toml {heavy} --sim --fast --periods 2")).exits(1);
    before.says("would not stay put");

    let unhooked = "--set mechanism.hooked=false --sim --fast";
    let survey = scratch.json(&format!("survey @rigs/cabinet-door.toml {heavy} {unhooked} --csv torque.csv"));
    assert_eq!(survey["readings"], 3 * 2 * 18);
    assert_abs_diff_eq!(number(&survey["friction_nm"]), 0.12, epsilon = 0.003);
    scratch.json(&format!("design balancer torque.csv {SPRING} --rig @rigs/cabinet-door.toml {heavy} --out door.toml"));
    let run = scratch.json("run door.toml --sim --fast --periods 3 --out run");
    let balance = &run["balance"];
    assert!(run["verdict"] == "pass" && balance["stays_put"] == true, "{run}");
    assert!(number(&balance["range_deg"][0]) < 138.0 && number(&balance["range_deg"][1]) > 222.0, "{balance}");
    assert!(number(&balance["max_remaining_torque_nm"]) < 0.03, "{balance}");
    scratch.json("report run --out door.html");
    let report = scratch.read("door.html");
    assert!(["stays put at every angle", "measured, rising", "measured, falling"].iter().all(|it| report.contains(it)));
    assert!(run["sensors"]["wire"]["dwell"].is_null() && !report.contains("Dwell of"));
}

#[test]
fn a_drive_surveys_the_weight_of_a_slider() {
    let scratch = Scratch::new();
    let upright = r#"--set mechanism.gravity=["-9.81m/s^2","0m/s^2"] --set twin.friction.coulomb=0.05Nm"#;
    scratch.json(&format!(
        "survey @rigs/slider-crank.toml {upright} --sim --fast --to 180deg --step 15deg --repeats 1 --csv m.csv"
    ));
    for row in scratch.rows("m.csv") {
        let (sin, cos) = row[0].to_radians().sin_cos();
        assert_abs_diff_eq!(row[2], 0.05, epsilon = 0.02);
        assert_abs_diff_eq!(row[1], 9.81 * 0.05 * sin * (1.0 + cos / (9.0 - sin * sin).sqrt()), epsilon = 0.02);
    }
}

#[test]
fn a_load_cell_behind_a_drive_tells_friction_from_the_load() {
    let scratch = Scratch::new();
    scratch.json(&format!("{DOOR} --out spring.toml"));
    let cell = "[bus.amplifier]\nkind = 'serial'\nport = 'none'\nbaud = 115200\n[sensor.load]\nmeasures = 'torque'\n\
        protocol = 'ascii'\nbus = 'amplifier'\nscale = '0.001 N'\nlever = '150 mm'\nrate = '80 Hz'\n";
    scratch.write("spring.toml", scratch.read("spring.toml") + cell);
    let flags = "--set twin.friction.coulomb=0.15Nm --to 40deg --repeats 1";
    for rate in [80, 5] {
        let rate = format!("--set sensor.load.rate={rate}Hz");
        scratch.json(&format!("survey spring.toml --sim --fast {flags} {rate} --csv m.csv --force"));
        for row in scratch.rows("m.csv") {
            assert_abs_diff_eq!(row[1..3], [-2.943 * (row[0] - 45.0).to_radians().cos(), 0.15], epsilon = 0.02);
        }
    }
}

#[test]
fn a_survey_may_begin_where_the_drive_stands() {
    Scratch::new().json("survey four-bar --sim --fast --set twin.start=0deg --step 45deg --repeats 1");
}

#[test]
fn a_survey_keeps_clear_of_the_drives_limits_and_moves_no_drive_that_reports_no_torque() {
    let (scratch, survey) = (Scratch::new(), "survey @rigs/slider-crank.toml --sim --fast --step 22deg --repeats 1");
    let task = "--set motion={task='rest-to-rest',from='10deg',to='40deg',duration='1s'}";
    scratch.json(&format!("{survey} {task} --set drive.main.limits.position=['0deg','90deg'] --csv m.csv"));
    assert_eq!(scratch.rows("m.csv").iter().map(|row| row[0]).collect::<Vec<_>>(), [1.0, 23.0, 45.0, 67.0, 89.0]);
    let odrive = "--set drive.main={protocol='odrive-can',bus='can',node=1,firmware='0.5',watchdog='500ms',\
        gear_ratio=3,limits={torque='10Nm',speed='3500rpm',following_error='8deg'}}";
    let ran = scratch.run(&format!("{survey} {odrive}")).exits(3).says("and no load cell is read");
    assert!(!ran.stderr.contains("moving"), "{}", ran.stderr);
}

fn findings(scratch: &Scratch, flags: &str) -> Vec<Value> {
    let run = scratch.run(&format!("run door.toml --sim --fast --periods 1 --json {flags}")).exits(1).json();
    run["sensors"]["wire"]["findings"].as_array().unwrap().clone()
}

#[test]
fn an_oversize_cam_drifts_and_the_calibration_tells_it_from_a_gain_error() {
    let (scratch, oversize) = (Scratch::new(), "--set twin.mechanism.oversize=0.3mm");
    scratch.json(&format!("design balancer @rigs/cabinet-door.toml {SPRING} --out door.toml"));
    for (flags, file) in [("", "true.csv"), ("--set mechanism.oversize=0.3mm", "large.csv")] {
        scratch.json(&format!("analyze door.toml --step 10deg {flags} --csv {file}"));
    }
    for (true_size, large) in scratch.rows("true.csv").iter().zip(scratch.rows("large.csv")) {
        assert_abs_diff_eq!(large[1] - true_size[1], 0.3 * (large[0] - 135.0).to_radians(), epsilon = 0.05);
    }

    let unsure = findings(&scratch, oversize);
    assert_eq!(unsure[0]["cause"], "cam oversize", "{unsure:?}");
    assert!(unsure.iter().any(|finding| finding["cause"] == "sensor gain" && finding["rank"] == 1), "{unsure:?}");

    let gain = findings(&scratch, "--set twin.sensor.wire.gain=0.8% --set twin.sensor.wire.offset=-0.36mm");
    assert_eq!(gain[0]["cause"], "sensor gain", "{gain:?}");

    scratch.json("calibrate door.toml --sensor wire --sim --fast --at 40mm,60mm,80mm,100mm,120mm --out wire.toml");
    let sure = findings(&scratch, &format!("{oversize} --set sensor.wire.calibration=wire.toml"));
    assert!(sure[0]["cause"] == "cam oversize" && sure[0]["unit"] == "mm", "{sure:?}");
    assert_abs_diff_eq!(number(&sure[0]["value"]), 0.3, epsilon = 0.05);
    assert!(sure[0]["note"].as_str().unwrap().contains("calibration rules that out"), "{sure:?}");
    assert!(sure.iter().all(|finding| finding["cause"] != "sensor gain"), "{sure:?}");
}

#[test]
#[ignore = "needs Python with ezdxf"]
fn a_band_on_the_dxf_gives_the_travel_of_random_torques() {
    let (scratch, mut random, mut built) = (Scratch::new(), fastrand::Rng::with_seed(2013), 0);
    for case in 0..6 {
        let [mean, wave, phase, span] =
            [(1.0, 4.0), (0.0, 0.3), (0.0, 6.3), (12.0, 24.0)].map(|(low, high)| low + (high - low) * random.f64());
        let (mean, side) = (if case % 3 == 2 { -mean } else { mean }, ["left", "right"][case % 2]);
        let row =
            |k: u32| format!("{},{}\n", 5 * k, mean * (1.0 + wave * (f64::from(5 * k).to_radians() + phase).sin()));
        scratch.write("m.csv", format!("angle [deg],torque [Nm]\n{}", (0..=span as u32).map(row).collect::<String>()));
        let band = format!("--side {side} --thickness 0.4mm --initial-tension 3N --kerf 0.2mm");
        let design =
            scratch.json(&format!("design balancer m.csv --rate 2N/mm --anchor 400mm {band} --dxf cam.dxf --force"));
        // The tool path lies half a kerf outside the cam, and the band's middle half a thickness.
        let last = 5 * span as u32;
        let wrapped = scratch
            .python(&format!("cams.py wrap cam.dxf 400 0.1 {side} {} {last}", design["winds"].as_str().unwrap()));
        let start = number(&design["preload_mm"]) + 1.5;
        for (degrees, drawn) in wrapped["drawn_mm"].as_array().unwrap().iter().enumerate() {
            let angle = (degrees as f64).to_radians();
            let work = 1e3 * mean * (angle + wave * (phase.cos() - (angle + phase).cos()));
            assert_abs_diff_eq!(number(drawn), (start * start + work).sqrt() - start, epsilon = 0.005);
            built += 1;
        }
    }
    assert!(built > 6 * 60);
}

#[test]
#[ignore = "needs Python with ezdxf"]
fn the_dxf_has_its_unit_and_size() {
    let scratch = Scratch::new();
    scratch.json(&format!("{DOOR} --preload 40mm --bore 10mm --kerf 0.2mm --dxf cam.dxf"));
    let read = scratch.python("cams.py measure cam.dxf");
    assert!(read["unit"] == "Millimeters" && read["faults"] == 0 && read["CUT"]["closed"] == true, "{read}");
    assert_abs_diff_eq!(number(&read["CUT"]["max_radius"]), 60.24 + 0.1, epsilon = 0.01);
    assert_abs_diff_eq!(number(&read["CUT"]["circle_radius"]), 5.0 - 0.1, epsilon = 1e-6);
}

#[test]
fn a_sensor_zeroed_at_the_first_angle_follows_the_preload() {
    let scratch = Scratch::new();
    let design = "design balancer @rigs/cabinet-door.toml --rate 0.938N/mm --preload 48mm --anchor 250mm";
    scratch.run(&format!("{design} --out door.toml")).exits(0).says("`offset` of the sensor `wire`");
    assert!(scratch.read("door.toml").contains("offset = \"48 mm\"\n"));

    let other = scratch.run(&format!("{design} --set sensor.wire.offset=-7mm --out other.toml"));
    other.exits(0).says("check the zero of the sensor `wire`");
    assert!(scratch.read("other.toml").contains("offset = \"-7mm\"\n"));
}

#[test]
fn a_new_cam_keeps_a_motion_of_the_input_and_the_position_limits() {
    let scratch = Scratch::new();
    scratch.json(&format!("{DOOR} --preload 40mm --out old.toml"));
    scratch.json("set old.toml motion.from=20deg motion.to=40deg motion.duration=30s");
    let design = format!("{DOOR} --preload 42mm --rig old.toml");
    scratch.json(&format!("{design} --out kept.toml"));
    assert_eq!(scratch.json("check kept.toml")["period_s"], 60.0);

    let on_output = "--set motion.from=50mm --set motion.to=60mm --set drive.main.limits.position=['5deg','55deg']";
    scratch.run(&format!("{design} {on_output} --out new.toml")).exits(0).says("new [motion]");
    scratch.json("check new.toml");
    assert!(scratch.read("new.toml").contains("from = \"6.50 deg\"\nto = \"53.50 deg\""));
}

#[test]
fn a_rig_without_devices_keeps_its_tolerances() {
    let scratch = Scratch::new();
    let rig = "--rig @tests/fixtures/four-bar.toml --set tolerances.crank=0.02mm";
    let motion = "--set motion={task='rest-to-rest',from='20deg',to='40deg',duration='30s'}";
    scratch.run(&format!("{DOOR} --preload 40mm {rig} {motion} --out new.toml")).exits(0).says("new [motion]");
    assert!(scratch.read("new.toml").contains("0.02mm"));
    scratch.json("check new.toml");
}

#[test]
fn one_sweep_cannot_show_that_a_door_stays_put() {
    Scratch::new().run("run cabinet-door --sim --fast --periods 1").exits(1).says("the balance has not been measured");
}

#[test]
fn nor_can_a_part_of_the_way_back_or_a_dead_load_cell() {
    let scratch = Scratch::new();
    scratch.run("run cabinet-door --sim --fast --duration 9.2s").exits(1).says("80 % of the travel");
    scratch.write("dead.toml", "format = 1\nfault = [{ at = '0 s', kind = 'freeze', device = 'sensor.load' }]");
    scratch.run("run cabinet-door --sim --fast --periods 2 --scenario dead.toml").exits(1).says("would not stay put");
}

#[test]
fn a_slow_load_cell_still_covers_the_travel() {
    let run =
        Scratch::new().json("run cabinet-door --sim --fast --set sensor.load.rate=10Hz --set twin.hand.speed=20deg/s");
    assert_eq!(run["balance"]["stays_put"], true);
}
