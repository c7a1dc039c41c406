//! The motion of a measurement: a steady speed, a test signal, or a test signal that rides on a steady speed.

use std::sync::Arc;

use super::path_time::{PathTime, smooth_ramp};
use super::waveform::Waveform;
use super::{Progress, SetpointSource, SourceInputs, Start};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::{Quintic, State};
use crate::signal::fault::Fault;

#[derive(Clone)]
pub struct Settings {
    /// Where all inputs stand when it begins. Only `axis` moves.
    pub origin: Axes,
    pub axis: usize,
    pub speed: f64,
    pub waveform: Option<Arc<Waveform>>,
    /// The waveform is multiplied by this.
    pub gain: f64,
    /// The speed and the signal rise in this many seconds.
    pub ramp: f64,
    /// Then the rig settles for this many seconds, before the first period is counted.
    pub settling: f64,
    pub period: f64,
    /// It stops in this many seconds.
    pub stop: f64,
}

impl Settings {
    /// How far the steady speed has carried the input when the first period begins.
    pub fn run_up(&self) -> f64 {
        self.speed * (self.ramp / 2.0 + self.settling)
    }

    /// How far it carries the input while it stops.
    pub fn run_out(&self) -> f64 {
        self.speed * self.stop / 2.0
    }
}

/// It stops as a profile does, by slowing its own time, and so it never leaves the range of its signal.
#[derive(Clone)]
pub struct Excitation {
    settings: Settings,
    time: PathTime,
    stopping: bool,
}

impl Excitation {
    pub fn new(settings: Settings) -> Self {
        Self { settings, time: PathTime::steady(0.0, 1.0), stopping: false }
    }

    fn offset_at(&self, time: f64) -> State {
        let Settings { speed, ramp, gain, ref waveform, .. } = self.settings;
        let ride = smooth_ramp(time / ramp);
        let ride = State::new(speed * ramp * ride.position, speed * ride.speed, speed / ramp * ride.acceleration);
        let Some(signal) = waveform.as_ref().map(|waveform| waveform.at(time)) else { return ride };
        let fade = match time < ramp {
            true => Quintic::between(State::at_rest(0.0), State::at_rest(gain), ramp).at(time.max(0.0)),
            false => State::at_rest(gain),
        };
        State::new(
            ride.position + fade.position * signal.position,
            ride.speed + fade.position * signal.speed + fade.speed * signal.position,
            ride.acceleration
                + fade.position * signal.acceleration
                + 2.0 * fade.speed * signal.speed
                + fade.acceleration * signal.position,
        )
    }
}

/// The motion in which one input lies `offset` from `origin`, and the others stand there.
pub(super) fn offset_motion(origin: Axes, axis: usize, offset: State) -> Motion {
    let along = Axes::from_fn(|input, _| f64::from(input == axis));
    Motion {
        position: origin + along * offset.position,
        speed: along * offset.speed,
        acceleration: along * offset.acceleration,
    }
}

impl SetpointSource for Excitation {
    fn entry(&self, _position: Axes, _setup: &Setup) -> Axes {
        self.settings.origin
    }

    fn begin(&mut self, start: &Start, _setup: &Setup) -> bool {
        self.settings.origin = start.position;
        true
    }

    fn step(&mut self, _inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault> {
        self.time.advance(setup.settings.cycle);
        Ok(())
    }

    fn at(&self, ahead: f64) -> Motion {
        let time = self.time.at(ahead);
        offset_motion(self.settings.origin, self.settings.axis, self.offset_at(time.position)).timed(time)
    }

    fn stop(&mut self, _setup: &Setup) -> f64 {
        self.time = PathTime::stopping(self.time.at(0.0), self.settings.stop);
        self.stopping = true;
        self.time.ramp_duration()
    }

    fn is_at_rest(&self) -> bool {
        self.stopping && self.time.is_steady()
    }

    fn progress(&self) -> Progress {
        let (time, Settings { ramp, settling, period, .. }) = (self.time.at(0.0), &self.settings);
        let periods = (time.position - ramp - settling) / period;
        Progress {
            periods: Some(periods),
            rate: time.speed,
            at_speed: periods > -1e-9,
            shakes: self.settings.waveform.is_some(),
            ride: Axes::ith(
                self.settings.axis,
                self.settings.speed * time.speed * smooth_ramp(time.position / ramp).speed,
            ),
            ..Progress::default()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::source::waveform::{Band, Signal};

    #[test]
    fn it_begins_at_rest_and_its_speed_and_acceleration_are_the_derivatives_of_its_position() {
        let waveform = Waveform::new(Signal::Noise, Band { lowest: 1.0, corner: 5.0, highest: 80.0 }, 500, 0.002, 0);
        let source = Excitation::new(Settings {
            origin: Axes::new(1.0, 2.0),
            axis: 1,
            speed: -0.3,
            gain: 0.05 / waveform.peaks().position,
            waveform: Some(Arc::new(waveform)),
            ramp: 0.5,
            settling: 0.2,
            period: 1.0,
            stop: 0.1,
        });
        assert_eq!(source.at(0.0), Motion { position: Axes::new(1.0, 2.0), ..Motion::default() });
        for time in (1..400).map(|step| f64::from(step) * 0.00317) {
            let [before, now, after] = [-1e-6, 0.0, 1e-6].map(|by| source.at(time + by));
            assert!(((after.position - before.position) / 2e-6 - now.speed).amax() < 1e-5, "{time}");
            assert!(((after.speed - before.speed) / 2e-6 - now.acceleration).amax() < 0.05, "{time}");
        }
    }
}
