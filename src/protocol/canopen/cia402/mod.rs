//! Drives (CiA 402) in the cyclic synchronous modes.

mod drive;
mod sequence;
pub mod state;
mod suitability;

use std::f64::consts::TAU;

use super::pdo::{Direction, Mapped, Mapping};
use super::{NodeSettings, Object};
use crate::protocol::Time;
use crate::protocol::counter::Range;
use crate::signal::device::Mode;
pub use drive::master;
pub use suitability::rated_torque_unit;

pub const PROFILE: u32 = 402;

pub const ABORT_OPTION: Object = Object(0x6007, 0);
pub const ERROR_CODE: Object = Object(0x603F, 0);
pub const CONTROL: Object = Object(0x6040, 0);
pub const STATUS: Object = Object(0x6041, 0);
pub const MODE: Object = Object(0x6060, 0);
pub const ACTIVE_MODE: Object = Object(0x6061, 0);
pub const POSITION: Object = Object(0x6064, 0);
pub const TARGET_TORQUE: Object = Object(0x6071, 0);
pub const MAX_TORQUE: Object = Object(0x6072, 0);
pub const RATED_TORQUE: Object = Object(0x6076, 0);
pub const TORQUE: Object = Object(0x6077, 0);
pub const TARGET_POSITION: Object = Object(0x607A, 0);
pub const RANGE_LOWEST: Object = Object(0x607B, 1);
pub const RANGE_HIGHEST: Object = Object(0x607B, 2);
pub const HOMING_METHOD: Object = Object(0x6098, 0);
pub const HOMING_SPEEDS: [Object; 2] = [Object(0x6099, 1), Object(0x6099, 2)];
pub const POSITION_UNIT: Object = Object(0x60A8, 0);
pub const VELOCITY_UNIT: Object = Object(0x60A9, 0);
pub const POSITION_OFFSET: Object = Object(0x60B0, 0);
pub const VELOCITY_OFFSET: Object = Object(0x60B1, 0);
pub const TORQUE_OFFSET: Object = Object(0x60B2, 0);
pub const PERIOD_VALUE: Object = Object(0x60C2, 1);
pub const PERIOD_EXPONENT: Object = Object(0x60C2, 2);
pub const TARGET_VELOCITY: Object = Object(0x60FF, 0);
pub const SUPPORTED_MODES: Object = Object(0x6502, 0);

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
    /// Of the motor; the drive's own if absent.
    pub speed: Option<f64>,
    pub timeout: Time,
}

#[derive(Debug, Clone)]
pub struct Settings {
    pub node: NodeSettings,
    pub mode: Mode,
    pub counts_per_turn: f64,
    /// Where the position wraps, if not as 607B says.
    pub range: Option<Range>,
    /// The speed of one unit of 60FF.
    pub velocity_unit: f64,
    pub rated_torque: f64,
    /// The torque of one unit of 6076, if not the vendor's usual.
    pub rated_torque_unit: Option<f64>,
    /// The rig's limit.
    pub torque_limit: f64,
    pub torque_offset: bool,
    pub torque_feedback: bool,
    pub watchdog: Time,
    pub homing: Option<Homing>,
}

impl Settings {
    pub fn mapping(&self, direction: Direction) -> Mapping {
        let offset = self.torque_offset.then_some(Mapped(TORQUE_OFFSET, 16));
        let (word, value, torque) = match (direction, self.mode) {
            (Direction::Receive, Mode::Position) => (CONTROL, Mapped(TARGET_POSITION, 32), offset),
            (Direction::Receive, Mode::Velocity) => (CONTROL, Mapped(TARGET_VELOCITY, 32), offset),
            (Direction::Receive, Mode::Torque) => (CONTROL, Mapped(TARGET_TORQUE, 16), None),
            (Direction::Transmit, _) => {
                (STATUS, Mapped(POSITION, 32), self.torque_feedback.then_some(Mapped(TORQUE, 16)))
            }
        };
        [Mapped(word, 16), value].into_iter().chain(torque).collect()
    }

    pub fn counts(&self, angle: f64) -> i64 {
        (angle / TAU * self.counts_per_turn).round() as i64
    }

    pub fn angle(&self, counts: i64) -> f64 {
        counts as f64 / self.counts_per_turn * TAU
    }

    /// Saturates.
    pub fn per_mille(&self, torque: f64) -> i16 {
        (torque / self.rated_torque * 1000.0).round() as i16
    }

    pub fn torque(&self, per_mille: i16) -> f64 {
        f64::from(per_mille) * self.rated_torque / 1000.0
    }

    /// Saturates.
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
