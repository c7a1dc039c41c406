//! What the devices report, checked as it arrives.

use super::{Drive, Safety};
use crate::safety::drive_monitor::DriveFeedback;
use crate::safety::state::State;
use crate::signal::device::{DeviceId, DriveState, Status};
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::text::{ShortString, short};

impl Safety {
    pub fn feedback(&mut self, drive: usize, feedback: &DriveFeedback) {
        if let Err(fault) = self.check_feedback(drive, feedback) {
            self.trip(fault);
        }
    }

    fn check_feedback(&mut self, drive: usize, feedback: &DriveFeedback) -> Result<(), Fault> {
        let device = DeviceId::Drive(drive);
        if !feedback.sample.position.is_finite() {
            return Err(Fault::of(FaultCode::Drive, device, short!("its position is not a number")));
        }
        self.presence.hear(device, feedback.sample.window.to);
        let Drive { monitor, limits, .. } = &mut self.drives[drive];
        monitor.observe(feedback, self.config.cycle);
        limits.follow_heat(monitor);
        let fault = |what| Err(self.presence.fault(FaultCode::Drive, device, ShortString::new(what)));
        let dropped_out = || fault("the drive left its enabled state unasked");
        match (self.state, feedback.state) {
            (State::Resetting, _) => Ok(()),
            (_, DriveState::Fault) => fault("the drive is in its fault state"),
            (state, DriveState::Enabled) if state.follows_set_points() => {
                limits.check_following_error(monitor)?;
                limits.check_position(feedback.sample.position)?;
                limits.check_load(monitor)
            }
            (state, _) if state.follows_set_points() => dropped_out(),
            (State::Homing { .. }, DriveState::Disabled | DriveState::QuickStop) => dropped_out(),
            (State::Homing { .. }, _) => limits.check_load(monitor),
            _ => Ok(()),
        }
    }

    /// A sensor's value in SI, which arrived at `time`.
    pub fn reading(&mut self, sensor: usize, time: f64, value: f64) {
        self.presence.hear(DeviceId::Sensor(sensor), time);
        if self.config.sensors[sensor].is_interlock {
            self.open_interlocks[sensor] = value < 0.5 || value.is_nan();
            if self.state.is_powered()
                && let Err(fault) = self.check_interlocks()
            {
                self.trip(fault);
            }
        }
    }

    pub(super) fn check_interlocks(&self) -> Result<(), Fault> {
        let Some(sensor) = self.open_interlocks.iter().position(|open| *open) else { return Ok(()) };
        let fault = Fault::of(FaultCode::Interlock, DeviceId::Sensor(sensor), short!("the interlock is open"));
        Err(Fault { reaction: Reaction::QuickStop, ..fault })
    }

    pub fn status(&mut self, device: DeviceId, status: &Status) {
        if let DeviceId::Drive(drive) = device {
            self.drives[drive].monitor.ready = status.ready;
        }
        self.presence.set_blocked(device, status.blocked);
    }

    /// A drive has said that it gives no more than this torque.
    pub fn own_torque_limit(&mut self, drive: usize, torque: f64) {
        self.drives[drive].limits.available_torque = torque.min(self.config.drives[drive].max_torque);
    }

    /// A device or a bus has reported a fault. The drives can still follow a ramp if none of them is on that bus.
    pub fn device_fault(&mut self, device: DeviceId, cause: ShortString) {
        self.trip(match device {
            DeviceId::Drive(_) => Fault::of(FaultCode::Drive, device, cause),
            DeviceId::Sensor(_) => Fault::of(FaultCode::Sensor, device, cause),
            DeviceId::Bus(bus) if self.config.drives.iter().any(|drive| drive.bus == bus) => {
                Fault::of(FaultCode::Bus, device, cause)
            }
            DeviceId::Bus(_) => Fault { reaction: Reaction::Ramp, ..Fault::of(FaultCode::Bus, device, cause) },
        });
    }

    /// A drive has been given a new zero. If it has power, the set points no longer fit its position.
    pub fn zero_changed(&mut self, drive: usize) {
        self.drives[drive].monitor.forget_position();
        if self.state.is_powered() {
            let cause = short!("its zero was changed while it had power");
            self.trip(Fault::of(FaultCode::ZeroChanged, DeviceId::Drive(drive), cause));
        }
    }
}
