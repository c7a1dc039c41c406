use std::f64::consts::TAU;

use serde_json::Value;

use crate::support::{Scratch, project};

/// A CSV file of ours.
struct Columns {
    headings: Vec<String>,
    rows: Vec<Vec<f64>>,
}

impl Columns {
    fn read(scratch: &Scratch, name: &str) -> Self {
        let text = scratch.read(name);
        let mut lines = text.lines().map(|line| line.split(','));
        let headings = lines.next().unwrap().map(String::from).collect();
        Self { headings, rows: lines.map(|cells| cells.map(|cell| cell.parse().unwrap()).collect()).collect() }
    }

    fn get(&self, heading: &str) -> Vec<f64> {
        let index = self.headings.iter().position(|known| known == heading).expect(heading);
        self.rows.iter().map(|row| row[index]).collect()
    }
}

fn number(json: &Value, key: &str) -> f64 {
    json[key].as_f64().unwrap_or_else(|| panic!("no {key} in {json}"))
}

/// `rigs/slider-crank.toml` with other keys in `[motion]`, as `rig.toml`.
fn with_motion(scratch: &Scratch, motion: &str) {
    let text = std::fs::read_to_string(project("rigs/slider-crank.toml")).unwrap();
    let (start, end) = (text.find("[motion]").unwrap(), text.find("[control]").unwrap());
    scratch.write("rig.toml", format!("{}[motion]\n{motion}\n{}", &text[..start], &text[end..]));
}

/// The slider's travel from the inner dead centre.
fn travel(angle: f64) -> f64 {
    0.05 * angle.cos() + (0.15f64.powi(2) - (0.05 * angle.sin()).powi(2)).sqrt() - 0.1
}

#[test]
fn torque_and_dwell_follow_from_the_exported_angles_alone() {
    for (method, most_peak, most_rms) in [("optimal-peak", 2.29, 1.84), ("optimal-rms", 3.3, 1.66)] {
        let scratch = Scratch::new();
        let json = scratch.json(&format!("plan @rigs/slider-crank.toml --set motion.method={method} --csv p.csv"));
        assert!(number(&json, "peak_torque_nm") <= most_peak && number(&json, "rms_torque_nm") <= most_rms);
        let table = Columns::read(&scratch, "p.csv");
        let (degrees, exported) = (table.get("input [deg]"), table.get("torque [Nm]"));
        assert_eq!((degrees.len(), table.get("time [s]")[199]), (200, 0.199));

        let angle = |k: i32| degrees[k.rem_euclid(200) as usize].to_radians() + TAU * f64::from(k.div_euclid(200));
        // Newton's law for motor, shaft and slider, joined by virtual work; differences of the fourth order.
        let torque = |k: i32| {
            let twice = |of: &dyn Fn(i32) -> f64| {
                (16.0 * (of(k + 1) + of(k - 1)) - of(k + 2) - of(k - 2) - 30.0 * of(k)) / 12e-6
            };
            let lever = (travel(angle(k) + 1e-6) - travel(angle(k) - 1e-6)) / 2e-6;
            (4750e-6 * twice(&angle) + lever * twice(&|k| travel(angle(k)))) / 3.0
        };
        let torques: Vec<_> = (0..200).map(torque).collect();
        let rms = (torques.iter().map(|torque| torque * torque).sum::<f64>() / 200.0).sqrt();
        assert!((rms / number(&json, "rms_torque_nm") - 1.0).abs() < 2e-3);
        assert!(
            torques
                .iter()
                .zip(&exported)
                .all(|(own, given)| (own - given).abs() < 0.04 && own.abs() < 1.01 * most_peak)
        );
        assert!((0..200).all(
            |k| (exported[(k + 1) % 200] - exported[k]).abs() <= 0.250_1 && angle(k as i32 + 1) >= angle(k as i32)
        ));
        assert!((-40..=40).all(|k| travel(angle(k)) <= 0.2e-3));
        assert!(
            table.get("output [mm]").iter().zip(0..).all(|(output, k)| (output - 1e3 * travel(angle(k))).abs() < 1e-9)
        );
    }
}

#[test]
fn every_method_plans_both_example_rigs_and_agrees_with_the_comparison() {
    let scratch = Scratch::new();
    for rig in ["slider-crank", "flying-carrier"] {
        let compared = scratch.json(&format!("plan @rigs/{rig}.toml --compare --svg {rig}.svg"));
        assert_eq!(compared["methods"].as_array().unwrap().len(), 7);
        for row in compared["methods"].as_array().unwrap() {
            let method = row["method"].as_str().unwrap();
            let ran = scratch.run(&format!("plan @rigs/{rig}.toml --set motion.method={method} --json")).exits(0);
            assert_eq!(ran.json()["energy_j"], row["energy_j"]);
            assert_eq!(ran.stderr.contains("does not do the rest of the task"), row["does_task"] == false);
            assert!(scratch.read(&format!("{rig}.svg")).contains(method));
        }
    }
}

#[test]
fn an_impossible_task_writes_nothing_and_its_advice_works() {
    let scratch = Scratch::new();
    let line = "plan @rigs/flying-carrier.toml --set drive.main.limits.torque=5Nm";
    let ran = scratch.run(&format!("{line} --csv p.csv")).exits(1);
    ran.says("7.090 Nm, 41.8 % over the torque limit of 5.000 Nm").says("a period of 239 ms").says("`optimal-peak`");
    assert!(!scratch.path("p.csv").exists());
    let slower =
        format!("--set motion.period=239ms --set motion.duration=119.5ms --set motion.speed={}m/s", -0.08 / 0.1195);
    assert!(number(&scratch.json(&format!("{line} {slower}")), "peak_torque_nm") > 4.95);
    scratch.run(&format!("{line} --set motion.method=optimal-peak")).exits(0);
}

#[test]
fn sizing_and_the_spare_force_match_their_closed_forms() {
    let scratch = Scratch::new();
    let json = scratch.json("plan @rigs/slider-crank.toml --set motion.method=constant-speed --sizing --csv p.csv");
    // The speed limit binds: three motor turns at 3500 rpm take 51.43 ms.
    assert_eq!((number(&json, "shortest_period_s"), number(&json, "best_gear_ratio")), (0.0515, 11.6));
    let table = Columns::read(&scratch, "p.csv");
    let (spare, torque) = (table.get("spare force [N]"), table.get("torque [Nm]"));
    // With the crank upright, its radius is the lever.
    assert!((spare[50] - (10.0 - torque[50]) * 3.0 / 0.05).abs() < 1e-6);
    assert!(spare[1] > 30.0 * spare[50] && spare.iter().all(|force| *force >= number(&json, "spare_force_n") - 0.01));
}

#[test]
fn sizing_stays_under_the_curve_that_the_rig_gives() {
    let scratch = Scratch::new();
    let line = "plan @rigs/slider-crank.toml --set motion.method=optimal-rms --set drive.main.gear_efficiency=90%";
    let curve = "--set drive.main.limits.curve=[['1000rpm','10Nm'],['2000rpm','3Nm'],['3500rpm','1Nm']]";
    let [free, bound] = ["", curve].map(|curve| scratch.json(&format!("{line} {curve} --sizing")));
    assert!(number(&bound, "shortest_period_s") > 1.02 * number(&free, "shortest_period_s"));
    assert!((95.0..=100.0).contains(&number(&bound["at_shortest_period"], "curve_percent")));
    scratch.run(&format!("{line} {curve} --svg p.svg")).exits(0).says("of the motor's curve");
    assert!(scratch.read("p.svg").contains("Duty of the motor"));
    scratch.run(&format!("{line} {}", curve.replace("3500", "1500"))).exits(2).says("the speeds must rise");
    scratch.run(&line.replace("90%", "90")).exits(2).says("gear_efficiency");
}

#[test]
fn the_twin_loses_in_its_gear_what_the_plan_does() {
    let scratch = Scratch::new();
    let rig = "@rigs/slider-crank.toml --set motion.method=constant-speed --set mechanism.friction.coulomb=3Nm";
    let peaks = ["100%", "70%"].map(|share| {
        let rig = format!("{rig} --set drive.main.gear_efficiency={share}");
        [format!("plan {rig}"), format!("run {rig} --sim --fast --periods 2")]
            .map(|line| number(&scratch.json(&line), "peak_torque_nm"))
    });
    let [planned, run] = [0, 1].map(|which| peaks[1][which] / peaks[0][which]);
    assert!((0.7 * planned - 1.0).abs() < 1e-6 && (run / planned - 1.0).abs() < 0.05, "{peaks:?}");
}

#[test]
fn an_exported_cam_table_plans_the_same_motion_again() {
    let scratch = Scratch::new();
    let first = scratch.json("plan @rigs/slider-crank.toml --cam cam.csv --steps 1000");
    with_motion(&scratch, "task = 'segments'\nperiod = '200 ms'\nturns = 1\nsegment = [{ file = 'cam.csv' }]");
    let again = scratch.json("plan rig.toml");
    for key in ["peak_torque_nm", "rms_torque_nm"] {
        assert!((number(&again, key) / number(&first, key) - 1.0).abs() < 2e-3);
    }
    scratch.run("plan @rigs/slider-crank.toml --cam cam.csv").exits(2).says("--force");
    scratch.write("cam.csv", "master,input [deg]\n0,0\n2,10\n1,360\n");
    scratch.run("plan rig.toml").exits(2).says("cam.csv:4").says("must rise");
}

#[test]
fn the_feedforward_table_gives_the_torque_at_another_speed() {
    let scratch = Scratch::new();
    let line = "plan @rigs/flying-carrier.toml --set mechanism.friction.coulomb=0.1Nm --set mechanism.friction.viscous=0.01Nm*s/rad";
    scratch.json(&format!("{line} --feedforward f.csv --steps 400"));
    scratch.json(&format!(
        "{line} --set motion.period=400ms --set motion.duration=200ms --set motion.speed=-0.4m/s --csv p.csv"
    ));
    let (table, slow, speed) = (Columns::read(&scratch, "f.csv"), Columns::read(&scratch, "p.csv"), TAU / 0.4);
    let terms = ["constant [Nm]", "by speed [Nm*s/rad]", "by speed squared [Nm*s^2/rad^2]"].map(|name| table.get(name));
    for (k, torque) in slow.get("torque [Nm]").iter().enumerate() {
        assert!((terms[0][k] + terms[1][k] * speed + terms[2][k] * speed * speed - torque).abs() < 1e-6);
    }
}

#[test]
fn a_prescribed_torque_shows_the_motion_that_results() {
    let scratch = Scratch::new();
    scratch.write("torque.csv", "angle [deg],torque [Nm]\n0,0.2\n180,0.4\n");
    with_motion(
        &scratch,
        "task = 'torque'\nover = 'angle'\nfile = 'torque.csv'\nperiod = '0.3 s'\nspeed_limit = '3000 rpm'",
    );
    let json = scratch.json("plan rig.toml --csv p.csv");
    let table = Columns::read(&scratch, "p.csv");
    let (angle, speed) = (table.get("input [deg]")[150].to_radians(), table.get("speed [rad/s]")[150]);
    let lever = (travel(angle + 1e-6) - travel(angle - 1e-6)) / 2e-6;
    let work = 3.0 * (0.2 * angle + 0.2 * angle * angle / TAU);
    assert!(angle > 1.0 && (0.5 * (4750e-6 + lever * lever) * speed * speed / work - 1.0).abs() < 1e-5);
    assert!((number(&json, "peak_torque_nm") - 0.4).abs() < 1e-3);
    scratch.run("plan rig.toml --set motion.speed_limit=4000rpm").exits(1).says("over the drive's limit");
    scratch.run("plan rig.toml --cam c.csv").exits(2);
    scratch.write("torque.csv", "torque [Nm],angle [deg]\n0.2,0\n0.4,180\n");
    assert_eq!(scratch.json("plan rig.toml")["energy_j"], json["energy_j"]);
}

#[test]
fn a_path_has_columns_for_both_axes() {
    let scratch = Scratch::new();
    let json = scratch.json("plan @rigs/h-bot.toml --csv p.csv");
    let table = Columns::read(&scratch, "p.csv");
    for axis in json["axes"].as_array().unwrap() {
        let torques = table.get(&format!("torque {} [Nm]", axis["input"].as_str().unwrap()));
        let peak = torques.iter().fold(0.0, |peak: f64, torque| peak.max(torque.abs()));
        assert!((0.95..1.001).contains(&(peak / number(axis, "peak_torque_nm"))));
    }
    assert_eq!(table.headings.len(), 11);
}

#[test]
fn a_wrong_task_is_bad_input_with_its_place() {
    let scratch = Scratch::new();
    let segments = "task = 'segments'\nperiod = '1 s'";
    for (motion, cause) in [
        ("task = 'dwell'\nperiod = '1 s'\ndwell = '1 s'\ntolerance = '1 mm'".to_owned(), "must be shorter than"),
        ("task = 'periodic'\nperiod = '1 s'\nmethod = 'optimal_peak'".into(), "did you mean `optimal-peak`"),
        ("task = 'rest-to-rest'\nfrom = '0 mm'\nto = '9 deg'\nduration = '1 s'".into(), "expected a length"),
        (segments.into(), "at least one"),
        (
            format!("{segments}\nsegment = [{{ from = '0 deg' }}]\npoint = [{{ time = '0.5 s', position = '0 deg' }}]"),
            "overlaps segment 1",
        ),
        (format!("{segments}\npoint = [{{ time = '2 s', position = '0 deg' }}]"), "within the period"),
        ("task = 'torque'\nover = 'time'\npoints = []".into(), "at least one point"),
    ] {
        with_motion(&scratch, &motion);
        scratch.run("plan rig.toml").exits(2).says("rig.toml:").says(cause);
    }
    scratch.run("plan @tests/fixtures/four-bar.toml").exits(2).says("no [motion]");
}

#[test]
#[ignore = "needs ../shared"]
fn the_antwerp_tables_save_torque_against_a_quintic() {
    let scratch = Scratch::new();
    let column = |file: &str, column: &str| {
        let file = project(&format!("../shared/data/recordings/antwerp_{file}.csv"));
        format!("{{ file = '{file}', input = 'theta_rad:rad', column = '{column}' }}")
    };
    for inertia in ["inertia_model", "inertia_online"] {
        let (inertia, load) = (column(inertia, "J_kgm2:kg*m^2"), column("load_torque_model", "Tl_Nm:Nm"));
        let mechanism = format!("kind = 'table'\nperiodic = true\ninertia = {inertia}\nstatic_torque = {load}");
        let motion = "task = 'rest-to-rest'\nfrom = '0 deg'\nto = '173.6 deg'\nduration = '73.75 ms'";
        scratch.write("rig.toml", format!("format = 1\n[mechanism]\n{mechanism}\n[motion]\n{motion}"));
        for (method, key) in [("optimal-rms", "rms_saving_percent"), ("optimal-peak", "peak_saving_percent")] {
            let json = scratch.json(&format!("plan rig.toml --set motion.method={method}"));
            println!("{json}");
            assert!((20.0..70.0).contains(&number(&json, key)), "{json}");
        }
    }
}

#[test]
fn the_inner_dead_centre_does_not_depend_on_the_order_of_the_points() {
    let pivots = ["A0 = { kind = 'fixed', at = ['0mm', '0mm'] }", "B0 = { kind = 'fixed', at = ['100mm', '0mm'] }"];
    for [first, second] in [pivots, [pivots[1], pivots[0]]] {
        let scratch = Scratch::new();
        let rest = "A = { kind = 'crank', pivot = 'A0', length = '30mm' }
            B = { kind = 'revolute', from = 'A', from_length = '90mm', to = 'B0', to_length = '60mm', branch = 'left' }
            [motion]\ntask = 'dwell'\nperiod = '1s'\ndwell = '0.3s'\ntolerance = '0.2deg'";
        let top = "format = 1\n[mechanism]\nkind = 'linkage'\noutput = { angle = ['B0', 'B'] }\n[mechanism.point]";
        scratch.write("rig.toml", [top, first, second, rest].join("\n"));
        scratch.json("plan rig.toml --csv plan.csv");
        // Folded, crank and coupler put B 60 mm from both pivots.
        let folded = 180.0 - (50f64 / 60.0).acos().to_degrees();
        assert!((Columns::read(&scratch, "plan.csv").get("output [deg]")[0] - folded).abs() < 0.2);
    }
}
