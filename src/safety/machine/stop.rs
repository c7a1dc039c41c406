//! Faults and stops.

use super::Safety;
use crate::safety::drive_monitor::DriveMonitor;
use crate::safety::state::State;
use crate::signal::device::DeviceId;
use crate::signal::event::ControlEvent;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::short;

/// The power stays on this long after the shafts have come to rest, so that nothing still swings.
const SETTLE: f64 = 0.1;
/// A drive gets this long to be heard slowing down, or switching off.
const CONFIRMATION_TIMEOUT: f64 = 2.3;
/// A set-point source may take this much longer to stop than it has stated.
const RAMP_MARGIN: f64 = 0.1;

/// What the source of the set points is doing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum SourceState {
    AtRest,
    Moving,
    /// It has stated that its stop takes `duration` seconds in all.
    Stopping {
        duration: f64,
    },
}

impl Safety {
    /// Latches the first fault and begins its stop. A later fault can only make the stop quicker.
    pub fn trip(&mut self, fault: Fault) {
        let before = self.state;
        let is_first = self.fault.is_none();
        self.fault.get_or_insert(fault.code);
        match before {
            _ if !before.is_powered() => self.switch_off(),
            _ if before.follows_set_points() && fault.reaction == Reaction::Ramp => self.stop_and_switch_off(),
            _ => self.quick_stop(),
        }
        if is_first {
            self.events.add(ControlEvent::Fault(fault));
        } else if self.state != before {
            self.events.warn(fault.device, fault.cause);
        }
    }

    pub(super) fn stop_and_switch_off(&mut self) {
        match self.state {
            State::Holding | State::Moving | State::RampStop { .. } => self.enter(State::RampStop { switch_off: true }),
            State::Enabling => self.switch_off(),
            State::Homing { .. } => self.quick_stop(),
            State::Connecting | State::Resetting | State::Disabled | State::Faulted | State::QuickStop => {}
        }
    }

    fn quick_stop(&mut self) {
        if self.state != State::QuickStop {
            self.enter(State::QuickStop);
            self.drives.iter_mut().for_each(|drive| drive.monitor.begin_braking(self.now));
        }
    }

    fn switch_off(&mut self) {
        self.enter(if self.fault.is_some() { State::Faulted } else { State::Disabled });
    }

    /// The controller calls this in every cycle in which the drives follow set points, once the source has moved on.
    pub fn observe_source(&mut self, source: SourceState) {
        if source != SourceState::AtRest {
            self.moved_at = self.now;
        }
        match (self.state, source) {
            (State::Moving | State::RampStop { switch_off: false }, SourceState::AtRest) => self.enter(State::Holding),
            (State::RampStop { switch_off: true }, SourceState::AtRest) if self.now - self.moved_at > SETTLE => {
                self.switch_off()
            }
            (State::RampStop { .. }, SourceState::Stopping { duration }) => self.check_ramp(duration),
            (State::RampStop { .. }, SourceState::Moving) => self.check_ramp(0.0),
            (State::Holding, SourceState::Moving | SourceState::Stopping { .. }) => {
                let cause = short!("internal error: the set points moved while the rig was to hold");
                self.trip(Fault::general(FaultCode::SetPoint, cause, Reaction::QuickStop));
            }
            _ => {}
        }
    }

    fn check_ramp(&mut self, stated: f64) {
        let in_time = self.cycles_in_state as f64 * self.config.cycle <= stated + RAMP_MARGIN + self.config.cycle;
        if !in_time {
            let cause = short!("internal error: the set points did not come to rest within {stated:.2} s");
            self.trip(Fault::general(FaultCode::StopTimeout, cause, Reaction::QuickStop));
        }
    }

    /// The power stays on until the shafts rest, or for as long as any is heard to slow down.
    pub(super) fn await_rest(&mut self) {
        let rests = |drive: &DriveMonitor| drive.has_rested_for(SETTLE) && drive.measured_at() > self.since;
        let unstopped = self.drives().position(|drive| !rests(drive));
        let slowed_at =
            self.drives().filter(|drive| !rests(drive)).map(|drive| drive.slowed_at).fold(self.since, f64::max);
        match unstopped {
            None if self.time_in_state() > SETTLE => self.switch_off(),
            Some(drive) if self.now - slowed_at > CONFIRMATION_TIMEOUT => {
                let doubt = short!("it is switched off without having been seen at rest, and may still turn");
                self.events.warn(Some(DeviceId::Drive(drive)), doubt);
                self.switch_off();
            }
            _ => {}
        }
    }

    /// Whether a shutdown was requested, and the drives are off.
    pub fn has_ended(&self) -> bool {
        let are_off = || self.drives().all(|drive| !drive.ready || drive.reports_no_power());
        let timeout = if self.fault.is_some() { SETTLE } else { CONFIRMATION_TIMEOUT };
        self.shutting_down && !self.state.is_powered() && (are_off() || self.time_in_state() > timeout)
    }
}
