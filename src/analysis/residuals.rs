//! The running figures of one sensor's residuals.

use super::summary::{SensorSummary, Worst};
use super::traces::Judged;
use crate::channel::Channel;

#[derive(Debug, Clone, Default)]
pub struct Residuals {
    count: u64,
    outside: u64,
    sum: f64,
    squares: f64,
    largest: f64,
    timing: f64,
    allowance: f64,
    /// The reading that comes nearest to the edge of its band, or lies farthest beyond it.
    worst: Option<(f64, Judged)>,
}

impl Residuals {
    pub fn push(&mut self, judged: &Judged) {
        let (residual, excess) = (judged.residual(), judged.excess());
        self.count += 1;
        self.outside += u64::from(judged.outside);
        self.sum += residual;
        self.squares += residual * residual;
        self.largest = self.largest.max(residual.abs());
        self.timing += 0.5 * (judged.timing.0 + judged.timing.1);
        self.allowance += judged.allowance;
        if self.worst.as_ref().is_none_or(|(worst, _)| excess > *worst) {
            self.worst = Some((excess, *judged));
        }
    }

    pub fn summary(&self, channel: &Channel, axes: usize, timed: bool) -> SensorSummary {
        let unit = channel.dim.shown();
        let mean = |sum: f64| sum / self.count.max(1) as f64;
        let band = channel.tolerance.unwrap_or(0.0) + mean(self.timing + self.allowance);
        SensorSummary {
            samples: self.count,
            rms: unit.of(mean(self.squares).sqrt()),
            max: unit.of(self.largest),
            mean: unit.of(mean(self.sum)),
            unit: unit.symbol.to_owned(),
            tolerance: channel.tolerance.map(|tolerance| unit.of(tolerance)),
            outside: self.outside,
            timing_band: unit.of(mean(self.timing)),
            timing_share: if self.timing > 0.0 { mean(self.timing) / band } else { 0.0 },
            allowance: unit.of(mean(self.allowance)),
            worst: self.worst.map(|(_, worst)| Worst {
                time_s: timed.then_some(worst.time),
                input_deg: worst.input.iter().take(axes).map(|angle| angle.to_degrees()).collect(),
                residual: unit.of(worst.residual()),
            }),
            ..SensorSummary::default()
        }
    }
}
