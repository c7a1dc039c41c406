//! What the user may request. A request that does not fit the state is refused, and never kept for later.

use super::Safety;
use crate::safety::state::State;
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode};
use crate::signal::reply::{Refusal, RefusalCode};
use crate::text::short;

/// A shaft without power still turns if it is faster than this share of its speed limit.
const COASTING: f64 = 0.05;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Request {
    Enable,
    /// Ramp to rest, and hold.
    Stop,
    /// Ramp to rest, and switch off.
    Disable,
    Home,
    /// Clear a latched fault, and connect again.
    Reset,
    /// Disable, and take no further request.
    Shutdown,
}

impl Safety {
    pub fn request(&mut self, request: Request) -> Result<(), Refusal> {
        match request {
            Request::Stop => match self.state {
                State::Holding | State::RampStop { .. } => self.release_loads(),
                State::Moving => self.enter(State::RampStop { switch_off: false }),
                _ => self.stop_and_switch_off(),
            },
            Request::Disable => self.stop_and_switch_off(),
            Request::Shutdown => {
                self.shutting_down = true;
                self.stop_and_switch_off();
            }
            Request::Enable => self.enable()?,
            Request::Home => self.home()?,
            Request::Reset => self.reset()?,
        }
        Ok(())
    }

    /// Calls `begin`, which sets a source of set points going, only if the drives hold.
    pub fn begin_motion(&mut self, action: &str, begin: impl FnOnce() -> Result<(), Refusal>) -> Result<(), Refusal> {
        self.check_holding(action)?;
        begin()?;
        self.enter(State::Moving);
        Ok(())
    }

    pub fn check_not_ending(&self) -> Result<(), Refusal> {
        match self.shutting_down {
            true => Err(Refusal::new(RefusalCode::Ending, short!("the run is ending"))),
            false => Ok(()),
        }
    }

    fn check_holding(&self, action: &str) -> Result<(), Refusal> {
        self.check_not_ending()?;
        match self.state {
            _ if self.fault.is_some() => refuse(RefusalCode::Faulted, action, "reset the fault first"),
            State::Holding => Ok(()),
            State::Moving | State::RampStop { .. } => refuse(RefusalCode::Moving, action, "the rig is moving"),
            _ => refuse(RefusalCode::NotEnabled, action, "the drives are not enabled"),
        }
    }

    fn enable(&mut self) -> Result<(), Refusal> {
        self.check_not_ending()?;
        match self.state {
            _ if self.drives.is_empty() => return refuse(RefusalCode::Invalid, "enable", "the rig has no drive"),
            _ if self.fault.is_some() => return refuse(RefusalCode::Faulted, "enable", "reset the fault first"),
            State::Connecting | State::Resetting => {
                return refuse(RefusalCode::Connecting, "enable", "still connecting");
            }
            State::Disabled => match self.check_interlocks().and_then(|()| self.check_coasting()) {
                Ok(()) => self.enter(State::Enabling),
                Err(fault) => self.trip(fault),
            },
            _ => {}
        }
        Ok(())
    }

    /// A drive that is told to hold a turning shaft would catch it with a jolt.
    fn check_coasting(&self) -> Result<(), Fault> {
        let mut drives = self.drives().zip(&self.config.drives);
        match drives.position(|(drive, config)| (drive.speed * config.ratio).abs() > COASTING * config.max_speed) {
            Some(drive) => {
                let cause = short!("cannot be enabled while it still turns: let it come to rest");
                Err(Fault::of(FaultCode::Turning, DeviceId::Drive(drive), cause))
            }
            None => Ok(()),
        }
    }

    fn home(&mut self) -> Result<(), Refusal> {
        self.check_holding("home")?;
        if !self.config.drives.iter().all(|drive| drive.can_home || drive.load.is_some()) {
            return refuse(RefusalCode::Invalid, "home", "every drive needs `homing` in the rig file");
        }
        self.enter(State::Homing { drive: 0 });
        Ok(())
    }

    fn reset(&mut self) -> Result<(), Refusal> {
        self.check_not_ending()?;
        match self.state {
            // Nobody can mean a fault that they have not yet been told of.
            State::Faulted if self.unreported.is_none() => {
                self.fault = None;
                self.presence.forget();
                self.enter(State::Resetting);
                Ok(())
            }
            _ if self.fault.is_some() => refuse(RefusalCode::Moving, "reset", "the rig is still stopping"),
            _ => Ok(()),
        }
    }
}

fn refuse(code: RefusalCode, action: &str, why: &str) -> Result<(), Refusal> {
    Err(Refusal::new(code, short!("cannot {action}: {why}")))
}
