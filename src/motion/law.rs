//! The motion laws of VDI 2143, from rest at zero to rest at one in unit time.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::profile::Knot;
use super::quintic::{Quintic, State};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Law {
    /// At constant speed, so not from rest.
    Straight,
    Parabola,
    SimpleSine,
    Polynomial5,
    Polynomial7,
    InclinedSine,
    ModifiedTrapezoid,
    ModifiedSine,
}

const KNOTS: f64 = 64.0;

/// A length of time in which the acceleration is `sin(phase + rate·t)`, as `[length, rate, phase]`.
type Arc = [f64; 3];

impl Law {
    pub const ALL: [(&str, Law); 10] = [
        ("straight", Self::Straight),
        ("parabola", Self::Parabola),
        ("simple-sine", Self::SimpleSine),
        ("harmonic", Self::SimpleSine),
        ("polynomial-5", Self::Polynomial5),
        ("polynomial-7", Self::Polynomial7),
        ("inclined-sine", Self::InclinedSine),
        ("cycloidal", Self::InclinedSine),
        ("modified-trapezoid", Self::ModifiedTrapezoid),
        ("modified-sine", Self::ModifiedSine),
    ];

    /// The law from position `from` at `start` to `to` at `end`.
    pub fn knots(self, (start, end): (f64, f64), (from, to): (f64, f64)) -> Vec<Knot> {
        let (unit, duration) = (self.unscaled(), end - start);
        let rise = (to - from) / unit[unit.len() - 1].state.position;
        let scaled = |&Knot { time, state }: &Knot| {
            let (speed, acceleration) = (state.speed / duration, state.acceleration / (duration * duration));
            let clean = |value: f64, unscaled: f64| if unscaled.abs() < 1e-12 { 0.0 } else { rise * value };
            let state = State::new(
                from + rise * state.position,
                clean(speed, state.speed),
                clean(acceleration, state.acceleration),
            );
            Knot { time: start + time * duration, state }
        };
        unit.iter().map(scaled).collect()
    }

    fn unscaled(self) -> Vec<Knot> {
        let (quick, down) = (4.0 * PI, 3.0 * FRAC_PI_2);
        match self {
            Self::Straight => sampled(|u| State::new(u, 1.0, 0.0)),
            Self::Polynomial5 => sampled(|u| Quintic::between(State::at_rest(0.0), State::at_rest(1.0), 1.0).at(u)),
            Self::Polynomial7 => sampled(|u| {
                let (position, hump) = (u.powi(4) * (35.0 - 84.0 * u + 70.0 * u * u - 20.0 * u.powi(3)), u * (1.0 - u));
                State::new(position, 140.0 * hump.powi(3), 420.0 * hump * hump * (1.0 - 2.0 * u))
            }),
            Self::Parabola => integrated(&[[0.5, 0.0, FRAC_PI_2], [0.5, 0.0, down]]),
            Self::SimpleSine => integrated(&[[1.0, PI, FRAC_PI_2]]),
            Self::InclinedSine => integrated(&[[1.0, TAU, 0.0]]),
            Self::ModifiedTrapezoid => integrated(&[
                [0.125, quick, 0.0],
                [0.25, 0.0, FRAC_PI_2],
                [0.25, quick, FRAC_PI_2],
                [0.25, 0.0, down],
                [0.125, quick, down],
            ]),
            Self::ModifiedSine => {
                integrated(&[[0.125, quick, 0.0], [0.75, quick / 3.0, FRAC_PI_2], [0.125, quick, down]])
            }
        }
    }
}

/// Knots over unit time.
pub fn sampled(state: impl Fn(f64) -> State) -> Vec<Knot> {
    (0..=KNOTS as usize).map(|k| k as f64 / KNOTS).map(|time| Knot { time, state: state(time) }).collect()
}

fn integrated(arcs: &[Arc]) -> Vec<Knot> {
    let mut knots = Vec::new();
    for &[length, rate, phase] in arcs {
        let start = knots.last().copied().unwrap_or(Knot { time: 0.0, state: State::default() });
        knots.extend((0..=(length * KNOTS) as usize).map(|k| {
            let t = k as f64 / KNOTS;
            let (sin, cos) = (phase + rate * t).sin_cos();
            let (way, speed) = match rate == 0.0 {
                true => (0.5 * sin * t * t, sin * t),
                false => ((phase.cos() * t - (sin - phase.sin()) / rate) / rate, (phase.cos() - cos) / rate),
            };
            let position = start.state.position + start.state.speed * t + way;
            Knot { time: start.time + t, state: State::new(position, start.state.speed + speed, sin) }
        }));
    }
    knots
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::motion::profile::Track;

    #[test]
    fn each_law_has_its_known_peak_speed_and_acceleration() {
        for (law, speed, acceleration) in [
            (Law::Straight, 1.0, 0.0),
            (Law::Parabola, 2.0, 4.0),
            (Law::SimpleSine, FRAC_PI_2, PI * PI / 2.0),
            (Law::Polynomial5, 1.875, 10.0 / 3f64.sqrt()),
            (Law::Polynomial7, 2.1875, 84.0 * 5f64.sqrt() / 25.0),
            (Law::InclinedSine, 2.0, TAU),
            (Law::ModifiedTrapezoid, 2.0, 8.0 * PI / (PI + 2.0)),
            (Law::ModifiedSine, 4.0 * PI / (PI + 4.0), 4.0 * PI * PI / (PI + 4.0)),
        ] {
            let track = Track::through(&law.knots((1.0, 3.0), (5.0, -3.0)));
            let states: Vec<_> = (0..2000).map(|k| track.at(1.0 + f64::from(k) * 1e-3)).collect();
            let peak = |of: fn(&State) -> f64| states.iter().map(|state| of(state).abs()).fold(0.0, f64::max);
            assert!((peak(|state| state.speed) / 4.0 - speed).abs() < 1e-5, "{law:?}");
            assert!((peak(|state| state.acceleration) / 2.0 - acceleration).abs() < 1e-4, "{law:?}");
            assert!((states[1000].position - 1.0).abs() < 1e-12, "{law:?}");
        }
    }
}
