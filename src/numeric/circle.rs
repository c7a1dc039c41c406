//! Sine and cosine from a table of the circle. The system's take a quarter of the time of a four-bar's pose.

use std::f64::consts::TAU;

const STEPS: usize = 512;
const STEP: f64 = TAU / STEPS as f64;
/// The step in two parts. The first has 24 bits, so that its whole multiples up to [`REACH`] are exact.
const STEP_HIGH: f64 = STEP as f32 as f64;
const STEP_LOW: f64 = (STEP - STEP_HIGH) + TAU_REST / STEPS as f64;
/// What an `f64` lacks of 2π.
const TAU_REST: f64 = 2.449_293_598_294_706_4e-16;
const REACH: f64 = STEP * (1 << 28) as f64;
/// Adding this leaves a number's nearest integer in the last bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

static CIRCLE: [(f64, f64); STEPS] = circle();

/// Within 3e-16 of [`f64::sin_cos`].
#[inline]
pub fn sin_cos(angle: f64) -> (f64, f64) {
    if angle.abs() > REACH {
        return angle.sin_cos();
    }
    let rounded = angle * (1.0 / STEP) + ROUNDER;
    let (sin, cos) = CIRCLE[rounded.to_bits() as usize % STEPS];
    let steps = rounded - ROUNDER;
    let rest = angle - steps * STEP_HIGH - steps * STEP_LOW;
    let square = rest * rest;
    let rest_sin = rest + rest * square * (square * (1.0 / 120.0) - 1.0 / 6.0);
    let rest_fall = square * (0.5 - square * (1.0 / 24.0));
    (sin + (cos * rest_sin - sin * rest_fall), cos - (sin * rest_sin + cos * rest_fall))
}

/// Taylor's series over the first eighth, and its mirror images.
const fn circle() -> [(f64, f64); STEPS] {
    const QUARTER: usize = STEPS / 4;
    let mut table = [(0.0, 0.0); STEPS];
    let mut step = 0;
    while step < STEPS {
        table[step] = if step <= QUARTER / 2 {
            let angle = step as f64 * STEP_HIGH + step as f64 * STEP_LOW;
            (angle * series(angle, 1.0), series(angle, 0.0))
        } else if step <= QUARTER {
            (table[QUARTER - step].1, table[QUARTER - step].0)
        } else {
            (table[step - QUARTER].1, -table[step - QUARTER].0)
        };
        step += 1;
    }
    table
}

/// The cosine, or with `odd` = 1 the sine over the angle.
const fn series(angle: f64, odd: f64) -> f64 {
    let (mut sum, mut power) = (1.0, 20.0 + odd);
    while power > 1.0 {
        sum = 1.0 - sum * angle * angle / (power * (power - 1.0));
        power -= 2.0;
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_system_at_every_size_of_angle() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let angle = (random.f64() - 0.5) * 10f64.powf(12.0 * random.f64() - 3.0);
            let (ours, theirs) = (sin_cos(angle), angle.sin_cos());
            assert!((ours.0 - theirs.0).abs().max((ours.1 - theirs.1).abs()) < 3e-16, "{angle}");
        }
        assert_eq!((sin_cos(0.0), sin_cos(1e-200).0), ((0.0, 1.0), 1e-200));
        assert!(sin_cos(f64::NAN).0.is_nan() && sin_cos(f64::INFINITY).1.is_nan());
    }
}
