//! The orders of a signal over an angle.

use std::f64::consts::TAU;

use serde_json::json;

use super::{Findings, Label, MOST_DRAWN, amount};
use crate::analysis::measure::orders::{Order, Spectrum};
use crate::error::Result;
use crate::report::chart::{Chart, Series};
use crate::table::write::heading;
use crate::text::{figure, significant};

const MOST_LISTED: usize = 12;
const METHOD: &str = "The signal is fitted by least squares as a sum of amplitude · cos(order · angle + phase), the largest \
    orders first. A mean, a trend over the turns and an offset between the two directions are fitted \
    with them. An amplitude is half of peak to peak.";

/// The values of `spectrum` are in the unit of `signal`.
pub fn orders(spectrum: Result<Spectrum>, angle: &str, signal: &Label) -> Findings {
    let unit = &signal.unit;
    let mut findings = Findings {
        kind: "Order spectrum",
        title: format!("{} over {angle}", signal.heading()),
        method: METHOD,
        csv_headings: vec!["order [1]".into(), heading("amplitude", unit), "phase [deg]".into()],
        json: json!({ "orders": [], "unit": unit }),
        refusal: spectrum.as_ref().err().cloned(),
        ..Findings::default()
    };
    let Ok(spectrum) = spectrum else { return findings };
    let largest = spectrum.largest();
    findings.headline = match largest.first() {
        Some(first) => format!("order {} is the largest, with {}", first.order, amount(first.amplitude, unit)),
        None => "no order stands clear of the noise".to_owned(),
    };
    findings.fact("orders", format!("1 to {}, over {} turns", spectrum.orders.len(), figure(spectrum.turns)));
    for (name, value) in [
        ("mean", Some(spectrum.mean)),
        ("rise in a turn, removed", spectrum.trend),
        ("half of forwards less backwards", spectrum.direction_offset),
        ("RMS of what does not repeat", Some(spectrum.residual_rms)),
        ("SD of an amplitude", Some(spectrum.amplitude_sd).filter(|sd| sd.is_finite())),
    ] {
        value.into_iter().for_each(|value| findings.fact(name, amount(value, unit)));
    }
    if !largest.is_empty() {
        let row = |order: &Order| {
            vec![order.order.to_string(), significant(order.amplitude, 4), format!("{:.1}", order.phase.to_degrees())]
        };
        findings.table = vec![vec!["order".into(), heading("amplitude", unit), "phase [deg]".into()]];
        findings.table.extend(largest.iter().take(MOST_LISTED).map(row));
    }
    let listed = |order: &Order| json!({ "order": order.order, "amplitude": order.amplitude, "phase_deg": order.phase.to_degrees() });
    findings.json = json!({
        "orders": spectrum.orders.iter().map(listed).collect::<Vec<_>>(),
        "unit": unit,
        "amplitude_sd": spectrum.amplitude_sd,
        "mean": spectrum.mean,
        "trend_per_turn": spectrum.trend,
        "direction_offset": spectrum.direction_offset,
        "residual_rms": spectrum.residual_rms,
        "turns": spectrum.turns,
    });
    let row = |order: &Order| vec![order.order as f64, order.amplitude, order.phase.to_degrees()];
    findings.csv_rows = spectrum.orders.iter().map(row).collect();
    findings.charts = charts(&spectrum, signal);
    findings.notes = spectrum.notes;
    findings
}

fn charts(spectrum: &Spectrum, signal: &Label) -> Vec<Chart> {
    let stem = |order: &Order| [0.0, order.amplitude, f64::NAN].map(|height| (order.order as f64, height));
    let mut stems: Vec<_> = spectrum.orders.iter().flat_map(stem).collect();
    // The first and the last stem stand clear of the frame.
    stems.extend([(0.8, 0.0), (f64::NAN, 0.0), (1.05 * spectrum.orders.len() as f64 + 0.2, 0.0)]);
    let amplitudes = Chart::new("Orders", "order", heading("amplitude", &signal.unit)).with("", Series::Line(stems));
    let samples = spectrum.folded.iter().step_by(spectrum.folded.len().div_ceil(MOST_DRAWN));
    let clear = Spectrum { orders: spectrum.largest(), folded: Vec::new(), ..spectrum.clone() };
    let steps = clear.orders.iter().map(|order| 12 * order.order).fold(720, usize::max).min(4000);
    let sum =
        (0..=steps).map(|step| TAU * step as f64 / steps as f64).map(|angle| (angle.to_degrees(), clear.at(angle)));
    let turn = Chart::new("One turn, without mean and trend", "angle [deg]", signal.heading())
        .with("measured", Series::Dots(samples.map(|(angle, value)| (angle.to_degrees(), *value)).collect()))
        .with("the orders that stand clear of the noise", Series::Line(sum.collect()));
    vec![Chart { logarithmic_x: spectrum.orders.len() > 50, ..amplitudes }, turn]
}
