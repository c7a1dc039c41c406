use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::support::Scratch;

/// The figures that the page carries for programs.
fn embedded(html: &str) -> Value {
    let (_, rest) = html.split_once("id=\"figures\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

#[track_caller]
fn assert_in_order(html: &str, parts: &[&str]) {
    let mut rest = html.split_once("<main>").unwrap().1;
    for part in parts {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("no `{part}` in its place")).1;
    }
}

#[test]
fn a_report_holds_the_figures_of_its_run_and_refers_to_nothing_outside() {
    let scratch = Scratch::new();
    let live = scratch.json("run slider-crank --sim --fast --periods 3 --out r --operator Ada");
    let mut figures = scratch.json("report r");
    for key in ["verdict", "sensors", "peak_torque_nm", "peak_following_error_deg", "timing", "simulated"] {
        assert_eq!(figures[key], live[key], "{key}");
    }
    let html = scratch.read("r/report.html");
    assert_eq!(figures.as_object_mut().unwrap().shift_remove("file").unwrap(), "r/report.html");
    assert_eq!(embedded(&html), figures);
    let hash: String = Sha256::digest(scratch.read("r/samples.csv")).iter().map(|byte| format!("{byte:02x}")).collect();
    let parts = [
        "PASS",
        "SIMULATED",
        "of the inner dead centre",
        "Ada",
        &hash,
        "drive.main",
        "residual [mm]",
        "torque [Nm]",
        "Method",
        "[mechanism]",
    ];
    assert_in_order(&html, &parts);
    assert!(["src=", "href=", "url(", "@import"].iter().all(|reference| !html.contains(reference)));
    scratch.run("report r").exits(2).says("--force");
}

#[test]
fn a_failed_comparison_says_so_first_and_names_what_was_fitted() {
    let scratch = Scratch::new();
    let row = |degrees: i32| {
        let angle = f64::from(degrees).to_radians();
        let travel = 50.0 * angle.cos() + (150_f64.powi(2) - (50.0 * angle.sin()).powi(2)).sqrt() - 100.0;
        format!("{degrees},{}\n", travel + if degrees == 200 { 3.0 } else { 1.0 })
    };
    scratch.write("t.csv", "a [deg],s [mm]\n".to_owned() + &(0..360).map(row).collect::<String>());
    let columns = "--input a --output s --tolerance 0.3mm";
    scratch.run(&format!("report t.csv --rig slider-crank {columns}")).exits(1).says("t.html");
    assert_in_order(&scratch.read("t.html"), &["Comparison report", "FAIL", "360 of 360", "outside the band"]);
    scratch.run(&format!("compare slider-crank t.csv {columns} --fit offset --report c.html")).exits(1);
    let html = scratch.read("c.html");
    assert_in_order(&html, &["FAIL", "1 of 360", "200°", "Fitted away before judging"]);
    assert!(!html.contains("SIMULATED"));
}

#[test]
fn markup_in_names_stays_text() {
    let scratch = Scratch::new();
    let rig = std::fs::read_to_string(crate::support::project("rigs/slider-crank.toml")).unwrap();
    let named =
        rig.replace("Slider-crank with a dwell", "</script><blink>&").replace("sensor.slider", "sensor.\"<blink>\"");
    scratch.write("rig.toml", named);
    scratch.run("run rig.toml --sim --fast --periods 1 --out <blink> --operator <blink>").exits(0);
    scratch.run("report <blink> --out r.html").exits(0);
    let html = scratch.read("r.html");
    assert!(!html.contains("<blink") && html.contains("<h1>&lt;/script&gt;&lt;blink&gt;&amp;</h1>"));
    assert_eq!(embedded(&html)["name"], "</script><blink>&");
}

#[test]
fn two_axes_get_their_path() {
    let scratch = Scratch::new();
    scratch.run("run h-bot --sim --fast --periods 1 --out r").exits(0);
    scratch.run("report r").exits(0);
    assert_in_order(&scratch.read("r/report.html"), &["contour error", "Measured over predicted", "times as large"]);
}

#[test]
fn a_calibration_is_reported_at_once_or_from_its_file() {
    let scratch = Scratch::new();
    let row = |step: i32| format!("{},{}\n", step % 6, 100 + 2000 * (step % 6) + step % 5);
    scratch.write("t.csv", "<blink> [N],counts\n".to_owned() + &(0..24).map(row).collect::<String>());
    let fitted = scratch.json("calibrate t.csv --reference 1 --reading 2 --out cell.json --report now.html");
    assert_eq!(scratch.json("report cell.json")["coefficients"], fitted["coefficients"]);
    for html in ["now.html", "cell.html"].map(|name| scratch.read(name)) {
        assert_in_order(&html, &["Calibration report", "k = 2", "nonlinearity", "SHA-256", "Residuals", "Method"]);
        assert!(embedded(&html)["uncertainty"] == fitted["uncertainty"] && !html.contains("<blink"));
    }
    scratch.write("other.json", "{}");
    scratch.run("report other.json").exits(2).says("not a calibration file");
}
