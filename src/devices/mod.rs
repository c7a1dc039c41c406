//! The kinds of device, and which device is on which bus.
//!
//! A kind is one file here and one line in `catalogue`. The file reads the kind's keys and implements `DeviceKind`.
//! A small kind holds its driver and emulator too. A large one takes them from `protocol` and `twin::devices`.

mod amt21;
mod ascii;
mod budget;
mod bus;
mod canopen;
mod catalogue;
mod claims;
mod dbc;
mod keys;
mod kind;
mod modbus;
mod odrive;
mod wiring;

pub use budget::Checked;
pub use catalogue::read;
pub use wiring::Wiring;
