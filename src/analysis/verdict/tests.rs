use super::*;
use crate::analysis::evidence::Scope;
use crate::analysis::summary::{Finding, SensorSummary, Spot};

/// A healthy run of five periods, changed by `change`.
fn decided(change: impl FnOnce(&mut Summary, &mut SensorSummary)) -> (Verdict, String) {
    let mut sensor =
        SensorSummary { samples: 100, tolerance: Some(0.3), coverage: 1.0, unit: "mm".into(), ..Default::default() };
    let mut summary = Summary { periods: 5, coverage: 1.0, coverage_of: Scope::Motion, ..Summary::default() };
    summary.evidence.has_ended = true;
    change(&mut summary, &mut sensor);
    summary.sensors.insert("x".into(), sensor);
    summary.decide();
    (summary.verdict, summary.reason)
}

#[test]
fn the_gravest_ruling_wins_and_a_doubt_takes_only_a_pass_away() {
    let fail = |sensor: &mut SensorSummary| (sensor.outside, sensor.worst) = (1, Some(Spot::default()));
    for (has_tolerance, fails, is_short, faults, expected) in [
        (true, false, false, false, Verdict::Pass),
        (false, false, false, false, Verdict::NotJudged),
        (false, false, true, false, Verdict::NotJudged),
        (true, false, true, false, Verdict::Inconclusive),
        (true, true, true, false, Verdict::Fail),
        (true, true, true, true, Verdict::Fault),
    ] {
        let (verdict, reason) = decided(|summary, sensor| {
            sensor.tolerance = sensor.tolerance.filter(|_| has_tolerance);
            fails.then(|| fail(sensor));
            summary.evidence.asked.periods = Some(if is_short { 6 } else { 5 });
            summary.evidence.fault = faults.then(|| "jam".into());
        });
        assert_eq!(verdict, expected, "{reason}");
    }
}

#[test]
fn a_tenth_of_the_readings_is_too_many_to_miss() {
    assert_eq!(decided(|_, sensor| (sensor.samples, sensor.missing) = (91, 9)).0, Verdict::Pass);
    assert_eq!(decided(|_, sensor| (sensor.samples, sensor.missing) = (90, 10)).0, Verdict::Inconclusive);
}

#[test]
fn a_finding_beyond_the_tolerance_fails_unless_it_is_unsure_or_has_a_harmless_rival() {
    let with = |found: &[(&str, f64)]| {
        let finding = |(cause, uncertainty): &(&str, f64)| Finding {
            cause: (*cause).into(),
            value: 1.3,
            uncertainty: *uncertainty,
            unit: "mm".into(),
            rank: 1,
            ..Finding::default()
        };
        decided(|_, sensor| (sensor.findings, sensor.within_by_timing) = (found.iter().map(finding).collect(), 9)).0
    };
    assert_eq!(with(&[("loss of contact", 0.01)]), Verdict::Fail);
    assert_eq!(with(&[("loss of contact", 0.5)]), Verdict::Pass);
    assert_eq!(with(&[("sensor eccentricity", 0.01), ("sensor delay", 0.01)]), Verdict::Pass);
}
