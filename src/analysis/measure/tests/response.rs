use std::f64::consts::TAU;

use approx::assert_relative_eq;
use realfft::RealFftPlanner;

use super::noisy;
use crate::analysis::measure::response::*;
use crate::error::Result;
use crate::numeric::statistics::rms;

const RATE: f64 = 250.0;
const MOTOR: f64 = 0.0018;
const LOAD: f64 = 0.0028;

fn stiffness(resonance: f64) -> f64 {
    MOTOR * LOAD / (MOTOR + LOAD) * (TAU * resonance).powi(2)
}

/// From the torque to the motor's speed, with 3 % damping and a delay of 6 ms.
fn two_masses(resonance: f64) -> impl Fn(Complex64) -> Complex64 {
    move |s| {
        let spring = stiffness(resonance) * (1.0 + 0.06 * s / (TAU * resonance));
        (-0.006 * s).exp() / (MOTOR * s + LOAD * s * spring / (LOAD * s * s + spring))
    }
}

/// The steady response to the input, repeated without end.
fn through(plant: impl Fn(Complex64) -> Complex64, input: &[f64]) -> Vec<f64> {
    let (mut planner, count) = (RealFftPlanner::new(), input.len());
    let (mut samples, mut spectrum) = (input.to_vec(), vec![Complex64::ZERO; count / 2 + 1]);
    planner.plan_fft_forward(count).process(&mut samples, &mut spectrum).unwrap();
    for (line, value) in spectrum.iter_mut().enumerate() {
        let gain = plant(Complex64::new(0.0, TAU * RATE * line as f64 / count as f64)) / count as f64;
        *value = if line == 0 || 2 * line == count { Complex64::ZERO } else { *value * gain };
    }
    planner.plan_fft_inverse(count).process(&mut spectrum, &mut samples).unwrap();
    samples
}

/// Periods of one second, with Schroeder's phases.
fn multisine(lines: impl Iterator<Item = u32> + Clone, periods: usize) -> Vec<f64> {
    let wave = |line: f64, at: usize| 0.03 * (TAU * line * (at as f64 / RATE + line / 200.0)).cos();
    (0..250).map(|at| lines.clone().map(|line| wave(line.into(), at)).sum()).collect::<Vec<_>>().repeat(periods)
}

fn averaged(input: &[f64], output: &[f64]) -> Result<Response> {
    let mut automatic = Automatic::new(1.0 / RATE, Choice::Nothing);
    input.iter().zip(output).try_for_each(|(input, output)| automatic.push(*input, *output))?;
    automatic.finish(1.0 / RATE)
}

fn fitted(input: &[f64], output: &[f64]) -> Result<Fit> {
    fit(&averaged(input, output)?)
}

#[test]
fn a_multisine_is_recognised_with_its_lines_and_gives_the_exact_response_despite_a_drift() {
    let input = multisine((3..100).step_by(2), 3);
    let position = |s: Complex64| two_masses(25.0)(s) / s;
    let riding: Vec<_> =
        through(position, &input).iter().zip(0..).map(|(angle, at)| angle + 0.01 * f64::from(at)).collect();
    // The rest ahead of the excitation is passed over.
    let response = averaged(&[&[0.0; 90], &input[249..]].concat(), &[&[0.0; 90], &riding[249..]].concat()).unwrap();
    assert_eq!((response.window, response.segment, response.lines.len()), (Window::Rectangular, 250, 49));
    for line in averaged(&input, &riding).unwrap().lines {
        assert!((line.value / position(Complex64::new(0.0, TAU * line.frequency)) - 1.0).norm() < 1e-6, "{line:?}");
    }
}

#[test]
fn planted_modes_scatter_by_their_stated_standard_deviations() {
    let input = multisine(1..100, 6);
    let (clean, mut scores) = (through(two_masses(25.0), &input), Vec::new());
    for seed in 0..10 {
        let fit = fitted(&input, &noisy(clean.clone(), 0.08, seed)).unwrap();
        assert_eq!((fit.resonances.len(), fit.antiresonances.len(), fit.is_reversed), (1, 1, false));
        let (mode, two_mass) = (fit.resonances[0], fit.two_mass().unwrap());
        let truths = [
            (mode.frequency, 25.0),
            (mode.damping, 0.03),
            (fit.delay, 0.006),
            (two_mass.stiffness, stiffness(25.0)),
            (two_mass.motor_inertia, MOTOR),
        ];
        for (estimate, truth) in truths {
            assert!(estimate.sd < 0.05 * truth, "{estimate:?}");
            scores.push((estimate.value - truth) / estimate.sd);
        }
    }
    // They are on the wide side, since what a second weighting changes is partly noise too.
    assert!((0.3..1.2).contains(&rms(scores.clone())), "{scores:?}");
}

#[test]
fn noise_gives_several_modes_and_a_reversed_sensor() {
    let modes = [(18.0, 0.03), (47.0, 0.015)];
    let plant = |s: Complex64| -> Complex64 {
        modes
            .iter()
            .map(|(hertz, damping)| -s * s / (s * s + 2.0 * damping * TAU * hertz * s + (TAU * hertz).powi(2)))
            .sum()
    };
    let input = noisy([0.0; 15_000], 1.0, 1);
    let fit = fitted(&input, &noisy(through(plant, &input), 0.05, 2)).unwrap();
    assert!(fit.is_reversed && fit.resonances.len() == 2 && fit.delay.value.abs() < 2e-4, "{fit:?}");
    for (found, (hertz, damping)) in fit.resonances.iter().zip(modes) {
        assert_relative_eq!(found.frequency.value, hertz, max_relative = 0.002);
        assert_relative_eq!(found.damping.value, damping, max_relative = 0.1);
    }
}

#[test]
fn one_whole_period_is_enough_and_a_part_of_one_is_not() {
    let input = multisine(1..100, 2);
    let output = noisy(through(two_masses(25.0), &input), 0.002, 1);
    for count in [250, 251, 400] {
        let fit = fitted(&input[..count], &output[..count]).unwrap();
        assert_relative_eq!(fit.resonances[0].frequency.value, 25.0, max_relative = 0.002);
    }
    assert!(fitted(&input[20..170], &output[20..170]).unwrap_err().to_string().contains("whole periods"));
}

#[test]
fn a_resonance_beyond_the_cycle_is_not_fitted_but_named() {
    let input = multisine(1..110, 6);
    for (resonance, words) in [(150.0, "follows the anti-resonance"), (400.0, "no resonance from")] {
        let fit = fitted(&input, &noisy(through(two_masses(resonance), &input), 0.005, 1)).unwrap();
        assert!(
            fit.resonances.is_empty() && fit.notes[0].contains(words) && fit.notes[0].contains("sample faster"),
            "{fit:?}"
        );
    }
}

#[test]
fn no_excitation_and_unrelated_signals_give_no_mode() {
    let refusal = |input: &[f64], output: &[f64]| fitted(input, output).unwrap_err().to_string();
    let ringing = through(two_masses(25.0), &noisy([0.0; 4000], 1.0, 99));
    assert!(refusal(&[0.3; 4000], &ringing).contains("no excitation"));
    assert!(refusal(&multisine(20..21, 16), &ringing).contains("excites 1 line"));
    for seed in 0..20 {
        assert!(refusal(&noisy([0.0; 4000], 1.0, seed), &ringing).contains("coherence is poor"));
        let periods = 1 + seed as usize % 4;
        assert!(fitted(&multisine(1..100, periods), &ringing[100 * seed as usize..][..250 * periods]).is_err());
    }
}
