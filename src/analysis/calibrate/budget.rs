//! The uncertainty of one corrected reading, in the reference's unit.

use serde::{Deserialize, Serialize};

use super::fit::{Fitted, Line};
use super::points::{Grouped, Point, mean};
use super::{Figures, Options};
use crate::numeric::statistics::largest;
use crate::signal::channel::curve::Curve;

const COVERAGE_FACTOR: f64 = 2.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Budget {
    pub contributions: Vec<Contribution>,
    /// Their root sum of squares. It and all that follows from it are `None` if nothing shows the scatter.
    pub combined: Option<f64>,
    pub coverage_factor: f64,
    pub expanded: Option<f64>,
    /// Of the span of the references.
    pub expanded_percent: Option<f64>,
    /// The relative standard uncertainty of the sensitivity.
    pub gain: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Contribution {
    pub source: String,
    /// How it was estimated, or why it could not be.
    pub basis: String,
    /// `None` if it is not known, and so not in the sum.
    pub standard_uncertainty: Option<f64>,
}

impl Budget {
    pub(super) fn of(points: &[Point], fitted: &Fitted, line: &Line, figures: &Figures, options: &Options) -> Self {
        let part = |source: &str, of_reading: Option<f64>, basis: &str, lacking: &str| Contribution {
            source: source.to_owned(),
            basis: if of_reading.is_some() { basis } else { lacking }.to_owned(),
            standard_uncertainty: of_reading.map(|value| value / line.gain.abs()),
        };
        let (scatter, rectangular) = (fitted.residual_sd(), 3f64.sqrt());
        let reference = options.reference_uncertainty.map(|expanded| expanded / COVERAGE_FACTOR);
        let curve = scatter.map(|sd| sd * largest(fitted.leverages.iter().copied()).sqrt());
        let mut contributions = vec![
            part("reference", reference.map(|value| value * line.gain.abs()), "as stated, / 2", "not stated"),
            part("coefficients", curve, "the curve's SD where it is largest", "no point is left over"),
        ];
        // The residuals hold scatter, hysteresis and misfit at once. Only repeated levels tell them apart.
        let levels = Grouped::by(points, |point| point.level);
        if 2 * levels.iter().filter(|level| level.len() > 1).count() > levels.len() {
            let misfit = largest(levels.iter().map(|level| mean(level, |point| point.residual)));
            let hysteresis = figures.hysteresis.map(|width| width / 2.0 / rectangular);
            contributions.extend([
                part("repeatability", figures.repeatability, "pooled SD of repeats", "no repeats in one direction"),
                part("hysteresis", hysteresis, "half the largest, / √3", "not taken up and down"),
            ]);
            if !matches!(fitted.curve, Curve::Lookup { .. }) {
                contributions.push(part(
                    "misfit",
                    Some(misfit / rectangular),
                    "largest mean residual of a level, / √3",
                    "",
                ));
            }
        } else {
            contributions.push(part("scatter and misfit", scatter, "residual SD", "no point is left over"));
        }
        if let Curve::Lookup { nodes, .. } = &fitted.curve {
            contributions.push(part(
                "interpolation",
                off_chord(nodes),
                "RMS of each node from its neighbours' chord",
                "two nodes only",
            ));
        }
        contributions.push(part(
            "resolution",
            options.resolution.map(|step| step / 2.0 / rectangular),
            "half a step, / √3",
            "not stated",
        ));
        let combined = contributions.iter().filter_map(|part| part.standard_uncertainty).fold(0.0, f64::hypot);
        let span = figures.full_scale / line.gain.abs();
        let noise =
            scatter.unwrap_or(combined * line.gain.abs()).max(options.resolution.unwrap_or(0.0) / 2.0 / rectangular);
        Self {
            contributions,
            combined: Some(combined),
            coverage_factor: COVERAGE_FACTOR,
            expanded: Some(COVERAGE_FACTOR * combined),
            expanded_percent: Some(100.0 * COVERAGE_FACTOR * combined / span),
            gain: Some((noise * line.unit_sd / line.gain).hypot(reference.unwrap_or(0.0) / span)),
        }
    }
}

fn off_chord(nodes: &[[f64; 2]]) -> Option<f64> {
    let square = |three: &[[f64; 2]]| {
        let share = (three[1][0] - three[0][0]) / (three[2][0] - three[0][0]);
        (three[1][1] - three[0][1] - share * (three[2][1] - three[0][1])).powi(2)
    };
    (nodes.len() > 2).then(|| (nodes.windows(3).map(square).sum::<f64>() / (nodes.len() - 2) as f64).sqrt())
}
