//! The safety core: when the drives may have power, what they may be sent, and how they are stopped.
//!
//! It can be read alone. It knows no mechanism, motion, protocol or clock, and it allocates only when it is built.
//! In each cycle the controller
//!
//! 1. passes on what the devices have reported and what the user has requested (`machine/inputs`, `machine/requests`),
//! 2. calls [`Safety::step`], which moves the [`State`] on (`machine`, `machine/stop`, `machine/load`),
//! 3. hands its set points to [`Safety::gate`], the only source of the [`Demands`] that reach a bus,
//! 4. and shows it each channel that has a `stop` limit (`machine/channels`).
//!
//! None of this is a safety-rated emergency stop.

mod config;
mod drive_monitor;
mod limit_monitor;
mod machine;
mod presence;
mod state;
#[cfg(test)]
mod tests;

pub use config::{ChannelConfig, Config, DriveConfig, LoadConfig, SensorConfig};
pub use drive_monitor::DriveFeedback;
pub use limit_monitor::SWAY;
pub use machine::cause::Oscillation;
pub use machine::gate::{Demands, Target};
pub use machine::{Request, Safety, SourceState};
pub use state::State;
