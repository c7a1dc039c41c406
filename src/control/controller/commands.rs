//! Carries out the session's commands, as far as the safety core allows.

use super::Controller;
use crate::control::command::ControlCommand;
use crate::control::plausibility::Plausibility;
use crate::control::replies::Awaited;
use crate::mechanism::Axes;
use crate::safety::{Request, State};
use crate::signal::device::DeviceId;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::signal::reply::{CommandId, Refusal, RefusalCode};
use crate::signal::sample::Stage;
use crate::text::short;

impl Controller {
    pub fn command(&mut self, id: CommandId, command: ControlCommand) {
        // What has ended by now must not be taken for the outcome of the next motion.
        self.settle_replies(matches!(
            command,
            ControlCommand::Start { .. }
                | ControlCommand::Run { .. }
                | ControlCommand::Jog { .. }
                | ControlCommand::MoveTo { .. }
                | ControlCommand::Home
        ));
        let outcome = self.carry_out(command);
        self.replies.answer(id, outcome);
    }

    /// For the stop and the shutdown that bypass the queue of commands. Neither is ever refused.
    pub fn request_directly(&mut self, request: Request) {
        let _ = self.request(request);
    }

    pub fn trip(&mut self, fault: Fault) {
        self.safety.trip(fault);
    }

    fn request(&mut self, request: Request) -> Result<(), Refusal> {
        self.safety.request(request)?;
        self.ramp_down_if_required();
        Ok(())
    }

    /// Returns what the command still waits for.
    fn carry_out(&mut self, command: ControlCommand) -> Result<Option<Awaited>, Refusal> {
        let awaited = match command {
            ControlCommand::Stop => self.request(Request::Stop).map(|()| Awaited::AtRest),
            ControlCommand::Disable => self.request(Request::Disable).map(|()| Awaited::SwitchedOff),
            ControlCommand::Enable => self.request(Request::Enable).map(|()| Awaited::Enabled),
            ControlCommand::Home => self.request(Request::Home).map(|()| Awaited::Enabled),
            ControlCommand::Reset => self.reset().map(|()| Awaited::Connected),
            ControlCommand::Start { periods } => self.start(periods).map(|()| Awaited::Ended),
            ControlCommand::Run { source, periods } => {
                self.generator.offer_once(source);
                self.safety
                    .begin_motion("measure", || self.generator.start_once(periods, &self.setup))
                    .map(|()| Awaited::Ended)
            }
            ControlCommand::Jog { axis, by } => self.jog(axis, by).map(|()| Awaited::Arrived),
            ControlCommand::MoveTo { target, least } => self.move_to(target, least).map(|()| Awaited::Arrived),
            ControlCommand::Shutdown => return self.request(Request::Shutdown).map(|()| None),
            ControlCommand::Zero(device, value) => return self.zero(device, value).map(|()| None),
            ControlCommand::Fail(fault) => {
                self.safety.trip(fault);
                return Ok(None);
            }
            ControlCommand::Speed(speed) => {
                self.safety.check_not_ending()?;
                self.generator.set_speed(speed);
                return Ok(None);
            }
            ControlCommand::Feedforward(mode) => {
                self.safety.check_not_ending()?;
                self.axis_control.feedforward = mode;
                return Ok(None);
            }
            ControlCommand::Change(change) => {
                if !self.generator.change_task(change, self.safety.state() == State::Moving) {
                    let text = short!("stopping: the new task cannot be joined from this motion, so start it anew");
                    self.safety.events.warn(None, text);
                    self.request(Request::Stop)?;
                }
                return Ok(None);
            }
        };
        awaited.map(Some)
    }

    fn start(&mut self, periods: Option<u32>) -> Result<(), Refusal> {
        match self.safety.begin_motion("start", || self.generator.start(periods, &self.setup)) {
            // A run that was to start by itself must end with a cause, so this is a fault.
            Err(Refusal { code: RefusalCode::Unreachable, text }) => {
                let cause = short!("cannot reach the profile: {text}");
                self.safety.trip(Fault::general(FaultCode::Unreachable, cause, Reaction::Ramp));
                Ok(())
            }
            other => other,
        }
    }

    fn jog(&mut self, axis: usize, by: f64) -> Result<(), Refusal> {
        // Jogs come from a repeating key. Those during a move are dropped, so that nothing runs on.
        if self.safety.state() == State::Moving && self.generator.stage() == Stage::Moving {
            return Err(Refusal::new(RefusalCode::Cancelled, short!("cannot move: the rig is moving")));
        }
        let mut target = self.generator.at(0.0).position;
        match target.get_mut(axis).filter(|_| axis < self.setup.machine.axis_count()) {
            Some(angle) => *angle += by,
            None => return Err(Refusal::new(RefusalCode::Invalid, short!("cannot move: the rig has no such input"))),
        }
        self.move_to(target, 0.0)
    }

    fn move_to(&mut self, mut target: Axes, least: f64) -> Result<(), Refusal> {
        target.iter_mut().skip(self.setup.machine.axis_count()).for_each(|unused| *unused = 0.0);
        self.safety.begin_motion("move", || {
            let begun = self.generator.move_to(target, least, &self.setup);
            begun.map_err(|cause| Refusal::new(RefusalCode::Unreachable, short!("cannot move: {cause}")))
        })
    }

    fn reset(&mut self) -> Result<(), Refusal> {
        let was_faulted = self.safety.fault().is_some();
        self.request(Request::Reset)?;
        if was_faulted {
            self.restart_plausibility();
            self.master.iter_mut().for_each(|master| master.restart());
        }
        Ok(())
    }

    fn zero(&mut self, device: DeviceId, value: f64) -> Result<(), Refusal> {
        self.safety.check_not_ending()?;
        match device {
            DeviceId::Drive(drive) if drive < self.setup.links.len() => {
                self.setup.settings.drives[drive].coupling.zero = value;
                self.safety.zero_changed(drive);
            }
            DeviceId::Sensor(sensor) if sensor < self.setup.channels.len() => {
                self.setup.channels[sensor].offset = value;
                self.stop_limits.set_offset(sensor, value);
            }
            _ => return Err(Refusal::new(RefusalCode::Invalid, short!("cannot zero: the rig has no such device"))),
        }
        self.restart_plausibility();
        Ok(())
    }

    fn restart_plausibility(&mut self) {
        self.sensor_checks.iter_mut().for_each(|checks| checks.plausibility = Plausibility::default());
    }
}
