//! Levenberg and Marquardt's method for a [`Model`], with exact derivatives and a loss that forgives outliers.
//! The search for a structure calls it a hundred times, for which `numeric::marquardt` is too slow.

use nalgebra::{DMatrix, DVector};

use super::Complex64;
use super::model::Model;
use super::points::Point;

/// Beyond so many standard deviations, a point pulls less and less (Cauchy's loss).
const OUTLIER: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub points: &'a [Point],
    /// No machine is linear to better than this share of the response, however little noise there is.
    pub model_error: f64,
    /// Without the phase there is no delay to find and no wrapping to be caught in.
    pub uses_phase: bool,
}

/// One point's residual in standard deviations, and what turns a sensitivity into its derivative.
pub struct Residual {
    pub value: Complex64,
    scale: Complex64,
}

impl Problem<'_> {
    /// The standard deviation of the logarithm of a point's magnitude.
    pub fn magnitude_sd(&self, point: &Point) -> f64 {
        (0.5 * point.variance / (point.value.norm_sqr() + point.variance) + self.model_error.powi(2)).sqrt()
    }

    pub fn residual(&self, model: &Model, point: &Point) -> Residual {
        if self.uses_phase {
            let sd = (0.5 * point.variance + self.model_error.powi(2) * point.value.norm_sqr()).sqrt();
            let fitted = model.at(point.omega);
            return Residual { value: (fitted - point.value) / sd, scale: fitted / sd };
        }
        // Noise adds its variance to a measured power, and both sides get it once more to keep the logarithm finite.
        let (power, sd) = (model.without_delay(point.omega).norm_sqr(), self.magnitude_sd(point));
        let expected = power + 2.0 * point.variance;
        let value = 0.5 * (expected / (point.value.norm_sqr() + point.variance)).ln() / sd;
        Residual { value: value.into(), scale: (power / expected / sd).into() }
    }

    pub fn cost(&self, model: &Model) -> f64 {
        let loss = |point| (self.residual(model, point).value.norm_sqr() / OUTLIER.powi(2)).ln_1p();
        let cost = OUTLIER.powi(2) * self.points.iter().map(loss).sum::<f64>();
        if cost.is_nan() { f64::INFINITY } else { cost }
    }

    /// JᵀJ and Jᵀr.
    fn normal_equations(&self, model: &Model) -> (DMatrix<f64>, DVector<f64>) {
        let count = model.parameter_count();
        let (mut matrix, mut gradient, mut row) = (vec![0.0; count * count], vec![0.0; count], Vec::new());
        for point in self.points {
            let Residual { value, scale } = self.residual(model, point);
            let weight = 1.0 / (1.0 + value.norm_sqr() / OUTLIER.powi(2));
            model.sensitivities(point.omega, &mut row);
            row.iter_mut()
                .for_each(|term| *term = if self.uses_phase { *term * scale } else { (term.re * scale.re).into() });
            for (index, term) in row.iter().enumerate() {
                let term = term * weight;
                gradient[index] += term.re * value.re + term.im * value.im;
                for (sum, other) in matrix[index * count..].iter_mut().zip(&row[..=index]) {
                    *sum += term.re * other.re + term.im * other.im;
                }
            }
        }
        let symmetric = DMatrix::from_fn(count, count, |row, column| matrix[row.max(column) * count + row.min(column)]);
        (symmetric, gradient.into())
    }

    /// The best model near `model` that the iterations reach, and its cost.
    pub fn refine(&self, mut model: Model, iterations: usize) -> (Model, f64) {
        let (mut cost, mut damping) = (self.cost(&model), 1e-3);
        for _ in 0..iterations {
            let (matrix, gradient) = self.normal_equations(&model);
            let before = cost;
            while damping < 1e6 {
                let step = damped(&matrix, damping).cholesky().map(|factors| -factors.solve(&gradient));
                let trial = step.map(|step| model.moved(step.as_slice()));
                match trial.map(|trial| (self.cost(&trial), trial)).filter(|(lower, _)| *lower < cost) {
                    Some(better) => {
                        ((cost, model), damping) = (better, (damping / 8.0).max(1e-9));
                        break;
                    }
                    None => damping *= 8.0,
                }
            }
            if cost > before * (1.0 - if self.uses_phase { 1e-6 } else { 1e-3 }) {
                break;
            }
        }
        (model, cost)
    }

    /// Of the parameters. It grows with the misfit, and with how alike the residuals of neighbours are, since a
    /// misfit that runs across many points does not average out.
    pub fn covariance(&self, model: &Model) -> Option<DMatrix<f64>> {
        let limited = |value: Complex64| value / (1.0 + value.norm_sqr() / OUTLIER.powi(2)).sqrt();
        let residuals: Vec<_> = self.points.iter().map(|point| limited(self.residual(model, point).value)).collect();
        let squares: f64 = residuals.iter().map(Complex64::norm_sqr).sum();
        let shared: f64 = residuals.windows(2).map(|pair| (pair[0] * pair[1].conj()).re).sum();
        let likeness = (shared / squares.max(1e-300)).clamp(0.0, 0.95);
        let freedom = (2 * self.points.len()).checked_sub(model.parameter_count()).filter(|left| *left > 0)?;
        let scale = self.cost(model) / freedom as f64 * (1.0 + likeness) / (1.0 - likeness);
        Some(damped(&self.normal_equations(model).0, 1e-10).cholesky()?.inverse() * scale)
    }
}

fn damped(matrix: &DMatrix<f64>, damping: f64) -> DMatrix<f64> {
    let mut damped = matrix.clone();
    damped.set_diagonal(&matrix.diagonal().map(|entry| entry * (1.0 + damping) + 1e-12));
    damped
}
