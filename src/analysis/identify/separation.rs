//! Which parameters a motion can tell apart.

use nalgebra::{DMatrix, DVector};

/// A parameter is fitted if at least this share of its effect cannot be had from those before it.
const OWN_SHARE: f64 = 0.02;
/// The effect of a delay is a third derivative, in which noise alone could make up that share.
const OWN_SHARE_OF_DELAY: f64 = 0.1;
/// An earlier parameter is confused with it if it supplies this share of the effect.
const CONFUSED: f64 = 0.1;

#[derive(Debug, Clone, PartialEq)]
pub enum Standing {
    Fitted,
    /// It does nothing in this motion.
    Unseen,
    /// These, which are fitted, do together what it does.
    Like(Vec<usize>),
}

/// `columns` are the parameters' effects, in the order of preference. Any after the first `terms` is the
/// delay's. One shorter than `negligible` is no effect.
pub fn standings(columns: &[Vec<f64>], terms: usize, negligible: f64) -> Vec<Standing> {
    let mut fitted: Vec<(usize, DVector<f64>)> = Vec::new();
    // The fitted columns are Q·R, with each scaled to length one; `fitted` holds the columns of Q.
    let mut triangle = DMatrix::identity(columns.len(), columns.len());
    let standing = |(index, column): (usize, &Vec<f64>)| {
        let Some(mut rest) = DVector::from_column_slice(column).try_normalize(negligible) else {
            return Standing::Unseen;
        };
        let mut along = DVector::zeros(columns.len());
        for (part, (_, direction)) in along.iter_mut().zip(&fitted) {
            *part = direction.dot(&rest);
            rest.axpy(-*part, direction, 1.0);
        }
        if rest.norm() < if index < terms { OWN_SHARE } else { OWN_SHARE_OF_DELAY } {
            triangle.solve_upper_triangular_mut(&mut along);
            return Standing::Like(
                fitted
                    .iter()
                    .zip(&along)
                    .filter(|(_, share)| share.abs() > CONFUSED)
                    .map(|(other, _)| other.0)
                    .collect(),
            );
        }
        along[fitted.len()] = rest.norm();
        triangle.set_column(fitted.len(), &along);
        fitted.push((index, rest.normalize()));
        Standing::Fitted
    };
    columns.iter().enumerate().map(standing).collect()
}
