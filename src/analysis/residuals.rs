//! The running figures of one sensor's residuals.

use super::summary::{SensorSummary, Spot};
use super::traces::Judged;
use crate::signal::channel::Channel;

#[derive(Debug, Clone, Default)]
pub struct Residuals {
    count: u64,
    outside: u64,
    within_by_timing: u64,
    sum: f64,
    squares: f64,
    timing: f64,
    allowance: f64,
    /// The reading that comes nearest to the edge of its band, or lies farthest beyond it.
    worst: Option<(f64, Judged)>,
    largest: Option<(f64, Judged)>,
}

impl Residuals {
    #[inline]
    pub fn push(&mut self, judged: &Judged, tolerance: Option<f64>) {
        let residual = judged.residual();
        let is_beyond = tolerance.is_some_and(|tolerance| residual.abs() > tolerance + judged.allowance);
        self.count += 1;
        self.outside += u64::from(judged.outside);
        self.within_by_timing += u64::from(is_beyond && !judged.outside);
        self.sum += residual;
        self.squares += residual * residual;
        self.timing += 0.5 * (judged.timing.0 + judged.timing.1);
        self.allowance += judged.allowance;
        keep_highest(&mut self.worst, judged.excess(), judged);
        keep_highest(&mut self.largest, residual.abs(), judged);
    }

    pub fn summary(&self, channel: &Channel, axes: usize, timed: bool) -> SensorSummary {
        let unit = channel.dim.shown();
        let mean = |sum: f64| sum / self.count.max(1) as f64;
        let band = channel.tolerance.unwrap_or(0.0) + mean(self.timing + self.allowance);
        let spot = |(_, reading): (f64, Judged)| Spot {
            time_s: timed.then_some(reading.time),
            input_deg: reading.input.iter().take(axes).map(|angle| angle.to_degrees()).collect(),
            residual: unit.of(reading.residual()),
        };
        SensorSummary {
            samples: self.count,
            rms: unit.of(mean(self.squares).sqrt()),
            max: unit.of(self.largest.map_or(0.0, |(size, _)| size)),
            mean: unit.of(mean(self.sum)),
            unit: unit.symbol.to_owned(),
            tolerance: channel.tolerance.map(|tolerance| unit.of(tolerance)),
            outside: self.outside,
            within_by_timing: self.within_by_timing,
            timing_band: unit.of(mean(self.timing)),
            timing_share: if self.timing > 0.0 { mean(self.timing) / band } else { 0.0 },
            allowance: unit.of(mean(self.allowance)),
            worst: self.worst.map(spot),
            largest: self.largest.map(spot),
            ..SensorSummary::default()
        }
    }
}

#[inline]
fn keep_highest(kept: &mut Option<(f64, Judged)>, score: f64, judged: &Judged) {
    if kept.as_ref().is_none_or(|(highest, _)| score > *highest) {
        *kept = Some((score, *judged));
    }
}
