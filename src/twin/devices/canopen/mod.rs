//! Emulated CANopen nodes.

mod application;
mod dictionary;
mod drive;
mod encoder;
mod io_module;
mod node;
mod variant;

pub use drive::{Firmware, drive};
pub use encoder::encoder;
pub use io_module::io_module;
pub use variant::{Build, Variant};
