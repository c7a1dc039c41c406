//! Sensors that send CAN frames by themselves, with the layout that a DBC file gives.

mod file;
mod listener;
mod signal;

pub use file::find;
pub use listener::{Listener, Settings};
pub use signal::Signal;
