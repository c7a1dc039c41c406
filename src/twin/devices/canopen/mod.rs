//! Emulated CANopen nodes.

mod dictionary;
mod drive;
mod encoder;
mod node;

pub use drive::drive;
pub use encoder::encoder;
