//! Separates a measured holding torque into the load's smooth torque and friction.

use crate::error::{Error, Result};
use crate::numeric::chebyshev::chebyshev;
use crate::numeric::least_squares::{Fit, LeastSquares};

pub const HIGHEST_DEGREE: usize = 12;
/// Of the polynomial for friction, which grows with the load on the bearings.
const FRICTION_DEGREE: usize = 2;

/// The torque that held the input still at one angle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    /// Which of the survey's angles it was meant to be.
    pub level: usize,
    pub input: f64,
    pub holding: f64,
    /// It was reached with the input rising.
    pub rising: bool,
}

/// One least-squares fit of all stops: holding torque = friction(angle)·direction − load(angle).
#[derive(Debug, Clone)]
pub struct Survey {
    range: (f64, f64),
    pub degree: usize,
    fit: Fit,
}

impl Survey {
    /// Without a `degree`, takes the one that the data supports (the Bayesian information criterion).
    pub fn fit(stops: &[Stop], range: (f64, f64), degree: Option<usize>) -> Result<Self> {
        let of_degree = |degree: usize| {
            let mut problem = LeastSquares::new(degree + FRICTION_DEGREE + 2);
            for stop in stops {
                problem.add(&terms(range, degree, stop.input, -1.0, direction(stop)), stop.holding);
            }
            let fit = problem.solve().filter(|fit| fit.undetermined.is_empty() && fit.degrees_of_freedom() > 0)?;
            Some(Self { range, degree, fit })
        };
        let levels = stops.iter().map(|stop| stop.level + 1).max().unwrap_or(0);
        let degrees = degree.map_or(1..=HIGHEST_DEGREE.min(levels / 2), |degree| degree..=degree);
        let count = stops.len() as f64;
        let criterion = |survey: &Self| count * survey.fit.sum_of_squares.ln() + count.ln() * survey.degree as f64;
        let best = degrees.filter_map(of_degree).min_by(|a, b| criterion(a).total_cmp(&criterion(b)));
        best.ok_or_else(|| Error::input("the survey has too few angles for a curve of this degree"))
    }

    /// The torque with which the load turns the input: the opposite of what holds it.
    pub fn load(&self, input: f64) -> f64 {
        self.fit.value(&terms(self.range, self.degree, input, 1.0, 0.0))
    }

    pub fn friction(&self, input: f64) -> f64 {
        self.fit.value(&terms(self.range, self.degree, input, 0.0, 1.0))
    }

    /// What the fit leaves of the load that this stop measured.
    fn residual(&self, stop: &Stop) -> f64 {
        self.friction(stop.input) * direction(stop) - stop.holding - self.load(stop.input)
    }

    /// The mean of the stops at one `level`, without their friction, and moved along the fit to `input`.
    pub fn measured(&self, stops: &[Stop], level: usize, input: f64) -> f64 {
        let residuals: Vec<_> =
            stops.iter().filter(|stop| stop.level == level).map(|stop| self.residual(stop)).collect();
        self.load(input) + residuals.iter().sum::<f64>() / residuals.len() as f64
    }

    /// The standard deviation of one reading about the fit.
    pub fn scatter(&self) -> f64 {
        self.fit.residual_sd()
    }
}

fn direction(stop: &Stop) -> f64 {
    if stop.rising { 1.0 } else { -1.0 }
}

/// Chebyshev polynomials: those of the load, then those of friction, each times its factor.
fn terms((first, last): (f64, f64), degree: usize, input: f64, load: f64, friction: f64) -> Vec<f64> {
    let x = (2.0 * input - first - last) / (last - first);
    let scaled = |degree: usize, factor: f64| chebyshev(x).take(degree + 1).map(move |(this, _)| this * factor);
    scaled(degree, load).chain(scaled(FRICTION_DEGREE, friction)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_abs_diff_eq;

    #[test]
    fn separates_friction_from_the_load_although_a_hand_misses_the_angles() {
        let mut random = fastrand::Rng::with_seed(6);
        let (load, friction) = (|input: f64| 3.0 * (input - 0.7).cos(), |input: f64| 0.1 + 0.04 * input);
        let visits = (1..=18).map(|level| (level, true)).chain((0..18).map(|level| (level, false)));
        let stop = |(level, rising): (usize, bool)| {
            let input = (5.0 * level as f64 + 3.0 * (random.f64() - 0.5)).to_radians();
            let pushed = if rising { friction(input) } else { -friction(input) };
            Stop { level, input, holding: pushed - load(input) + 0.03 * (random.f64() - 0.5), rising }
        };
        let stops: Vec<_> = visits.cycle().take(3 * 36).map(stop).collect();
        let survey = Survey::fit(&stops, (0.0, 1.57), None).unwrap();
        for input in [0.0, 0.4, 0.8, 1.2, 1.57] {
            assert_abs_diff_eq!(survey.load(input), load(input), epsilon = 0.01);
            assert_abs_diff_eq!(survey.friction(input), friction(input), epsilon = 0.01);
        }
        assert_abs_diff_eq!(survey.scatter(), 0.03 / 12f64.sqrt(), epsilon = 0.002);
        assert!(Survey::fit(&stops[..18], (0.0, 1.57), None).is_err(), "one way alone cannot tell friction from load");
    }
}
