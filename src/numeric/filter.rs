//! A low-pass without delay.

use std::f64::consts::PI;

/// A fourth-order Butterworth filter, run forwards and backwards from rest. `cutoff` is in cycles a sample, below 0.5.
pub fn low_pass(values: &mut [f64], cutoff: f64) {
    let warped = (PI * cutoff).tan();
    for _ in 0..2 {
        for pole in [1.0, 3.0] {
            let damping = 2.0 * (pole * PI / 8.0).cos() * warped;
            let scale = 1.0 + damping + warped * warped;
            let gain = warped * warped / scale;
            let feedback = [2.0 * (warped * warped - 1.0) / scale, 1.0 - 2.0 * damping / scale];
            let mut state = [0.0; 2];
            for value in values.iter_mut() {
                let input = gain * *value;
                *value = input + state[0];
                state = [2.0 * input - feedback[0] * *value + state[1], input - feedback[1] * *value];
            }
        }
        values.reverse();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sine_keeps_its_phase_and_shrinks_as_butterworth_says() {
        for frequency in [0.01, 0.05, 0.08] {
            let sine = |step: usize| (2.0 * PI * frequency * step as f64 + 1.0).sin();
            let mut values: Vec<_> = (0..1000).map(sine).collect();
            low_pass(&mut values, 0.05);
            let gain = 1.0 / (1.0 + ((PI * frequency).tan() / (PI * 0.05).tan()).powi(8));
            assert!((400..600).all(|step| (values[step] - gain * sine(step)).abs() < 1e-12));
        }
    }
}
