//! When a value that a device sends by itself can have been measured.

use super::Time;
use crate::signal::sample::Window;

const LONGEST_BURST: Time = Time::from_secs(1);

pub struct Arrivals {
    interval: Time,
    /// A value takes at most this long from the measurement to us.
    latency: Time,
    last: Time,
    burst_began: Time,
    /// The last value before the present burst arrived at this time.
    before_burst: Time,
}

impl Arrivals {
    pub fn new(interval: Time, latency: Time) -> Self {
        Self { interval, latency, last: Time::ZERO, burst_began: Time::ZERO, before_burst: Time::ZERO }
    }

    /// A value was measured after the one before it. Values that come in a burst were held back, for as long as
    /// the silence before them.
    pub fn window(&mut self, now: Time) -> Window {
        let before = std::mem::replace(&mut self.last, now);
        if now >= before + self.interval / 2 || now > self.burst_began + LONGEST_BURST {
            self.burst_began = now;
            self.before_burst = before;
        }
        let from = self.before_burst.saturating_sub(self.latency);
        Window { from: from.as_secs_f64(), to: now.as_secs_f64(), latched: false }
    }
}
