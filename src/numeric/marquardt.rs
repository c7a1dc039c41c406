//! Nonlinear least squares by Levenberg and Marquardt, with derivatives by central differences.

use super::least_squares::LeastSquares;

/// A step below this share of every parameter's scale ends the search.
const SETTLED: f64 = 1e-11;
const DIFFERENCE_STEP: f64 = 1e-6;

/// Minimises the sum of the squared `residuals`, which are always equally many, and `None` where the parameters are
/// not allowed. `scales` are the parameters' typical sizes. Returns the best parameters that the
/// `iterations` reach, or `None` if the start itself is not allowed.
pub fn minimise(
    mut residuals: impl FnMut(&[f64]) -> Option<Vec<f64>>,
    start: &[f64],
    scales: &[f64],
    iterations: usize,
) -> Option<Vec<f64>> {
    let mut evaluate = |at: &[f64]| residuals(at).filter(|values| values.iter().all(|value| value.is_finite()));
    let mut parameters = start.to_vec();
    let mut current = evaluate(&parameters)?;
    let mut damping = 1e-3;
    let mut weights = vec![0.0f64; start.len()];
    for _ in 0..iterations {
        let columns = jacobian(&mut evaluate, &parameters, scales, &current);
        let linear = linearised(&columns, &current);
        for (weight, column) in weights.iter_mut().zip(&columns) {
            *weight = weight.max(squares(column).sqrt());
        }
        let converged = loop {
            let step = damped_step(&linear, &weights, damping)?;
            let settled = step.iter().zip(scales).all(|(step, scale)| step.abs() <= SETTLED * scale.abs());
            let trial: Vec<f64> = parameters.iter().zip(&step).map(|(value, step)| value + step).collect();
            if let Some(better) = evaluate(&trial).filter(|values| squares(values) < squares(&current)) {
                let stalled = squares(&better) > (1.0 - 1e-13) * squares(&current);
                (parameters, current, damping) = (trial, better, (damping / 5.0).max(1e-15));
                break settled || stalled;
            }
            damping *= 4.0;
            if settled || damping > 1e12 {
                break true;
            }
        };
        if converged {
            break;
        }
    }
    Some(parameters)
}

fn squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

/// One column for each parameter; one-sided at the edge of what is allowed.
fn jacobian(
    evaluate: &mut impl FnMut(&[f64]) -> Option<Vec<f64>>,
    parameters: &[f64],
    scales: &[f64],
    current: &[f64],
) -> Vec<Vec<f64>> {
    let column = |index: usize| {
        let step = DIFFERENCE_STEP * scales[index].abs();
        let [(above, high), (below, low)] = [step, -step].map(|step| {
            let mut moved = parameters.to_vec();
            moved[index] += step;
            evaluate(&moved).map_or_else(|| (current.to_vec(), 0.0), |values| (values, step))
        });
        above
            .iter()
            .zip(&below)
            .map(|(above, below)| if high == low { 0.0 } else { (above - below) / (high - low) })
            .collect()
    };
    (0..parameters.len()).map(column).collect()
}

fn linearised(columns: &[Vec<f64>], residuals: &[f64]) -> LeastSquares {
    let mut problem = LeastSquares::new(columns.len());
    let mut terms = vec![0.0; columns.len()];
    for (row, residual) in residuals.iter().enumerate() {
        for (term, column) in terms.iter_mut().zip(columns) {
            *term = column[row];
        }
        problem.add(&terms, -residual);
    }
    problem
}

fn damped_step(linear: &LeastSquares, weights: &[f64], damping: f64) -> Option<Vec<f64>> {
    let mut problem = linear.clone();
    for (index, weight) in weights.iter().enumerate() {
        let mut terms = vec![0.0; weights.len()];
        terms[index] = weight * damping.sqrt();
        problem.add(&terms, 0.0);
    }
    Some(problem.solve()?.coefficients)
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn follows_rosenbrocks_valley_and_keeps_to_what_is_allowed() {
        let valley = |p: &[f64]| (p[1] > -0.5).then(|| vec![10.0 * (p[1] - p[0] * p[0]), 1.0 - p[0]]);
        let minimum = minimise(valley, &[-1.2, 1.0], &[1.0, 1.0], 100).unwrap();
        assert_relative_eq!(minimum[..], [1.0, 1.0], epsilon = 1e-9);
        assert!(minimise(valley, &[0.0, -1.0], &[1.0, 1.0], 100).is_none());
    }
}
