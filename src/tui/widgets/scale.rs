//! One axis of a plot: its range, and round numbers along it.

use crate::numeric::scalar::round_step;
use crate::numeric::statistics::extent;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
}

impl Scale {
    /// Never empty, whatever the values.
    pub fn over(values: impl IntoIterator<Item = f64>) -> Self {
        let [low, high] = extent(values.into_iter().filter(|value| value.is_finite()));
        match high - low {
            span if !(0.0..f64::MAX).contains(&span) => Self { low: 0.0, high: 1.0 },
            span if span <= 1e-9 * high.abs().max(1.0) => Self::around(low, 2.0 * (0.01 * low.abs()).max(1.0)),
            _ => Self { low, high },
        }
    }

    pub fn around(middle: f64, span: f64) -> Self {
        Self { low: middle - span / 2.0, high: middle + span / 2.0 }
    }

    pub fn span(self) -> f64 {
        self.high - self.low
    }

    pub fn at(self, share: f64) -> f64 {
        self.low + share * self.span()
    }

    pub fn share(self, value: f64) -> f64 {
        (value - self.low) / self.span()
    }

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// Widened to round ends, so that noise does not make the plot breathe.
    pub fn rounded(self) -> Self {
        let step = round_step(self.span() / 12.0, 1e-3);
        Self { low: (self.low / step + 1e-6).floor() * step, high: (self.high / step - 1e-6).ceil() * step }
    }

    /// [`Self::ticks`] for a scale of logarithms. The labels are the values themselves.
    pub fn decade_ticks(self, count: u16) -> Vec<(f64, String)> {
        if self.span() < 0.7 {
            let values = Self { low: 10f64.powf(self.low), high: 10f64.powf(self.high) };
            return values.ticks(count, false).into_iter().map(|(value, label)| (value.log10(), label)).collect();
        }
        let steps: &[u8] = if 3.0 * self.span() <= f64::from(count) + 2.0 { &[1, 2, 5] } else { &[1] };
        let decades = (self.low.floor() as i32..=self.high as i32).take(20);
        let ticks = decades.flat_map(|decade| {
            let decimals = (-decade).max(0) as usize;
            steps
                .iter()
                .map(move |step| f64::from(*step) * 10f64.powi(decade))
                .map(move |value| (value.log10(), format!("{value:.decimals$}")))
        });
        ticks.filter(|(place, _)| (self.low - 1e-9..=self.high + 1e-9).contains(place)).collect()
    }

    /// At most about `count` round values, each with its label.
    pub fn ticks(self, count: u16, degrees: bool) -> Vec<(f64, String)> {
        let least = self.span() / f64::from(count.max(2));
        let step = match [15.0, 30.0, 45.0, 90.0, 180.0].into_iter().find(|step| *step >= least) {
            Some(step) if degrees && least > 10.0 => step,
            _ => round_step(least, 1e-3),
        };
        let decimals = (-step.log10().floor()).clamp(0.0, 12.0) as usize;
        let (first, last) = ((self.low / step - 1e-6).ceil() as i64, (self.high / step + 1e-6).floor() as i64);
        let values = (first..=last).take(100).map(|index| index as f64 * step);
        values.map(|value| (value, format!("{value:.decimals$}"))).collect()
    }
}
