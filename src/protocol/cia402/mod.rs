//! The drive profile CiA 402: its objects, its power state machine, and the logic that leads one axis.
//! It knows no CAN; `canopen::drive` carries it over CANopen.

mod axis;
mod objects;
mod sequence;
pub mod state;
mod suitability;

use std::f64::consts::TAU;

use super::dictionary::{Direction, Mapped, Mapping, Object};
use crate::protocol::Time;
use crate::protocol::counter::Range;
use crate::signal::device::Mode;
pub use axis::Axis;
pub use objects::*;
pub use suitability::rated_torque_unit;

pub const PROFILE: u32 = 402;

pub const HOMING_MODE: u8 = 6;

pub fn mode_number(mode: Mode) -> u8 {
    match mode {
        Mode::Position => 8,
        Mode::Velocity => 9,
        Mode::Torque => 10,
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Homing {
    pub method: i8,
    /// This is the motor's speed. The drive keeps its own if it is absent.
    pub speed: Option<f64>,
    pub timeout: Time,
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub mode: Mode,
    pub counts_per_turn: f64,
    /// Where the position wraps, if not as 607B says.
    pub range: Option<Range>,
    /// The speed of one unit of 60FF.
    pub velocity_unit: f64,
    pub rated_torque: f64,
    /// The torque of one unit of 6076, if not the vendor's usual.
    pub rated_torque_unit: Option<f64>,
    /// This is the rig's limit, not the drive's.
    pub torque_limit: f64,
    pub torque_offset: bool,
    pub torque_feedback: bool,
    /// This is the time allowed for enabling and for a reset.
    pub timeout: Time,
    pub homing: Option<Homing>,
}

impl Settings {
    pub fn mapping(&self, direction: Direction) -> Mapping {
        let offset = self.torque_offset.then_some(Mapped::new(TORQUE_OFFSET, 16));
        let (word, value, torque) = match (direction, self.mode) {
            (Direction::Receive, Mode::Position) => (CONTROL, Mapped::new(TARGET_POSITION, 32), offset),
            (Direction::Receive, Mode::Velocity) => (CONTROL, Mapped::new(TARGET_VELOCITY, 32), offset),
            (Direction::Receive, Mode::Torque) => (CONTROL, Mapped::new(TARGET_TORQUE, 16), None),
            (Direction::Transmit, _) => {
                (STATUS, Mapped::new(POSITION, 32), self.torque_feedback.then_some(Mapped::new(TORQUE, 16)))
            }
        };
        [Mapped::new(word, 16), value].into_iter().chain(torque).collect()
    }

    pub fn counts(&self, angle: f64) -> i64 {
        (angle / TAU * self.counts_per_turn).round() as i64
    }

    pub fn angle(&self, counts: i64) -> f64 {
        counts as f64 / self.counts_per_turn * TAU
    }

    /// The result saturates.
    pub fn per_mille(&self, torque: f64) -> i16 {
        (torque / self.rated_torque * 1000.0).round() as i16
    }

    pub fn torque(&self, per_mille: i16) -> f64 {
        f64::from(per_mille) * self.rated_torque / 1000.0
    }

    /// The result saturates.
    pub fn velocity(&self, speed: f64) -> i32 {
        (speed / self.velocity_unit).round() as i32
    }
}

/// The cycle as 60C2 takes it: a value and a power of ten. Some drives take only milliseconds, so those come first.
pub fn interpolation_period(cycle: Time) -> Option<(u8, i8)> {
    [(1_000_000, -3), (100_000, -4), (10_000, -5), (1000, -6)].into_iter().find_map(|(nanoseconds, exponent)| {
        let value = u8::try_from(cycle.as_nanos() / nanoseconds).ok()?;
        cycle.as_nanos().is_multiple_of(nanoseconds).then_some((value, exponent))
    })
}

/// How to get by without an object, as the end of a sentence.
pub fn do_without(object: Object) -> &'static str {
    match object {
        TORQUE_OFFSET => "; set `torque_offset = false` to run without feed-forward",
        TORQUE => "; set `torque_feedback = false` to run without measured torque",
        _ => "",
    }
}
