//! Whether what the causes leave is noise, and if not, what it looks like.

use std::f64::consts::TAU;

use super::found::Found;
use super::scene::{Reading, Scene};
use super::waves::{self, Sampled};
use crate::analysis::summary::Finding;
use crate::numeric::statistics::{extent, largest, mean, mean_square, median, rms};
use crate::text::figure;

/// Neighbouring readings must resemble each other by this many standard deviations of chance.
const SIGNIFICANT: f64 = 4.0;
/// Structure is worth reporting above these shares of the tolerance, of the whole residual, of the noise, and of the
/// timing band.
const OF_TOLERANCE: f64 = 0.15;
const OF_RESIDUAL: f64 = 0.1;
const OF_NOISE: f64 = 0.5;
const OF_TIMING: f64 = 0.25;
/// A pattern is mentioned if it explains this share of the structure.
const MENTIONED: f64 = 0.3;
const HIGHEST_ORDER: usize = 100;
const MOST_FREQUENCIES: usize = 1500;

/// What is left of one sensor's readings.
pub struct Leftover<'a> {
    pub sensor: usize,
    points: Vec<(&'a Reading<'a>, f64)>,
    /// The mean square of the part that is no noise.
    pub structure: f64,
    /// The same of the part that is alike at neighbouring angles.
    by_angle: f64,
}

impl<'a> Leftover<'a> {
    /// `left` has a value for each of the scene's readings.
    pub fn of(scene: &'a Scene<'a>, sensor: usize, left: &[f64]) -> Self {
        let own = scene.readings.iter().zip(left.iter().copied()).filter(|(reading, _)| reading.sensor == sensor);
        let any_punctual = own.clone().any(|(reading, _)| reading.judged.doubt.is_finite());
        let points: Vec<_> = own.filter(|(reading, _)| reading.judged.doubt.is_finite() || !any_punctual).collect();
        let mut sorted = points.clone();
        let place = |reading: &Reading| (reading.judged.speed[0] < 0.0, reading.judged.input[0]);
        sorted.sort_by(|a, b| place(a.0).partial_cmp(&place(b.0)).unwrap_or(std::cmp::Ordering::Equal));
        let by_angle = shared_by_neighbours(&sorted);
        Self { sensor, structure: shared_by_neighbours(&points).max(by_angle), by_angle, points }
    }

    /// `nearest` is a cause that fitted best but left too much.
    pub fn unexplained(&self, scene: &Scene, nearest: Option<&str>) -> Option<Found> {
        let channel = &scene.rig.channels[self.sensor];
        let (size, readings) = (self.structure.sqrt(), || self.points.iter().map(|(reading, _)| reading.judged));
        let noise = (mean_square(self.points.iter().map(|(_, left)| *left)) - self.structure).max(0.0).sqrt();
        let least = [
            OF_TOLERANCE * channel.tolerance.unwrap_or(0.0),
            OF_RESIDUAL * rms(readings().map(|judged| judged.residual())),
            OF_NOISE * noise,
            OF_TIMING * rms(readings().map(|judged| judged.timing.0.midpoint(judged.timing.1))),
            // How a crank on a shaft breaks away is no fault, and the band allows for it.
            if scene.rig.machine.is_elastic() { largest(readings().map(|judged| judged.allowance)) } else { 0.0 },
        ];
        if least.iter().any(|least| size <= *least) {
            return None;
        }
        let mut remarks = vec!["the RMS of a pattern that no known cause explains".to_owned()];
        remarks.extend(self.describe(scene));
        remarks.extend(nearest.map(|cause| format!("{cause} comes nearest, but leaves too much to be named")));
        let uncertainty = noise / (self.points.len() as f64).sqrt();
        let finding = Finding::sized("unexplained", &channel.name, channel.dim, size, uncertainty);
        Some(Found { finding: Finding { note: remarks.join("; "), ..finding }, sensors: [self.sensor].into() })
    }

    fn describe(&self, scene: &Scene) -> Vec<String> {
        let whole = self.structure * self.points.len() as f64;
        let torque =
            |reading: &Reading| reading.transmitted(&scene.rig.machine).map_or(0.0, |it| reading.judged.slope.dot(&it));
        let direction = |reading: &Reading| reading.velocity().signum();
        let mut patterns = vec![
            (self.explained_by(torque), "follows the torque".to_owned()),
            (self.explained_by(direction), "depends on the direction of travel".to_owned()),
            (self.explained_by(|reading| reading.judged.time), "drifts in the course of the run".to_owned()),
        ];
        patterns.extend(self.order().into_iter().chain(self.frequency().filter(|_| scene.timed)));
        patterns.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mentioned = patterns.into_iter().take(2).filter(|(squares, _)| *squares > MENTIONED * whole);
        let share = |squares: f64| (100.0 * squares / whole).min(100.0);
        let mut remarks: Vec<_> =
            mentioned.map(|(squares, what)| format!("{:.0} % of it {what}", share(squares))).collect();
        let [first, last] = extent(self.points.iter().map(|(reading, _)| reading.judged.unwrapped_input()[0]));
        if last - first > 2.0 * TAU && self.by_angle > 0.7 * self.structure {
            remarks.insert(0, "it repeats at the same angles".to_owned());
        }
        remarks
    }

    /// The sum of squares that a straight line over `regressor` explains.
    fn explained_by(&self, regressor: impl Fn(&Reading) -> f64) -> f64 {
        let values: Vec<f64> = self.points.iter().map(|(reading, _)| regressor(reading)).collect();
        let middle = mean(values.iter().copied());
        let along: f64 = values.iter().zip(&self.points).map(|(value, (_, left))| (value - middle) * left).sum();
        let spread: f64 = values.iter().map(|value| (value - middle).powi(2)).sum();
        if spread > 0.0 { along * along / spread } else { 0.0 }
    }

    fn waves(&self, phase: impl Fn(&Reading) -> f64, highest: usize) -> Option<(usize, f64)> {
        let middle = mean(self.points.iter().map(|(_, left)| *left));
        let sampled =
            |(reading, left): &(&Reading, f64)| Sampled { phase: phase(reading), weight: 1.0, value: left - middle };
        waves::strongest(&waves::explained(self.points.iter().map(sampled), highest))
    }

    fn order(&self) -> Option<(f64, String)> {
        let (order, squares) =
            self.waves(|reading| reading.judged.input[0], HIGHEST_ORDER.min(self.points.len() / 4))?;
        Some((squares, format!("is of order {order} of the input")))
    }

    fn frequency(&self) -> Option<(f64, String)> {
        let time = |index: usize| self.points[index].0.judged.time;
        let span = time(self.points.len().checked_sub(1)?) - time(0);
        let interval = median((1..self.points.len()).map(|index| time(index) - time(index - 1)));
        let step = Some(0.25 / span).filter(|step| step.is_normal() && interval > 0.0)?;
        let highest = ((0.5 / interval / step) as usize).min(MOST_FREQUENCIES);
        let (multiple, squares) = self.waves(|reading| TAU * step * reading.judged.time, highest)?;
        Some((squares, format!("swings at {} Hz", figure(step * multiple as f64))))
    }
}

/// The mean square that neighbours have in common. It is zero unless that is more than chance would give.
fn shared_by_neighbours(points: &[(&Reading, f64)]) -> f64 {
    let whole = mean_square(points.iter().map(|(_, left)| *left));
    let shared = whole - 0.5 * mean_square(points.windows(2).map(|pair| pair[1].1 - pair[0].1));
    let chance = whole / (points.len() as f64).sqrt();
    if shared > (SIGNIFICANT * chance).min(0.75 * whole) { shared } else { 0.0 }
}
