//! A frequency response with its modes, and its Bode plot.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use super::{Axis, Findings, Label, uncertain};
use crate::analysis::measure::response::{Complex64, Fit, Line, Mode, Response, TwoMass, Window};
use crate::error::Result;
use crate::numeric::scalar::wrap_signed;
use crate::numeric::statistics::{extent, quantile};
use crate::report::chart::{Chart, Series};
use crate::text::{figure, significant};

const METHOD: &str = "The response is H1: the cross spectrum over the input's spectrum, averaged over segments whose means \
    are removed. A periodic input is cut into whole periods, and noise into Hann segments that overlap by half. Poles, \
    zeros and a delay are fitted to all lines, each weighted by its noise. A standard deviation covers the noise, the \
    misfit and the choice of weights, but not an error in a sensor's scale.";

pub(super) const CSV_HEADINGS: [&str; 4] = ["frequency [Hz]", "magnitude [dB]", "phase [deg]", "coherence [1]"];

/// What a rig's model expects at a frequency in Hz.
pub type Prediction<'a> = &'a dyn Fn(f64) -> Complex64;

/// `labels` are those of the input and the output. `two_mass` is in SI, and is shown if given.
pub fn response(
    measured: Result<&Response>,
    fit: Result<&Fit>,
    labels: &[Label; 2],
    two_mass: Option<(TwoMass, Axis)>,
    predicted: Option<Prediction>,
) -> Findings {
    let mut findings = Findings {
        kind: "Frequency response",
        title: format!("{} to {}", labels[0].heading(), labels[1].heading()),
        method: METHOD,
        csv_headings: CSV_HEADINGS.map(String::from).to_vec(),
        json: json!({ "resonances": [], "antiresonances": [], "delay_s": null, "stiffness": null }),
        refusal: measured.clone().and(fit.clone()).err(),
        ..Findings::default()
    };
    let (Ok(measured), fit) = (measured, fit.ok()) else { return findings };
    if let Some(fit) = fit {
        add_modes(&mut findings, fit);
    }
    if let Some((two_mass, axis)) = two_mass {
        add_two_masses(&mut findings, &two_mass, axis);
    }
    add_averaging(&mut findings, measured);
    let fitted = fit.map(|fit| |frequency: f64| fit.at(frequency));
    let curves = [("fitted", fitted.as_ref().map(|fitted| fitted as Prediction)), ("predicted", predicted)];
    let curves: Vec<_> = curves.into_iter().filter_map(|(name, curve)| Some((name, curve?))).collect();
    add_curves(&mut findings, measured, &curves, labels);
    findings
}

/// The table and the Bode plot, of the lines beside these `curves`.
pub(super) fn add_curves(
    findings: &mut Findings,
    measured: &Response,
    curves: &[(&str, Prediction)],
    labels: &[Label; 2],
) {
    findings
        .csv_headings
        .extend(curves.iter().flat_map(|(name, _)| [format!("{name} magnitude [dB]"), format!("{name} phase [deg]")]));
    let row = |line: &Line| {
        let own = [line.frequency, line.decibels(), line.value.arg().to_degrees(), line.coherence];
        let others = curves
            .iter()
            .map(|(_, curve)| curve(line.frequency))
            .flat_map(|value| [decibels(value), value.arg().to_degrees()]);
        own.into_iter().chain(others).collect()
    };
    findings.csv_rows = measured.lines.iter().map(row).collect();
    findings.charts = bode(measured, curves, labels);
}

fn decibels(value: Complex64) -> f64 {
    20.0 * value.norm().log10()
}

fn add_modes(findings: &mut Findings, fit: &Fit) {
    let mut modes: Vec<_> = fit.antiresonances.iter().map(|mode| ("anti-resonance", mode)).collect();
    modes.extend(fit.resonances.iter().map(|mode| ("resonance", mode)));
    modes.sort_by(|a, b| a.1.frequency.value.total_cmp(&b.1.frequency.value));
    for (name, mode) in modes {
        let (frequency, damping) = (uncertain(mode.frequency, 1.0, "Hz"), uncertain(mode.damping, 0.01, "%"));
        findings.fact(name, format!("{frequency}, damping {damping}"));
    }
    findings.fact("delay", uncertain(fit.delay, 1e-3, "ms"));
    let [low, high] = fit.band.map(figure);
    findings.fact("fit", format!("from {low} to {high} Hz, typically {} % off", significant(100.0 * fit.misfit, 2)));
    let frequencies: Vec<_> = fit.resonances.iter().map(|mode| significant(mode.frequency.value, 4)).collect();
    findings.headline = match frequencies.len() {
        0 => format!("no resonance from {low} to {high} Hz"),
        1 => format!("a resonance at {} Hz", frequencies[0]),
        _ => format!("resonances at {} Hz", frequencies.join(", ")),
    };
    findings.notes.extend(fit.notes.iter().cloned());
    findings.notes.extend(fit.is_reversed.then(|| "the output counts against the input".to_owned()));
    let listed = |modes: &[Mode]| -> Value {
        let one = |Mode { frequency, damping, .. }: &Mode| json!({ "frequency_hz": frequency.value, "damping": damping.value, "frequency_sd_hz": frequency.sd, "damping_sd": damping.sd });
        modes.iter().map(one).collect()
    };
    let json = &mut findings.json;
    (json["resonances"], json["antiresonances"]) = (listed(&fit.resonances), listed(&fit.antiresonances));
    (json["delay_s"], json["delay_sd_s"]) = (json!(fit.delay.value), json!(fit.delay.sd));
    (json["reversed"], json["band_hz"], json["misfit"]) = (json!(fit.is_reversed), json!(fit.band), json!(fit.misfit));
    if let Some(ratio) = fit.two_mass().map(|two_mass| two_mass.inertia_ratio) {
        (json["inertia_ratio"], json["inertia_ratio_sd"]) = (json!(ratio.value), json!(ratio.sd));
        findings.fact("load over motor inertia", uncertain(ratio, 1.0, ""));
    }
}

fn add_two_masses(findings: &mut Findings, two_mass: &TwoMass, axis: Axis) {
    let (inertia, stiffness) = axis.choose(("kg", "N/m"), ("kg*m^2", "Nm/rad"));
    for (name, estimate, unit) in [
        ("stiffness", two_mass.stiffness, stiffness),
        ("motor inertia", two_mass.motor_inertia, inertia),
        ("load inertia", two_mass.load_inertia, inertia),
    ] {
        findings.fact(name, uncertain(estimate, 1.0, unit));
        let key = name.replace(' ', "_");
        findings.json[&key] = json!(estimate.value);
        findings.json[key + "_sd"] = json!(estimate.sd);
    }
}

pub(super) fn add_averaging(findings: &mut Findings, measured: &Response) {
    let (window, what) = match measured.window {
        Window::Rectangular => ("rectangular", "whole period(s)"),
        Window::Hann => ("hann", "Hann segments"),
    };
    let (duration, count) = (1.0 / measured.resolution(), measured.lines.len());
    findings
        .fact("averaged", format!("{} {what} of {} s, at {count} excited lines", measured.averages, figure(duration)));
    findings.notes.extend(measured.notes.iter().cloned());
    let json = &mut findings.json;
    (json["window"], json["averages"], json["lines"]) = (json!(window), json!(measured.averages), json!(count));
    (json["segment_s"], json["sample_time_s"]) = (json!(duration), json!(measured.sample_time));
}

fn bode(measured: &Response, curves: &[(&str, Prediction)], [input, output]: &[Label; 2]) -> Vec<Chart> {
    let lines = &measured.lines;
    let chart = |title: &str, label: &str| Chart { logarithmic_x: true, ..Chart::new(title, "frequency [Hz]", label) };
    let of_lines = |value: &dyn Fn(&Line) -> f64| lines.iter().map(|line| (line.frequency, value(line))).collect();
    let [low, high] = extent(lines.iter().map(|line| line.frequency));
    let along = |value: &dyn Fn(f64) -> f64| -> Vec<_> {
        (0..=1500).map(|step| low * (high / low).powf(f64::from(step) / 1500.0)).map(|at| (at, value(at))).collect()
    };
    // The phase is shown within one turn, placed so that the lowest lines lie away from its ends.
    let start: Complex64 = lines.iter().take(8).map(|line| Complex64::cis(line.value.arg())).sum();
    let middle = if start.arg().abs() > 0.375 * TAU { -0.25 * TAU } else { 0.0 };
    let phase = |value: Complex64| (middle + wrap_signed(value.arg() - middle, TAU)).to_degrees();
    let title = match input.unit.is_empty() || output.unit.is_empty() {
        true => "Magnitude".to_owned(),
        false => format!("Magnitude: 0 dB is 1 {} for 1 {}", output.unit, input.unit),
    };
    let mut magnitudes = chart(&title, "magnitude [dB]").with("measured", Series::Dots(of_lines(&Line::decibels)));
    let mut phases = chart("Phase", "phase [deg]").with("measured", Series::Dots(of_lines(&|line| phase(line.value))));
    for (name, curve) in curves {
        let series = if *name == "fitted" { Series::Line } else { Series::Dashed };
        let mut wrapped = along(&|at| phase(curve(at)));
        for at in (1..wrapped.len()).rev() {
            wrapped[at].1 = if (wrapped[at].1 - wrapped[at - 1].1).abs() > 270.0 { f64::NAN } else { wrapped[at].1 };
        }
        magnitudes = magnitudes.with(*name, series(along(&|at| decibels(curve(at)))));
        phases = phases.with(*name, series(wrapped));
    }
    let levels = || lines.iter().map(Line::decibels).filter(|level| level.is_finite());
    magnitudes.y_range = Some([quantile(levels(), 0.0) - 5.0, quantile(levels(), 1.0) + 5.0]);
    phases.y_range = Some([-180.0, 180.0].map(|end| end + middle.to_degrees()));
    let coherence = Chart { y_range: Some([0.0, 1.0]), ..chart("Coherence", "coherence") };
    let coherence = coherence.with("", Series::Dots(of_lines(&|line| line.coherence)));
    [magnitudes, phases].into_iter().chain((measured.averages > 1).then_some(coherence)).collect()
}
