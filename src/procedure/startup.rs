//! Enabling and homing, as the user asked for them when starting the run. After a stop or a fault, both are left to the user.

use super::command::Command;
use super::context::Context;
use super::interface::{AnyProcedure, Intent, OnStop, Procedure, Progress, Step};
use super::receipt::with_receipt;
use super::sequence::Sequence;
use crate::signal::reply::CommandId;
use crate::signal::sample::Stage;

/// What comes before the work of a run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Startup {
    pub enable: bool,
    pub home: bool,
    /// The run ends after this many seconds, however far it has come.
    pub time_limit: Option<f64>,
}

impl Startup {
    pub const ENABLE: Self = Self { enable: true, home: false, time_limit: None };

    pub fn then(self, work: AnyProcedure) -> AnyProcedure {
        let enable = self.enable.then(|| Box::new(Enable::default()) as AnyProcedure);
        let home = self.home.then(|| Box::new(Home::default()) as AnyProcedure);
        with_receipt(Sequence::new(enable.into_iter().chain(home).chain([work])).until(self.time_limit)).0
    }
}

/// One command that is sent once at most.
#[derive(Default, PartialEq)]
enum Once {
    #[default]
    Due,
    Sent(CommandId),
    Withdrawn,
}

impl Once {
    fn observe(&mut self, context: &mut Context, is_ready: bool, command: Command) -> Step<()> {
        match *self {
            Self::Due if is_ready => *self = Self::Sent(context.send(command)),
            Self::Sent(id) if context.is_done(id)? => return Ok(Progress::Done(())),
            Self::Withdrawn => return Ok(Progress::Done(())),
            Self::Due | Self::Sent(_) => {}
        }
        Ok(Progress::Busy)
    }

    fn withdraw(&mut self) -> OnStop {
        *self = Self::Withdrawn;
        OnStop::Continue
    }
}

/// Enables the drives once all devices are connected.
#[derive(Default)]
pub struct Enable(Once);

impl Procedure for Enable {
    type Output = ();

    fn observe(&mut self, context: &mut Context) -> Step<()> {
        if context.rig.drives.is_empty() {
            return Ok(Progress::Done(()));
        }
        self.0.observe(context, context.sample.stage != Stage::Connecting, Command::Enable)
    }

    fn on_stop(&mut self) -> OnStop {
        self.0.withdraw()
    }
}

/// Homes the drives once they are enabled, whoever enables them.
#[derive(Default)]
pub struct Home(Once);

impl Procedure for Home {
    type Output = ();

    fn observe(&mut self, context: &mut Context) -> Step<()> {
        self.0.observe(context, context.sample.stage == Stage::Holding, Command::Home)
    }

    fn intent(&self) -> Intent {
        Intent { homes: self.0 == Once::Due, ..Intent::default() }
    }

    fn on_stop(&mut self) -> OnStop {
        self.0.withdraw()
    }
}
