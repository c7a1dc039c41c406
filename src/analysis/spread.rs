//! A bounded number of readings, spread evenly over a run of any length.

use super::judged::Judged;
use super::sensitivity::Sensitivities;
use crate::mechanism::MAX_AXES;

/// Between half of this and this many are kept, once there are enough.
const MOST: usize = 2048;

/// A reading counts once the input has moved this far or this many seconds have passed, so that
/// an hour at rest does not crowd out a minute in motion.
const LEAST_MOVE: f64 = 0.001;
const LONGEST_WAIT: f64 = 0.5;

#[derive(Debug, Clone, Default)]
pub struct Spread {
    kept: Vec<Judged>,
    /// One for each reading if the model has a shaft, and otherwise none.
    sensitivities: Vec<[Sensitivities; MAX_AXES]>,
    /// Each reading draws a lot, and stays while that is at least `level`.
    lots: Vec<u32>,
    level: u32,
    seen: u64,
    last: Option<(f64, crate::mechanism::Axes)>,
}

impl Spread {
    #[inline]
    pub fn push(&mut self, judged: &Judged, sensitivities: impl FnOnce() -> Option<[Sensitivities; MAX_AXES]>) {
        let (time, input) = (judged.time, judged.input);
        if self.last.is_some_and(|last| (input - last.1).amax() < LEAST_MOVE && time - last.0 < LONGEST_WAIT) {
            return;
        }
        self.last = Some((time, input));
        self.seen += 1;
        // Every n-th reading would fall in step with the period; a fixed scramble does not.
        let lot = scramble(self.seen).trailing_zeros();
        if lot < self.level {
            return;
        }
        self.kept.push(*judged);
        self.sensitivities.extend(sensitivities());
        self.lots.push(lot);
        if self.kept.len() > MOST {
            self.level += 1;
            let mut lots = self.lots.iter();
            self.kept.retain(|_| lots.next().is_some_and(|lot| *lot >= self.level));
            let mut lots = self.lots.iter();
            self.sensitivities.retain(|_| lots.next().is_some_and(|lot| *lot >= self.level));
            self.lots.retain(|lot| *lot >= self.level);
        }
    }

    /// Oldest first.
    pub fn readings(&self) -> &[Judged] {
        &self.kept
    }

    pub fn sensitivities(&self) -> &[[Sensitivities; MAX_AXES]] {
        &self.sensitivities
    }
}

/// The finaliser of SplitMix64.
fn scramble(count: u64) -> u64 {
    let mixed = count.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}
