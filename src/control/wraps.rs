//! A count that wraps is unwrapped by its shortest step. This notices a gap in which that may have been the wrong one.

use std::f64::consts::TAU;

use crate::signal::channel::{Channel, Measurand};
use crate::signal::sample::Reading;
use crate::text::{ShortString, short};
use crate::units::Dim;

/// The highest speed is remembered for between one and two spans of this many seconds.
const SPAN: f64 = 2.0;
/// A speed is taken over at least this many seconds, since readings come in bunches.
const STRIDE: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default)]
pub struct Wraps {
    /// In raw units.
    modulus: f64,
    last: Option<f64>,
    /// The time and the raw value from which the next speed is taken.
    mark: Option<(f64, f64)>,
    /// The highest speeds in the span before and in this one, and when this one began.
    speeds: [f64; 2],
    began: f64,
    extent: Option<(f64, f64)>,
}

impl Wraps {
    /// `None` for a sensor that is not checked.
    pub fn of(channel: &Channel, modulus: f64) -> Option<Self> {
        let turns = modulus * channel.scale / TAU;
        let wraps_by_turns = channel.dim == Dim::ANGLE && turns.abs() > 0.5 && (turns - turns.round()).abs() < 1e-4;
        // Angles are compared within one turn. A latched count jumps, so it has no speed to go by.
        (!wraps_by_turns && channel.measures != Measurand::Product).then(|| Self { modulus, ..Self::default() })
    }

    pub fn check(&mut self, reading: Reading) -> Result<(), ShortString> {
        let (time, raw, modulus) = (reading.window.to, reading.raw, self.modulus);
        let gap = time - self.last.replace(time).unwrap_or(time);
        let (low, high) = self.extent.map_or((raw, raw), |(low, high)| (low.min(raw), high.max(raw)));
        self.extent = Some((low, high));
        if gap > 2.0 * STRIDE && (self.speeds[0].max(self.speeds[1]) * gap).min(high - low) > 0.5 * modulus {
            *self = Self { modulus, ..Self::default() };
            return Err(short!("it may have lost count in a gap of {:.0} ms: check its zero", 1e3 * gap));
        }
        if time - self.began > SPAN {
            self.speeds = [self.speeds[1], 0.0];
            self.began = time;
        }
        let (then, before) = *self.mark.get_or_insert((time, raw));
        if time - then >= STRIDE {
            self.speeds[1] = self.speeds[1].max((raw - before).abs() / (time - then));
            self.mark = Some((time, raw));
        }
        Ok(())
    }
}
