//! The amplitude spectrum of a short stretch of one channel.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;

/// Fewer samples than these have no spectrum worth showing.
const FEWEST: usize = 16;
/// With this much padding, a sine between two lines reads at most 1 % low.
const PADDING: usize = 4;

/// From times and values to frequencies and amplitudes, with a Hann window and without the mean.
/// An amplitude is half of peak to peak. Uneven samples are interpolated to their mean rate.
pub fn amplitudes(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let count = points.len();
    let (Some(&(start, _)), Some(&(end, _)), FEWEST..) = (points.first(), points.last(), count) else {
        return Vec::new();
    };
    let step = (end - start) / (count - 1) as f64;
    let at = |index: usize| {
        let time = start + step * index as f64;
        let later = points.partition_point(|(then, _)| *then <= time).clamp(1, count - 1);
        let ((from, low), (to, high)) = (points[later - 1], points[later]);
        if to > from { low + (high - low) * (time - from) / (to - from) } else { high }
    };
    let weight = |index: usize| 1.0 - (TAU * index as f64 / count as f64).cos();
    let mut values: Vec<f64> = (0..count).map(at).collect();
    let mean = values.iter().enumerate().map(|(index, value)| weight(index) * value).sum::<f64>() / count as f64;
    values.iter_mut().enumerate().for_each(|(index, value)| *value = weight(index) * (*value - mean));
    let length = (PADDING * count).next_power_of_two();
    values.resize(length, 0.0);
    let transform = RealFftPlanner::new().plan_fft_forward(length);
    let mut lines = transform.make_output_vec();
    if step <= 0.0 || transform.process(&mut values, &mut lines).is_err() {
        return Vec::new();
    }
    let lines = lines.iter().enumerate();
    lines.map(|(index, line)| (index as f64 / (length as f64 * step), 2.0 * line.norm() / count as f64)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_on_a_large_mean_shows_its_frequency_and_amplitude() {
        for (count, frequency) in [(1000, 37.3), (777, 120.6), (4096, 400.0)] {
            let point = |index: i32| f64::from(index) * 1e-3;
            let points: Vec<_> =
                (0..count).map(point).map(|t| (t, 500.0 + 0.3 * (TAU * frequency * t).sin())).collect();
            let (at, height) = amplitudes(&points).into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            assert!(
                (at - frequency).abs() < 130.0 / f64::from(count) && (height / 0.3 - 1.0).abs() < 0.011,
                "{at} {height}"
            );
        }
    }
}
