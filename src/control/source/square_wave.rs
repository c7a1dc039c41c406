//! Steps of the set point, there and back in each period, for the step response of the position loop.

use super::excitation::offset_motion;
use super::{Progress, SetpointSource, SourceInputs};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::signal::fault::Fault;

/// A period stays at the origin for its first quarter, at the step for a half, and at the origin again for the rest.
#[derive(Clone)]
pub struct SquareWave {
    origin: Axes,
    axis: usize,
    size: f64,
    cycles_per_period: u32,
    cycles: u32,
    stopped: bool,
}

impl SquareWave {
    pub fn new(origin: Axes, axis: usize, size: f64, cycles_per_period: u32) -> Self {
        Self { origin, axis, size, cycles_per_period, cycles: 0, stopped: false }
    }

    fn periods(&self) -> f64 {
        f64::from(self.cycles) / f64::from(self.cycles_per_period)
    }
}

impl SetpointSource for SquareWave {
    fn entry(&self, _position: Axes, _setup: &Setup) -> Axes {
        self.origin
    }

    fn step(&mut self, _inputs: &SourceInputs, _setup: &Setup) -> Result<(), Fault> {
        self.cycles = self.cycles.saturating_add(u32::from(!self.stopped));
        Ok(())
    }

    fn at(&self, _ahead: f64) -> Motion {
        let offset = if (0.25..0.75).contains(&self.periods().fract()) { self.size } else { 0.0 };
        offset_motion(self.origin, self.axis, State::at_rest(offset))
    }

    fn stop(&mut self, _setup: &Setup) -> f64 {
        self.stopped = true;
        0.0
    }

    fn is_at_rest(&self) -> bool {
        self.stopped
    }

    fn progress(&self) -> Progress {
        Progress { periods: Some(self.periods()), rate: 1.0, at_speed: true, ..Progress::default() }
    }
}
