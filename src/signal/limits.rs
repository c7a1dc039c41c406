//! The limits of a channel.

use super::sample::Sample;
use super::worded::worded;
use crate::text::{ShortString, short};
use crate::units::ChannelUnit;

worded! {
    /// When a limit holds.
    During {
        /// From the first sample to the last.
        #[default]
        Run = "run",
        /// In the periods after the ramp.
        Periods = "periods",
    }
}

impl During {
    /// A rig without a drive has no ramp.
    #[inline]
    pub fn includes(self, sample: &Sample, driven: bool) -> bool {
        self == Self::Run || sample.period.is_some() || !driven
    }
}

/// The values that are accepted, in SI. An end that the rig does not set is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limit {
    pub min: f64,
    pub max: f64,
    pub during: During,
}

impl Limit {
    /// How far `value` lies beyond it; not positive within it.
    #[inline]
    pub fn excess(&self, value: f64) -> f64 {
        // A reading of exactly the limit differs from it by the rounding of their units.
        (value - self.max).max(self.min - value) - 1e-12 * value.abs()
    }

    /// `91.20 degC, above the stop limit of 90.00 degC`.
    pub fn breach(&self, value: f64, level: &str, unit: &ChannelUnit) -> ShortString {
        let (side, limit) = if value > self.max { ("above", self.max) } else { ("below", self.min) };
        short!("{}, {side} the {level} limit of {}", unit.text(value), unit.text(limit))
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Limits {
    /// Beyond it, the run gets a warning.
    pub warn: Option<Limit>,
    /// Beyond it, the run fails and goes on.
    pub fail: Option<Limit>,
    /// Beyond it, the drives are stopped with a fault.
    pub stop: Option<Limit>,
}

impl Limits {
    /// Those that are set, each with its key.
    pub fn each(&self) -> impl Iterator<Item = (&'static str, Limit)> + use<> {
        let all = [("warn", self.warn), ("fail", self.fail), ("stop", self.stop)];
        all.into_iter().filter_map(|(level, limit)| Some((level, limit?)))
    }
}
