//! The range of an axis and its round ticks.

use crate::numeric::scalar::round_step;
use crate::numeric::statistics::extent;

#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub low: f64,
    pub high: f64,
    /// Tick in multiples of 15 and 45 where the range is wide enough.
    degrees: bool,
    /// `low` and `high` are then logarithms to the base of ten.
    logarithmic: bool,
}

impl Axis {
    /// The range of the finite `values`, widened if it is a single value.
    pub fn around(values: impl Iterator<Item = f64>, label: &str) -> Self {
        let [low, high] = extent(values.filter(|value| value.abs() < 1e300));
        let (low, high) = match low.abs().max(high.abs()) {
            _ if low > high => (0.0, 1.0),
            size if size < 1e-30 => (-1.0, 1.0),
            size if high - low < 1e-9 * size => (low - 0.05 * size, high + 0.05 * size),
            _ => (low, high),
        };
        Self { low, high, degrees: label.ends_with("[deg]"), logarithmic: false }
    }

    /// The range of the positive `values`, with each decade equally long.
    pub fn logarithmic(values: impl Iterator<Item = f64>) -> Self {
        let axis = Self { logarithmic: true, ..Self::around(values.map(f64::log10), "") };
        axis.spanning(axis.span().max(0.01))
    }

    pub fn has_place_for(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.logarithmic)
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// The same middle with another span.
    pub fn spanning(self, span: f64) -> Self {
        let middle = self.low.midpoint(self.high);
        Self { low: middle - span / 2.0, high: middle + span / 2.0, ..self }
    }

    /// 0 at the low end and 1 at the high end.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.logarithmic { value.log10() } else { value } - self.low) / self.span()
    }

    /// Round values with their labels, at most `intervals` steps from end to end.
    pub fn ticks(&self, intervals: f64) -> Vec<(f64, String)> {
        if self.logarithmic {
            return self.logarithmic_ticks(intervals);
        }
        let least = self.span() / intervals;
        let mut angular = [15.0, 30.0, 45.0, 90.0, 180.0, 360.0].into_iter().filter(|_| self.degrees && least > 10.0);
        let step = angular.find(|step| *step >= least * (1.0 - 1e-9)).unwrap_or(round_step(least, 1e-9));
        let (first, last) = ((self.low / step - 1e-6).ceil() as i64, (self.high / step + 1e-6).floor() as i64);
        (first..=last).map(|count| count as f64 * step).map(|value| (value, self.label(value, step))).collect()
    }

    /// The lines between the labelled ones have an empty label.
    fn logarithmic_ticks(&self, intervals: f64) -> Vec<(f64, String)> {
        if self.span() < 0.8 {
            return Self::around([self.low, self.high].into_iter().map(|end| 10f64.powf(end)), "")
                .ticks(0.7 * intervals);
        }
        let stride = (self.span() / intervals).ceil() as i32;
        let (has_lines, has_labels) = (self.span() <= 0.6 * intervals, 3.0 * self.span() <= intervals);
        let mut ticks = Vec::new();
        for decade in (self.low.floor() as i32..=self.high.ceil() as i32).filter(|decade| decade % stride == 0) {
            for digit in 1..=if has_lines { 9 } else { 1 } {
                let value = f64::from(digit) * 10f64.powi(decade);
                let label = match decade {
                    _ if digit > 1 && !(has_labels && [2, 5].contains(&digit)) => String::new(),
                    -3..=5 => format!("{value:.*}", (-decade).max(0) as usize),
                    _ => format!("{digit}e{decade}").replace('-', "−"),
                };
                ticks.extend((-1e-9..=1.0 + 1e-9).contains(&self.fraction(value)).then_some((value, label)));
            }
        }
        ticks
    }

    fn label(&self, value: f64, step: f64) -> String {
        let magnitude = |value: f64| (value.abs().log10() + 1e-9).floor();
        let size = self.low.abs().max(self.high.abs());
        let text = if value == 0.0 {
            "0".to_owned()
        } else if (1e-3..1e7).contains(&size) {
            format!("{value:.*}", (-magnitude(step)).max(0.0) as usize)
        } else {
            format!("{value:.*e}", (magnitude(value) - magnitude(step)).max(0.0) as usize)
        };
        text.replace('-', "−")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn labels(low: f64, high: f64, label: &str) -> String {
        let ticks = Axis::around([low, high].into_iter(), label).ticks(8.0);
        ticks.into_iter().map(|(_, text)| text).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(-0.13, 0.52, "x [mm]"), "−0.1 0 0.1 0.2 0.3 0.4 0.5");
        assert_eq!(labels(0.0, 360.0, "input [deg]"), "0 45 90 135 180 225 270 315 360");
        assert_eq!(labels(0.0, 1.5e-5, ""), "0 2e−6 4e−6 6e−6 8e−6 1.0e−5 1.2e−5 1.4e−5");
    }

    #[test]
    fn decades_are_equally_long() {
        let axis = Axis::logarithmic([0.0, 0.5, 500.0].into_iter());
        let labels: Vec<_> =
            axis.ticks(11.0).into_iter().map(|(_, text)| text).filter(|text| !text.is_empty()).collect();
        assert_eq!(labels.join(" "), "0.5 1 2 5 10 20 50 100 200 500");
        assert!((axis.fraction(5.0) - 1.0 / 3.0).abs() < 1e-12 && !axis.has_place_for(0.0));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]
        #[test]
        fn any_values_get_a_few_distinct_ticks(values in prop::collection::vec(prop::num::f64::ANY, 0..4)) {
            let ticks = Axis::around(values.into_iter(), "").ticks(8.0);
            prop_assert!((2..=9).contains(&ticks.len()) && ticks.windows(2).all(|pair| pair[0].1 != pair[1].1));
        }
    }
}
