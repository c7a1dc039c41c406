//! The measured path of two outputs over the programmed one: contour error and circle test.

mod geometry;
mod tracer;

use serde::{Deserialize, Serialize};

pub use tracer::Tracer;

use crate::mechanism::Axes;
use crate::text::figure;
use crate::units::Dim;
use geometry::{Circle, fit_circle, radii};

/// How far the tool left its path in the last period, in `unit`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Contour {
    pub samples: u64,
    pub max: f64,
    pub rms: f64,
    pub unit: String,
    /// If the path is a circle.
    pub circle: Option<CircleTest>,
}

/// The figures of ISO 230-4.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CircleTest {
    /// As programmed.
    pub radius: f64,
    /// G: the width of the ring that holds the measured path, around its least-squares centre.
    pub circular_deviation: f64,
    /// F: the measured radius around the programmed centre, less the programmed radius.
    pub radial_deviation_min: f64,
    pub radial_deviation_max: f64,
    /// From the programmed centre to the least-squares one.
    pub centre_offset: f64,
}

impl Contour {
    /// Each with its name.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let size = |value: f64| format!("{} {}", figure(value), self.unit);
        let circle = self.circle.iter().map(|test| {
            let text = format!(
                "circular deviation {}, radial deviation {} to {}, centre off by {}",
                size(test.circular_deviation),
                figure(test.radial_deviation_min),
                size(test.radial_deviation_max),
                size(test.centre_offset)
            );
            ("circle test", text)
        });
        [("contour error", format!("{} at most, {} RMS", size(self.max), size(self.rms)))]
            .into_iter()
            .chain(circle)
            .collect()
    }
}

/// One period, in SI.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PathTrace {
    pub planned: Vec<Axes>,
    pub measured: Vec<Axes>,
    /// For each measured point: its distance from the path, positive to the left. Empty where a length meets an angle.
    pub error: Vec<f64>,
    /// For each of those, the point of the path that is nearest.
    feet: Vec<Axes>,
    pub circle: Option<Circle>,
    /// The measured point at which the profile's period begins. Periods are counted from wherever the ramp ended.
    first: usize,
}

impl PathTrace {
    /// The measured path, with its distance from the programmed one blown up.
    pub fn magnified(&self, factor: f64) -> Vec<Axes> {
        self.feet.iter().zip(&self.measured).map(|(foot, point)| foot.lerp(point, factor)).collect()
    }

    /// A round factor at which the largest error is up to a tenth of the path's size.
    pub fn magnification(&self) -> f64 {
        let size = self.planned.iter().fold(0.0, |most, point| (point - self.planned[0]).norm().max(most));
        let most = (0.1 * size / self.error.iter().fold(0.0, |most, error| error.abs().max(most))).clamp(1.0, 1e4);
        let power = 10_f64.powf(most.log10().floor());
        [5.0, 2.0].into_iter().map(|factor| factor * power).find(|round| *round <= most).unwrap_or(power)
    }

    /// Each error at its share of the period, over which the readings are spread evenly.
    pub fn error_over_period(&self) -> impl Iterator<Item = (f64, f64)> {
        let count = self.error.len();
        (0..count).map(move |step| ((step as f64 + 0.5) / count as f64, self.error[self.after(step)]))
    }

    /// The index of the measured point that comes so many steps after the beginning of the profile's period.
    pub fn after(&self, steps: usize) -> usize {
        (self.first + steps) % self.measured.len()
    }

    fn contour(&self, dim: Dim) -> Option<Contour> {
        let (unit, count) = (dim.shown(), self.error.len());
        let test = |nominal: Circle| {
            let fitted = fit_circle(&self.measured)?;
            let ([least, most], [inner, outer]) = (radii(&self.measured, nominal), radii(&self.measured, fitted));
            Some(CircleTest {
                radius: unit.of(nominal.radius),
                circular_deviation: unit.of(outer - inner),
                radial_deviation_min: unit.of(least),
                radial_deviation_max: unit.of(most),
                centre_offset: unit.of((fitted.centre - nominal.centre).norm()),
            })
        };
        (count > 0).then(|| Contour {
            samples: count as u64,
            max: unit.of(self.error.iter().fold(0.0, |most, error| error.abs().max(most))),
            rms: unit.of((self.error.iter().map(|error| error * error).sum::<f64>() / count as f64).sqrt()),
            unit: unit.symbol.to_owned(),
            circle: self.circle.and_then(test),
        })
    }
}
