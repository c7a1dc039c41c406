//! Winds a blocked drive train up slowly, and turns round each time that the measured torque reaches a level.

use super::excitation::offset_motion;
use super::{Progress, SetpointSource, SourceInputs, Start};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::motion::quintic::State;
use crate::signal::fault::Fault;

/// The speed follows its target with this time constant, and the torque is smoothed with it.
const SMOOTHING: f64 = 0.01;
/// A stop takes this many seconds.
const STOP: f64 = 0.05;
/// The torque takes at least this many seconds from zero to its level, so that damping and inertia do not show.
const RISE_TIME: f64 = 2.0;
/// The stiffness is estimated anew each time that the torque has changed by this share of its level.
const STRETCH: f64 = 0.1;

#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub axis: usize,
    /// It turns round when the motor's torque lies this far from `preload`.
    pub torque: f64,
    pub preload: f64,
    /// It also turns round this far from the origin.
    pub window: f64,
    /// The input turns no faster than this.
    pub speed: f64,
}

/// A period goes from one upper turning point to the next.
#[derive(Clone)]
pub struct TorqueCycle {
    settings: Settings,
    /// It begins where the axes stand, since a clamped load cannot be moved.
    origin: Axes,
    offset: State,
    torque: f64,
    stretch: Stretch,
    /// The motor's torque for each radian of the input, on the last stretch.
    stiffness: f64,
    turns: u32,
    stopping: bool,
}

/// Where the present estimate of the stiffness began.
#[derive(Clone, Copy, Default)]
struct Stretch {
    offset: f64,
    torque: f64,
}

impl TorqueCycle {
    pub fn new(settings: Settings) -> Self {
        // It sets out slowly, until the first stretch has shown the stiffness.
        let stiffness = 100.0 * settings.torque / RISE_TIME / settings.speed;
        let (offset, stretch) = (State::default(), Stretch::default());
        Self { settings, origin: Axes::zeros(), offset, torque: 0.0, stretch, stiffness, turns: 0, stopping: false }
    }

    fn direction(&self) -> f64 {
        if self.turns.is_multiple_of(2) { 1.0 } else { -1.0 }
    }

    fn estimate_stiffness(&mut self) {
        let (rise, way) =
            ((self.torque - self.stretch.torque).abs(), (self.offset.position - self.stretch.offset).abs());
        // In a backlash the torque stays as it is, and the stretch then ends when twice its way has been covered.
        let step = STRETCH * self.settings.torque;
        if way > 0.0 && (rise > step || way * self.stiffness > 2.0 * step) {
            // It speeds up in steps, so that it meets the other flank of a small backlash gently.
            self.stiffness = (rise / way).max(self.stiffness / 3.0);
            self.stretch = Stretch { offset: self.offset.position, torque: self.torque };
        }
    }
}

impl SetpointSource for TorqueCycle {
    fn begin(&mut self, start: &Start, _setup: &Setup) -> bool {
        self.origin = start.position;
        true
    }

    fn step(&mut self, inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault> {
        let (Settings { axis, torque, preload, window, speed, .. }, cycle) = (self.settings, setup.settings.cycle);
        let blend = (cycle / SMOOTHING).min(1.0);
        self.torque += blend * (inputs.torques[axis].map_or(self.torque, |measured| measured - preload) - self.torque);
        self.estimate_stiffness();
        if self.direction() * self.torque >= torque || self.direction() * self.offset.position >= window {
            self.turns += 1;
            self.stretch = Stretch { offset: self.offset.position, torque: self.torque };
        }
        // A drive that has fallen behind goes on winding up after the turn, and is then taken back at full speed.
        let overshoots = -self.direction() * self.torque > (1.0 + STRETCH) * torque;
        let wanted = if overshoots { speed } else { speed.min(torque / RISE_TIME / self.stiffness) };
        let now = self.offset.speed;
        let next = match self.stopping {
            true => now - now.clamp(-speed * cycle / STOP, speed * cycle / STOP),
            false => now + blend * (self.direction() * wanted - now),
        };
        self.offset = State::new(self.offset.position + next * cycle, next, (next - now) / cycle);
        Ok(())
    }

    fn at(&self, ahead: f64) -> Motion {
        offset_motion(self.origin, self.settings.axis, self.offset.coasted(ahead))
    }

    fn stop(&mut self, _setup: &Setup) -> f64 {
        self.stopping = true;
        STOP
    }

    fn is_at_rest(&self) -> bool {
        self.stopping && self.offset.speed == 0.0
    }

    fn progress(&self) -> Progress {
        let periods = (f64::from(self.turns) - 1.0) / 2.0;
        Progress { periods: Some(periods), rate: 1.0, at_speed: self.turns >= 1, ..Progress::default() }
    }
}
