//! The frequency response from an input to an output, and the modes that explain it.
//!
//! An [`Averager`] takes samples with a segment that the caller knows. [`Automatic`] chooses the segment from the
//! samples. Both give a [`Response`], which [`fit`] turns into modes and a delay.

mod automatic;
mod averager;
mod excitation;
mod fit;
mod model;
mod points;
mod search;
mod solver;
mod two_mass;

pub use automatic::{Automatic, Choice};
pub use averager::{Averager, Window};
pub use fit::{Fit, Mode, fit};
pub use realfft::num_complex::Complex64;
pub use two_mass::{Motion, TwoMass, predicted};

/// The response at one frequency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Line {
    /// In Hz.
    pub frequency: f64,
    /// H1: the cross spectrum over the input's spectrum.
    pub value: Complex64,
    /// NaN with one segment, where it would be 1 whatever the noise.
    pub coherence: f64,
    /// Of the input's sine at this frequency.
    pub input_amplitude: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Response {
    /// The excited ones, by rising frequency.
    pub lines: Vec<Line>,
    pub sample_time: f64,
    /// In samples.
    pub segment: usize,
    pub window: Window,
    /// The number of segments.
    pub averages: usize,
    /// What the user should know about how the samples were used.
    pub notes: Vec<String>,
}

impl Line {
    pub fn decibels(&self) -> f64 {
        20.0 * self.value.norm().log10()
    }
}

impl Response {
    /// Keeps the lines from `low` to `high`, in Hz.
    pub fn within(mut self, low: f64, high: f64) -> Self {
        self.lines.retain(|line| (low * (1.0 - 1e-9)..=high * (1.0 + 1e-9)).contains(&line.frequency));
        self
    }

    /// The distance between two lines of a segment, in Hz.
    pub fn resolution(&self) -> f64 {
        1.0 / (self.segment as f64 * self.sample_time)
    }

    /// The number of independent segments that would average as well. Overlapping ones share a little noise.
    fn independent_averages(&self) -> f64 {
        self.averages as f64 * if self.window == Window::Hann { 0.95 } else { 1.0 }
    }
}
