//! A least-squares Fourier series through scattered samples. Conjugate gradients solve the normal equations, and an
//! FFT onto a fine grid applies them, so a thousand orders cost little more than ten.
//!
//! Uneven samples make some sums of orders nearly invisible, and noise would blow those up. So only the orders that
//! stand out are fitted together, the largest first. Each of the others is then read from what remains.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::numeric::least_squares::LeastSquares;
use crate::numeric::statistics::{largest, median};

/// With so many grid points in the shortest wave, interpolating between them is good to 0.03 %.
const POINTS_IN_A_WAVE: usize = 64;
const MOST_ITERATIONS: usize = 40;
const MOST_ROUNDS: usize = 14;
/// In standard deviations. Real noise is not white, and is often a few times stronger at some orders.
const STANDS_OUT: f64 = 6.0;
/// The lowest orders resemble a trend, so they are always fitted together with it.
const ALWAYS_FITTED: usize = 3;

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
    /// Crowded samples share their weight, so that a dwell does not outweigh the rest. All add up to one.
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

        let sectors = (2 * highest).min(angle.len() / 8).max(1);
        let mut counts = vec![0.0; sectors];
        angle.iter().for_each(|angle| counts[cell(*angle, sectors) as usize % sectors] += 1.0);
        let crowded = 2.0 * median(counts.iter().copied().filter(|count| *count > 0.0));
        let total: f64 = counts.iter().map(|count| count.min(crowded)).sum();
        let place = |&angle: &f64| Place {
            cell: cell(angle, length) as usize % length,
            fraction: cell(angle, length).fract(),
            weight: (crowded / counts[cell(angle, sectors) as usize % sectors]).min(1.0) / total,
        };
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(length), planner.plan_fft_inverse(length));
        Self { highest, places: angle.iter().map(place).collect(), forward, inverse }
    }

    /// `others` are further terms to fit, each with a value for every sample. `None` if a value is not finite.
    pub fn fit(&self, signal: &[f64], others: &[Vec<f64>]) -> Option<Fit> {
        let mut chosen: Vec<_> = (0..=self.highest).map(|order| order <= ALWAYS_FITTED).collect();
        let mut fit = Fit { orders: Vec::new(), others: vec![0.0; others.len()], residual_rms: 0.0, amplitude_sd: 0.0 };
        let shares: f64 = self.places.iter().map(|place| place.weight.powi(2)).sum();
        let mut strongest = 0f64;
        for _ in 0..MOST_ROUNDS {
            let left = self.fit_chosen(signal, others, &chosen, &mut fit)?;
            let squares: f64 = left.iter().zip(&self.places).map(|(left, place)| place.weight * left * left).sum();
            let unknowns = (2 * chosen.iter().filter(|is_chosen| **is_chosen).count() + others.len()) as f64;
            let spare = (1.0 - unknowns / signal.len() as f64).max(0.0);
            (fit.residual_rms, fit.amplitude_sd) = (squares.sqrt(), (2.0 * squares * shares / spare).sqrt());
            let remains: Vec<_> = self.analyse(&left).into_iter().map(|order| 2.0 * order).collect();
            let peak = largest(remains.iter().map(|order| order.norm()));
            strongest = strongest.max(peak);
            let least = (0.4 * peak).max(STANDS_OUT * fit.amplitude_sd).max(1e-4 * strongest);
            for order in (1..=self.highest).filter(|order| !chosen[*order]).collect::<Vec<_>>() {
                fit.orders[order] = remains[order];
                chosen[order] = remains[order].norm() > least;
            }
            if peak <= least || spare < 0.3 {
                break;
            }
        }
        fit.residual_rms.is_finite().then_some(fit)
    }

    /// Improves `fit`, and returns what it leaves of each sample.
    fn fit_chosen(&self, signal: &[f64], others: &[Vec<f64>], chosen: &[bool], fit: &mut Fit) -> Option<Vec<f64>> {
        // The mean and the trend go first, since they may be large enough to cost the small orders their digits.
        let terms = |at: usize| others.iter().zip(&fit.others).map(|(term, size)| term[at] * size).sum::<f64>();
        let level = signal[0] - terms(0);
        let rest: Vec<_> = (0..signal.len()).map(|at| signal[at] - terms(at) - level).collect();
        let (mut orders, mut left) = self.solve(&rest, chosen);
        orders[0] += level;
        // The other terms are fitted to what no order explains, of the signal and of themselves.
        let (explained, unexplained): (Vec<_>, Vec<_>) = others.iter().map(|term| self.solve(term, chosen)).unzip();
        for (index, change) in self.regression(&left, &unexplained)?.into_iter().enumerate() {
            fit.others[index] += change;
            orders.iter_mut().zip(&explained[index]).for_each(|(order, part)| *order -= change * part);
            left.iter_mut().zip(&unexplained[index]).for_each(|(left, part)| *left -= change * part);
        }
        fit.orders = orders;
        Some(left)
    }

    /// The sizes of the terms.
    fn regression(&self, values: &[f64], terms: &[Vec<f64>]) -> Option<Vec<f64>> {
        let (mut problem, mut row) = (LeastSquares::new(terms.len()), Vec::new());
        for (at, place) in self.places.iter().enumerate() {
            let weight = place.weight.sqrt();
            row.clear();
            row.extend(terms.iter().map(|term| weight * term[at]));
            problem.add(&row, weight * values[at]);
        }
        Some(problem.solve()?.coefficients)
    }

    /// The `chosen` orders, and what they leave of each sample.
    fn solve(&self, values: &[f64], chosen: &[bool]) -> (Vec<Complex64>, Vec<f64>) {
        let gradient = |left: &[f64]| -> Vec<_> {
            self.analyse(left).into_iter().zip(chosen).map(|(slope, is_chosen)| slope * f64::from(*is_chosen)).collect()
        };
        let size = |orders: &[Complex64]| orders.iter().map(Complex64::norm_sqr).sum::<f64>();
        let (mut orders, mut left) = (vec![Complex64::ZERO; self.highest + 1], values.to_vec());
        let mut direction = gradient(&left);
        let first = size(&direction);
        let mut slope = first;
        for _ in 0..MOST_ITERATIONS {
            if slope <= 1e-11 * first {
                break;
            }
            let change = self.synthesise(&direction);
            let step =
                slope / change.iter().zip(&self.places).map(|(value, place)| place.weight * value * value).sum::<f64>();
            orders.iter_mut().zip(&direction).for_each(|(order, direction)| *order += step * direction);
            left.iter_mut().zip(&change).for_each(|(left, change)| *left -= step * change);
            let gradient = gradient(&left);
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
