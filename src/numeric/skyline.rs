//! Symmetric positive definite systems that are banded, or banded and closed into a ring.

/// The lower triangle, each row from its first entry to the diagonal. Cholesky's factor fills in nothing further.
#[derive(Debug, Clone)]
pub struct Skyline {
    /// Diagonal first.
    rows: Vec<Vec<f64>>,
}

impl Skyline {
    pub fn new(size: usize) -> Self {
        Self { rows: vec![vec![0.0]; size] }
    }

    /// Adds to one entry of the whole matrix. Those above the diagonal follow from symmetry and are ignored.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        if let Some(back) = row.checked_sub(column) {
            let row = &mut self.rows[row];
            row.resize(row.len().max(back + 1), 0.0);
            row[back] += value;
        }
    }

    /// This matrix plus `share` times `other`, whose rows must be no longer.
    pub fn plus(&self, share: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        for (row, added) in sum.rows.iter_mut().zip(&other.rows) {
            row.iter_mut().zip(added).for_each(|(entry, added)| *entry += share * added);
        }
        sum
    }

    /// Sets every entry to zero, and keeps the room.
    pub fn clear(&mut self) {
        self.rows.iter_mut().for_each(|row| row.fill(0.0));
    }

    /// Holds NaN unless the matrix is positive definite.
    pub fn solve(mut self, mut right: Vec<f64>) -> Vec<f64> {
        for i in 0..self.rows.len() {
            let (above, rest) = self.rows.split_at_mut(i);
            let row = &mut rest[0];
            for back in (1..row.len()).rev() {
                let pivot_row = &above[i - back];
                let known: f64 = row[back + 1..].iter().zip(&pivot_row[1..]).map(|(a, b)| a * b).sum();
                row[back] = (row[back] - known) / pivot_row[0];
            }
            row[0] = (row[0] - row[1..].iter().map(|a| a * a).sum::<f64>()).sqrt();
            right[i] = (right[i] - (1..row.len()).map(|back| row[back] * right[i - back]).sum::<f64>()) / row[0];
        }
        for (i, row) in self.rows.iter().enumerate().rev() {
            right[i] /= row[0];
            for back in 1..row.len() {
                right[i - back] -= row[back] * right[i];
            }
        }
        right
    }
}
