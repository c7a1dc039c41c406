//! The emulated drive's power state machine, with its ways of stopping by itself.

use crate::protocol::Time;
use crate::protocol::canopen::codes::Emergency;
use crate::protocol::cia402::state::{Power, control, status};
use crate::protocol::cia402::{ABORT_OPTION, ERROR_CODE, FAULT_OPTION, QUICK_STOP_OPTION};
use crate::twin::devices::canopen::dictionary::Dictionary;

const BRAKE_CHECK: Time = Time::from_millis(10);
/// A drive without 605A or 605E brakes, and then switches off.
const DEFAULT_OPTION: u32 = 2;

pub fn status_word(power: Power) -> u16 {
    power as u16 | status::VOLTAGE | status::REMOTE
}

/// The transitions of CiA 402 that a control word makes. Any other is ignored.
fn commanded(power: Power, word: u16) -> Power {
    use Power::*;
    match (power, word & 0x0F) {
        (Fault | FaultReaction | NotReady, _) => power,
        (_, bits) if bits & 0x02 == 0 => SwitchOnDisabled,
        (OperationEnabled | QuickStopActive, bits) if bits & 0x04 == 0 => QuickStopActive,
        (_, bits) if bits & 0x04 == 0 => SwitchOnDisabled,
        (SwitchOnDisabled | SwitchedOn | OperationEnabled, 0x06 | 0x0E) => ReadyToSwitchOn,
        (ReadyToSwitchOn | OperationEnabled, 0x07) => SwitchedOn,
        (SwitchedOn | QuickStopActive, 0x0F) => OperationEnabled,
        _ => power,
    }
}

pub struct PowerStage {
    pub state: Power,
    /// While it brakes in order to switch off, it looks at its speed at this time.
    pub brake_check: Option<Time>,
}

impl PowerStage {
    pub const AT_POWER_ON: Self = Self { state: Power::SwitchOnDisabled, brake_check: None };

    fn enter(&mut self, now: Time, state: Power, objects: &Dictionary) {
        let option = objects.value(QUICK_STOP_OPTION).unwrap_or(DEFAULT_OPTION) as i16;
        let state = if state == Power::QuickStopActive && option <= 0 { Power::SwitchOnDisabled } else { state };
        if std::mem::replace(&mut self.state, state) != state {
            let ends_off = state == Power::FaultReaction || state == Power::QuickStopActive && option < 5;
            self.brake_check = ends_off.then_some(now + BRAKE_CHECK);
        }
    }

    /// `risen` holds the bits of the control word that were low before.
    pub fn obey(&mut self, now: Time, word: u16, risen: u16, objects: &mut Dictionary) -> Option<Emergency> {
        if self.state == Power::Fault && risen & control::FAULT_RESET != 0 {
            self.state = Power::SwitchOnDisabled;
            objects.put(ERROR_CODE, 0);
            return Some(Emergency::CLEARED);
        }
        // A quick stop that ends switched off cannot be taken back.
        let next = commanded(self.state, word);
        if !(self.brake_check.is_some() && next == Power::OperationEnabled) {
            self.enter(now, next, objects);
        }
        None
    }

    /// After an over-current the power stage cannot brake.
    pub fn trip(&mut self, now: Time, code: Emergency, objects: &mut Dictionary) -> Option<Emergency> {
        let may_brake = code != Emergency::OVER_CURRENT && objects.value(FAULT_OPTION).unwrap_or(DEFAULT_OPTION) != 0;
        self.enter(
            now,
            if self.state.has_torque() && may_brake { Power::FaultReaction } else { Power::Fault },
            objects,
        );
        objects.put(ERROR_CODE, code.0.into());
        Some(code)
    }

    /// Reacts as 6007 says. With a maker's own code there, the motor coasts.
    pub fn lose_connection(&mut self, now: Time, code: Emergency, objects: &mut Dictionary) -> Option<Emergency> {
        match objects.value(ABORT_OPTION).unwrap_or(1) {
            0 => return None,
            1 => return self.trip(now, code, objects),
            3 => self.enter(now, commanded(self.state, control::QUICK_STOP), objects),
            _ => self.enter(now, commanded(self.state, control::DISABLE_VOLTAGE), objects),
        }
        Some(code)
    }

    pub fn check_braking(&mut self, now: Time, is_at_rest: bool) {
        self.brake_check = (!is_at_rest).then_some(now + BRAKE_CHECK);
        if is_at_rest {
            self.state = if self.state == Power::FaultReaction { Power::Fault } else { Power::SwitchOnDisabled };
        }
    }
}
