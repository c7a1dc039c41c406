//! How much each reading counts, and how much a cause must explain to be named.

use super::scene::{Reading, Scene};
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::statistics::mean_square;

/// A cause is not worth naming if its RMS effect is below these shares of the sensor's tolerance, of its
/// whole residual (our effects are approximations), or of its noise.
const OF_TOLERANCE: f64 = 0.03;
const OF_RESIDUAL: f64 = 0.03;
const OF_NOISE: f64 = 0.3;

/// In metres or radians: no sensor resolves this.
const ROUNDING: f64 = 1e-8;

/// Across a gap, a reading is taken to be off by this share of what timing allows.
const ACROSS_GAP: f64 = 0.5;

/// What is left over is checked for structure in this many steps of angle and of time.
const BLOCKS: usize = 24;

#[derive(Debug, Clone, Copy, Default)]
struct SensorNoise {
    variance: f64,
    /// The variance per square of the reading's timing band.
    by_timing: f64,
    /// The smallest RMS effect that matters.
    floor: f64,
}

#[derive(Debug, Clone)]
pub struct Noise {
    sensors: Vec<SensorNoise>,
    /// Of a weighted reading, raised by as much as the readings are not independent. Zero while unknown.
    pub variance: f64,
}

impl Noise {
    pub fn guess(scene: &Scene) -> Self {
        let mut sensors = vec![SensorNoise::default(); scene.rig.channels.len()];
        for (sensor, channel) in scene.channels() {
            sensors[sensor].floor = (OF_TOLERANCE * channel.tolerance.unwrap_or(0.0)).max(ROUNDING);
            let punctual = scene.readings_of(sensor).filter(|reading| reading.judged.doubt.is_finite());
            sensors[sensor].variance = mean_square(punctual.map(|reading| reading.rest));
        }
        Self { sensors, variance: 0.0 }
    }

    /// `left` is what the timing and a model with so many `unknowns` leave, and `untimed` what the timing alone leaves.
    /// Only `strict` asks a cause to stand out of that.
    pub fn measure(scene: &Scene, left: &[f64], untimed: &[f64], unknowns: usize, strict: bool) -> Self {
        let mut noise = Self::guess(scene);
        for &sensor in &scene.sensors {
            let own = |values: &[f64]| -> Vec<(f64, f64)> {
                let all = scene.readings.iter().zip(values).filter(|(reading, _)| reading.sensor == sensor);
                let any_punctual = all.clone().any(|(reading, _)| reading.judged.doubt.is_finite());
                let usable = all.filter(|(reading, _)| reading.judged.doubt.is_finite() || !any_punctual);
                usable.map(|(reading, value)| (timing_band(reading), *value)).collect()
            };
            let (variance, by_timing) = split_variance(&own(left));
            let whole = mean_square(own(untimed).into_iter().map(|(_, value)| value)).sqrt();
            let floor = noise.sensors[sensor].floor.max(OF_RESIDUAL * whole).max(OF_NOISE * variance.sqrt());
            noise.sensors[sensor] = SensorNoise { variance, by_timing, floor };
        }
        if strict {
            let weighted = scene.readings.iter().zip(left).map(|(reading, left)| noise.weight(reading) * left);
            let freedom = scene.readings.len() as f64 / scene.readings.len().saturating_sub(unknowns).max(1) as f64;
            noise.variance = freedom * effective_variance(scene, &weighted.collect::<Vec<_>>());
        }
        noise
    }

    /// Whether every sensor's rest is too small to hold a cause worth naming.
    pub fn hides(&self, scene: &Scene) -> bool {
        let timing_explains = |reading: &Reading| reading.judged.excess() <= self.floor(reading.sensor);
        scene.sensors.iter().all(|&sensor| {
            mean_square(scene.readings_of(sensor).map(|reading| reading.rest)).sqrt() < self.floor(sensor)
                && scene.readings_of(sensor).filter(|reading| !timing_explains(reading)).count() * 4
                    < scene.readings_of(sensor).count()
        })
    }

    pub fn floor(&self, sensor: usize) -> f64 {
        self.sensors[sensor].floor
    }

    pub fn weight(&self, reading: &Reading) -> f64 {
        let SensorNoise { variance, by_timing, floor } = self.sensors[reading.sensor];
        let by_timing = if reading.judged.doubt.is_finite() { by_timing } else { by_timing.max(ACROSS_GAP.powi(2)) };
        (variance + floor * floor + by_timing * timing_band(reading).powi(2)).sqrt().recip()
    }
}

fn timing_band(reading: &Reading) -> f64 {
    0.5 * (reading.judged.timing.0 + reading.judged.timing.1)
}

/// From pairs of timing band and residual: the variance that is always there, and that per square of the band.
fn split_variance(pairs: &[(f64, f64)]) -> (f64, f64) {
    let whole = mean_square(pairs.iter().map(|(_, residual)| *residual));
    let mut line = LeastSquares::new(2);
    pairs.iter().for_each(|(band, residual)| line.add(&[1.0, band * band], residual * residual));
    match line.solve().filter(|fit| fit.rank == 2).map(|fit| (fit.coefficients[0], fit.coefficients[1])) {
        Some((constant, by_timing)) if by_timing > 0.0 => (constant.max(0.05 * whole), by_timing),
        _ => (whole, 0.0),
    }
}

/// An error that repeats with the angle, or drifts, does not average out. The means of blocks show by how much.
fn effective_variance(scene: &Scene, weighted: &[f64]) -> f64 {
    let by_blocks = |place: fn(&Reading) -> f64| {
        let places = scene.readings.iter().map(place);
        let (low, high) = (places.clone().fold(f64::MAX, f64::min), places.fold(f64::MIN, f64::max));
        let mut blocks = vec![[(0.0, 0.0); BLOCKS]; scene.rig.channels.len()];
        for (reading, value) in scene.readings.iter().zip(weighted) {
            let block = (((place(reading) - low) / (high - low) * BLOCKS as f64) as usize).min(BLOCKS - 1);
            let (count, sum) = &mut blocks[reading.sensor][block];
            (*count, *sum) = (*count + 1.0, *sum + value);
        }
        let filled = blocks.iter().flatten().filter(|(count, _)| *count > 0.0);
        mean_square(filled.map(|(count, sum): &(f64, f64)| sum / count.sqrt()))
    };
    let (by_angle, by_time) = (by_blocks(|reading| reading.judged.input[0]), by_blocks(|reading| reading.judged.time));
    mean_square(weighted.iter().copied()).max(by_angle).max(by_time)
}
