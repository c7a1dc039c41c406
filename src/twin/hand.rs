//! The simulated hand that moves a rig without a drive.

use super::settings;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, MAX_AXES};
use crate::motion::quintic::{Quintic, State};

/// The pause before the first sweep, while the sensors connect, and the shortest move.
const PAUSE: f64 = 0.5;

pub struct Hand {
    settings: settings::Hand,
    started: f64,
    moves: [Quintic; MAX_AXES],
    /// Where the sweep after this move ends; none once the hand has been told where to go.
    next_end: Option<Axes>,
}

impl Hand {
    pub fn new(settings: settings::Hand) -> Self {
        let resting = std::array::from_fn(|i| {
            Quintic::between(State::at_rest(settings.from[i]), State::at_rest(settings.from[i]), PAUSE)
        });
        Self { settings, started: 0.0, moves: resting, next_end: Some(settings.to) }
    }

    pub fn advance(&mut self, time: f64) {
        while let Some(end) = self.next_end.filter(|_| time > self.ends()) {
            self.begin(end, self.ends());
            self.next_end = Some(self.settings.from + self.settings.to - end);
        }
    }

    pub fn move_to(&mut self, target: Axes, time: f64) {
        self.begin(target, time);
        self.next_end = None;
    }

    fn ends(&self) -> f64 {
        self.started + self.moves[0].duration()
    }

    fn begin(&mut self, target: Axes, time: f64) {
        let from = self.motion(time);
        let duration = ((target - from.position).amax() / self.settings.speed).max(PAUSE);
        self.moves = std::array::from_fn(|i| Quintic::between(from.state(i), State::at_rest(target[i]), duration));
        self.started = time;
    }

    pub fn motion(&self, time: f64) -> Motion {
        Motion::from_states(
            self.moves.iter().map(|quintic| quintic.at((time - self.started).clamp(0.0, quintic.duration()))),
        )
    }

    /// The way each input last moved. At rest the hand still pushes against the friction of that way.
    pub fn direction(&self, time: f64) -> Axes {
        let moving = time.min(self.ends() - 1e-3).max(self.started + 1e-3);
        self.motion(moving).speed.map(|speed| if speed.abs() < 1e-12 { 0.0 } else { speed.signum() })
    }
}
