//! The diagnosis on the elastic twin: one fault, two, and shapes that are in no candidate. The shaft is either a stiff one
//! that the model does not know, or a soft one that it does.

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::*;
use crate::analysis::Monitor;
use crate::record::Run;
use crate::session::Recording;

const KINDS: usize = 12;
/// These further kinds show only on a soft shaft.
const KINDS_OF_LOAD: usize = 4;
const SHAPES: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Shaft {
    Unknown,
    Modelled,
}

#[derive(Debug, Clone)]
struct Planted {
    cause: &'static str,
    size: f64,
    key: String,
}

/// The rig has 0.1 Nm, 0.004 Nm s/rad, 1500 kg mm² and 1 kg. The sizes suit a shaft of this `stiffness`.
fn plant_on_load(kind: usize, stiffness: f64, rng: &mut Rng) -> Planted {
    let size = (1.0 + rng.f64()) * (stiffness / 27.0).sqrt();
    let (cause, size, key) = match kind {
        0 => (
            "coulomb friction",
            0.15 * size,
            format!("twin.friction={{coulomb='{0}Nm',breakaway='{1}Nm'}}", 0.1 + 0.15 * size, 0.15 + 0.15 * size),
        ),
        1 => ("viscous friction", 0.008 * size, format!("twin.friction.viscous={}Nm*s/rad", 0.004 + 0.008 * size)),
        2 => ("crank inertia", 5e-4 * size, format!("twin.mechanism.crank_inertia={}kg*m^2", 15e-4 + 5e-4 * size)),
        _ => ("moving mass", 20.0 * size, format!("twin.mechanism.slider_mass={}kg", 1.0 + 0.2 * size)),
    };
    Planted { cause, size, key }
}

/// `stiffness` is the model's, which is infinite if it has none.
fn plant(kind: usize, stiffness: f64, rng: &mut Rng) -> Planted {
    if let Some(kind) = kind.checked_sub(KINDS) {
        return plant_on_load(kind, stiffness, rng);
    }
    let sign = if rng.bool() { 1.0 } else { -1.0 };
    let (angle, order) = (rng.u32(..360), rng.u32(1..3));
    let mut between = |low: f64, high: f64| low * (high / low).powf(rng.f64());
    let (cause, size) = [
        ("sensor offset", sign * between(0.3, 1.5)),
        ("sensor gain", sign * between(0.5, 2.0)),
        ("sensor eccentricity", between(0.3, 1.5)),
        ("sensor delay", between(0.5, 3.0)),
        ("crank zero", sign * between(0.4, 2.0)),
        ("backlash", between(0.4, 1.5)),
        ("crank length", sign * between(0.3, 1.0)),
        ("loss of contact", between(1.0, 3.0)),
        (
            "compliance",
            if stiffness.is_finite() { between(0.2, 0.5) * stiffness.recip().to_degrees() } else { between(0.15, 2.1) },
        ),
        ("transmission error", between(0.3, 1.0)),
        ("transmission error", between(0.2, 0.6)),
        ("slip", sign * between(0.7, 3.0)),
    ][kind];
    let key = match kind {
        0 => format!("twin.sensor.slider.offset={size}mm"),
        1 => format!("twin.sensor.slider.gain={size}%"),
        2 => format!("twin.sensor.slider.eccentricity={size}mm"),
        3 => format!("twin.sensor.slider.delay={size}ms"),
        4 => format!("twin.drive.main.zero_error={size}deg"),
        5 => format!("twin.drive.main.backlash={size}deg"),
        6 => format!("twin.mechanism.crank={}mm", 50.0 + size),
        7 => format!("twin.lift_off={{from='{angle}deg',to='{}deg',height='{size}mm'}}", angle + 80),
        8 => format!("twin.drive.main.stiffness={}Nm/rad", (size.to_radians() + stiffness.recip()).recip()),
        9 | 10 => {
            let of = if kind == 9 { "crank" } else { "motor" };
            format!(
                "twin.drive.main.transmission_error={{of='{of}',order={order},amplitude='{size}deg',phase='{angle}deg'}}"
            )
        }
        _ => format!("twin.drive.main.slip={{at='{}s',by='{size}deg'}}", between(1.2, 2.4)),
    };
    Planted { cause, size, key }
}

/// An error of the slider in metres, from the time and the crank's angle.
fn foreign_shape(shape: usize, rng: &mut Rng) -> impl Fn(f64, f64) -> f64 + use<> {
    let (size, phase, pitch) = (0.4e-3 + 1e-3 * rng.f64(), TAU * rng.f64(), 1.0 + rng.f64());
    move |time, angle| {
        let turn = ((angle + phase) / TAU).rem_euclid(1.0);
        size * match shape {
            0 => (TAU * 11.3 * pitch * time + phase).sin(),
            1 => 2.0 * turn - 1.0,
            2 => (3.0 * angle + phase).sin().signum(),
            3 => (time / pitch).powi(2) / 3.0 - 0.5,
            4 => (3.7 * pitch * angle + phase).sin(),
            _ => (5.0 * angle + phase).sin() + 0.7 * (8.0 * angle).cos() + 0.5 * (3.0 * angle - phase).sin(),
        }
    }
}

/// Half of the benches have an encoder on the crank besides the sensor on the slider.
fn findings(planted: &[Planted], stiffness: f64, shape: Option<usize>, rng: &mut Rng) -> Vec<Finding> {
    let mut overrides = match stiffness.is_finite() {
        true => vec![format!("drive.main.stiffness={stiffness}Nm/rad")],
        false => vec!["drive.main.stiffness=".to_owned(), "twin.drive.main.stiffness=6907Nm/rad".to_owned()],
    };
    overrides.push("sensor.slider.tolerance=0.3mm".to_owned());
    overrides.extend(
        if rng.bool() {
            ["sensor.crank=", "twin.sensor.crank="]
        } else {
            ["sensor.crank.tolerance=0.3deg", "twin.sensor.crank.noise=0.005deg"]
        }
        .map(String::from),
    );
    overrides.extend([
        format!("twin.seed={}", rng.u32(..)),
        format!("twin.start={}deg", rng.u32(..360)),
        format!("twin.sensor.slider.noise={}mm", 0.003 + 0.027 * rng.f64()),
        format!("twin.sensor.slider.eccentricity_angle={}deg", rng.u32(..360)),
        format!("twin.drive.main.reported_torque={}", ["mean", "instant"][rng.usize(..2)]),
    ]);
    // A whole table must come before a key of it.
    let mut keys: Vec<_> = planted.iter().map(|planted| planted.key.clone()).collect();
    keys.sort_by_key(|key| !key.starts_with("twin.friction="));
    overrides.extend(keys);
    let rig = testing::rig("elastic-shaft", &overrides.iter().map(String::as_str).collect::<Vec<_>>());
    let (prepared, folder) = (Prepared::new(rig).unwrap(), tempfile::tempdir().unwrap());
    let recording = if shape.is_some() { Recording::In(folder.path().into()) } else { Recording::Off };
    let options = Options { speed: 0.6 + 0.4 * rng.f64(), recording, ..Options::rehearsal(5) };
    let summary = simulate(&prepared, options).unwrap().summary;
    let Some(error) = shape.map(|shape| foreign_shape(shape, rng)) else { return summary.findings };
    let (rig, mut monitor) = (&prepared.rig, Monitor::new(&prepared.rig.for_analysis(), prepared.rig.control.cycle));
    for mut sample in Run::open(folder.path()).unwrap().samples().unwrap().map(Result::unwrap) {
        if let (Some(reading), Some(drive)) = (&mut sample.readings[0], sample.drives[0]) {
            reading.raw += error(sample.time, drive.position) / rig.channels[0].scale;
        }
        monitor.push(&sample);
    }
    monitor.finish().findings
}

#[derive(Debug, Default, Clone, Copy)]
struct Score {
    /// Each planted cause is named, and sized within 10 % or two stated standard deviations. A foreign shape is `unexplained`.
    right: usize,
    /// A rank holds no planted cause, and its size is stated to better than a third.
    confidently_wrong: usize,
}

fn trial(shaft: Shaft, faults: usize, seed: usize) -> Score {
    let mut rng = Rng::with_seed((1000 * faults + seed) as u64);
    let (kinds, stiffness) = match shaft {
        Shaft::Unknown => (KINDS, f64::INFINITY),
        Shaft::Modelled => (KINDS + KINDS_OF_LOAD, 27.0 * 6f64.powf(rng.f64())),
    };
    // Two errors of the gear would need one key, so the second fault skips them.
    let second = (seed + 1 + rng.usize(..kinds - 1)) % kinds;
    let second = if (9..=10).contains(&second) && (9..=10).contains(&(seed % kinds)) { 0 } else { second };
    let planted: Vec<_> =
        [seed % kinds, second].into_iter().take(faults).map(|kind| plant(kind, stiffness, &mut rng)).collect();
    let found = findings(&planted, stiffness, (faults == 0).then_some(seed % SHAPES), &mut rng);
    let fits = |planted: &Planted, finding: &Finding| {
        finding.cause == planted.cause
            && (finding.value - planted.size).abs() <= (0.1 * planted.size.abs()).max(2.0 * finding.uncertainty)
    };
    let is_wrong = |finding: &Finding| {
        let has_planted =
            |other: &Finding| other.rank == finding.rank && planted.iter().any(|it| it.cause == other.cause);
        finding.cause != "unexplained"
            && finding.value.abs() > 3.0 * finding.uncertainty
            && !found.iter().any(has_planted)
    };
    let is_named = planted.iter().all(|planted| found.iter().any(|finding| fits(planted, finding)));
    let wrong = found.iter().any(is_wrong);
    let right = !wrong && is_named && (faults > 0 || found.iter().any(|finding| finding.cause == "unexplained"));
    if !right {
        let brief = |it: &Finding| format!("{}. {} {:.4}±{:.4}", it.rank, it.title(), it.value, it.uncertainty);
        let planted: Vec<_> = planted.iter().map(|it| format!("{} {:.4}", it.cause, it.size)).collect();
        println!(
            "{faults}/{seed} at {stiffness:.0} Nm/rad wrong={wrong} {planted:?}: {}",
            found.iter().map(brief).collect::<Vec<_>>().join(", ")
        );
    }
    Score { right: right.into(), confidently_wrong: wrong.into() }
}

fn campaign(shaft: Shaft, faults: usize, runs: usize) -> Score {
    let add = |a: Score, b: Score| Score {
        right: a.right + b.right,
        confidently_wrong: a.confidently_wrong + b.confidently_wrong,
    };
    let score = (0..runs).into_par_iter().map(|seed| trial(shaft, faults, seed)).reduce(Score::default, add);
    println!("{shaft:?}: {runs} runs with {}: {score:?}", ["a foreign shape", "one fault", "two faults"][faults]);
    score
}

#[test]
fn each_fault_is_named_and_no_foreign_shape_is() {
    assert_eq!((campaign(Shaft::Unknown, 1, KINDS).right, campaign(Shaft::Unknown, 0, SHAPES).right), (KINDS, SHAPES));
}

#[test]
fn a_shaft_without_play_is_no_backlash() {
    for stiffness in [27.0, 155.4, 621.6] {
        let key = format!("twin.drive.main.stiffness={stiffness}Nm/rad");
        let found = findings(&[Planted { cause: "", size: 0.0, key }], f64::INFINITY, None, &mut Rng::with_seed(1));
        let size = f64::to_degrees(1.0 / stiffness);
        assert!(
            found[0].cause == "compliance"
                && (found[0].value - size).abs() < 2.0 * found[0].uncertainty.max(0.05 * size),
            "{found:#?}"
        );
        assert!(found[1..].iter().all(|finding| finding.cause == "unexplained"), "{found:#?}");
    }
}

#[test]
fn on_a_modelled_shaft_each_fault_is_named_and_so_is_a_wrong_load() {
    assert_eq!(campaign(Shaft::Modelled, 1, KINDS + KINDS_OF_LOAD).right, KINDS + KINDS_OF_LOAD);
}

#[test]
fn a_healthy_shaft_has_no_finding() {
    for stiffness in [27.0, 155.4] {
        let found = findings(&[], stiffness, None, &mut Rng::with_seed(1));
        assert!(found.is_empty(), "{found:#?}");
    }
}

#[test]
fn the_doubt_of_a_backlash_covers_the_twist_in_it() {
    let keys = ["twin.drive.main.stiffness=155.4Nm/rad", "twin.drive.main.backlash=0.3deg"];
    let planted = keys.map(|key| Planted { cause: "", size: 0.0, key: key.to_owned() });
    let found = findings(&planted, f64::INFINITY, None, &mut Rng::with_seed(1));
    let play = found.iter().find(|finding| finding.cause == "backlash").unwrap();
    assert!((play.value - 0.3).abs() < 2.5 * play.uncertainty, "{found:#?}");
}

#[test]
#[ignore = "two campaigns of 420 runs"]
fn eight_hundred_elastic_twins() {
    for (shaft, percent) in [(Shaft::Unknown, 95), (Shaft::Modelled, 92)] {
        let scores = [(1, 180), (2, 180), (0, 60)].map(|(faults, runs)| campaign(shaft, faults, runs));
        let (right, wrong) =
            scores.iter().fold((0, 0), |sum, score| (sum.0 + score.right, sum.1 + score.confidently_wrong));
        assert!(100 * right >= percent * 420 && 100 * wrong < 420, "{right} right and {wrong} confidently wrong");
    }
}
