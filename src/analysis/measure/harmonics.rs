//! A least-squares Fourier series through scattered samples. Conjugate gradients solve the normal equations, and an
//! FFT onto a fine grid applies them, so a thousand orders cost little more than ten.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::numeric::least_squares::LeastSquares;

/// With so many grid points in the shortest wave, interpolating between them is good to 0.03 %.
const POINTS_IN_A_WAVE: usize = 64;
const MOST_ITERATIONS: usize = 60;

pub struct Harmonics {
    highest: usize,
    places: Vec<Place>,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

/// Where a sample lies on the grid.
struct Place {
    cell: usize,
    fraction: f64,
    /// Crowded samples share their weight, so that each part of the turn counts alike. All add up to one.
    weight: f64,
}

pub struct Fit {
    /// The signal is the real part of the sum of `orders[k] · exp(i·k·angle)`, plus the other terms.
    pub orders: Vec<Complex64>,
    /// The size of each other term.
    pub others: Vec<f64>,
    pub residual_rms: f64,
    pub amplitude_sd: f64,
}

impl Harmonics {
    pub fn new(angle: &[f64], highest: usize) -> Self {
        let length = (POINTS_IN_A_WAVE * highest).next_power_of_two().max(4096);
        let cell = |angle: f64, cells: usize| angle.rem_euclid(TAU) / TAU * cells as f64;
        // Sectors of a few samples each even out the density, and waste little of what averaging gains.
        let sectors = (2 * highest).min(angle.len() / 8).max(1);
        let mut counts = vec![0.0; sectors];
        angle.iter().for_each(|angle| counts[cell(*angle, sectors) as usize % sectors] += 1.0);
        let filled = counts.iter().filter(|count| **count > 0.0).count() as f64;
        let place = |&angle: &f64| Place {
            cell: cell(angle, length) as usize % length,
            fraction: cell(angle, length).fract(),
            weight: 1.0 / (filled * counts[cell(angle, sectors) as usize % sectors]),
        };
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        Self { highest, places: angle.iter().map(place).collect(), forward, inverse }
    }

    /// `others` are further terms to fit, each with a value for every sample. `None` if a value is not finite.
    pub fn fit(&self, signal: &[f64], others: &[Vec<f64>]) -> Option<Fit> {
        // A large mean or trend would cost the small orders their digits, so most of it goes first.
        let rough = self.regression(signal, others)?;
        let less_others = |sizes: &[f64]| -> Vec<f64> {
            let terms = |at: usize| others.iter().zip(sizes).map(|(term, size)| term[at] * size).sum::<f64>();
            (0..signal.len()).map(|at| signal[at] - rough[others.len()] - terms(at)).collect()
        };
        // The other terms are fitted to what no order explains, of the signal and of themselves.
        let unexplained: Vec<_> = others.iter().map(|term| self.solve(term).1).collect();
        let finer = if others.is_empty() {
            Vec::new()
        } else {
            self.regression(&self.solve(&less_others(&rough)).1, &unexplained)?
        };
        let sizes: Vec<_> = (0..others.len()).map(|index| rough[index] + finer[index]).collect();
        let (mut orders, residuals) = self.solve(&less_others(&sizes));
        orders[0] += rough[others.len()];
        let squares: f64 = residuals.iter().zip(&self.places).map(|(left, place)| place.weight * left * left).sum();
        let (count, unknowns) = (signal.len() as f64, (2 * self.highest + 1 + others.len()) as f64);
        let variance = if count > unknowns + 4.0 { squares * count / (count - unknowns) } else { f64::NAN };
        let shares: f64 = self.places.iter().map(|place| place.weight.powi(2)).sum();
        let amplitude_sd = (2.0 * variance * shares).sqrt();
        squares.is_finite().then_some(Fit { orders, others: sizes, residual_rms: squares.sqrt(), amplitude_sd })
    }

    /// The sizes of the terms, and last of a constant.
    fn regression(&self, values: &[f64], terms: &[Vec<f64>]) -> Option<Vec<f64>> {
        let (mut problem, mut row) = (LeastSquares::new(terms.len() + 1), Vec::new());
        for (at, place) in self.places.iter().enumerate() {
            let weight = place.weight.sqrt();
            row.clear();
            row.extend(terms.iter().map(|term| weight * term[at]).chain([weight]));
            problem.add(&row, weight * values[at]);
        }
        Some(problem.solve()?.coefficients)
    }

    /// The orders, and what they leave of each sample.
    fn solve(&self, values: &[f64]) -> (Vec<Complex64>, Vec<f64>) {
        let size = |orders: &[Complex64]| orders.iter().map(Complex64::norm_sqr).sum::<f64>();
        let (mut orders, mut left) = (vec![Complex64::ZERO; self.highest + 1], values.to_vec());
        let mut direction = self.analyse(&left);
        let first = size(&direction);
        let mut slope = first;
        for _ in 0..MOST_ITERATIONS {
            if slope <= 1e-12 * first {
                break;
            }
            let change = self.synthesise(&direction);
            let step =
                slope / change.iter().zip(&self.places).map(|(value, place)| place.weight * value * value).sum::<f64>();
            orders.iter_mut().zip(&direction).for_each(|(order, direction)| *order += step * direction);
            left.iter_mut().zip(&change).for_each(|(left, change)| *left -= step * change);
            let gradient = self.analyse(&left);
            let before = std::mem::replace(&mut slope, size(&gradient));
            direction
                .iter_mut()
                .zip(gradient)
                .for_each(|(direction, gradient)| *direction = gradient + slope / before * *direction);
        }
        (orders, left)
    }

    /// What undoes the loss of linear interpolation at an order.
    fn correction(&self, order: usize) -> f64 {
        let half = PI * order as f64 / self.forward.len() as f64;
        if order == 0 { 1.0 } else { (half / half.sin()).powi(2) }
    }

    fn synthesise(&self, orders: &[Complex64]) -> Vec<f64> {
        let (mut spectrum, mut grid) = (self.inverse.make_input_vec(), self.inverse.make_output_vec());
        spectrum[0] = orders[0].re.into();
        (1..=self.highest).for_each(|order| spectrum[order] = orders[order] * 0.5 * self.correction(order));
        self.inverse.process(&mut spectrum, &mut grid).expect("the mean and the highest line are real");
        grid.push(grid[0]);
        self.places
            .iter()
            .map(|place| grid[place.cell] + place.fraction * (grid[place.cell + 1] - grid[place.cell]))
            .collect()
    }

    /// The transpose of [`Self::synthesise`], with the weights.
    fn analyse(&self, values: &[f64]) -> Vec<Complex64> {
        let (mut grid, mut spectrum) = (self.forward.make_input_vec(), self.forward.make_output_vec());
        let length = grid.len();
        for (place, value) in self.places.iter().zip(values) {
            grid[place.cell] += place.weight * value * (1.0 - place.fraction);
            grid[(place.cell + 1) & (length - 1)] += place.weight * value * place.fraction;
        }
        self.forward.process(&mut grid, &mut spectrum).expect("the buffers were made for this transform");
        (0..=self.highest).map(|order| spectrum[order] * self.correction(order)).collect()
    }
}
