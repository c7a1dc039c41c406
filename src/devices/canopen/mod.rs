//! CANopen devices.

pub mod drive;
pub mod encoder;
mod node;
pub mod object;
