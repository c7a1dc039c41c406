//! A rig's drives, by what they are for.

use std::fmt;

use super::device::{DriveState, Feedback};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It turns this input of the mechanism.
    Input(usize),
    /// It loads an output, and moves no input.
    Load,
}

/// A rig lists the drives of its inputs first, so drive `n` turns input `n`.
#[derive(Debug, Clone, PartialEq)]
pub struct Drive {
    pub name: String,
    pub role: Role,
    pub baseline: BaselineTolerance,
}

/// How far a drive may differ from an earlier run, where the rig says so.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct BaselineTolerance {
    pub torque: Option<f64>,
    pub following_error: Option<f64>,
}

impl fmt::Display for Drive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// A motor's speed, as the difference of its last two positions.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tachometer {
    last: Option<Position>,
    /// The drive has been seen to latch its position, so a position that is not latched came late.
    latches: bool,
}

#[derive(Debug, Clone, Copy)]
struct Position {
    time: f64,
    angle: f64,
}

impl Tachometer {
    /// The mean speed since the last position, in the motor's own direction.
    pub fn measure(&mut self, feedback: &Feedback, cycle_time: f64) -> Option<f64> {
        // The count may jump while a drive homes or finds its position.
        if feedback.unlocated || matches!(feedback.state, DriveState::Homing | DriveState::Homed) {
            self.last = None;
            return None;
        }
        self.latches |= feedback.window.latched;
        let now = Position { time: feedback.window.instant(), angle: feedback.position };
        let is_too_soon = self.last.is_some_and(|last| now.time - last.time < 0.5 * cycle_time);
        if is_too_soon || feedback.window.latched != self.latches {
            return None;
        }
        self.last.replace(now).map(|last| (now.angle - last.angle) / (now.time - last.time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::sample::Window;

    #[test]
    fn neither_a_late_position_nor_homing_shows_as_speed() {
        let mut tachometer = Tachometer::default();
        let mut measure = |time: f64, position, latched, state| {
            let window = Window { from: time, to: time + 0.5, latched };
            tachometer.measure(&Feedback { window, position, state, ..Feedback::default() }, 1.0)
        };
        assert_eq!(measure(0.0, 0.0, true, DriveState::Enabled), None);
        assert_eq!(measure(1.0, -3.0, true, DriveState::Enabled), Some(-3.0));
        assert_eq!(measure(2.0, -9.0, false, DriveState::Enabled), None);
        assert_eq!(measure(4.0, -12.0, true, DriveState::Enabled), Some(-3.0));
        assert_eq!(measure(5.0, 100.0, true, DriveState::Homed), None);
        assert_eq!(measure(6.0, 100.0, true, DriveState::Enabled), None);
        assert_eq!(measure(7.0, 100.0, true, DriveState::Enabled), Some(0.0));
    }
}
