//! The drive profile CiA 402: its objects, its power state machine, and the logic that leads one axis.
//! It knows no CAN; `canopen::drive` carries it over CANopen.

mod axis;
mod objects;
mod operation;
mod process_data;
pub mod protection;
mod sequence;
mod settings;
mod startup;
pub mod state;
mod stop;
mod suitability;
mod tracking;
pub mod units;

pub use axis::Axis;
pub use objects::*;
pub use operation::{HOMING_MODE, Operation};
pub use process_data::ProcessData;
pub use settings::{Homing, Settings};
pub use startup::{Stage, interpolation_period};
pub use stop::{Escalation, patience};

pub const PROFILE: u32 = 402;
