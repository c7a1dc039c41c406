//! What the rig says of a CiA 402 drive.

use super::objects::*;
use super::operation::Operation;
use crate::protocol::counter::Range;
use crate::protocol::dictionary::Object;
use crate::protocol::{MotorLimits, Time};
use crate::signal::device::Mode;

#[derive(Debug, Clone, Copy)]
pub struct Homing {
    pub method: i8,
    /// This is the motor's speed. The drive keeps its own if it is absent.
    pub speed: Option<f64>,
    pub timeout: Time,
}

/// What is `None` is taken from the drive.
#[derive(Debug, Clone)]
pub struct Settings {
    pub mode: Mode,
    pub operation: Option<Operation>,
    pub counts_per_turn: Option<f64>,
    /// The position wraps in this range.
    pub range: Option<Range>,
    /// This is the speed of one unit of 60FF and 60B1.
    pub velocity_unit: Option<f64>,
    /// This is the speed of one unit of 6080.
    pub max_speed_unit: Option<f64>,
    pub rated_torque: Option<f64>,
    /// This is the torque of one unit of 6076.
    pub rated_torque_unit: Option<f64>,
    pub limits: MotorLimits,
    /// This is the gain of our own position loop around a drive in profile velocity mode, in 1/s.
    pub position_gain: Option<f64>,
    pub speed_offset: bool,
    pub torque_offset: bool,
    pub torque_feedback: bool,
    /// This is the time allowed for enabling and for a reset.
    pub timeout: Time,
    /// The drive stops by itself after this silence. The default depends on the mode that it runs in.
    pub watchdog: Option<Time>,
    pub homing: Option<Homing>,
    /// The rig's `startup` writes these objects.
    pub written_by_rig: Vec<Object>,
    /// The drive is spoken to as it was when traces of format 1 were recorded, so that they replay.
    pub format_1: bool,
}

impl Settings {
    /// Lists the objects that the start-up reads first, where the drive has them.
    pub fn questions(&self) -> impl Iterator<Item = Object> + use<> {
        const FIRST: [Object; 10] = [
            ABORT_OPTION,
            ERROR_CODE,
            MAX_TORQUE,
            RATED_TORQUE,
            RANGE_LOWEST,
            RANGE_HIGHEST,
            POSITION_UNIT,
            VELOCITY_UNIT,
            PERIOD_EXPONENT,
            SUPPORTED_MODES,
        ];
        const LATER: [&[Object]; 7] = [
            &[MODE, QUICK_STOP_OPTION, FAULT_OPTION, POLARITY],
            &[MAX_SPEED, FOLLOWING_WINDOW, FOLLOWING_TIME],
            &[TORQUE, TORQUE_OFFSET, VELOCITY_OFFSET, INTERPOLATION_TARGET],
            &PROFILE_RAMPS,
            &ENCODER_RESOLUTION,
            &GEAR_RATIO,
            &FEED_CONSTANT,
        ];
        let later = if self.format_1 { &[][..] } else { &LATER };
        FIRST.into_iter().chain(later.iter().copied().flatten().copied())
    }

    /// Whether the rig's `startup` gives this object a value, which then stands.
    pub fn leaves(&self, object: Object) -> bool {
        !self.format_1 && self.written_by_rig.contains(&object)
    }
}
