//! Disc cams and `design cam`, against closed forms and a calculation from the contour's points alone.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use nalgebra::Complex;
use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Scratch, number, project};

type Plane = Complex<f64>;

#[test]
fn an_eccentric_disc_is_a_slider_crank() {
    let scratch = Scratch::new();
    let rim = (0..720).map(|k| Plane::from_polar(40.0, TAU * f64::from(k) / 720.0) + Plane::new(0.0, -10.0));
    scratch
        .write("disc.csv", rim.fold("x [mm],y [mm]\n".to_owned(), |text, at| format!("{text}{},{}\n", at.re, at.im)));
    let keys = "contour = 'disc.csv'\nroller_radius = '10 mm'\nfollower_mass = '1 kg'\nspring = { rate = '2 N/mm', preload = '20 N' }";
    scratch.write("rig.toml", format!("format = 1\n[mechanism]\nkind = 'disc-cam'\n{keys}"));
    let json = scratch.json("analyze rig.toml --csv a.csv");
    for row in scratch.rows("a.csv") {
        let (sin, cos) = row[0].to_radians().sin_cos();
        assert!((row[1] - ((2500.0 - 100.0 * sin * sin).sqrt() - 10.0 * cos - 40.0)).abs() < 1e-5);
    }
    assert_relative_eq!(number(&json["max_pressure_angle_deg"]), 0.2f64.asin().to_degrees(), max_relative = 1e-4);
    assert_relative_eq!(number(&json["min_curvature_radius_mm"]), 40.0, max_relative = 1e-3);
    // At the top the spring gives 60 N, and the follower slows at e·ω²·(1 + e/l).
    assert_relative_eq!(
        number(&json["lift_off_speed_rpm"]),
        (60.0f64 / 0.012).sqrt() * 60.0 / TAU,
        max_relative = 1e-3
    );
}

#[test]
fn a_cycloidal_contour_gives_the_lift_of_the_ghent_cam() {
    let scratch = Scratch::new();
    let segments = "[{ angle = '180 deg', to = '30 mm', law = 'cycloidal' }, { angle = '180 deg', to = '0 mm', law = 'cycloidal' }]";
    let keys =
        format!("base_radius = '17.5 mm'\nroller_radius = '6.5 mm'\nsegments_give = 'radius'\nsegment = {segments}");
    scratch.write("rig.toml", format!("format = 1\n[mechanism]\nkind = 'disc-cam'\n{keys}"));
    scratch.run("analyze rig.toml --step 2deg --csv a.csv").exits(0);
    std::fs::copy(project("rigs/cam-lift.csv"), scratch.path("lift.csv")).unwrap();
    for (ours, table) in scratch.rows("a.csv").iter().zip(scratch.rows("lift.csv")) {
        assert!((ours[1] - table[1]).abs() < 1e-3, "{ours:?} and {table:?}");
    }
}

#[test]
fn a_cam_that_cannot_be_made_is_refused_with_the_condition_that_binds() {
    let scratch = Scratch::new();
    let task = "design cam --lift 20mm --rise 60deg --out rig.toml";
    for (flags, binding) in [
        ("--base 20mm", "pressure angle"),
        ("--max-radius 60mm", "pressure angle"),
        ("--base 10mm --roller 30mm --pressure-angle 70deg", "curvature"),
        ("--speed 600rpm --rate 1N/mm --preload 5N", "lift-off"),
    ] {
        let json = scratch.run(&format!("{task} {flags} --json")).exits(1).json();
        assert!(json["binding"] == binding || json["binding"] == "size" && flags.contains("max"), "{json}");
        assert!(json["nearest"]["base_radius_mm"].is_number() && !scratch.path("rig.toml").exists());
    }
    scratch.run("design cam --lift 20mm --rise 200deg").exits(2).says("more than a turn");
    scratch.run("design cam --segment 90deg,20mm --segment 90deg,5mm").exits(2).says("back to zero");
    scratch.run("design cam --lift 20deg --rise 90deg").exits(2).says("--arm");
    let undercut = "--set mechanism.roller_radius=41mm --set mechanism.base_radius=1mm";
    scratch.run(&format!("analyze @rigs/disc-cam.toml {undercut}")).exits(2).says("undercut");
}

#[test]
fn check_warns_of_the_speed_at_which_the_follower_lifts_off() {
    let scratch = Scratch::new();
    let speed = number(&scratch.json("analyze @rigs/disc-cam.toml")["lift_off_speed_rpm"]);
    let check = |share: f64| {
        scratch.json(&format!("check @rigs/disc-cam.toml --set motion.period={}s", 60.0 / (share * speed)))
    };
    let (slow, fast) = (check(0.5), check(1.05));
    assert_relative_eq!(number(&slow["lift_off_speed_rpm"]), speed);
    assert!(!slow["warnings"].to_string().contains("lifts off"));
    assert!(fast["warnings"].to_string().contains("lifts off at 95 % of the planned speed"), "{fast}");
}

#[test]
fn on_the_twin_the_follower_leaves_the_cam_above_that_speed_only() {
    let scratch = Scratch::new();
    let speed = number(&scratch.json("analyze @rigs/disc-cam.toml")["lift_off_speed_rpm"]);
    let run = |share: f64| {
        scratch.run(&format!(
            "run @rigs/disc-cam.toml --set motion.period={}s --sim --fast --periods 4 --json",
            60.0 / (share * speed)
        ))
    };
    assert!(number(&run(0.98).exits(0).json()["sensors"]["lift"]["max"]) < 0.05);
    assert!(number(&run(1.2).exits(1).json()["sensors"]["lift"]["max"]) > 0.5);
}

/// A motion law by its name.
type Law = (&'static str, fn(f64) -> f64);

/// A cam that is known to work: the limits of the task are taken from it. Lengths are in mm.
struct Task {
    law: Law,
    /// Of the rise, the dwell and the return, in degrees.
    angles: [f64; 3],
    lift: f64,
    roller: f64,
    offset: f64,
    /// The pivot's distance, the arm and its side, if the follower swings.
    arm: Option<[f64; 3]>,
    mass: f64,
    rpm: f64,
}

/// What follows from the roller's path by differences.
struct Found {
    pressure_angle: f64,
    convex_radius: f64,
    greatest_radius: f64,
}

impl Task {
    fn draw(seed: u64) -> (Self, f64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        let laws: [Law; 4] = [
            ("cycloidal", |u| u - (TAU * u).sin() / TAU),
            ("harmonic", |u| 0.5 - 0.5 * (PI * u).cos()),
            ("polynomial-5", |u| u.powi(3) * (10.0 - 15.0 * u + 6.0 * u * u)),
            ("polynomial-7", |u| u.powi(4) * (35.0 - 84.0 * u + 70.0 * u * u - 20.0 * u.powi(3))),
        ];
        let (stroke, angles) =
            (between(3.0, 60.0), [between(50.0, 150.0), between(0.0, 55.0), between(50.0, 150.0)].map(f64::round));
        let (base, roller) = (stroke * between(1.5, 5.0), stroke * between(0.15, 0.6));
        let length = (base + stroke) * between(1.4, 3.0);
        let pivot = length.hypot(base + roller + 0.5 * stroke) * between(0.96, 1.04);
        let arm = (seed % 3 == 2).then_some([pivot, length, if seed.is_multiple_of(2) { 1.0 } else { -1.0 }]);
        let offset = if seed % 3 == 1 { base * between(-0.2, 0.3) } else { 0.0 };
        let (lift, mass, rpm) = (stroke / arm.map_or(1.0, |_| length), between(0.1, 3.0), between(30.0, 600.0));
        (Self { law: laws[seed as usize % 4], angles, lift, roller, offset, arm, mass, rpm }, base)
    }

    fn lift_at(&self, degrees: f64) -> f64 {
        let ([rise, dwell, fall], degrees) = (self.angles, degrees.rem_euclid(360.0));
        self.lift
            * (self.law.1((degrees / rise).min(1.0)) - self.law.1(((degrees - rise - dwell) / fall).clamp(0.0, 1.0)))
    }

    fn centre(&self, base: f64, lift: f64) -> Plane {
        let prime = base + self.roller;
        let Some([pivot, arm, side]) = self.arm else {
            return Plane::new(self.offset, (prime * prime - self.offset.powi(2)).sqrt() + lift);
        };
        let angle = ((pivot * pivot + arm * arm - prime * prime) / (2.0 * pivot * arm)).acos() + lift;
        Plane::new(pivot - arm * angle.cos(), side * arm * angle.sin())
    }

    fn pitch(&self, base: f64, degrees: f64) -> Plane {
        self.centre(base, self.lift_at(degrees)) * Plane::from_polar(1.0, -degrees.to_radians())
    }

    fn examine(&self, base: f64) -> Found {
        let mut found = Found { pressure_angle: 0.0, convex_radius: f64::INFINITY, greatest_radius: 0.0 };
        for degrees in (0..7200).map(|k| 0.05 * f64::from(k)) {
            let [a, b, c] = [-0.01, 0.0, 0.01].map(|step| self.pitch(base, degrees + step));
            let lift = self.lift_at(degrees);
            let heading = (self.centre(base, lift + 1e-7) - self.centre(base, lift))
                * Plane::from_polar(1.0, -degrees.to_radians());
            found.pressure_angle = found.pressure_angle.max((heading / (c - a)).arg().cos().abs().asin().to_degrees());
            // The circle through three neighbouring points.
            let radius = -(c - a).norm() / (2.0 * ((c - b) / (b - a)).arg().sin());
            found.convex_radius =
                if radius > 0.0 { found.convex_radius.min(radius - self.roller) } else { found.convex_radius };
            found.greatest_radius = found.greatest_radius.max(b.norm() - self.roller);
        }
        found
    }

    fn flags(&self, limits: &Found) -> String {
        let follower = match self.arm {
            Some([pivot, arm, side]) => {
                format!(
                    "--lift {}rad --arm {arm}mm --pivot-distance {pivot}mm --side {}",
                    self.lift,
                    if side > 0.0 { "left" } else { "right" }
                )
            }
            None => format!("--lift {}mm --offset {}mm", self.lift, self.offset),
        };
        let ([rise, dwell, fall], Self { law: (law, _), roller, mass, rpm, .. }) = (self.angles, self);
        format!(
            "{follower} --rise {rise}deg --dwell {dwell}deg --return {fall}deg --law {law} --roller {roller}mm --mass {mass}kg \
             --speed {rpm}rpm --pressure-angle {}deg --min-curvature-radius {}mm --max-radius {}mm",
            limits.pressure_angle, limits.convex_radius, limits.greatest_radius
        )
    }

    fn lift_off_rpm(&self, design: &Value) -> f64 {
        let (unit, mass, rate, preload) = match self.arm {
            Some([_, arm, _]) => {
                (1.0, self.mass * arm * arm * 1e-6, number(&design["rate_nm_per_rad"]), number(&design["preload_nm"]))
            }
            None => (1e-3, self.mass, 1e3 * number(&design["rate_n_per_mm"]), number(&design["preload_n"])),
        };
        let squared = (0..7200).map(|k| 0.05 * f64::from(k)).filter_map(|degrees| {
            let [a, b, c] = [-0.01, 0.0, 0.01].map(|step| unit * self.lift_at(degrees + step));
            let pull = mass * (2.0 * b - a - c) / 0.01f64.to_radians().powi(2);
            (pull > 0.0).then(|| (preload + rate * b) / pull)
        });
        squared.fold(f64::INFINITY, f64::min).sqrt() * 60.0 / TAU
    }
}

/// The points of the first polyline on the layer `CUT`.
fn cut(dxf: &str) -> Vec<Plane> {
    let lines: Vec<_> = dxf.lines().map(str::trim).collect();
    let pairs: Vec<_> = lines.chunks(2).collect();
    let entity = pairs
        .split(|pair| pair[0] == "0")
        .find(|it| it.contains(&&["8", "CUT"][..]) && it.iter().any(|pair| pair[0] == "90"));
    let values = |code: &'static str| {
        entity.unwrap().iter().filter(move |pair| pair[0] == code).map(|pair| pair[1].parse().unwrap())
    };
    values("10").zip(values("20")).map(|(x, y)| Plane::new(x, y)).collect()
}

/// With its base circle and its figures; `None` if the cam of this seed is none that an engineer would build.
fn known_cam(seed: u64) -> Option<(Task, f64, Found)> {
    let (task, known) = Task::draw(seed);
    let sample = task.examine(known);
    let clears_pivot = task.arm.is_none_or(|[pivot, ..]| sample.greatest_radius < 0.98 * pivot - task.roller);
    (sample.pressure_angle < 50.0 && sample.convex_radius > 0.3 * task.roller && clears_pivot)
        .then_some((task, known, sample))
}

/// Gives the run's peak torque over the planned one.
fn solve((task, known, sample): (Task, f64, Found)) -> f64 {
    let limits = Found {
        pressure_angle: 1.01 * sample.pressure_angle,
        convex_radius: 0.99 * sample.convex_radius.min(task.roller),
        greatest_radius: 1.01 * sample.greatest_radius,
    };
    let (scratch, flags) = (Scratch::new(), task.flags(&limits));
    let design = scratch.json(&format!("design cam {flags} --out rig.toml --dxf cam.dxf"));
    let base = number(&design["base_radius_mm"]);
    let found = task.examine(base);
    let close = |key: &str, value: f64| {
        assert!((number(&design[key]) / value - 1.0).abs() < 2e-3, "{key} {value}: {flags}\n{design}")
    };
    close("max_pressure_angle_deg", found.pressure_angle);
    close("min_curvature_radius_mm", found.convex_radius);
    close("lift_off_speed_rpm", task.lift_off_rpm(&design));
    assert!(found.pressure_angle <= limits.pressure_angle && found.convex_radius >= limits.convex_radius, "{flags}");
    assert!(base <= known + 0.1 && task.lift_off_rpm(&design) >= 1.25 * task.rpm, "{flags}");

    // Wherever the law puts the roller, it touches the drawn contour.
    let contour = cut(&scratch.read("cam.dxf"));
    for centre in (0..97).map(|k| task.pitch(base, 3.7 * f64::from(k))) {
        let gap = |pair: &[Plane]| {
            let along = ((centre - pair[0]) / (pair[1] - pair[0])).re.clamp(0.0, 1.0);
            (centre - pair[0] - (pair[1] - pair[0]) * along).norm()
        };
        assert!((contour.windows(2).map(gap).fold(f64::INFINITY, f64::min) - task.roller).abs() < 0.005, "{flags}");
    }
    let run = scratch.run("run rig.toml --sim --fast --periods 2 --json");
    assert!(run.code == 0 && run.json()["verdict"] == "pass", "{flags}\n{}", run.stdout);
    let share = number(&run.json()["peak_torque_nm"]) / number(&scratch.json("plan rig.toml")["peak_torque_nm"]);
    assert!((0.8..1.25).contains(&share), "{share} of the planned torque: {flags}");
    share
}

fn campaign(count: usize) {
    let tasks: Vec<_> = (0..).filter_map(known_cam).take(count).collect();
    let shares: Vec<f64> = tasks.into_par_iter().map(solve).collect();
    let [least, most] = [f64::min, f64::max].map(|pick| shares.iter().copied().reduce(pick).unwrap());
    println!("{} tasks; the twin takes {least:.3} to {most:.3} of the planned torque", shares.len());
}

#[test]
fn seeded_tasks_are_solved_confirmed_and_run() {
    campaign(6);
}

#[test]
#[ignore = "takes a minute"]
fn so_are_two_hundred() {
    campaign(200);
}
