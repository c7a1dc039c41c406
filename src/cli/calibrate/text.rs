//! A calibration in words.

use crate::analysis::calibrate::{Calibration, Labelled};
use crate::channel::curve::Curve;
use crate::cli::output::{columns, significant};
use crate::table::write::heading;

const LISTED_OUTLIERS: usize = 20;

pub fn text(calibration: &Calibration) -> String {
    let origin = &calibration.origin;
    let [reference, reading] = [&origin.reference, &origin.reading].map(|Labelled { name, unit }| heading(name, unit));
    let kind = match &calibration.curve {
        Curve::Polynomial { chebyshev, .. } if chebyshev.len() == 2 => "line".to_owned(),
        Curve::Polynomial { chebyshev, .. } => format!("polynomial of degree {}", chebyshev.len() - 1),
        Curve::Harmonic { orders, .. } => format!("harmonic error map to order {}", orders.len()),
        Curve::Lookup { .. } => format!("look-up table of {} levels", calibration.coefficients.len()),
    };
    let simulated = if origin.simulated { " (simulated)" } else { "" };
    let title = format!("{reading} over {reference}: {kind}, from {} points{simulated}\n", calibration.points.len());
    let parts = [title, coefficients(calibration), figures(calibration), budget(calibration), outliers(calibration)];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

fn with_unit(value: f64, unit: &str) -> String {
    format!("{} {unit}", significant(value, 4)).trim_end().to_owned()
}

fn coefficients(calibration: &Calibration) -> String {
    let sd = |index: usize, factor: f64| {
        calibration.coefficient_sds.get(index).map_or("-".to_owned(), |sd| significant(sd * factor, 3))
    };
    let mut rows = Vec::new();
    match &calibration.curve {
        Curve::Polynomial { .. } => {
            rows.push(["power", "coefficient", "SD"].map(str::to_owned).to_vec());
            rows.extend(
                calibration
                    .coefficients
                    .iter()
                    .enumerate()
                    .map(|(power, value)| vec![power.to_string(), significant(*value, 12), sd(power, 1.0)]),
            );
        }
        Curve::Harmonic { turn, gain, .. } => {
            rows.push(["order", "amplitude [deg]", "SD [deg]", "phase [deg]"].map(str::to_owned).to_vec());
            rows.extend(calibration.figures.harmonics.iter().map(|part| {
                vec![
                    part.order.to_string(),
                    significant(part.amplitude_deg, 4),
                    sd(2 * part.order, 360.0 / (turn * gain).abs()),
                    format!("{:.1}", part.phase_deg),
                ]
            }));
        }
        Curve::Lookup { .. } => {}
    }
    columns(&rows)
}

fn figures(calibration: &Calibration) -> String {
    let (figures, unit) = (&calibration.figures, &calibration.origin.reading.unit);
    let row = |name: &str, value: Option<f64>| match value {
        Some(value) => [
            name.to_owned(),
            with_unit(value, unit),
            format!("{} % of full scale", significant(100.0 * value / figures.full_scale, 3)),
        ],
        None => [name, "not measured", ""].map(str::to_owned),
    };
    let mut rows = vec![
        row("residual SD", calibration.residual_sd),
        row("largest residual", Some(figures.max_residual)),
        row("nonlinearity", Some(figures.nonlinearity)),
        row("hysteresis", figures.hysteresis),
        row("repeatability", figures.repeatability),
    ];
    rows.extend(
        figures
            .error_peak_to_peak_deg
            .map(|error| ["error before".to_owned(), with_unit(error, "deg"), "peak to peak".to_owned()]),
    );
    columns(&rows)
}

fn budget(calibration: &Calibration) -> String {
    let (budget, unit) = (&calibration.uncertainty, &calibration.origin.reference.unit);
    let mut rows = vec![["uncertainty from", "standard", "basis"].map(str::to_owned)];
    rows.extend(budget.contributions.iter().map(|part| {
        [
            part.source.clone(),
            part.standard_uncertainty.map_or("left out".to_owned(), |value| with_unit(value, unit)),
            part.basis.clone(),
        ]
    }));
    rows.push(["combined".to_owned(), with_unit(budget.combined, unit), "root sum of squares".to_owned()]);
    let share =
        format!("{} % of the span of `{}`", significant(budget.expanded_percent, 3), calibration.origin.reference.name);
    rows.push([format!("expanded, k = {}", budget.coverage_factor), with_unit(budget.expanded, unit), share]);
    columns(&rows)
}

fn outliers(calibration: &Calibration) -> String {
    let count = calibration.outliers().count();
    let mut rows = vec![["outlier", "reference", "reading", "residual", ""].map(str::to_owned)];
    rows.extend(calibration.outliers().take(LISTED_OUTLIERS).map(|point| {
        let place = point.line.map_or(format!("series {}", point.series), |line| format!("line {line}"));
        let fate = if point.used { "in the fit" } else { "left out" };
        [
            place,
            significant(point.reference, 7),
            significant(point.reading, 7),
            significant(point.residual, 4),
            fate.to_owned(),
        ]
    }));
    match count {
        0 => String::new(),
        1..=LISTED_OUTLIERS => columns(&rows),
        _ => format!("{}and {} more (--json lists all)\n", columns(&rows), count - LISTED_OUTLIERS),
    }
}
