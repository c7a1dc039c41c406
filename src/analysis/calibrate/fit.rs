//! Fitting each kind of curve, and finding the points that do not belong to it.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::Options;
use super::points::{Grouped, Point, mean};
use crate::error::{Error, Result};
use crate::numeric::chebyshev::chebyshev;
use crate::numeric::least_squares::{Fit, LeastSquares};
use crate::numeric::scalar::{whole_periods, wrap_signed};
use crate::numeric::statistics::{extent, largest};
use crate::numeric::student;
use crate::signal::channel::curve::Curve;

/// The chance that a set of good points with normal scatter gets one flagged.
const FALSE_ALARM: f64 = 0.01;
const OUTLIER_ROUNDS: usize = 8;

/// A turn in the reference's unit, and in the reading's.
pub type Turn = [f64; 2];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Model {
    Polynomial { degree: usize },
    Harmonic { orders: usize, turn: Turn },
    Lookup { turn: Option<Turn> },
}

impl Default for Model {
    fn default() -> Self {
        Self::Polynomial { degree: 1 }
    }
}

pub struct Fitted {
    pub curve: Curve,
    pub coefficients: Vec<f64>,
    /// Their standard deviations for a scatter of one.
    pub unit_sds: Vec<f64>,
    /// For each point that was fitted: the variance of the curve there, for a scatter of one.
    pub leverages: Vec<f64>,
    pub sum_of_squares: f64,
    pub freedom: usize,
}

impl Fitted {
    pub fn residual_sd(&self) -> Option<f64> {
        (self.freedom > 0).then(|| (self.sum_of_squares / self.freedom as f64).sqrt())
    }
}

/// The straight line that nonlinearity is measured from.
pub struct Line {
    pub offset: f64,
    pub gain: f64,
    /// The gain's standard deviation for a scatter of one.
    pub unit_sd: f64,
}

pub fn out_of_range() -> Error {
    Error::input("the numbers are too large or too small to fit")
}

/// Also sets every point's residual, and whether it is used.
pub fn with_outliers_flagged(points: &mut [Point], options: &Options) -> Result<Fitted> {
    let gain = match options.model {
        Model::Harmonic { turn, .. } | Model::Lookup { turn: Some(turn) } => unwrap(points, turn)?,
        _ => 0.0,
    };
    let fit_of = |points: &[Point], all: bool| {
        fit(&points.iter().filter(|point| all || !point.outlier).collect::<Vec<_>>(), options.model, gain)
    };
    let mut clean = fit_of(points, true)?;
    // A gross outlier hides smaller ones, so each round looks again without those found.
    for _ in 0..OUTLIER_ROUNDS {
        let found = outliers(points, &clean, options.resolution);
        found.iter().for_each(|index| points[*index].outlier = true);
        match (!found.is_empty()).then(|| fit_of(points, false)) {
            Some(Ok(without)) => clean = without,
            _ => break,
        }
    }
    drop(clean);
    let fitted = fit_of(points, !options.drop_outliers)?;
    for point in points {
        point.used = !(point.outlier && options.drop_outliers);
        point.residual = point.reading - fitted.curve.at(point.reference).0;
    }
    Ok(fitted)
}

/// Tests each residual against the scatter of the other points, with Bonferroni's allowance for their number.
fn outliers(points: &[Point], fitted: &Fitted, resolution: Option<f64>) -> Vec<usize> {
    let Some(freedom) = fitted.freedom.checked_sub(1).filter(|freedom| *freedom >= 2) else { return Vec::new() };
    let limit = student::critical(FALSE_ALARM / fitted.leverages.len() as f64, freedom);
    let rounding =
        (resolution.unwrap_or(0.0) / 12f64.sqrt()).max(1e-12 * largest(points.iter().map(|point| point.reading)));
    let is_outlier = |point: &Point, leverage: f64| {
        let square = (point.reading - fitted.curve.at(point.reference).0).powi(2) / (1.0 - leverage);
        let variance_of_others = ((fitted.sum_of_squares - square) / freedom as f64).max(rounding * rounding);
        leverage < 1.0 - 1e-6 && square > limit * limit * variance_of_others
    };
    let kept = (0..points.len()).filter(|index| !points[*index].outlier);
    kept.zip(&fitted.leverages)
        .filter(|(index, leverage)| is_outlier(&points[*index], **leverage))
        .map(|(index, _)| index)
        .collect()
}

/// Moves each reading by whole turns to where it follows its reference, and gives the gain with its sign.
fn unwrap(points: &mut [Point], [reference_turn, reading_turn]: Turn) -> Result<f64> {
    let agreement = |gain: f64| {
        let lead = |point: &Point| (TAU * (point.reading - gain * point.reference) / reading_turn).sin_cos();
        let (sin, cos) = points.iter().map(lead).fold((0.0, 0.0), |sum, lead| (sum.0 + lead.0, sum.1 + lead.1));
        (sin.hypot(cos) / points.len() as f64, gain, sin.atan2(cos) / TAU * reading_turn)
    };
    let [forwards, backwards] = [1.0, -1.0].map(|sign| agreement(sign * reading_turn / reference_turn));
    let (share, gain, lead) = if backwards.0 > forwards.0 { backwards } else { forwards };
    if share.is_nan() || share < 0.9 {
        return Err(Error::input("the reading does not make one turn for each turn of the reference")
            .hint("check the units of both, and the counts in a turn"));
    }
    // The first point keeps its reading, so that a counter of many turns keeps its zero.
    let first = points[0].reading - gain * points[0].reference;
    let offset = first - wrap_signed(first - lead, reading_turn);
    for point in points {
        point.reading -= whole_periods(point.reading - offset - gain * point.reference, reading_turn);
    }
    Ok(gain)
}

fn fit(points: &[&Point], model: Model, gain: f64) -> Result<Fitted> {
    let levels = Grouped::by(points.iter().copied(), |point| point.level).len();
    let needed = match model {
        Model::Polynomial { degree } => degree + 1,
        Model::Harmonic { orders, .. } => 2 * orders + 1,
        Model::Lookup { .. } => 2,
    };
    if levels < needed {
        return Err(Error::input(format!("this curve needs {needed} different reference values, found {levels}")));
    }
    match model {
        Model::Polynomial { degree } => polynomial(points, degree),
        Model::Harmonic { orders, turn } => harmonic(points, orders, turn[0], gain),
        Model::Lookup { turn } => lookup(points, turn.map(|turn| [turn[0], gain * turn[0]])),
    }
}

/// Fits `value` by the terms of the reference, and gives the leverages too.
fn solve(points: &[&Point], terms: impl Fn(f64) -> Vec<f64>, value: impl Fn(&Point) -> f64) -> Result<(Fit, Vec<f64>)> {
    let mut problem = LeastSquares::new(terms(0.0).len());
    points.iter().for_each(|point| problem.add(&terms(point.reference), value(point)));
    let fit = problem.solve().ok_or_else(out_of_range)?;
    if !fit.undetermined.is_empty() {
        return Err(
            Error::input("the reference values lie too close together to fix this curve").hint("fit fewer terms")
        );
    }
    let leverages = points.iter().map(|point| fit.leverage(&terms(point.reference))).collect();
    Ok((fit, leverages))
}

fn polynomial(points: &[&Point], degree: usize) -> Result<Fitted> {
    let span = extent(points.iter().map(|point| point.reference));
    let (middle, half) = (span[0].midpoint(span[1]), (span[1] - span[0]) / 2.0);
    let terms = |x: f64| chebyshev((x - middle) / half).take(degree + 1).map(|term| term.0).collect();
    let (fit, leverages) = solve(points, terms, |point| point.reading)?;
    let to_powers = powers_of_chebyshev(degree, middle, half);
    let covariance = &to_powers * &fit.unit_covariance * to_powers.transpose();
    Ok(Fitted {
        coefficients: (&to_powers * DVector::from_column_slice(&fit.coefficients)).as_slice().to_vec(),
        unit_sds: covariance.diagonal().iter().map(|variance| variance.sqrt()).collect(),
        leverages,
        sum_of_squares: fit.sum_of_squares,
        freedom: fit.degrees_of_freedom(),
        curve: Curve::Polynomial { span, chebyshev: fit.coefficients },
    })
}

/// Column `k` holds the coefficients of 1, x, x², … in Tₖ((x − middle) / half).
fn powers_of_chebyshev(degree: usize, middle: f64, half: f64) -> DMatrix<f64> {
    let mut matrix = DMatrix::zeros(degree + 1, degree + 1);
    matrix[(0, 0)] = 1.0;
    for k in 1..=degree {
        for power in 0..=k {
            let lower = if power > 0 { matrix[(power - 1, k - 1)] } else { 0.0 };
            let times_u = (lower - middle * matrix[(power, k - 1)]) / half;
            matrix[(power, k)] = if k == 1 { times_u } else { 2.0 * times_u - matrix[(power, k - 2)] };
        }
    }
    matrix
}

fn harmonic(points: &[&Point], orders: usize, turn: f64, gain: f64) -> Result<Fitted> {
    let mut angles: Vec<f64> = points.iter().map(|point| (point.reference / turn).rem_euclid(1.0)).collect();
    angles.sort_by(f64::total_cmp);
    let gap =
        angles.windows(2).map(|pair| pair[1] - pair[0]).fold(1.0 + angles[0] - angles[angles.len() - 1], f64::max);
    if gap >= 0.5 / orders as f64 {
        return Err(Error::input(format!(
            "the points leave a gap of {:.1}° in the turn, and order {orders} needs less than {:.1}°",
            360.0 * gap,
            180.0 / orders as f64
        ))
        .hint("take more points, fit fewer orders, or fit a polynomial to a part of the turn"));
    }
    let terms = |x: f64| {
        let waves = (1..=orders).map(|order| (order as f64 * TAU * x / turn).sin_cos());
        [1.0].into_iter().chain(waves.flat_map(|(sin, cos)| [cos, sin])).collect()
    };
    let (fit, leverages) = solve(points, terms, |point| point.reading - gain * point.reference)?;
    Ok(Fitted {
        curve: Curve::Harmonic {
            turn,
            gain,
            offset: fit.coefficients[0],
            orders: fit.coefficients[1..].as_chunks().0.to_vec(),
        },
        unit_sds: fit.unit_covariance.diagonal().iter().map(|variance| variance.sqrt()).collect(),
        leverages,
        sum_of_squares: fit.sum_of_squares,
        freedom: fit.degrees_of_freedom(),
        coefficients: fit.coefficients,
    })
}

/// Through the mean of each level. `period` is what reference and reading gain in a turn.
fn lookup(points: &[&Point], period: Option<[f64; 2]>) -> Result<Fitted> {
    let grouped = Grouped::by(points.iter().copied(), |point| point.level);
    let mut levels: Vec<_> = grouped.iter().collect();
    levels.sort_by(|a, b| a[0].reference.total_cmp(&b[0].reference));
    let counts: std::collections::HashMap<_, _> =
        levels.iter().map(|level| (level[0].level, level.len() as f64)).collect();
    let mut nodes: Vec<_> =
        levels.iter().map(|level| [mean(level, |point| point.reference), mean(level, |point| point.reading)]).collect();
    let coefficients = nodes.iter().map(|node| node[1]).collect();
    if let Some(period) = period {
        let closing = [nodes[0][0] + period[0], nodes[0][1] + period[1]];
        nodes.retain(|node| node[0] < closing[0] - 1e-9 * period[0]);
        nodes.push(closing);
    }
    let curve = Curve::Lookup { nodes, periodic: period.is_some() };
    Ok(Fitted {
        coefficients,
        unit_sds: levels.iter().map(|level| (level.len() as f64).sqrt().recip()).collect(),
        leverages: points.iter().map(|point| counts[&point.level].recip()).collect(),
        sum_of_squares: points.iter().map(|point| (point.reading - curve.at(point.reference).0).powi(2)).sum(),
        freedom: points.len() - levels.len(),
        curve,
    })
}

/// The least-squares line; for an encoder, the one with the exact gain.
pub fn line(points: &[Point], curve: &Curve) -> Result<Line> {
    let points: Vec<_> = points.iter().collect();
    let free = polynomial(&points, 1)?;
    let gain = match curve {
        Curve::Harmonic { gain, .. } => *gain,
        Curve::Lookup { nodes, periodic: true } => {
            let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
            (last[1] - first[1]) / (last[0] - first[0])
        }
        _ => free.coefficients[1],
    };
    let [low, high] = extent(points.iter().map(|point| point.reference));
    if gain.abs() * (high - low) <= 1e-13 * largest(points.iter().map(|point| point.reading)) {
        return Err(Error::input("the reading neither rises nor falls with the reference"));
    }
    Ok(Line { offset: mean(&points, |point| point.reading - gain * point.reference), gain, unit_sd: free.unit_sds[1] })
}
