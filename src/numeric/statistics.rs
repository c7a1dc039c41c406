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
