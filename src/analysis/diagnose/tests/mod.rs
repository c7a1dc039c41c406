//! Faults are planted in the twin, which shares nothing with the diagnosis but the mechanism's kinematics.

mod elastic;
mod tables;

use fastrand::Rng;

use crate::analysis::summary::{Finding, Summary};
use crate::session::{Options, Prepared, simulate};
use crate::testing;

fn run(rig: &str, overrides: &[String], speed: f64) -> Summary {
    let overrides: Vec<_> = overrides.iter().map(String::as_str).collect();
    let prepared = Prepared::new(testing::rig(rig, &overrides)).unwrap();
    simulate(&prepared, Options { speed, ..Options::rehearsal(5) }).unwrap().summary
}

struct Bench {
    rig: &'static str,
    sensor: &'static str,
    unit: &'static str,
    /// In `unit`.
    tolerance: f64,
    /// In millimetres.
    links: &'static [(&'static str, f64)],
    /// In milliseconds. A polled sensor hides one within its window.
    delays: (f64, f64),
}

const BENCHES: [Bench; 2] = [
    Bench {
        rig: "flying-carrier",
        sensor: "carrier",
        unit: "mm",
        tolerance: 0.2,
        links: &[("crank", 49.5), ("coupler", 150.0), ("rocker", 150.0)],
        delays: (0.2, 2.0),
    },
    Bench {
        rig: "slider-crank",
        sensor: "slider",
        unit: "mm",
        tolerance: 0.3,
        links: &[("crank", 50.0), ("coupler", 150.0)],
        delays: (2.0, 5.0),
    },
];

/// What is planted, and what the finding should say.
#[derive(Debug)]
struct Fault {
    overrides: Vec<String>,
    cause: String,
    size: f64,
}

const KINDS: usize = 8;

fn fault(bench: &Bench, kind: usize, rng: &mut Rng) -> Fault {
    let Bench { sensor, unit, tolerance, .. } = bench;
    let sign = if rng.bool() { 1.0 } else { -1.0 };
    let (key, nominal) = bench.links[rng.usize(..bench.links.len())];
    let mut between = |low: f64, high: f64| low + (high - low) * rng.f64();
    let (angle, width) = (between(0.0, 360.0), between(40.0, 120.0));
    let (cause, size) = match kind {
        0 => ("sensor offset".to_owned(), sign * tolerance * between(0.5, 5.0)),
        1 => ("sensor gain".to_owned(), sign * between(0.3, 2.0)),
        2 => ("sensor eccentricity".to_owned(), tolerance * between(0.5, 5.0)),
        3 => ("sensor delay".to_owned(), between(bench.delays.0, bench.delays.1)),
        4 => ("crank zero".to_owned(), sign * between(0.3, 2.0)),
        5 => ("backlash".to_owned(), between(0.3, 2.0)),
        6 => (format!("{key} length"), sign * between(0.2, 1.0)),
        _ => ("loss of contact".to_owned(), tolerance * between(2.0, 10.0)),
    };
    let mut overrides = vec![match kind {
        0 => format!("twin.sensor.{sensor}.offset={size}{unit}"),
        1 => format!("twin.sensor.{sensor}.gain={size}%"),
        2 => format!("twin.sensor.{sensor}.eccentricity={size}{unit}"),
        3 => format!("twin.sensor.{sensor}.delay={size}ms"),
        4 => format!("twin.drive.main.zero_error={size}deg"),
        5 => format!("twin.drive.main.backlash={size}deg"),
        6 => format!("twin.mechanism.{key}={}mm", nominal + size),
        _ => format!("twin.lift_off={{from='{angle}deg',to='{}deg',height='{size}{unit}'}}", angle + width),
    }];
    overrides.push(format!("twin.sensor.{sensor}.eccentricity_angle={angle}deg"));
    Fault { overrides, cause, size }
}

fn first_rank<'a>(summary: &'a Summary, cause: &str) -> Option<&'a Finding> {
    summary.findings.iter().find(|finding| finding.rank == 1 && finding.cause == cause)
}

/// A twin of its own for each seed: its noise, its start and its speed.
fn twin(seed: usize, faulty: bool) -> (Fault, Summary) {
    let (bench, mut rng) = (&BENCHES[seed / KINDS % BENCHES.len()], Rng::with_seed(seed as u64));
    let mut fault = fault(bench, seed % KINDS, &mut rng);
    if !faulty {
        fault.overrides.clear();
    }
    let noise = bench.tolerance * (0.01 + 0.09 * rng.f64());
    fault.overrides.extend([
        format!("twin.seed={seed}"),
        format!("twin.start={}deg", rng.u32(..360)),
        format!("twin.sensor.{}.noise={noise}{}", bench.sensor, bench.unit),
    ]);
    let summary = run(bench.rig, &fault.overrides, 0.5 + 0.5 * rng.f64());
    (fault, summary)
}

/// How many of `twins` had their fault ranked first and sized within 10 %.
fn faulty_campaign(twins: usize) -> usize {
    let (mut right, mut grouped, mut extra, mut covered) = (0, 0, 0, 0);
    for (fault, summary) in (0..twins).map(|seed| twin(seed, true)) {
        let found = first_rank(&summary, &fault.cause);
        if found.is_some_and(|finding| (finding.value / fault.size - 1.0).abs() <= 0.1) {
            right += 1;
        } else {
            println!("missed {fault:?}: {:?}", summary.findings);
        }
        grouped += summary.findings.iter().filter(|finding| finding.rank == 1).count();
        extra += usize::from(summary.findings.iter().any(|finding| finding.rank > 1));
        covered += usize::from(found.is_some_and(|it| (it.value - fault.size).abs() <= 2.0 * it.uncertainty));
    }
    println!("of {twins}: {right} right, {covered} within two sigma, {extra} with a second cause; {grouped} in rank 1");
    right
}

/// How many of `twins` got a finding.
fn healthy_campaign(twins: usize) -> usize {
    let found = (0..twins).map(|seed| twin(seed, false).1.findings).filter(|findings| !findings.is_empty());
    let count = found.inspect(|findings| println!("found {findings:?}")).count();
    println!("of {twins} healthy twins, {count} got a finding");
    count
}

#[test]
fn each_kind_of_fault_is_named_and_sized() {
    assert_eq!(faulty_campaign(KINDS * BENCHES.len()), KINDS * BENCHES.len());
}

#[test]
fn healthy_twins_get_no_finding() {
    assert_eq!(healthy_campaign(KINDS * BENCHES.len()), 0);
}

#[test]
#[ignore = "a campaign of 400 runs"]
fn two_hundred_faulty_and_healthy_twins() {
    let (right, false_alarms) = (faulty_campaign(200), healthy_campaign(200));
    assert!(right >= 190 && false_alarms <= 4);
}

#[test]
fn two_faults_at_once_are_ranked_by_their_effect() {
    let faults = ["twin.drive.main.zero_error=1deg", "twin.sensor.carrier.offset=0.2mm"].map(String::from);
    let findings = run("flying-carrier", &faults, 1.0).findings;
    let found: Vec<_> =
        findings.iter().map(|it| (it.rank, it.cause.as_str(), (it.value * 50.0).round() / 50.0)).collect();
    // The coupler lies nearly along the travel, so a longer one shifts the carrier as an offset does.
    assert_eq!(found, [(1, "crank zero", 1.0), (2, "sensor offset", 0.2), (2, "coupler length", 0.2)]);
}

#[test]
fn at_constant_speed_a_delay_cannot_be_told_from_a_zero_error() {
    let rig = testing::rig("flying-carrier", &[]);
    let mut monitor = crate::analysis::Monitor::new(&rig.for_analysis(), 1e-3);
    for cycle in 0..2000 {
        let (time, turn) = (f64::from(cycle) * 1e-3, std::f64::consts::TAU);
        let value = rig.machine.mechanism.transfer(turn * (time - 2e-3)).value;
        monitor.push(&crate::analysis::tests::latched(&rig, time, turn * time, value));
    }
    let summary = monitor.finish();
    approx::assert_relative_eq!(first_rank(&summary, "sensor delay").unwrap().value, 2.0, max_relative = 1e-3);
    approx::assert_relative_eq!(first_rank(&summary, "crank zero").unwrap().value, -0.72, max_relative = 1e-3);
}

#[test]
fn a_cause_as_large_as_its_part_is_doubted() {
    let note = |fault: &str| run("flying-carrier", &[fault.to_owned()], 1.0).findings[0].note.clone();
    assert!(note("twin.mechanism.branch=right").contains("too large to believe"));
    assert_eq!(note("twin.mechanism.crank=50mm"), "");
}
