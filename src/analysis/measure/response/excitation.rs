//! What kind of signal the input is: whether it repeats, and which lines it excites.

use realfft::RealFftPlanner;

use crate::numeric::statistics::{largest, mean, median, rms};

/// A line this far below its excited neighbour holds distortion or noise: a multisine has skipped it.
const SKIPPED: f64 = 0.25;
const SHORTEST_PERIOD: usize = 8;

/// The lines at which noise has any power to speak of.
pub fn broadband_lines(amplitudes: &[f64]) -> Vec<usize> {
    let floor = 1e-3 * typical_peak(amplitudes);
    (1..amplitudes.len()).filter(|&line| amplitudes[line] > floor).collect()
}

/// The strong lines, and those that a gradual slope or notch of the spectrum joins to them.
pub fn periodic_lines(amplitudes: &[f64], repeats: impl Fn(usize) -> bool) -> Vec<usize> {
    let (peak, floor) = (typical_peak(amplitudes), 1e-3 * largest(amplitudes.iter().copied()));
    let mut excited = vec![false; amplitudes.len()];
    let upwards: Vec<_> = (1..amplitudes.len()).filter(|&line| amplitudes[line] > floor && repeats(line)).collect();
    for order in [upwards.clone(), upwards.into_iter().rev().collect()] {
        let mut level = peak;
        for line in order {
            if amplitudes[line] >= SKIPPED * level {
                (excited[line], level) = (true, amplitudes[line].min(peak));
            }
        }
    }
    (1..amplitudes.len()).filter(|&line| excited[line]).collect()
}

/// The fifth largest, since a drift or a ripple may tower over the excitation at a few lines.
fn typical_peak(amplitudes: &[f64]) -> f64 {
    let mut sorted = amplitudes.to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    sorted.get(4).or(sorted.first()).copied().unwrap_or(0.0)
}

/// The least number of samples after which the input repeats.
pub fn period(input: &[f64]) -> Option<usize> {
    let mismatch = mismatch_by_lag(input);
    // Any smooth signal resembles itself a moment later, so the search begins once it has ceased to.
    let first = mismatch.iter().position(|share| *share > 0.5)?.max(SHORTEST_PERIOD);
    let is_evidence = |&lag: &usize| match input.len() - lag {
        overlap if overlap >= lag => mismatch[lag] < 0.2 && (overlap >= 100 || mismatch[lag] < 1e-3),
        overlap => overlap >= (lag / 20).max(100) && mismatch[lag] < 2e-3,
    };
    let is_dip = |&lag: &usize| mismatch[lag] <= mismatch[lag - 1] && mismatch[lag] <= mismatch[lag + 1];
    let lags: Vec<_> = (first..input.len().saturating_sub(1)).filter(is_dip).filter(is_evidence).collect();
    let best = *lags.iter().min_by(|a, b| mismatch[**a].total_cmp(&mismatch[**b]))?;
    let is_as_good = |lag: &usize| mismatch[*lag] <= 3.0 * mismatch[best] + 1e-9;
    // A start-up that does not repeat spoils the shorter lags less than the best one suggests.
    let divides_best = |lag: &usize| best % lag == 0 && mismatch[*lag] < 0.02 && mismatch[*lag] <= mismatch[2 * lag];
    lags.into_iter().find(|lag| is_as_good(lag) || (2 * lag <= best && divides_best(lag)))
}

/// The power of the difference between the signal and its delayed self, over the power of both: 0 if it repeats, and
/// about 1 if the two are unrelated.
fn mismatch_by_lag(signal: &[f64]) -> Vec<f64> {
    let (count, level) = (signal.len(), mean(signal.iter().copied()));
    let length = (2 * count).next_power_of_two().max(2);
    let mut padded: Vec<_> = signal.iter().map(|value| value - level).collect();
    let mut energy = vec![0.0];
    padded.iter().for_each(|value| energy.push(energy[energy.len() - 1] + value * value));
    padded.resize(length, 0.0);
    let mut planner = RealFftPlanner::new();
    let forward = planner.plan_fft_forward(length);
    let mut spectrum = forward.make_output_vec();
    forward.process(&mut padded, &mut spectrum).expect("the buffers were made for this transform");
    spectrum.iter_mut().for_each(|value| *value = value.norm_sqr().into());
    planner.plan_fft_inverse(length).process(&mut spectrum, &mut padded).expect("a power spectrum is real");
    let share = |lag: usize| {
        let both = energy[count - lag] + energy[count] - energy[lag];
        if both > 1e-9 * energy[count] { (1.0 - 2.0 * padded[lag] / length as f64 / both).max(0.0) } else { 1.0 }
    };
    (0..count).map(share).collect()
}

/// Whether the samples are one whole period of a multisine, or one sweep or pulse from rest. Their spectrum is then
/// smooth, where that of noise or of a part of a period is ragged.
pub fn is_one_whole_signal(input: &[f64], output: &[f64]) -> bool {
    let transform = RealFftPlanner::new().plan_fft_forward(input.len());
    let mut spectrum = transform.make_output_vec();
    transform.process(&mut input.to_vec(), &mut spectrum).expect("the buffers were made for this transform");
    spectrum[0] = 0.0.into();
    let amplitudes: Vec<_> = spectrum.iter().map(|value| value.norm()).collect();
    let strong = SKIPPED * typical_peak(&amplitudes);
    let logarithms: Vec<_> = amplitudes.iter().filter(|size| **size > strong).map(|size| size.ln()).collect();
    let raggedness = median(logarithms.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()));
    let change = |samples: &[f64]| rms(samples.windows(2).map(|pair| pair[1] - pair[0]));
    let starts_at_rest = change(&output[..output.len().min(4)]) < 0.1 * change(output);
    logarithms.len() >= 8 && raggedness < if starts_at_rest { 0.3 } else { 0.05 }
}
