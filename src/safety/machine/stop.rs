//! Faults and stops. A stop counts only once each drive is seen at rest or without power, and until then it escalates.

use super::Safety;
use crate::safety::drive_monitor::DriveMonitor;
use crate::safety::state::State;
use crate::signal::device::{DeviceId, DriveState};
use crate::signal::event::ControlEvent;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::short;

/// The power stays on this long after the shafts have come to rest, so that nothing still swings.
pub(super) const SETTLE: f64 = 0.1;
/// In a quick stop, a drive's watchdog is no longer fed once the drive has been silent for this many seconds,
const SILENT: f64 = 0.1;
/// or has not been seen to slow down for this many.
const NOT_SLOWING: f64 = 0.6;
/// After this many seconds without slowing down, its stop is unconfirmed.
const CONFIRMATION_TIMEOUT: f64 = 2.0;
/// A drive gets this long to come to rest after its set points have, and again to switch off.
const FOLLOW_UP: f64 = 1.0;
/// A set-point source may take this much longer to stop than it has stated.
const RAMP_MARGIN: f64 = 0.1;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum StopProgress {
    Usual,
    /// The drive has not obeyed a quick stop, so its own watchdog must act.
    Withheld,
    /// The drive was then seen neither at rest nor without power.
    Unconfirmed,
}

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
        self.note_load_fault(fault.device);
        match before {
            _ if !before.is_powered() => self.switch_off(),
            _ if before.follows_set_points() && fault.reaction == Reaction::Ramp => self.stop_and_switch_off(),
            _ => self.quick_stop(),
        }
        if is_first {
            self.unreported = Some(fault);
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
        if matches!(source, SourceState::Stopping { .. }) {
            self.release_loads();
        }
        match (self.state, source) {
            (State::Moving | State::RampStop { switch_off: false }, SourceState::AtRest) => self.enter(State::Holding),
            (State::RampStop { switch_off: true }, SourceState::AtRest) => self.confirm_ramp_stop(),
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

    fn is_seen_at_rest(&self, drive: &DriveMonitor) -> bool {
        drive.has_rested_for(SETTLE) && drive.measured_at() > self.since
    }

    fn is_seen_without_power(&self, drive: &DriveMonitor) -> bool {
        drive.reports_no_power() && drive.measured_at() > self.since
    }

    fn confirm_ramp_stop(&mut self) {
        if self.now - self.moved_at > SETTLE && self.drives().all(|drive| self.is_seen_at_rest(drive)) {
            self.switch_off();
        } else if self.now - self.moved_at.max(self.since) > FOLLOW_UP {
            self.quick_stop();
        }
    }

    /// The power stays on until the shafts rest, or for as long as any is heard to slow down.
    pub(super) fn await_rest(&mut self) {
        let mut waits = self.time_in_state() <= SETTLE;
        for drive in 0..self.drives.len() {
            let monitor = &self.drives[drive].monitor;
            if self.is_seen_at_rest(monitor) {
                continue;
            }
            let unslowed_for = self.now - monitor.slowed_at;
            waits |= unslowed_for <= CONFIRMATION_TIMEOUT;
            let silent_for = self.feedback_age(drive).min(self.time_in_state());
            if !self.is_seen_without_power(monitor) && (silent_for > SILENT || unslowed_for > NOT_SLOWING) {
                self.drives[drive].stop = StopProgress::Withheld;
            }
        }
        if !waits {
            self.end_quick_stop();
        }
    }

    fn end_quick_stop(&mut self) {
        for drive in 0..self.drives.len() {
            let (monitor, device) = (&self.drives[drive].monitor, DeviceId::Drive(drive));
            let (at_rest, without_power) = (self.is_seen_at_rest(monitor), self.is_seen_without_power(monitor));
            self.drives[drive].stop =
                if at_rest || without_power { StopProgress::Usual } else { StopProgress::Unconfirmed };
            if !at_rest && without_power {
                self.events.warn(Some(device), short!("it has no power, but was not seen at rest and may still turn"));
            } else if !at_rest {
                let cause = short!(
                    "STOP NOT CONFIRMED: it was seen neither at rest nor without power, and may still turn. Use the emergency stop"
                );
                self.fault.get_or_insert(FaultCode::StopUnconfirmed);
                self.events.add(ControlEvent::Fault(Fault::of(FaultCode::StopUnconfirmed, device, cause)));
            }
        }
        self.switch_off();
    }

    /// A drive that is heard again may yet confirm its stop. One that keeps its power is a fault.
    pub(super) fn confirm_switched_off(&mut self) {
        for drive in 0..self.drives.len() {
            let (monitor, device) = (&self.drives[drive].monitor, DeviceId::Drive(drive));
            if self.drives[drive].stop == StopProgress::Unconfirmed {
                if self.is_seen_at_rest(monitor) || self.is_seen_without_power(monitor) {
                    self.drives[drive].stop = StopProgress::Usual;
                    self.events.note(Some(device), short!("it has now been seen at rest or without power"));
                }
            } else if monitor.latest.state == DriveState::Enabled && monitor.measured_at() > self.since + FOLLOW_UP {
                self.trip(Fault::of(
                    FaultCode::Drive,
                    device,
                    short!("it keeps its power, though it was told to switch off"),
                ));
            }
        }
    }

    pub fn has_unconfirmed_stop(&self) -> bool {
        self.drives.iter().any(|drive| drive.stop == StopProgress::Unconfirmed)
    }

    /// Whether a shutdown was requested, and the drives are off or nothing more can be done.
    pub fn has_ended(&self) -> bool {
        let are_off = || self.drives().all(|drive| !drive.ready || drive.reports_no_power());
        let timeout = if self.has_unconfirmed_stop() { SETTLE } else { CONFIRMATION_TIMEOUT };
        self.shutting_down && !self.state.is_powered() && (are_off() || self.time_in_state() > timeout)
    }
}
