//! Signals in closed form, whose figures are known.

mod curves;
mod response;

use fastrand::Rng;

/// Nearly normal, with a standard deviation of one.
fn normal(random: &mut Rng) -> f64 {
    (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}

fn noisy(values: impl IntoIterator<Item = f64>, sd: f64, seed: u64) -> Vec<f64> {
    let mut random = Rng::with_seed(seed);
    values.into_iter().map(|value| value + sd * normal(&mut random)).collect()
}
