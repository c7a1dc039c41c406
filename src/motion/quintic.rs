//! The fifth-degree polynomial between two states of motion.

use crate::mechanism::machine::Motion;

/// The peaks from rest to rest, for a unit distance in a unit time.
pub const PEAK_SPEED: f64 = 1.875;
pub const PEAK_ACCELERATION: f64 = 5.78;

/// Position, speed and acceleration of one coordinate.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct State {
    pub position: f64,
    pub speed: f64,
    pub acceleration: f64,
}

impl State {
    pub fn new(position: f64, speed: f64, acceleration: f64) -> Self {
        Self { position, speed, acceleration }
    }

    pub fn at_rest(position: f64) -> Self {
        Self::new(position, 0.0, 0.0)
    }

    /// The state a `step` after `time`, under `acceleration(time, position, speed)`, by Runge and Kutta's method.
    pub(super) fn stepped(self, time: f64, step: f64, acceleration: impl Fn(f64, f64, f64) -> f64) -> Self {
        let (Self { position, speed, acceleration: first }, half) = (self, 0.5 * step);
        let second = acceleration(time + half, position + half * speed, speed + half * first);
        let third = acceleration(time + half, position + half * (speed + half * first), speed + half * second);
        let fourth = acceleration(time + step, position + step * (speed + half * second), speed + step * third);
        let position = position + step * (speed + step * (first + second + third) / 6.0);
        let speed = speed + step * (first + 2.0 * (second + third) + fourth) / 6.0;
        Self::new(position, speed, acceleration(time + step, position, speed))
    }

    /// The state `time` later, at this acceleration.
    pub fn coasted(self, time: f64) -> Self {
        let Self { position, speed, acceleration } = self;
        Self::new(position + time * (speed + 0.5 * time * acceleration), speed + time * acceleration, acceleration)
    }

    /// This state, derived by a parameter that itself moves as `inner` does (the chain rule).
    pub fn chained(self, inner: State) -> Self {
        Self::new(
            self.position,
            self.speed * inner.speed,
            self.acceleration * inner.speed * inner.speed + self.speed * inner.acceleration,
        )
    }
}

impl Motion {
    /// From one state for each input.
    pub fn from_states(states: impl IntoIterator<Item = State>) -> Self {
        let mut motion = Self::default();
        for (i, state) in states.into_iter().enumerate() {
            (motion.position[i], motion.speed[i], motion.acceleration[i]) =
                (state.position, state.speed, state.acceleration);
        }
        motion
    }

    pub fn state(&self, input: usize) -> State {
        State::new(self.position[input], self.speed[input], self.acceleration[input])
    }

    /// The same way, when the parameter that it was derived by itself moves as `timing` does.
    pub fn timed(&self, timing: State) -> Self {
        Self {
            position: self.position,
            speed: self.speed * timing.speed,
            acceleration: self.acceleration * timing.speed * timing.speed + self.speed * timing.acceleration,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quintic {
    coefficients: [f64; 6],
    duration: f64,
}

impl Quintic {
    pub fn between(from: State, to: State, duration: f64) -> Self {
        let t = duration;
        // What the end state lacks after coasting at the first acceleration, scaled to a unit time.
        let position = to.position - from.position - from.speed * t - 0.5 * from.acceleration * t * t;
        let speed = (to.speed - from.speed - from.acceleration * t) * t;
        let acceleration = (to.acceleration - from.acceleration) * t * t;
        let coefficients = [
            from.position,
            from.speed,
            0.5 * from.acceleration,
            (10.0 * position - 4.0 * speed + 0.5 * acceleration) / t.powi(3),
            (-15.0 * position + 7.0 * speed - acceleration) / t.powi(4),
            (6.0 * position - 3.0 * speed + 0.5 * acceleration) / t.powi(5),
        ];
        Self { coefficients, duration }
    }

    pub fn duration(&self) -> f64 {
        self.duration
    }

    pub(super) fn jerk(&self, t: f64) -> f64 {
        let [.., c3, c4, c5] = self.coefficients;
        6.0 * c3 + t * (24.0 * c4 + t * 60.0 * c5)
    }

    /// The state `t` after the start.
    pub fn at(&self, t: f64) -> State {
        let [c0, c1, c2, c3, c4, c5] = self.coefficients;
        State {
            position: c0 + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * c5)))),
            speed: c1 + t * (2.0 * c2 + t * (3.0 * c3 + t * (4.0 * c4 + t * 5.0 * c5))),
            acceleration: 2.0 * c2 + t * (6.0 * c3 + t * (12.0 * c4 + t * 20.0 * c5)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn meets_both_end_states() {
        let (from, to) = (State::new(1.0, -2.0, 30.0), State::new(4.0, 5.0, -60.0));
        let quintic = Quintic::between(from, to, 0.3);
        assert_eq!(quintic.at(0.0), from);
        let end = quintic.at(0.3);
        approx::assert_abs_diff_eq!(
            [end.position, end.speed, end.acceleration][..],
            [4.0, 5.0, -60.0][..],
            epsilon = 1e-9
        );
    }
}
