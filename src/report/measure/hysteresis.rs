//! The loop of an effort over a position.

use serde_json::json;

use super::{Axis, Findings, Label, amount, uncertain};
use crate::analysis::measure::hysteresis::Loop;
use crate::error::Result;
use crate::report::chart::{Chart, Series};
use crate::units::Dim;

const METHOD: &str = "The figures are means over the closed cycles of the largest stroke. The energy is the signed integral \
    of the effort over the position. The stiffness is the slope of the upper half of the flanks. Lost motion is the width \
    of the loop at zero effort. Backlash is the gap between the flanks, each extended to zero effort.";

/// `position` and `effort` are the samples that gave the `result`, in SI.
pub fn hysteresis(result: Result<Loop>, position: &[f64], effort: &[f64], axis: Axis, title: String) -> Findings {
    let shown = axis.choose(Dim::LENGTH, Dim::ANGLE).shown();
    let [x, y] = [Label::new("position", shown.symbol), axis.effort()];
    let point = |at: usize| (shown.of(position[at]), effort[at]);
    let recorded = (0..position.len()).step_by(position.len().div_ceil(super::MOST_DRAWN).max(1)).map(point);
    let chart = Chart::new("Hysteresis loop", x.heading(), y.heading());
    let chart = chart.with("all samples", Series::Dots(recorded.collect()));
    let mut findings = Findings {
        kind: "Hysteresis",
        title,
        method: METHOD,
        csv_headings: vec![x.heading(), y.heading(), "cycle [1]".into()],
        json: json!({ "energy_j": null, "stiffness": null, "lost_motion": null, "backlash": null }),
        refusal: result.as_ref().err().cloned(),
        charts: vec![chart.clone()],
        ..Findings::default()
    };
    let Ok(result) = result else { return findings };
    findings.headline = format!("{} a cycle", amount(result.energy.value, "J"));
    findings.fact("energy of a cycle", uncertain(result.energy, 1.0, "J"));
    let (factor, unit) = axis.choose((1e3, "N/mm"), (1.0, "Nm/rad"));
    result.stiffness.into_iter().for_each(|stiffness| findings.fact("stiffness", amount(stiffness / factor, unit)));
    for (name, value) in
        [("lost motion", result.lost_motion), ("backlash", result.backlash), ("stroke", Some(result.stroke))]
    {
        value.into_iter().for_each(|value| findings.fact(name, amount(shown.of(value), shown.symbol)));
    }
    findings.fact(&y.name, format!("from {} to {}", amount(result.efforts[0], ""), amount(result.efforts[1], &y.unit)));
    findings.fact("cycles", result.cycles.len().to_string());
    findings.json = json!({
        "energy_j": result.energy.value,
        "stiffness": result.stiffness,
        "lost_motion": result.lost_motion,
        "backlash": result.backlash,
        "energy_sd_j": result.energy.sd,
        "stroke": result.stroke,
        "cycles": result.cycles.len(),
        "axis": axis.word(),
    });
    for (cycle, number) in result.cycles.iter().zip(1..) {
        findings.csv_rows.extend(cycle.clone().map(|at| vec![point(at).0, effort[at], f64::from(number)]));
    }
    let last = result.cycles[result.cycles.len() - 1].clone();
    findings.charts = vec![chart.with("the last cycle that counts", Series::Line(last.map(point).collect()))];
    findings.notes = result.notes;
    findings
}
