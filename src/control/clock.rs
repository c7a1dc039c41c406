//! How fast a path is travelled. Every start, stop and speed override changes the rate of the path's
//! own time, so the axes never leave the path.

use std::f64::consts::TAU;

use super::follower::Follower;
use super::settings::Wobble;
use crate::motion::quintic::State;

/// The duration of a ramp that has nothing to change.
const INSTANT: f64 = 1e-9;

/// A speed that rises smoothly from 0 to 1 as `u` does, with the distance covered; steady beyond.
pub fn smooth_ramp(u: f64) -> State {
    match u {
        ..=0.0 => State::default(),
        1.0.. => State::new(u - 0.5, 1.0, 0.0),
        _ => State::new(u * u * u * (1.0 - 0.5 * u), u * u * (3.0 - 2.0 * u), 6.0 * u * (1.0 - u)),
    }
}

/// A time that runs at a rate, or is on its way from one rate to another.
#[derive(Debug, Clone, Copy)]
pub struct Pace {
    origin: f64,
    from: f64,
    to: f64,
    duration: f64,
    elapsed: f64,
}

impl Pace {
    pub fn steady(time: f64, rate: f64) -> Self {
        Self { origin: time, from: rate, to: rate, duration: INSTANT, elapsed: 0.0 }
    }

    /// `full` is the duration of a change by the whole planned speed.
    pub fn change(&mut self, rate: f64, full: f64) {
        let now = self.at(0.0);
        let change = (rate - now.speed).abs();
        // A small change near full speed has little torque to spare, so it shortens with the root only.
        let duration = (full * change.max(change.sqrt())).max(INSTANT);
        *self = Self { origin: now.position, from: now.speed, to: rate, duration, elapsed: 0.0 };
    }

    fn at(&self, ahead: f64) -> State {
        let (time, change) = (self.elapsed + ahead, self.to - self.from);
        let ramp = smooth_ramp(time / self.duration);
        State::new(
            self.origin + self.from * time + change * self.duration * ramp.position,
            self.from + change * ramp.speed,
            change * ramp.acceleration / self.duration,
        )
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Clock {
    Own(Pace),
    /// A virtual master: our own pace with a sine on its speed, from the path time `origin` on.
    Wobbling {
        pace: Pace,
        wobble: Wobble,
        origin: f64,
    },
    /// Waits at the path time `origin` until the master's time reaches `engages`, and is in step with it `over` later.
    Geared {
        origin: f64,
        engages: f64,
        over: f64,
        master: State,
    },
    /// A flying saw: in step with its master while it works on a product.
    Following {
        follower: Follower,
        master: State,
    },
}

impl Clock {
    /// Picks the moment to engage after which the path's period starts whenever the master's does.
    /// A slow master may speed up to the rate `allowed` meanwhile, so the ramp is long enough for that.
    pub fn geared(origin: f64, period: f64, master: State, ramp: f64, allowed: f64) -> Self {
        let over = ramp * master.speed.max(allowed * allowed);
        let engages = master.position + (origin - 0.5 * over - master.position).rem_euclid(period);
        Self::Geared { origin, engages, over, master }
    }

    pub fn step(&mut self, cycle: f64, master_now: State) {
        match self {
            Self::Own(pace) | Self::Wobbling { pace, .. } => pace.elapsed += cycle,
            Self::Geared { master, .. } => *master = master_now,
            Self::Following { follower, master } => {
                *master = master_now;
                follower.advance(master.position);
            }
        }
    }

    /// The path's time, its rate and the change of that, `ahead` seconds from now.
    pub fn at(&self, ahead: f64) -> State {
        match *self {
            Self::Own(pace) => pace.at(ahead),
            Self::Wobbling { pace, wobble: Wobble { variation, period }, origin } => {
                let (even, frequency) = (pace.at(ahead), TAU / period);
                let (sin, cos) = (frequency * (even.position - origin)).sin_cos();
                State::new(
                    even.position + variation * (1.0 - cos) / frequency,
                    1.0 + variation * sin,
                    variation * frequency * cos,
                )
                .chained(even)
            }
            Self::Following { ref follower, master } => {
                let master = master.coasted(ahead);
                follower.at(master.position).chained(master)
            }
            Self::Geared { origin, engages, over, master } => {
                let master = master.coasted(ahead);
                let ramp = smooth_ramp((master.position - engages) / over);
                State::new(origin + over * ramp.position, ramp.speed, ramp.acceleration / over).chained(master)
            }
        }
    }

    pub fn is_steady(&self) -> bool {
        match *self {
            Self::Own(pace) | Self::Wobbling { pace, .. } => pace.elapsed >= pace.duration,
            Self::Geared { engages, over, master, .. } => master.position >= engages + over,
            Self::Following { .. } => true,
        }
    }

    /// A geared clock takes its speed from its master alone.
    pub fn change(&mut self, rate: f64, full: f64) {
        if let Self::Own(pace) | Self::Wobbling { pace, .. } = self {
            pace.change(rate, full);
        }
    }

    /// Lets go of any master, and comes to rest.
    pub fn stop(&mut self, full: f64) {
        let now = self.at(0.0);
        *self = Self::Own(Pace::steady(now.position, now.speed));
        self.change(0.0, full);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn master(time: f64) -> State {
        State::new(3.3 + time + 0.02 * (5.0 * time).sin(), 1.0 + 0.1 * (5.0 * time).cos(), -0.5 * (5.0 * time).sin())
    }

    #[test]
    fn rate_and_its_change_are_the_derivatives_of_the_time() {
        let mut pace = Pace::steady(0.3, 0.0);
        pace.change(1.0, 0.8);
        let wobbling = Clock::Wobbling { pace, wobble: Wobble { variation: 0.2, period: 0.7 }, origin: 0.3 };
        for mut clock in [Clock::Own(pace), wobbling, Clock::geared(0.3, 0.2, master(0.0), 0.8, 1.0)] {
            let (step, mut last) = (1e-4, clock.at(0.0));
            assert_eq!((last.position, last.speed), (0.3, 0.0));
            for count in 1..15_000 {
                clock.step(step, master(f64::from(count) * step));
                let now = clock.at(0.0);
                assert!(((now.position - last.position) / step - now.speed.midpoint(last.speed)).abs() < 1e-6);
                assert!(((now.speed - last.speed) / step - now.acceleration.midpoint(last.acceleration)).abs() < 1e-3);
                last = now;
            }
            assert!(clock.is_steady());
        }
    }

    #[test]
    fn a_master_that_sets_off_only_after_the_start_is_joined_as_gently() {
        let mut clock = Clock::geared(0.0, 0.2, State::at_rest(0.0), 0.8, 1.0);
        for time in (0..1500).map(|cycle| f64::from(cycle) * 0.001) {
            clock.step(0.001, State::new(time, 1.0, 0.0));
            assert!(clock.at(0.0).acceleration <= 1.5 / 0.8 + 1e-9);
        }
        assert!(clock.is_steady());
    }

    #[test]
    fn a_geared_clock_ends_whole_periods_behind_its_master() {
        let mut clock = Clock::geared(0.137, 0.2, master(0.0), 0.8, 1.0);
        clock.step(0.001, master(2.0));
        assert!(crate::numeric::scalar::wrap_signed(clock.at(0.0).position - master(2.0).position, 0.2).abs() < 1e-12);
    }
}
