//! One period of a test signal, made from its spectrum off the loop.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

use crate::motion::quintic::{Quintic, State};

/// The table has this many points in a cycle, so that a line near the Nyquist frequency is interpolated well.
const OVERSAMPLING: usize = 2;
/// A multisine is the one with the lowest peak acceleration of so many draws.
const DRAWS: u64 = 4;
/// A chirp sweeps in a share of its period within this range, so that its two ends do not overlap.
const SWEPT_SHARE: std::ops::Range<f64> = 0.6..0.9;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Signal {
    /// Every frequency at once, with random phases.
    #[default]
    Multisine,
    /// A logarithmic sweep upwards.
    Chirp,
    /// Gaussian noise.
    Noise,
}

/// The acceleration has equal power in each octave above the corner. Below it, every line has the same travel.
#[derive(Debug, Clone, Copy)]
pub struct Band {
    /// These three are in Hz.
    pub lowest: f64,
    pub corner: f64,
    pub highest: f64,
}

impl Band {
    fn travel_at(&self, frequency: f64) -> f64 {
        let is_inside = (self.lowest * (1.0 - 1e-9)..=self.highest).contains(&frequency);
        if is_inside { (frequency / self.corner).max(1.0).powf(-2.5) } else { 0.0 }
    }
}

/// A position with its two derivatives. Its size is arbitrary.
pub struct Waveform {
    points: Vec<State>,
    step: f64,
}

impl Waveform {
    /// It repeats after so many `cycles` of `cycle` seconds each. Each `variant` has other phases.
    pub fn new(signal: Signal, band: Band, cycles: usize, cycle: f64, variant: u64) -> Self {
        let draw = |seed| Self::drawn(signal, band, cycles, cycle, fastrand::Rng::with_seed(variant * DRAWS + seed));
        let crest = |waveform: &Self| waveform.peaks().acceleration;
        let others = (1..if signal == Signal::Multisine { DRAWS } else { 1 }).map(draw);
        others.fold(draw(0), |best, next| if crest(&next) < crest(&best) { next } else { best })
    }

    fn drawn(signal: Signal, band: Band, cycles: usize, cycle: f64, mut random: fastrand::Rng) -> Self {
        let (count, resolution) = (OVERSAMPLING * cycles, 1.0 / (cycles as f64 * cycle));
        let swept = SWEPT_SHARE.start + (SWEPT_SHARE.end - SWEPT_SHARE.start) * random.f64();
        let mut phase = 0.0;
        let mut line = |frequency: f64| {
            let mut size = band.travel_at(frequency);
            match signal {
                // The phase falls by the time at which the sweep passes this frequency.
                Signal::Chirp if size > 0.0 => {
                    phase -= TAU * swept * (frequency / band.lowest).ln() / (band.highest / band.lowest).ln();
                }
                Signal::Chirp => {}
                Signal::Multisine => phase = TAU * random.f64(),
                Signal::Noise => {
                    phase = TAU * random.f64();
                    size *= (-(1.0 - random.f64()).ln()).sqrt();
                }
            }
            Complex::from_polar(size, phase)
        };
        let lines: Vec<_> = (0..=count / 2).map(|index| line(index as f64 * resolution)).collect();
        let transform = RealFftPlanner::new().plan_fft_inverse(count);
        let [position, speed, acceleration] = [0, 1, 2].map(|order| {
            let derived = |(index, line): (usize, &Complex<f64>)| {
                line * Complex::new(0.0, TAU * index as f64 * resolution).powu(order)
            };
            let mut spectrum: Vec<_> = lines.iter().enumerate().map(derived).collect();
            let mut values = transform.make_output_vec();
            // It fails only for wrong lengths, or for a line at either end of the spectrum, which no band has.
            let _ = transform.process(&mut spectrum, &mut values);
            values
        });
        let points = (0..count).map(|at| State::new(position[at], speed[at], acceleration[at])).collect();
        Self { points, step: cycle / OVERSAMPLING as f64 }
    }

    /// The largest size of each of the three.
    pub fn peaks(&self) -> State {
        let peak = |part: fn(&State) -> f64| self.points.iter().map(|point| part(point).abs()).fold(0.0, f64::max);
        State::new(peak(|point| point.position), peak(|point| point.speed), peak(|point| point.acceleration))
    }

    pub fn at(&self, time: f64) -> State {
        let place = (time / self.step).rem_euclid(self.points.len() as f64);
        let point = |offset: usize| self.points[(place as usize + offset) % self.points.len()];
        Quintic::between(point(0), point(1), self.step).at(place.fract() * self.step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BAND: Band = Band { lowest: 2.0, corner: 10.0, highest: 100.0 };

    /// By a plain Fourier sum over the second that the waveform lasts.
    fn travel_at(waveform: &Waveform, frequency: f64) -> f64 {
        let times = (0..1000).map(|step| f64::from(step) / 1000.0);
        times
            .map(|time| Complex::from_polar(waveform.at(time).position, -TAU * frequency * time))
            .sum::<Complex<f64>>()
            .norm()
    }

    #[test]
    fn it_has_the_spectrum_of_its_band_and_nothing_outside() {
        for signal in [Signal::Multisine, Signal::Chirp] {
            let waveform = Waveform::new(signal, BAND, 250, 0.004, 1);
            for (frequency, wanted) in [(1.0, 0.0), (10.0, 1.0), (40.0, 1.0 / 32.0), (101.0, 0.0), (120.0, 0.0)] {
                let share = travel_at(&waveform, frequency) / travel_at(&waveform, 2.0);
                assert!((share - wanted).abs() < 1e-5, "{signal:?} at {frequency} Hz: {share}");
            }
        }
    }

    #[test]
    fn a_chirp_sweeps_upwards() {
        let band = Band { lowest: 10.0, corner: 10.0, highest: 160.0 };
        let waveform = Waveform::new(Signal::Chirp, band, 4000, 0.001, 0);
        let is_positive = |step: u32| waveform.at(f64::from(step) / 1000.0).acceleration > 0.0;
        let crossings = [400, 1200, 2000]
            .map(|from| (from..from + 300).filter(|step| is_positive(*step) != is_positive(step + 1)).count() as f64);
        // A logarithmic sweep rises by the same factor in equal times.
        assert!(
            crossings[1] > 1.5 * crossings[0] && (crossings[2] * crossings[0] / crossings[1].powi(2) - 1.0).abs() < 0.2,
            "{crossings:?}"
        );
    }
}
