//! How much of a signal a sine explains, at each multiple of a base frequency.

use nalgebra::Complex;

/// A value that may be `weight · sin(n · phase + any)`.
#[derive(Debug, Clone, Copy)]
pub struct Sampled {
    pub phase: f64,
    pub weight: f64,
    pub value: f64,
}

/// The sums of squares that the orders 1 to `highest` explain, each on its own.
pub fn explained(points: impl Iterator<Item = Sampled>, highest: usize) -> Vec<f64> {
    #[derive(Clone, Copy, Default)]
    struct Sums {
        along: Complex<f64>,
        /// Of the doubled phase, which says how unevenly the points lie.
        uneven: Complex<f64>,
    }
    let (mut sums, mut total) = (vec![Sums::default(); highest], 0.0);
    for Sampled { phase, weight, value } in points {
        let step = Complex::new(phase.cos(), phase.sin());
        let mut wave = step * weight;
        total += weight * weight;
        for sum in &mut sums {
            sum.along += wave * value;
            sum.uneven += wave * wave;
            wave *= step;
        }
    }
    let fitted = |Sums { along, uneven }: Sums| {
        let determinant = total * total - uneven.norm_sqr();
        let explained = 2.0 * (total * along.norm_sqr() - (uneven.conj() * along * along).re) / determinant;
        if determinant > 0.05 * total * total { explained } else { 0.0 }
    };
    sums.into_iter().map(fitted).collect()
}

/// The order that explains the most, with its sum of squares. Of orders that the samples confuse, it is the lowest.
pub fn strongest(explained: &[f64]) -> Option<(usize, f64)> {
    let most = explained.iter().copied().fold(0.0, f64::max);
    let order = explained.iter().position(|own| most > 0.0 && *own >= 0.999 * most)?;
    Some((order + 1, explained[order]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_is_explained_whole_at_uneven_phases_and_weights() {
        let mut random = fastrand::Rng::with_seed(1);
        let point = |_| {
            let (phase, weight) = (5.0 * random.f64().powi(2), random.f64() - 0.3);
            Sampled { phase, weight, value: 0.7 * weight * (7.0 * phase + 1.0).sin() }
        };
        let points: Vec<_> = (0..300).map(point).collect();
        let (order, squares) = strongest(&explained(points.iter().copied(), 40)).unwrap();
        assert_eq!(order, 7);
        approx::assert_relative_eq!(
            squares,
            points.iter().map(|point| point.value.powi(2)).sum::<f64>(),
            max_relative = 1e-9
        );
    }
}
