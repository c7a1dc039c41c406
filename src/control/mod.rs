//! One cycle: measurements in, set points out. It knows no port, clock or protocol, and never allocates.
//!
//! A set-point source says where the axes should be, the axis control says what to send so that they are there,
//! and the [`Controller`] joins both to the safety core, which decides what the drives are told.

mod axis_control;
mod command;
mod controller;
mod delay;
mod generator;
mod input_image;
mod learners;
mod learning;
pub mod load;
mod load_learning;
mod loop_tuning;
mod master_axis;
mod master_observer;
mod oscillation;
mod plausibility;
mod position_loop;
mod rejoin;
mod replies;
pub mod settings;
mod setup;
pub mod source;
mod stop_limits;
mod twist;
mod wraps;

pub use command::{ControlCommand, TaskChange};
pub use controller::Controller;
pub use setup::{DriveLink, SensorLink, Setup};
pub use source::prepared_profile::PreparedProfile;

pub use crate::signal::event::ControlEvent;
pub use crate::signal::fault::{Fault, Reaction};
