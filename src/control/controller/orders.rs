//! What the user asks for. An order that does not fit the moment is refused, never kept for later.

use super::{Controller, State};
use crate::control::ControlCommand;
use crate::control::log::{ControlEvent, Fault, Reaction};
use crate::control::supervisor::Supervisor;
use crate::mechanism::Axes;
use crate::mechanism::machine::Axis;
use crate::signal::device::DeviceId;
use crate::signal::sample::Stage;
use crate::text::{ShortString, short};

/// Above this share of its speed limit, an axis without power counts as still turning.
const COASTING: f64 = 0.05;

impl Controller {
    pub fn order(&mut self, order: ControlCommand) {
        if let Err(reason) = self.obey(order) {
            self.log.warn(reason);
        }
    }

    fn obey(&mut self, order: ControlCommand) -> Result<(), ShortString> {
        match order {
            ControlCommand::Fail(fault) => self.fail(fault),
            _ if self.shutting_down => {}
            ControlCommand::Shutdown => {
                self.shutting_down = true;
                self.stop_and_disable();
            }
            ControlCommand::Enable => self.begin_enabling()?,
            ControlCommand::Disable => self.stop_and_disable(),
            ControlCommand::Stop if self.state == State::Enabled => self.pilot.stop(&self.setup),
            ControlCommand::Stop => self.stop_and_disable(),
            ControlCommand::Reset => self.reset()?,
            ControlCommand::Start { periods } => {
                self.standing("start")?;
                if let Err(cause) = self.pilot.start(periods, &self.setup) {
                    self.fail(Fault::general(short!("cannot reach the profile: {cause}"), Reaction::Ramp));
                }
            }
            // Jogs come from a repeating key: those during a move are dropped, so nothing runs on.
            ControlCommand::Jog { .. } if self.state == State::Enabled && self.pilot.stage() == Stage::Moving => {}
            ControlCommand::Jog { axis, by } => {
                self.move_to(self.pilot.at(0.0).position + Axes::from_fn(|i, _| if i == axis { by } else { 0.0 }), 0.0)?
            }
            ControlCommand::MoveTo { target, least } => self.move_to(target, least)?,
            ControlCommand::Home => {
                self.standing("home")?;
                if !self.setup.links.iter().all(|link| link.can_home) {
                    return Err(short!("cannot home: every drive needs `homing` in the rig file"));
                }
                self.enter(State::Homing { axis: 0 });
            }
            ControlCommand::Speed(speed) => self.pilot.set_speed(speed),
            ControlCommand::Feedforward(mode) => self.tracker.mode = mode,
            ControlCommand::Change { routine, transition } => self.pilot.change(routine, transition, &self.setup)?,
            ControlCommand::Zero(device, value) => self.zero(device, value),
        }
        Ok(())
    }

    fn begin_enabling(&mut self) -> Result<(), ShortString> {
        match self.state {
            _ if self.intake.drives.is_empty() => return Err(short!("cannot enable: the rig has no drive")),
            _ if self.faulted => return Err(short!("cannot enable: reset the fault first")),
            State::Connecting | State::Resetting => return Err(short!("cannot enable: still connecting")),
            State::Disabled => {
                self.check_interlocks();
                self.check_coasting();
            }
            _ => return Ok(()),
        }
        if !self.faulted {
            self.enter(State::Enabling);
        }
        Ok(())
    }

    /// A drive that is told to hold a turning axis would catch it with a jolt.
    fn check_coasting(&mut self) {
        let share =
            |(supervisor, axis): (&Supervisor, &Axis)| supervisor.speed().abs() * axis.gear_ratio / axis.limits.speed;
        if let Some(axis) =
            self.supervisors.iter().zip(&self.setup.machine.axes).map(share).position(|share| share > COASTING)
        {
            self.fail(Fault::of(
                DeviceId::Drive(axis),
                short!("cannot be enabled while it still turns: let it come to rest"),
            ));
        }
    }

    fn standing(&self, action: &str) -> Result<(), ShortString> {
        match (self.state, self.pilot.stage()) {
            _ if self.faulted => Err(short!("cannot {action}: reset the fault first")),
            (State::Enabled, Stage::Holding) if !self.disabling => Ok(()),
            (State::Enabled, _) => Err(short!("cannot {action}: the rig is moving")),
            _ => Err(short!("cannot {action}: the drives are not enabled")),
        }
    }

    fn move_to(&mut self, mut target: Axes, least: f64) -> Result<(), ShortString> {
        self.standing("move")?;
        target.iter_mut().skip(self.intake.drives.len()).for_each(|unused| *unused = 0.0);
        self.pilot.move_to(target, least, &self.setup).map_err(|cause| short!("cannot move: {cause}"))
    }

    fn reset(&mut self) -> Result<(), ShortString> {
        if self.faulted && self.is_powered() {
            return Err(short!("cannot reset: the rig is still stopping"));
        }
        if std::mem::take(&mut self.faulted) {
            self.intake.forget();
            self.plausibility = Default::default();
            self.master.iter_mut().for_each(|master| master.restart());
            self.enter(State::Resetting);
        }
        Ok(())
    }

    fn zero(&mut self, device: DeviceId, value: f64) {
        // The session asks only while the rig is disabled. If that has just changed, the plan is void.
        if self.is_powered() && matches!(device, DeviceId::Drive(_)) {
            self.fail(Fault::of(device, short!("its zero was changed while it had power")));
        }
        match device {
            DeviceId::Drive(axis) => {
                self.setup.settings.drives[axis].coupling.zero = value;
                self.supervisors[axis].forget_position();
            }
            DeviceId::Sensor(sensor) => self.setup.channels[sensor].offset = value,
            DeviceId::Bus(_) => {}
        }
        self.log.add(ControlEvent::Zeroed);
        self.plausibility = Default::default();
    }
}
