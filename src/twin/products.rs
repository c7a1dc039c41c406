//! Products on the twin's belt, and the sensor that latches the belt's position as each one passes.

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Conveyor {
    pub spacing: f64,
    /// Each spacing is drawn evenly from within this share to either side.
    pub variation: f64,
}

/// No sensor tells products apart that come faster than this many between two readings.
const MOST_AT_ONCE: usize = 1000;

pub struct Latch {
    conveyor: Conveyor,
    lots: fastrand::Rng,
    /// The belt's position when the last product passed, and when the next one will.
    last: f64,
    next: f64,
}

impl Latch {
    pub fn new(conveyor: Conveyor, seed: u64) -> Self {
        Self { conveyor, lots: fastrand::Rng::with_seed(seed), last: 0.0, next: conveyor.spacing }
    }

    pub fn read(&mut self, belt: f64) -> f64 {
        for _ in 0..MOST_AT_ONCE {
            if self.next > belt {
                break;
            }
            let Conveyor { spacing, variation } = self.conveyor;
            (self.last, self.next) =
                (self.next, self.next + spacing * (1.0 + variation * (2.0 * self.lots.f64() - 1.0)));
        }
        self.last
    }
}
