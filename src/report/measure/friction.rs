//! The curve of friction over speed.

use serde_json::json;

use super::{Axis, Findings, Label, amount, uncertain};
use crate::analysis::measure::friction::{Curve, Point};
use crate::error::Result;
use crate::numeric::statistics::largest;
use crate::report::chart::{Chart, Series};
use crate::table::write::heading;

const METHOD: &str = "Each point is the mean effort at one speed. The curve is Coulomb and viscous friction, an offset that \
    does not turn with the direction, and Stribeck's rise towards rest if the points show one. Breakaway is that curve at \
    rest, or the effort just before a start if that is greater.";

/// The curve is in SI.
pub fn friction(curve: Result<Curve>, axis: Axis, title: String) -> Findings {
    let (speed, effort) = (Label::new("speed", axis.choose("m/s", "rad/s")), axis.effort());
    let unit = &effort.unit;
    let mut findings = Findings {
        kind: "Friction",
        title,
        method: METHOD,
        csv_headings: vec![
            speed.heading(),
            effort.heading(),
            heading("SD", unit),
            heading("fitted", unit),
            "samples [1]".into(),
        ],
        json: json!({ "coulomb": null, "viscous": null, "breakaway": null, "points": [] }),
        refusal: curve.as_ref().err().cloned(),
        ..Findings::default()
    };
    let Ok(curve) = curve else { return findings };
    let viscous = axis.choose("N*s/m", "Nm*s/rad");
    findings.headline = format!("{} and {}", amount(curve.coulomb.value, unit), amount(curve.viscous.value, viscous));
    findings.fact("Coulomb", uncertain(curve.coulomb, 1.0, unit));
    findings.fact("viscous", uncertain(curve.viscous, 1.0, viscous));
    findings.fact(
        "breakaway",
        curve.breakaway.map_or("not seen: add slower speeds".to_owned(), |value| amount(value, unit)),
    );
    curve
        .stribeck
        .into_iter()
        .for_each(|stribeck| findings.fact("Stribeck speed", amount(stribeck.speed, &speed.unit)));
    curve.offset.into_iter().for_each(|offset| findings.fact("offset", amount(offset, unit)));
    findings.fact("points", curve.points.len().to_string());
    let listed = |point: &Point| json!({ "speed": point.speed, "effort": point.effort, "effort_sd": point.effort_sd, "samples": point.samples });
    findings.json = json!({
        "coulomb": curve.coulomb.value,
        "viscous": curve.viscous.value,
        "breakaway": curve.breakaway,
        "points": curve.points.iter().map(listed).collect::<Vec<_>>(),
        "coulomb_sd": curve.coulomb.sd,
        "viscous_sd": curve.viscous.sd,
        "offset": curve.offset,
        "stribeck_speed": curve.stribeck.map(|stribeck| stribeck.speed),
        "axis": axis.word(),
    });
    let row =
        |point: &Point| vec![point.speed, point.effort, point.effort_sd, curve.at(point.speed), point.samples as f64];
    findings.csv_rows = curve.points.iter().map(row).collect();
    let branch = |sign: f64| {
        let top = largest(curve.points.iter().map(|point| (sign * point.speed).max(0.0)));
        let speeds =
            (1..=200).filter(move |_| top > 0.0).map(move |step| sign * top * (f64::from(step) / 200.0).powi(3));
        speeds.map(|speed| (speed, curve.at(speed))).chain([(f64::NAN, f64::NAN)])
    };
    let chart = Chart::new("Friction over speed", speed.heading(), effort.heading())
        .with("measured", Series::Dots(curve.points.iter().map(|point| (point.speed, point.effort)).collect()))
        .with("fitted", Series::Line(branch(-1.0).chain(branch(1.0)).collect()));
    findings.charts = vec![chart];
    findings.notes = curve.notes;
    findings
}
