use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use crate::support::{Scratch, project};

/// The numbers below a heading of a CSV that the program wrote.
pub fn column(csv: &str, heading: &str) -> Vec<f64> {
    let index = csv.lines().next().unwrap().split(',').position(|name| name == heading).expect(heading);
    csv.lines().skip(1).map(|line| line.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

fn table_rig(keys: &str, table: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("rig.toml", format!("format = 1\n[mechanism]\nkind = 'table'\nfile = 't.csv'\n{keys}"));
    scratch.write("t.csv", table);
    scratch
}

fn rows(heading: &str, count: u32, mut row: impl FnMut(f64) -> f64) -> String {
    let angles = (0..=count).map(|step| TAU * f64::from(step) / f64::from(count));
    angles.fold(format!("input [rad],{heading}\n"), |text, angle| text + &format!("{angle},{}\n", row(angle)))
}

#[test]
fn the_slider_crank_follows_its_closed_form() {
    let scratch = Scratch::new();
    let json = scratch.json("analyze @rigs/slider-crank.toml --csv a.csv --svg a.svg --sensitivity");
    assert_abs_diff_eq!(json["stroke_mm"].as_f64().unwrap(), 100.0, epsilon = 1e-9);
    assert_abs_diff_eq!(
        json["min_transmission_angle_deg"].as_f64().unwrap(),
        (1f64 / 3.0).acos().to_degrees(),
        epsilon = 1e-9
    );
    let csv = scratch.read("a.csv");
    let [input, output, inertia, by_crank] =
        ["input [deg]", "output [mm]", "inertia [kg*m^2]", "output by crank [mm/mm]"].map(|name| column(&csv, name));
    assert_eq!(input, (0..=360).map(f64::from).collect::<Vec<_>>());
    for (row, (sin, cos)) in input.iter().map(|angle| angle.to_radians().sin_cos()).enumerate() {
        let reach = (150f64.powi(2) - (50.0 * sin).powi(2)).sqrt();
        assert_abs_diff_eq!(output[row], 50.0 * cos + reach - 100.0, epsilon = 1e-9);
        assert_abs_diff_eq!(by_crank[row], cos - 50.0 * sin * sin / reach, epsilon = 1e-6);
    }
    assert_abs_diff_eq!(inertia[90], 4750e-6 + 2500e-6, epsilon = 1e-12);
    scratch.run("analyze @rigs/slider-crank.toml --csv a.csv").exits(2).says("--force");
    scratch.run("analyze @rigs/slider-crank.toml --step 1e-9deg").exits(2).says("limit");
}

#[test]
fn a_mechanism_alone_is_a_rig_and_one_that_cannot_close_is_refused() {
    let scratch = Scratch::new();
    scratch.run("analyze @tests/fixtures/four-bar.toml").exits(0).says("swing").says("47.56");
    let short = "analyze @tests/fixtures/four-bar.toml --set mechanism.coupler=70mm";
    scratch.run(short).exits(2).says("four-bar.toml:5").says("cannot close at inputs from 141.77 to 218.23 deg");
    scratch.run(&format!("{short} --set mechanism.range=['0deg','140deg']")).exits(0);
}

#[test]
fn tolerances_add_up_to_a_band() {
    let line = "analyze @rigs/slider-crank.toml --set tolerances.crank=0.1mm --set tolerances.coupler=0.2mm";
    let json = Scratch::new().json(&format!("{line} --set mechanism.coupler=15m"));
    assert_abs_diff_eq!(json["tolerance_band_mm"].as_f64().unwrap(), 0.3, epsilon = 1e-5);
    assert_abs_diff_eq!(json["tolerance_band_rss_mm"].as_f64().unwrap(), 0.05f64.sqrt(), epsilon = 1e-5);
    Scratch::new().run(&format!("{line} --set tolerances.cranck=1mm")).exits(2).says("did you mean `crank`");
}

#[test]
fn the_curves_of_a_linkage_make_a_table_with_the_same_derivatives() {
    let scratch = table_rig("periodic = true", "");
    scratch
        .json("analyze @rigs/flying-carrier.toml --step 2deg --csv t.csv --set mechanism.gravity=['0m/s^2','-9m/s^2']");
    scratch.json("analyze rig.toml --step 2deg --csv again.csv");
    for (name, within) in
        [("second derivative [mm/rad^2]", 0.05), ("inertia slope [kg*m^2/rad]", 1e-7), ("static torque [Nm]", 1e-9)]
    {
        let [linkage, table] = ["t.csv", "again.csv"].map(|file| column(&scratch.read(file), name));
        assert_abs_diff_eq!(linkage[..], table[..], epsilon = within);
    }
}

#[test]
fn a_noisy_inertia_gets_a_usable_slope() {
    let mut random = fastrand::Rng::with_seed(1);
    let noisy = rows("inertia [kg*m^2]", 4000, |angle| 2.0 + (2.0 * angle).sin() + 0.1 * (random.f64() - 0.5));
    let scratch = table_rig("periodic = true", &noisy);
    scratch.run("analyze rig.toml --csv a.csv").exits(0).says("noisy");
    let exact: Vec<f64> = (0..=360).map(|degrees| 2.0 * (2.0 * f64::from(degrees).to_radians()).cos()).collect();
    assert_abs_diff_eq!(column(&scratch.read("a.csv"), "inertia slope [kg*m^2/rad]")[..], exact[..], epsilon = 0.4);
}

#[test]
fn a_wrapped_angle_goes_on_turning() {
    let scratch = table_rig("periodic = true", &rows("output [rad]", 72, |angle| (angle + 1.0).rem_euclid(TAU)));
    scratch.run("analyze rig.toml --csv a.csv").exits(0).says("advance");
    assert_abs_diff_eq!(
        column(&scratch.read("a.csv"), "first derivative [rad/rad]")[..],
        [1.0; 361][..],
        epsilon = 1e-9
    );
}

#[test]
fn two_outputs_in_one_file_are_refused_before_either_is_written() {
    let scratch = Scratch::new();
    scratch.run("analyze @rigs/four-bar.toml --csv both --svg both --force").exits(2).says("names this file twice");
    assert!(!scratch.path("both").exists());
}

#[test]
fn a_bad_table_is_refused_with_its_cause() {
    for (keys, table, cause) in [
        ("", "input [deg],output [mm]\n0,0\n10,1\n10,2\n", "t.csv:4"),
        ("", "input [deg],output [mm]\n0,0\n10,\n20,2\n", "t.csv:3"),
        ("", "input [deg],output [mm]\n0,0\n", "two rows"),
        ("", "input [deg],output [kg]\n0,0\n1,1\n", "expected a length"),
        ("", "input [deg],lift\n0,0\n1,1\n", "no column for the output"),
        ("", "input [deg],a [mm],b [mm]\n0,0,0\n1,1,1\n", "not clear which column"),
        ("", "input [deg],inertia [kg*m^2]\n0,1\n1,-1\n", "negative"),
        ("periodic = true", "input [deg],output [mm]\n0,0\n45,1\n90,0\n", "covers 90.00 deg"),
        ("periodic = true", "input [deg],output [mm]\n0,0\n180,1\n360,2\n", "ends 2.000000 mm from"),
    ] {
        table_rig(keys, table).run("analyze rig.toml").exits(2).says(cause);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_noisy_antwerp_inertia_gives_the_slope_of_its_model() {
    let [online, model] = ["online", "model"].map(|name| {
        let table = std::fs::read_to_string(project(&format!("../shared/data/recordings/antwerp_inertia_{name}.csv")));
        let scratch = table_rig("periodic = true\ninput = '1:rad'\ninertia = '2:kg*m^2'", &table.unwrap());
        scratch.json("analyze rig.toml --csv a.csv");
        column(&scratch.read("a.csv"), "inertia slope [kg*m^2/rad]")
    });
    let difference: f64 = online.iter().zip(&model).map(|(a, b)| (a - b).powi(2)).sum();
    let share = (difference / model.iter().map(|slope| slope * slope).sum::<f64>()).sqrt();
    assert!(share < 0.4, "{share}");
}

#[test]
fn a_pilgrim_step_advances_by_less_than_it_swings() {
    let scratch = table_rig("periodic = true", &rows("output [rad]", 72, |angle| angle / 6.0 - 0.5 * angle.sin()));
    assert_abs_diff_eq!(scratch.json("analyze rig.toml")["swing_deg"].as_f64().unwrap(), 60.0, epsilon = 1e-9);
}

#[test]
fn a_dead_centre_is_shown_as_a_dwell_only_if_the_rig_asks() {
    let scratch = table_rig("periodic = true", &rows("output [mm]", 360, f64::cos));
    let resting = table_rig("periodic = true", &rows("output [mm]", 360, |angle| angle.cos().max(0.0).powi(3)));
    let shows = |scratch: &Scratch, flags: &str| {
        scratch.run(&format!("analyze rig.toml {flags}")).exits(0).stdout.contains("dwell within")
    };
    assert!(!shows(&scratch, "") && shows(&scratch, "--set mechanism.dwell_band=1%") && shows(&resting, ""));
    let length = scratch.json("analyze rig.toml")["dwell_deg"].as_f64().unwrap();
    assert_abs_diff_eq!(length, 2.0 * 0.98f64.acos().to_degrees(), epsilon = 0.1);
}
