//! The objects of CiA 402 that we use.

use crate::protocol::dictionary::Object;

pub const ABORT_OPTION: Object = Object::new(0x6007, 0);
pub const ERROR_CODE: Object = Object::new(0x603F, 0);
pub const CONTROL: Object = Object::new(0x6040, 0);
pub const STATUS: Object = Object::new(0x6041, 0);
pub const QUICK_STOP_OPTION: Object = Object::new(0x605A, 0);
pub const FAULT_OPTION: Object = Object::new(0x605E, 0);
pub const MODE: Object = Object::new(0x6060, 0);
pub const ACTIVE_MODE: Object = Object::new(0x6061, 0);
pub const POSITION: Object = Object::new(0x6064, 0);
pub const FOLLOWING_WINDOW: Object = Object::new(0x6065, 0);
pub const FOLLOWING_TIME: Object = Object::new(0x6066, 0);
pub const TARGET_TORQUE: Object = Object::new(0x6071, 0);
pub const MAX_TORQUE: Object = Object::new(0x6072, 0);
pub const RATED_TORQUE: Object = Object::new(0x6076, 0);
pub const TORQUE: Object = Object::new(0x6077, 0);
pub const TARGET_POSITION: Object = Object::new(0x607A, 0);
pub const RANGE_LOWEST: Object = Object::new(0x607B, 1);
pub const RANGE_HIGHEST: Object = Object::new(0x607B, 2);
pub const POLARITY: Object = Object::new(0x607E, 0);
pub const MAX_SPEED: Object = Object::new(0x6080, 0);
pub const PROFILE_RAMPS: [Object; 2] = [Object::new(0x6083, 0), Object::new(0x6084, 0)];
pub const ENCODER_RESOLUTION: [Object; 2] = [Object::new(0x608F, 1), Object::new(0x608F, 2)];
pub const GEAR_RATIO: [Object; 2] = [Object::new(0x6091, 1), Object::new(0x6091, 2)];
pub const FEED_CONSTANT: [Object; 2] = [Object::new(0x6092, 1), Object::new(0x6092, 2)];
pub const HOMING_METHOD: Object = Object::new(0x6098, 0);
pub const HOMING_SPEEDS: [Object; 2] = [Object::new(0x6099, 1), Object::new(0x6099, 2)];
pub const POSITION_UNIT: Object = Object::new(0x60A8, 0);
pub const VELOCITY_UNIT: Object = Object::new(0x60A9, 0);
pub const POSITION_OFFSET: Object = Object::new(0x60B0, 0);
pub const VELOCITY_OFFSET: Object = Object::new(0x60B1, 0);
pub const TORQUE_OFFSET: Object = Object::new(0x60B2, 0);
pub const INTERPOLATION_KIND: Object = Object::new(0x60C0, 0);
pub const INTERPOLATION_TARGET: Object = Object::new(0x60C1, 1);
pub const PERIOD_VALUE: Object = Object::new(0x60C2, 1);
pub const PERIOD_EXPONENT: Object = Object::new(0x60C2, 2);
pub const BUFFER_ACCESS: Object = Object::new(0x60C4, 6);
pub const TARGET_VELOCITY: Object = Object::new(0x60FF, 0);
pub const SUPPORTED_MODES: Object = Object::new(0x6502, 0);

/// Returns the size of an object that we read, if it is shorter than four bytes in every drive.
pub fn standard_size(object: Object) -> Option<u8> {
    match object {
        MODE | ACTIVE_MODE | POLARITY | PERIOD_VALUE | PERIOD_EXPONENT => Some(1),
        ABORT_OPTION | ERROR_CODE | STATUS | QUICK_STOP_OPTION | FAULT_OPTION | FOLLOWING_TIME | MAX_TORQUE => Some(2),
        _ => None,
    }
}

/// Gives the value of an object, as a drive or its description file has it.
pub type Values<'a> = &'a dyn Fn(Object) -> Option<u32>;
