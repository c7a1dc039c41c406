//! What passes between the controller and a device, whatever its protocol. Drive values are SI at the motor shaft.

use crate::signal::sample::{Reading, Window};
use crate::text::ShortString;

/// A device by its place in the rig.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DeviceId {
    /// By the input that it turns.
    Drive(usize),
    Sensor(usize),
    Bus(usize),
}

/// Which set point a drive follows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Position,
    Velocity,
    Torque,
}

/// `torque` is the feed-forward in position and velocity mode, and the whole torque in torque mode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SetPoint {
    pub position: f64,
    pub speed: f64,
    pub torque: f64,
}

/// What the controller wants of a drive. It is repeated every cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Demand {
    #[default]
    Disable,
    /// Power on and hold the measured position. Never leaves a fault or a quick stop.
    Enable,
    /// Has no effect unless the drive is enabled: it never enables.
    Follow(SetPoint),
    /// Run the drive's own homing. Only from `Enabled`.
    Home,
    /// Brake with the drive's own ramp, because it cannot be led any more.
    QuickStop,
    /// As `QuickStop`, and feed no watchdog, so that the drive stops by itself.
    Withhold,
    /// Clear a fault, or configure a lost or restarted drive again, and end disabled.
    Reset,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum DriveState {
    #[default]
    Disabled,
    /// On its way to `Enabled`.
    Enabling,
    /// Following set points, from the position that comes with this state.
    Enabled,
    Homing,
    /// Homing has ended; `Demand::Enable` leads back to `Enabled`.
    Homed,
    QuickStop,
    Fault,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Feedback {
    pub window: Window,
    /// The number of the `BusMaster::cycle` call that latched or asked for it.
    pub cycle: u64,
    pub state: DriveState,
    /// Unwrapped.
    pub position: f64,
    /// The drive does not know its position yet, and `position` means nothing. Never while it is enabled.
    pub unlocated: bool,
    pub torque: Option<f64>,
}

/// A device's condition, for the devices screen.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Status {
    /// Configured, with its watchdog armed if it is a drive.
    pub ready: bool,
    /// Bad frames, timeouts and exceptions so far.
    pub errors: u32,
    /// Its state in words; for a drive, the decoded status word.
    pub state: ShortString,
    /// What keeps it from being ready or enabled; empty if nothing does.
    pub blocked: ShortString,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Report {
    Feedback(usize, Feedback),
    Reading(usize, Reading),
    /// Sent when it changes.
    Status(DeviceId, Status),
    Warning(DeviceId, ShortString),
    /// This drive limits its torque to so many Nm, which is less than the rig allows.
    TorqueLimit(usize, f64),
    /// This drive's following error is now in proportion to its speed. The text says what mends that.
    Lag(usize, ShortString),
    /// The run must stop. Silence is no fault here: the supervisor watches the age of samples.
    Fault(DeviceId, ShortString),
}

/// Whether `gap` seconds from one cycle to the next are long enough for a drive to have left its path.
pub fn is_stall(gap: f64, cycle: f64) -> bool {
    gap >= (2.5 * cycle).max(0.008)
}
