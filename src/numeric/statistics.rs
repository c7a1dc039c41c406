//! One or two figures for many values. The extremes pass over NaN.

/// The lowest and the highest; infinite and the wrong way round if there is none.
pub fn extent(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

/// The greatest size; zero if there is none.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| largest.max(value.abs()))
}

/// Zero if there is none.
pub fn mean_square(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value * value));
    sum / f64::max(count, 1.0)
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean_square(values).sqrt()
}

/// NaN if there is none.
pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) = values.into_iter().fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    sum / count
}

/// The value that this `share` of the values lies below; NaN if there is none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<_> = values.into_iter().collect();
    match values.len().checked_sub(1) {
        Some(last) => *values.select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp).1,
        None => f64::NAN,
    }
}

/// Of an even number, the higher of the middle two; NaN if there is none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}
