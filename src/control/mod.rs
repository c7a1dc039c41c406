//! One cycle: measurements in, set points out. Knows no port, clock or protocol, and never allocates.
//!
//! The [`Controller`] decides what the drives may do, the pilot where the axes should be, the tracker
//! what to send so that they are there, and the supervisor when to give up.

mod clock;
mod controller;
mod course;
mod delay;
mod follower;
mod intake;
mod learning;
mod log;
mod master;
mod pilot;
mod plausibility;
mod position_loop;
mod push;
mod reach;
pub mod routine;
pub mod settings;
mod supervisor;
mod tracker;
mod traverse;
mod wraps;

use std::sync::Arc;

use crate::mechanism::Axes;
use crate::mechanism::machine::Machine;
use crate::signal::channel::Channel;
use crate::signal::device::{DeviceId, Mode};
use crate::signal::sample::Feedforward;
pub use controller::Controller;
pub use log::{ControlEvent, Fault, Reaction};
use routine::PreparedProfile;

/// All that the controller knows of the rig. `[twin]` is no part of it.
#[derive(Debug, Clone)]
pub struct Setup {
    pub machine: Machine,
    pub settings: settings::Settings,
    /// One for each drive.
    pub links: Vec<DriveLink>,
    pub channels: Vec<Channel>,
    /// One for each channel.
    pub sensors: Vec<SensorLink>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SensorLink {
    /// The seconds from one reading to the next: as a rule, and when a frame is lost.
    pub interval: f64,
    pub interval_after_loss: f64,
    /// At which its count wraps, if the rig says so.
    pub modulus: Option<f64>,
}

/// What a drive's protocol means for its set points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct DriveLink {
    pub bus: usize,
    pub mode: Mode,
    pub can_home: bool,
    /// The cycles from sending a position to reaching it.
    pub lead: u32,
}

/// What the session asks of the controller. The session keeps a clone of every `Arc`, so that the
/// cycle never frees one.
#[derive(Debug, Clone)]
pub enum ControlCommand {
    Enable,
    Disable,
    Start {
        periods: Option<u32>,
    },
    Stop,
    Reset,
    Speed(f64),
    Feedforward(Feedforward),
    Jog {
        axis: usize,
        by: f64,
    },
    /// In at `least` so many seconds.
    MoveTo {
        target: Axes,
        least: f64,
    },
    Home,
    /// A new zero for a drive, or a new offset for a sensor.
    Zero(DeviceId, f64),
    /// The next routine, and the one period that leads to it from the last.
    Change {
        routine: Arc<PreparedProfile>,
        transition: Option<Arc<PreparedProfile>>,
    },
    /// Something outside the loop has failed.
    Fail(Fault),
    /// Stop, disable, and take no further order.
    Shutdown,
}
