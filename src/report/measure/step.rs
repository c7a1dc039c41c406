//! The response to a step.

use serde_json::json;

use super::{Findings, Label, amount};
use crate::analysis::measure::step::{Figures, Step, Steps};
use crate::error::Result;
use crate::report::chart::{Chart, Series};
use crate::text::figure;

const METHOD: &str = "The rise time is from 10 to 90 % of the output's change. The overshoot is a share of that change. The \
    settling time is from the step until the output stays within the band around its final value. Of several steps, each \
    figure is the median.";

/// `samples` are the time, the input and the output that gave the `result`; `labels` are those of the last two.
pub fn step(result: Result<Steps>, samples: [&[f64]; 3], labels: &[Label; 2]) -> Findings {
    let [time, input, output] = samples;
    let over_time = |label: &Label, title: &str, values: &[f64]| {
        Chart::new(title, "time [s]", label.heading())
            .with("", Series::Line(time.iter().copied().zip(values.iter().copied()).collect()))
    };
    let mut findings = Findings {
        kind: "Step response",
        title: format!("{} to {}", labels[0].heading(), labels[1].heading()),
        method: METHOD,
        csv_headings: vec![
            "time [s]".into(),
            labels[0].heading(),
            labels[1].heading(),
            "response [%]".into(),
            "step [1]".into(),
        ],
        json: json!({ "rise_time_s": null, "overshoot_percent": null, "settling_time_s": null }),
        refusal: result.as_ref().err().cloned(),
        charts: vec![over_time(&labels[0], "Input", input), over_time(&labels[1], "Output", output)],
        ..Findings::default()
    };
    let Ok(Steps { figures, steps, band, notes }) = result else { return findings };
    let duration = |time: f64| if time < 1.0 { amount(1e3 * time, "ms") } else { amount(time, "s") };
    let overshoot = format!("{} %", figure(100.0 * figures.overshoot));
    findings.headline = format!("a rise time of {} and an overshoot of {overshoot}", duration(figures.rise_time));
    findings.fact("rise time, 10 to 90 %", duration(figures.rise_time));
    findings.fact("overshoot", overshoot);
    findings.fact(
        &format!("settling time, to {} %", 100.0 * band),
        figures.settling_time.map_or("not seen".to_owned(), duration),
    );
    findings.fact("time to 50 %", duration(figures.delay));
    findings.fact("gain", amount(figures.gain, ""));
    findings.fact("steps", steps.len().to_string());
    let listed = |figures: &Figures| {
        json!({
            "rise_time_s": figures.rise_time,
            "overshoot_percent": 100.0 * figures.overshoot,
            "settling_time_s": figures.settling_time,
            "delay_s": figures.delay,
            "gain": figures.gain,
        })
    };
    findings.json = listed(&figures);
    findings.json["band_percent"] = json!(100.0 * band);
    findings.json["steps"] = steps.iter().map(|step| listed(&step.figures)).collect();
    let point = |step: &Step, at: usize| {
        (time[at] - time[step.samples.start], 100.0 * (output[at] - step.from) / (step.to - step.from))
    };
    let shown = 2.0 * figures.settling_time.unwrap_or(f64::INFINITY).max(figures.delay + 2.0 * figures.rise_time);
    let mut curves = Vec::new();
    for (step, number) in steps.iter().zip(1..) {
        let row = |at: usize| vec![point(step, at).0, input[at], output[at], point(step, at).1, f64::from(number)];
        findings.csv_rows.extend(step.samples.clone().map(row));
        curves.extend(
            step.samples.clone().map(|at| point(step, at)).filter(|(time, _)| *time <= shown).chain([(f64::NAN, 0.0)]),
        );
    }
    let end = curves.iter().map(|(time, _)| *time).fold(0.0, f64::max);
    let chart = Chart::new("Step response", "time after the step [s]", "response [%]")
        .with("measured", Series::Line(curves))
        .with(
            "settling band",
            Series::Band([0.0, end].map(|time| (time, 100.0 * (1.0 - band), 100.0 * (1.0 + band))).to_vec()),
        );
    findings.charts.insert(0, chart);
    findings.notes = notes;
    findings
}
