use approx::assert_relative_eq;
use serde_json::json;

use crate::support::{Scratch, number};

#[test]
#[ignore = "needs ../shared"]
fn emps_gives_the_published_parameters_and_their_standard_deviations() {
    let found = Scratch::new().json(
        "identify @../shared/data/recordings/DATA_EMPS.csv --time t_s:s --position q_meas_m:m --effort force_N:N",
    );
    // Janot, Gautier and Brunot, 2019.
    for (key, published, sd) in [
        ("inertia", 95.1089, 0.1085),
        ("viscous", 203.5034, 1.146),
        ("coulomb", 20.3935, 0.1012),
        ("offset", -3.1648, 0.0444),
    ] {
        assert_relative_eq!(number(&found[key]), published, epsilon = 2.0 * sd);
        assert_relative_eq!(number(&found["sd"][key]), sd, max_relative = 0.15);
    }
}

#[test]
fn a_twins_masses_and_friction_come_back_and_the_new_rig_follows_better() {
    let scratch = Scratch::new();
    let before = scratch.json("run @rigs/flying-carrier.toml --sim --fast --periods 5 --out run");
    let found = scratch.json("identify run --out tuned/rig.toml");
    assert_relative_eq!(number(&found["masses"]["carrier_mass"]), 1.05, max_relative = 0.005);
    assert_relative_eq!(number(&found["masses"]["crank_inertia"]), 1200e-6, max_relative = 0.02);
    assert_relative_eq!(number(&found["coulomb"]), 0.1, max_relative = 0.05);
    assert_relative_eq!(number(&found["viscous"]), 0.002, max_relative = 0.1);
    // The twin's drive reports the mean torque of the last cycle.
    assert_relative_eq!(number(&found["delay"]), -0.5e-3, epsilon = 1e-4);
    assert_eq!((&found["inseparable"], &found["simulated"]), (&json!([["coulomb", "offset"]]), &json!(true)));
    let after = scratch.json("run tuned/rig.toml --sim --fast --periods 5");
    assert!(
        number(&after["peak_following_error_deg"]) < 0.5 * number(&before["peak_following_error_deg"]),
        "{before}\n{after}"
    );
}

#[test]
fn of_masses_that_cannot_be_told_apart_the_least_keeps_the_rigs_value() {
    let scratch = Scratch::new();
    let masses = ["crank_mass=0.4kg", "coupler_mass=0.3kg", "coupler_inertia=300kg*mm^2"];
    let set = masses.map(|mass| format!("--set mechanism.{mass}")).join(" ");
    let rig = format!("@rigs/slider-crank.toml {set} --set mechanism.gravity=['-3m/s^2','-9.81m/s^2']");
    scratch.json(&format!("plan {rig} --set mechanism.slider_mass=1.2kg --csv true.csv"));
    let found = scratch.json(&format!("identify true.csv --rig {rig} --position input --effort torque --delay 0ms"));
    assert_relative_eq!(number(&found["masses"]["slider_mass"]), 1.2, max_relative = 0.02);
    assert!(found["sd"]["coupler_inertia"].is_null(), "{found}");
}

#[test]
fn the_inertia_curve_of_a_geared_twin_is_that_of_the_closed_form() {
    let scratch = Scratch::new();
    scratch
        .run("run @rigs/slider-crank.toml --sim --fast --periods 4 --out run --set twin.mechanism.slider_mass=1.2kg")
        .exits(0);
    scratch.json("identify run --model curve --orders 4 --csv curve.csv --out new.toml");
    for line in scratch.read("curve.csv").lines().skip(1).step_by(15) {
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let (sin, cos) = cells[0].to_radians().sin_cos();
        let lever = 0.05 * sin * (1.0 + 0.05 * cos / (0.15f64.powi(2) - (0.05 * sin).powi(2)).sqrt());
        assert_relative_eq!(cells[1], 250e-6 + 9.0 * 500e-6 + 1.2 * lever * lever, max_relative = 0.01);
    }
    assert_relative_eq!(number(&scratch.json("analyze new.toml")["stroke_mm"]), 100.0, epsilon = 1e-3);
    scratch.run("run new.toml --sim --fast --periods 1").exits(0);
}

#[test]
#[ignore = "needs some seconds of CPU"]
fn the_end_of_a_long_recording_counts_as_its_start_does() {
    let scratch = Scratch::new();
    // A mass of 2 kg at 1 kHz, and 3 kg in the second half.
    let row = |step: u32| {
        let (wave, mass) = ((f64::from(step) / 100.0).sin(), if step < 200_000 { 2.0 } else { 3.0 });
        format!("{step},{wave:.7},{:.3}\n", -100.0 * mass * wave)
    };
    scratch.write("log.csv", "time [ms],x [m],F [N]\n".to_owned() + &(0..400_000).map(row).collect::<String>());
    let found = scratch.json("identify log.csv --position x --effort F --delay 0ms");
    assert_relative_eq!(number(&found["inertia"]), 2.5, epsilon = 0.01);
}

#[test]
fn a_wrapped_angle_in_a_foreign_table_gives_a_rig() {
    let scratch = Scratch::new();
    let row = |step: u32| {
        let time = f64::from(step) / 500.0;
        let (slow, fast) = ((2.0 * time).sin_cos(), (9.0 * time).sin_cos());
        let (angle, speed, acceleration) =
            (5.0 * slow.0 + fast.0, 10.0 * slow.1 + 9.0 * fast.1, -20.0 * slow.0 - 81.0 * fast.0);
        let torque = 0.004 * acceleration + 0.2 * speed.signum() + 0.01 * speed;
        format!("{};{:.4};{:.2}\n", 2 * step, angle.to_degrees().rem_euclid(360.0), 1e3 * torque).replace('.', ",")
    };
    scratch.write("log.csv", "Zeit / ms;Winkel / °;M / mNm\n".to_owned() + &(0..3000).map(row).collect::<String>());
    let found = scratch.json("identify log.csv --position Winkel --effort M --out rig.toml");
    assert_relative_eq!(
        ["inertia", "coulomb", "viscous"].map(|key| number(&found[key]))[..],
        [0.004, 0.2, 0.01],
        max_relative = 1e-3
    );
    scratch.run("analyze rig.toml").exits(0);
    for (flags, cause) in [
        ("", "needs --position and --effort"),
        ("--position 2 --effort 1", "expected a torque"),
        ("--position 2 --effort 3 --time 2:s", "the time goes backwards"),
        ("--position 2 --effort 3 --model masses", "--rig"),
        ("--position 2 --effort 3 --rig @rigs/slider-crank.toml --masses slider", "it has crank_mass, crank_inertia"),
        ("--position 2 --effort 3 --cutoff 200Hz", "80.000 Hz"),
    ] {
        scratch.run(&format!("identify log.csv {flags}")).exits(2).says(cause);
    }
}

#[test]
fn a_runs_torque_passes_its_own_gear() {
    let scratch = Scratch::new();
    scratch.json("run @rigs/slider-crank.toml --sim --fast --periods 2 --out run");
    let rig = std::fs::read_to_string(crate::support::project("rigs/slider-crank.toml")).unwrap();
    scratch.write("mechanism.toml", &rig[..rig.find("[motion]").unwrap()]);
    let masses = &scratch.json("identify run --rig mechanism.toml")["masses"];
    assert_relative_eq!(number(&masses["slider_mass"]), 1.0, max_relative = 0.01);
    // Without a drive in the rig, the motor's inertia counts as the crank's.
    assert_relative_eq!(number(&masses["crank_inertia"]), 250e-6 + 9.0 * 500e-6, max_relative = 0.01);
    scratch.run("identify run --set drive.main.gear_ratio=2").exits(2).says("recorded with 3");
}

#[test]
fn a_torque_taken_at_sync_and_an_elastic_shaft_leave_the_masses_within_five_percent() {
    // The twin's masses are not the rig's, so the feed-forward does not give the answer away.
    let twin = "--set twin.mechanism.slider_mass=1.2kg --set twin.mechanism.crank_inertia=2200kg*mm^2";
    let (slider, inertia) = (1.2, 2200e-6 + 9.0 * 200e-6 + 1.2 * 1.287e-3);
    for (stiffness, resonance) in [(6907, None), (27, Some(24.0))] {
        let scratch = Scratch::new();
        let shaft = format!("--set drive.main.stiffness= --set twin.drive.main.stiffness={stiffness}Nm/rad");
        scratch.run(&format!("run elastic-shaft --sim --fast --periods 4 --out run {twin} {shaft}"));
        let ran = scratch.run("identify run --json").exits(0).says("one phase of a ripple");
        let found = ran.json();
        for (value, key, truth) in
            [(&found["inertia"], "inertia", inertia), (&found["masses"]["slider_mass"], "slider_mass", slider)]
        {
            let (error, sd) = ((number(value) - truth).abs(), number(&found["sd"][key]));
            assert!(error < (0.05 * truth).min(2.5 * sd) && sd < 0.06 * truth, "{key}: {found}");
        }
        assert_relative_eq!(number(&found["coulomb"]), 0.1, max_relative = 0.2);
        match resonance {
            Some(hertz) => assert_relative_eq!(number(&found["resonance_hz"]), hertz, max_relative = 0.1),
            None => assert!(found["resonance_hz"].is_null(), "{found}"),
        }
    }
}

#[test]
fn a_stored_run_whose_drive_reported_the_instant_torque_gives_the_twins_inertia() {
    let found = Scratch::new().json("identify @data/simulated-good");
    assert_relative_eq!(number(&found["masses"]["crank_inertia"]), 1200e-6, max_relative = 0.02);
}
