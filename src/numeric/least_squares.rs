//! Linear least squares, row by row: a QR factorisation by Givens rotations, so memory does not grow with the data
//! and the condition number is never squared.

use nalgebra::{DMatrix, DVector};

/// With every column scaled to length one, a singular value below this share of the largest counts as zero.
const RANK_TOLERANCE: f64 = 1e-11;

/// Collects equations `terms · coefficients ≈ value`. To weight one, multiply both of its sides.
#[derive(Debug, Clone)]
pub struct LeastSquares {
    unknowns: usize,
    /// The triangle of `[terms | value]`, row after row, each `unknowns + 1` long.
    triangle: Vec<f64>,
    incoming: Vec<f64>,
    sum_of_squares: f64,
    rows: usize,
}

#[derive(Debug, Clone)]
pub struct Fit {
    /// Where the data leaves a choice, the smallest ones (in units of their columns' lengths).
    pub coefficients: Vec<f64>,
    /// (AᵀA)⁻¹: the covariance for residuals of unit variance.
    pub unit_covariance: DMatrix<f64>,
    /// Of the residuals.
    pub sum_of_squares: f64,
    pub rows: usize,
    pub rank: usize,
    /// The coefficients that the data does not fix. Their covariance means nothing.
    pub undetermined: Vec<usize>,
}

impl LeastSquares {
    pub fn new(unknowns: usize) -> Self {
        let width = unknowns + 1;
        Self {
            unknowns,
            triangle: vec![0.0; unknowns * width],
            incoming: vec![0.0; width],
            sum_of_squares: 0.0,
            rows: 0,
        }
    }

    /// `terms` has one entry for each unknown.
    pub fn add(&mut self, terms: &[f64], value: f64) {
        self.incoming[..self.unknowns].copy_from_slice(terms);
        self.incoming[self.unknowns] = value;
        for (pivot, row) in self.triangle.chunks_exact_mut(self.unknowns + 1).enumerate() {
            let (kept, new) = (row[pivot], self.incoming[pivot]);
            let length = (kept * kept + new * new).sqrt();
            if new == 0.0 || length == 0.0 {
                continue;
            }
            let (cos, sin) = (kept / length, new / length);
            for (kept, new) in row[pivot..].iter_mut().zip(&mut self.incoming[pivot..]) {
                (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
            }
        }
        self.sum_of_squares += self.incoming[self.unknowns].powi(2);
        self.rows += 1;
    }

    /// `None` if a term or value was not finite.
    pub fn solve(&self) -> Option<Fit> {
        let count = self.unknowns;
        if !self.triangle.iter().chain([&self.sum_of_squares]).all(|value| value.is_finite()) {
            return None;
        }
        let mut fit = Fit {
            coefficients: Vec::new(),
            unit_covariance: DMatrix::zeros(count, count),
            sum_of_squares: self.sum_of_squares,
            rows: self.rows,
            rank: 0,
            undetermined: Vec::new(),
        };
        if count == 0 {
            return Some(fit);
        }
        let whole = DMatrix::from_row_slice(count, count + 1, &self.triangle);
        let values = whole.column(count).into_owned();
        let lengths =
            DVector::from_fn(count, |index, _| Some(whole.column(index).norm()).filter(|n| *n > 0.0).unwrap_or(1.0));
        let scaled = DMatrix::from_fn(count, count, |row, column| whole[(row, column)] / lengths[column]);
        let (inverse, free) = pseudo_inverse(&scaled)?;
        let mut solution = &inverse * &values;
        // One refinement wins back the digits that the decomposition lost.
        solution += &inverse * (&values - &scaled * &solution);
        fit.sum_of_squares += (&values - &scaled * &solution).norm_squared();
        fit.coefficients = solution.component_div(&lengths).as_slice().to_vec();
        fit.unit_covariance = (&inverse * inverse.transpose()).component_div(&(&lengths * lengths.transpose()));
        fit.rank = count - free.len();
        fit.undetermined = (0..count).filter(|&index| free.iter().any(|way| way[index].abs() > 1e-6)).collect();
        Some(fit)
    }
}

/// With the directions that the matrix maps to zero.
fn pseudo_inverse(matrix: &DMatrix<f64>) -> Option<(DMatrix<f64>, Vec<DVector<f64>>)> {
    let svd = matrix.clone().try_svd(true, true, 5.0 * f64::EPSILON, 100_000)?;
    let (left, right) = (svd.u?, svd.v_t?.transpose());
    let threshold = RANK_TOLERANCE * svd.singular_values.max();
    let weights = svd.singular_values.map(|value| if value > threshold { 1.0 / value } else { 0.0 });
    let free: Vec<_> = (0..weights.len())
        .filter(|&index| weights[index] == 0.0)
        .map(|index| right.column(index).into_owned())
        .collect();
    let inverse = match free.is_empty() {
        true => matrix.solve_upper_triangular(&DMatrix::identity(weights.len(), weights.len()))?,
        false => right * DMatrix::from_diagonal(&weights) * left.transpose(),
    };
    Some((inverse, free))
}

impl Fit {
    pub fn degrees_of_freedom(&self) -> usize {
        self.rows.saturating_sub(self.rank)
    }

    /// NaN if no row is left over to estimate it from.
    pub fn residual_sd(&self) -> f64 {
        match self.degrees_of_freedom() {
            0 => f64::NAN,
            freedom => (self.sum_of_squares / freedom as f64).sqrt(),
        }
    }

    /// The standard deviation of a coefficient; infinite if the data does not fix it.
    pub fn sd(&self, index: usize) -> f64 {
        match self.undetermined.contains(&index) {
            true => f64::INFINITY,
            false => self.unit_covariance[(index, index)].sqrt() * self.residual_sd(),
        }
    }

    /// The fitted value at these terms.
    pub fn value(&self, terms: &[f64]) -> f64 {
        terms.iter().zip(&self.coefficients).map(|(term, coefficient)| term * coefficient).sum()
    }

    /// The variance of [`Self::value`] in units of the residuals' variance.
    pub fn leverage(&self, terms: &[f64]) -> f64 {
        let terms = DVector::from_column_slice(terms);
        terms.dot(&(&self.unit_covariance * &terms))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    #[test]
    fn a_line_has_the_textbook_standard_deviations() {
        let mut problem = LeastSquares::new(2);
        for (x, y) in [(0.0, 1.0), (1.0, 3.0), (2.0, 4.0), (3.0, 8.0)] {
            problem.add(&[1.0, x], y);
        }
        let fit = problem.solve().unwrap();
        assert_relative_eq!(fit.coefficients[..], [0.7, 2.2], epsilon = 1e-14);
        assert_relative_eq!(fit.residual_sd(), 0.9f64.sqrt(), epsilon = 1e-14);
        assert_relative_eq!(fit.sd(1), (0.9f64 / 5.0).sqrt(), epsilon = 1e-14);
        assert_relative_eq!(fit.leverage(&[1.0, 1.5]), 0.25, epsilon = 1e-14);
    }

    #[test]
    fn columns_that_are_alike_are_named_and_the_rest_is_solved() {
        let mut problem = LeastSquares::new(4);
        for x in [1.0, 2.0, 3.0, 4.0, 5.0] {
            problem.add(&[1e-9 * x, 1.0, 3.0 * x, 0.0], 5.0 + x);
        }
        let fit = problem.solve().unwrap();
        assert_eq!((fit.rank, &fit.undetermined[..]), (2, &[0, 2, 3][..]));
        assert_relative_eq!(fit.coefficients[1], 5.0, epsilon = 1e-12);
        problem.add(&[f64::NAN, 0.0, 0.0, 0.0], 0.0);
        assert!(problem.solve().is_none());
    }
}
