//! What several estimators ask of a series of samples.

use std::ops::Range;

use crate::numeric::statistics::{mean, quantile};

/// The standard deviation of white noise on a signal that is smooth for the most part.
pub fn noise(values: &[f64]) -> f64 {
    let bends = values.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs());
    // Four fifths of a normal distribution lie within 1.28 standard deviations. The median would miss sparse counts.
    (quantile(bends, 0.8) / (1.28 * 6f64.sqrt())).max(0.0)
}

/// The mean of the `reach` samples on either side, and of fewer near the ends.
pub fn smoothed(values: &[f64], reach: usize) -> Vec<f64> {
    let level = mean(values.iter().copied());
    let mut sums = vec![0.0];
    values.iter().for_each(|value| sums.push(sums[sums.len() - 1] + value - level));
    let around = |at: usize| {
        let (from, to) = (at.saturating_sub(reach), (at + reach + 1).min(values.len()));
        level + (sums[to] - sums[from]) / (to - from) as f64
    };
    (0..values.len()).map(around).collect()
}

/// The extremes from which the values go back by more than `least`, with those at the start and the end.
pub fn turning_points(values: &[f64], least: f64) -> Vec<usize> {
    let (mut points, mut lowest, mut highest, mut rising) = (Vec::new(), 0, 0, None);
    for (at, &value) in values.iter().enumerate() {
        lowest = if value < values[lowest] { at } else { lowest };
        highest = if value > values[highest] { at } else { highest };
        if rising != Some(true) && value > values[lowest] + least {
            points.push(lowest);
            (rising, highest) = (Some(true), at);
        } else if rising != Some(false) && value < values[highest] - least {
            points.push(highest);
            (rising, lowest) = (Some(false), at);
        }
    }
    points.extend(rising.map(|rising| if rising { highest } else { lowest }));
    points
}

/// Splits the samples into stretches that stay within `tolerance` of their own mean.
pub fn levels(values: &[f64], tolerance: f64) -> Vec<Range<usize>> {
    let (mut stretches, mut start, mut sum) = (Vec::new(), 0, 0.0);
    for (at, value) in values.iter().enumerate() {
        if at > start && (value - sum / (at - start) as f64).abs() > tolerance {
            stretches.push(start..at);
            (start, sum) = (at, 0.0);
        }
        sum += value;
    }
    stretches.extend((start < values.len()).then_some(start..values.len()));
    stretches
}
