//! Student's t distribution.

use std::f64::consts::FRAC_PI_2;

use super::scalar::root;

/// Beyond this the distribution hardly changes, and the series grows long.
const MOST_FREEDOM: usize = 2000;

/// The `t` that is exceeded in size with this `probability`.
pub fn critical(probability: f64, freedom: usize) -> f64 {
    let freedom = freedom.clamp(1, MOST_FREEDOM);
    let angle = root(|angle| 1.0 - within(angle, freedom) - probability, 0.0, FRAC_PI_2).unwrap_or(FRAC_PI_2);
    (freedom as f64).sqrt() * angle.tan()
}

/// The probability of |t| < √freedom · tan(angle), by the finite series for whole degrees of freedom.
fn within(angle: f64, freedom: usize) -> f64 {
    let (sin, cos) = angle.sin_cos();
    let is_odd = freedom % 2 == 1;
    let (mut term, mut sum) = (if is_odd { cos } else { 1.0 }, 0.0);
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cos * cos * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sin * sum) / FRAC_PI_2 } else { sin * sum }
}

#[cfg(test)]
mod tests {
    #[test]
    fn matches_the_tables() {
        for (probability, freedom, t) in [(0.05, 1, 12.706), (0.05, 2, 4.303), (0.01, 7, 3.499), (0.001, 120, 3.373)] {
            assert!((super::critical(probability, freedom) - t).abs() < 6e-4);
        }
    }
}
