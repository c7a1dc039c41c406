//! Welch's averaging of auto and cross spectra, in the memory of one segment.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex};

use super::{Complex64, Line, Response, excitation};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Window {
    /// For a periodic input: whole periods, without overlap.
    Rectangular,
    /// For noise: segments overlap by half.
    Hann,
}

/// The sums over all segments, at one frequency.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    input: Complex64,
    input_power: f64,
    output_power: f64,
    cross: Complex64,
}

/// Gives what `scipy.signal.csd` and `welch` give, with each segment's mean removed.
#[derive(Clone)]
pub struct Averager {
    window: Window,
    weights: Vec<f64>,
    transform: Arc<dyn RealToComplex<f64>>,
    /// The input and the output of the segment that is being filled.
    pending: [Vec<f64>; 2],
    windowed: Vec<f64>,
    spectra: [Vec<Complex64>; 2],
    sums: Vec<Sums>,
    averages: usize,
    /// The samples are differences of the signals that the response is to describe.
    pub(super) takes_differences: bool,
}

impl Averager {
    /// `segment` is in samples: one period, for a periodic input.
    pub fn new(segment: usize, window: Window) -> Self {
        let segment = segment.max(2);
        let weight = |at: usize| match window {
            Window::Rectangular => 1.0,
            Window::Hann => 0.5 - 0.5 * (TAU * at as f64 / segment as f64).cos(),
        };
        let transform = RealFftPlanner::new().plan_fft_forward(segment);
        Self {
            window,
            weights: (0..segment).map(weight).collect(),
            pending: [(); 2].map(|()| Vec::with_capacity(segment)),
            windowed: transform.make_input_vec(),
            spectra: [(); 2].map(|()| transform.make_output_vec()),
            sums: vec![Sums::default(); segment / 2 + 1],
            transform,
            averages: 0,
            takes_differences: false,
        }
    }

    #[inline]
    pub fn push(&mut self, input: f64, output: f64) {
        self.pending[0].push(input);
        self.pending[1].push(output);
        if self.pending[0].len() == self.weights.len() {
            self.add_segment();
        }
    }

    /// Drops the unfinished segment, so that none spans a gap in the samples.
    pub fn interrupt(&mut self) {
        self.pending.iter_mut().for_each(Vec::clear);
    }

    /// In samples.
    pub fn segment(&self) -> usize {
        self.weights.len()
    }

    /// The number of whole segments so far.
    pub fn averages(&self) -> usize {
        self.averages
    }

    fn add_segment(&mut self) {
        let length = self.weights.len();
        for (samples, spectrum) in self.pending.iter_mut().zip(&mut self.spectra) {
            // Counting from the first sample makes a constant exactly zero.
            let first = samples[0];
            let mean = samples.iter().map(|sample| sample - first).sum::<f64>() / length as f64;
            for ((windowed, sample), weight) in self.windowed.iter_mut().zip(&*samples).zip(&self.weights) {
                *windowed = (sample - first - mean) * weight;
            }
            self.transform.process(&mut self.windowed, spectrum).expect("the buffers were made for this transform");
            samples.drain(..if self.window == Window::Hann { length - length / 2 } else { length });
        }
        for ((sums, input), output) in self.sums.iter_mut().zip(&self.spectra[0]).zip(&self.spectra[1]) {
            sums.input += input;
            sums.input_power += input.norm_sqr();
            sums.output_power += output.norm_sqr();
            sums.cross += input.conj() * output;
        }
        self.averages += 1;
    }

    /// The response so far, at the lines that the input is found to excite.
    pub fn response(&self, sample_time: f64) -> Response {
        let amplitudes: Vec<_> = (0..self.sums.len()).map(|line| self.input_amplitude(line)).collect();
        let lines = match self.window {
            Window::Hann => excitation::broadband_lines(&amplitudes),
            Window::Rectangular => excitation::periodic_lines(&amplitudes, |line| self.repeats(line)),
        };
        self.response_at(sample_time, lines)
    }

    /// The response so far, for a caller that knows the excited `lines`: rising numbers of cycles in a segment.
    pub fn response_at(&self, sample_time: f64, lines: impl IntoIterator<Item = usize>) -> Response {
        let segment = self.weights.len();
        let line = |line: usize| {
            let sums = self.sums.get(line).filter(|sums| line > 0 && sums.input_power > 0.0)?;
            let coherence = match sums.output_power > 0.0 {
                true => (sums.cross.norm_sqr() / (sums.input_power * sums.output_power)).min(1.0),
                false => 0.0,
            };
            Some(Line {
                frequency: line as f64 / (segment as f64 * sample_time),
                value: sums.cross / sums.input_power,
                coherence: if self.averages > 1 { coherence } else { f64::NAN },
                input_amplitude: self.input_amplitude(line),
            })
        };
        let lines = lines.into_iter().filter_map(line).filter(|line| line.value.is_finite()).collect();
        Response { lines, sample_time, segment, window: self.window, averages: self.averages, notes: Vec::new() }
    }

    fn input_amplitude(&self, line: usize) -> f64 {
        if line == 0 || self.averages == 0 {
            return 0.0;
        }
        let length = self.weights.len() as f64;
        let window_gain = if self.window == Window::Hann { 0.5 } else { 1.0 };
        let gain = if self.takes_differences { 2.0 * (PI * line as f64 / length).sin() } else { 1.0 };
        2.0 * (self.sums[line].input_power / self.averages as f64).sqrt() / (length * window_gain * gain)
    }

    /// Whether most of the input at this line is the same in every period, which noise is not.
    fn repeats(&self, line: usize) -> bool {
        let (sums, count) = (&self.sums[line], self.averages as f64);
        sums.input.norm_sqr() >= (0.5 + 0.45 / count) * count * sums.input_power
    }
}
