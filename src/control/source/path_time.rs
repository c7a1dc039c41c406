//! The time along a path. Every start, stop and speed override changes the rate of that time, so the axes never
//! leave the path.

use crate::motion::quintic::State;

/// The duration of a ramp that has nothing to change.
const INSTANT: f64 = 1e-9;

/// A speed that rises smoothly from 0 to 1 as `u` does, with the distance covered. It is steady beyond.
pub fn smooth_ramp(u: f64) -> State {
    match u {
        ..=0.0 => State::default(),
        1.0.. => State::new(u - 0.5, 1.0, 0.0),
        _ => State::new(u * u * u * (1.0 - 0.5 * u), u * u * (3.0 - 2.0 * u), 6.0 * u * (1.0 - u)),
    }
}

/// A time that runs at a steady rate, or ramps from one rate to another.
#[derive(Debug, Clone, Copy)]
pub struct PathTime {
    origin: f64,
    from_rate: f64,
    to_rate: f64,
    duration: f64,
    elapsed: f64,
}

impl PathTime {
    pub fn steady(time: f64, rate: f64) -> Self {
        Self { origin: time, from_rate: rate, to_rate: rate, duration: INSTANT, elapsed: 0.0 }
    }

    /// Ramps to rest from the time and rate in `now`. `full` is as for [`Self::ramp_to`].
    pub fn stopping(now: State, full: f64) -> Self {
        let mut time = Self::steady(now.position, now.speed);
        time.ramp_to(0.0, full);
        time
    }

    /// `full` is the duration of a change by the whole planned speed.
    pub fn ramp_to(&mut self, rate: f64, full: f64) {
        let now = self.at(0.0);
        let change = (rate - now.speed).abs();
        // A small change near full speed has little torque to spare, so it shortens with the root only.
        let duration = (full * change.max(change.sqrt())).max(INSTANT);
        *self = Self { origin: now.position, from_rate: now.speed, to_rate: rate, duration, elapsed: 0.0 };
    }

    /// Jumps `skip` seconds ahead, to `share` of the rate there, and ramps on to the rate that it was bound for.
    pub fn resume(&mut self, skip: f64, share: f64, full: f64) -> f64 {
        let (there, rate) = (self.at(skip), self.to_rate);
        *self = Self::steady(there.position, share * there.speed);
        self.ramp_to(rate, full);
        self.duration
    }

    pub fn advance(&mut self, seconds: f64) {
        self.elapsed += seconds;
    }

    /// The seconds that the present ramp takes in all.
    pub fn ramp_duration(&self) -> f64 {
        self.duration
    }

    pub fn is_steady(&self) -> bool {
        self.elapsed >= self.duration
    }

    /// The time, its rate and the change of that rate, `ahead` seconds from now.
    pub fn at(&self, ahead: f64) -> State {
        let (time, change) = (self.elapsed + ahead, self.to_rate - self.from_rate);
        let ramp = smooth_ramp(time / self.duration);
        State::new(
            self.origin + self.from_rate * time + change * self.duration * ramp.position,
            self.from_rate + change * ramp.speed,
            change * ramp.acceleration / self.duration,
        )
    }
}

/// Checks that the rate and its change are the derivatives of the time that `step` returns, every 0.1 ms from 0.3 s.
#[cfg(test)]
pub fn assert_smooth(mut step: impl FnMut(f64) -> State) {
    let (cycle, mut last) = (1e-4, step(0.0));
    assert_eq!((last.position, last.speed), (0.3, 0.0));
    for count in 1..15_000 {
        let now = step(f64::from(count) * cycle);
        assert!(((now.position - last.position) / cycle - now.speed.midpoint(last.speed)).abs() < 1e-6);
        assert!(((now.speed - last.speed) / cycle - now.acceleration.midpoint(last.acceleration)).abs() < 1e-3);
        last = now;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rate_and_its_change_are_the_derivatives_of_the_time() {
        let mut time = PathTime::steady(0.3, 0.0);
        time.ramp_to(1.0, 0.8);
        assert_smooth(|ahead| time.at(ahead));
        time.advance(0.8);
        assert!(time.is_steady());
    }
}
