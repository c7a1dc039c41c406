//! Commands, checked and prepared off the loop, become its orders.

use std::sync::Arc;
use std::time::Duration;

use super::Coordinator;
use crate::control::{ControlCommand, PreparedProfile, TaskChange};
use crate::error::{Error, Result};
use crate::motion::profile::Profile;
use crate::procedure::command::Command;
use crate::rig::Rig;
use crate::runtime::io::OperatorAction;
use crate::runtime::session_link::LoopInput;
use crate::session::prepared;
use crate::signal::sample::{EventKind, Stage};
use crate::text::{ShortString, short};

const LONGEST_WAIT: Duration = Duration::from_secs(3);

impl Coordinator {
    /// A command that has `waited` for this thread, as behind a slow disk. By now its sender may be at the machine.
    pub fn command_after(&mut self, waited: Duration, command: Command) {
        use Command::{ChangeTask, Confirm, Enable, Home, Jog, MoveTo, Speed, Start};
        let moves = matches!(
            command,
            Enable | Start { .. } | Speed(_) | Jog { .. } | MoveTo(_) | Home | ChangeTask { .. } | Confirm
        );
        if moves && waited > LONGEST_WAIT {
            self.log(
                EventKind::Warning,
                None,
                short!("a command has waited for {:.0} s, and is dropped", waited.as_secs_f64()),
            );
        } else {
            self.command(command);
        }
    }

    /// From the user. After their stop, nothing automatic moves the rig again.
    pub fn command(&mut self, command: Command) {
        if matches!(command, Command::Stop | Command::Disable) {
            self.cancel_automatic_moves();
        }
        match command {
            // The measurement would be worked out with the zero that it began with.
            Command::Zero(_) if self.procedure.is_some() => {
                self.log(EventKind::Warning, None, short!("cannot zero during a guided measurement"))
            }
            Command::Start { periods: None } => self.issue(Command::Start { periods: self.steps.periods() }),
            _ => self.issue(command),
        }
    }

    /// A command that cannot be carried out becomes a warning.
    pub(super) fn issue(&mut self, command: Command) {
        if let Err(error) = self.carry_out(command) {
            self.log(EventKind::Warning, None, ShortString::new(error.message()));
        }
    }

    fn carry_out(&mut self, command: Command) -> Result<()> {
        match command {
            Command::Enable if self.rig.drives.is_empty() => {}
            Command::Start { .. } if self.rig.drives.is_empty() => {}
            Command::Enable => self.order(ControlCommand::Enable),
            Command::Disable => self.order(ControlCommand::Disable),
            Command::Start { periods } => self.start(periods)?,
            Command::Stop => self.order(ControlCommand::Stop),
            Command::Reset => self.reset()?,
            Command::Speed(speed) => self.set_speed(speed)?,
            Command::Feedforward(mode) => {
                self.log(EventKind::Note, None, short!("feed-forward: {}", mode.word()));
                self.order(ControlCommand::Feedforward(mode));
            }
            Command::Jog { axis, by } => self.order(ControlCommand::Jog { axis, by }),
            Command::MoveTo(target) if self.rig.drives.is_empty() => {
                self.requests.push_back(LoopInput::Action(OperatorAction::MoveByHand(target)))
            }
            Command::MoveTo(target) => self.order(ControlCommand::MoveTo { target, least: 0.0 }),
            Command::StepTo { target, least } => self.order(ControlCommand::MoveTo { target, least }),
            Command::Home => self.order(ControlCommand::Home),
            Command::Zero(device) => self.zero(device)?,
            Command::SaveZeros => self.save_zeros()?,
            Command::ChangeTask { rig, profile } => self.change_task(rig, profile)?,
            Command::Mark(text) => self.log(EventKind::Mark, None, ShortString::new(text)),
            Command::Confirm => self.procedure.iter_mut().for_each(|procedure| procedure.confirm()),
            Command::Present { sensor, value } => {
                self.requests.push_back(LoopInput::Action(OperatorAction::Present { sensor, value }))
            }
            Command::Quit => self.interrupt("the end of the input"),
            Command::Playback(_) => {}
        }
        Ok(())
    }

    fn start(&mut self, periods: Option<u32>) -> Result<()> {
        if self.routines.is_empty() {
            return Err(Error::input("cannot start: the rig has no [motion]"));
        }
        self.order(ControlCommand::Start { periods });
        Ok(())
    }

    /// Nothing runs unrecorded, so a failed recording must begin anew first.
    fn reset(&mut self) -> Result<()> {
        if self.recorder.is_broken() {
            self.begin_anew().map_err(|error| error.context("cannot reset without a recording"))?;
        }
        self.order(ControlCommand::Reset);
        Ok(())
    }

    fn set_speed(&mut self, speed: f64) -> Result<()> {
        if !(speed > 0.0 && speed <= 1.0 + 1e-9) {
            return Err(Error::input("the speed override must be above 0 % and at most 100 %"));
        }
        self.speed = speed.min(1.0);
        self.log_speed();
        self.order(ControlCommand::Speed(self.speed));
        Ok(())
    }

    fn change_task(&mut self, rig: Arc<Rig>, profile: Arc<Profile>) -> Result<()> {
        // The analysis, live and replayed, tells work from return by the rig that the run began with.
        if rig.for_analysis().products != self.rig.for_analysis().products {
            return Err(Error::input(
                "cannot change a flying saw's speed, period or duration during a run: edit the rig file",
            ));
        }
        let routine = Arc::new(prepared::routine(&rig, profile)?);
        let running = self.routines.last().filter(|_| matches!(self.latest.stage, Stage::Ramping | Stage::Running));
        let transition = running.filter(|present| present.law.is_none() && routine.law.is_none()).map(|present| {
            let between = crate::motion::transition(&present.profile, &routine.profile, &rig.machine)?;
            PreparedProfile::new(Arc::new(between), &rig.machine, &rig.control).map(Arc::new)
        });
        let transition = transition.transpose().map_err(|error| error.context("cannot change over while running"))?;
        let changed = rig.source.overrides().iter().skip(self.rig.source.overrides().len());
        self.task.extend(changed.clone().map(|(_, assignment)| assignment.clone()));
        let changed: Vec<_> = changed.map(|(_, assignment)| assignment.trim_start_matches("motion.")).collect();
        self.log(EventKind::Note, None, short!("task changed: {}", changed.join(", ")));
        self.routines.extend(transition.iter().cloned().chain([routine.clone()]));
        self.order(ControlCommand::Change(TaskChange::new(routine, transition, &rig.control)));
        self.rig = rig;
        Ok(())
    }
}
