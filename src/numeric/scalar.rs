//! Roots, minima, wrapping and rounding in one variable.

/// The root of `f` between `low` and `high`, to the last bit; `None` unless the sign changes.
pub fn root(mut f: impl FnMut(f64) -> f64, mut low: f64, mut high: f64) -> Option<f64> {
    let (at_low, at_high) = (f(low), f(high));
    if at_low == 0.0 {
        return Some(low);
    }
    if at_low.is_nan() || at_high.is_nan() || (at_high != 0.0 && (at_low > 0.0) == (at_high > 0.0)) {
        return None;
    }
    for _ in 0..64 {
        let middle = low.midpoint(high);
        if middle == low || middle == high {
            break;
        }
        if (f(middle) > 0.0) == (at_low > 0.0) {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some(low.midpoint(high))
}

/// Where `f`, which has one minimum between `low` and `high`, is least (golden-section search).
pub fn minimum(mut f: impl FnMut(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    let golden = (5f64.sqrt() - 1.0) / 2.0;
    let mut probe = |x: f64| (x, f(x));
    let mut left = probe(high - golden * (high - low));
    let mut right = probe(low + golden * (high - low));
    for _ in 0..48 {
        if left.1 <= right.1 {
            (high, right) = (right.0, left);
            left = probe(high - golden * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = probe(low + golden * (high - low));
        }
    }
    low.midpoint(high)
}

/// The sign of a speed; unlike `signum`, zero at rest.
#[inline]
pub fn direction(speed: f64) -> f64 {
    if speed == 0.0 { 0.0 } else { speed.signum() }
}

/// The multiple of `period` that is nearest to `value`.
#[inline]
pub fn whole_periods(value: f64, period: f64) -> f64 {
    period * (value / period).round()
}

/// `value` less the nearest whole number of periods.
pub fn wrap_signed(value: f64, period: f64) -> f64 {
    value - whole_periods(value, period)
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `least`, or short of it by the share `slack`.
pub fn round_step(least: f64, slack: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade);
    steps.find(|step| *step >= least * (1.0 - slack)).unwrap_or(10.0 * decade)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::{FRAC_PI_2, PI};

    #[test]
    fn finds_the_zero_and_the_trough_of_the_cosine() {
        assert!((root(f64::cos, 0.0, 3.0).unwrap() - FRAC_PI_2).abs() < 1e-15);
        assert_eq!(root(f64::cos, 0.0, 1.0), None);
        assert!((minimum(f64::cos, 1.0, 6.0) - PI).abs() < 1e-7);
    }
}
