//! What a procedure sees of the rig in one cycle, and how it commands it.

use super::command::{self, Command};
use crate::rig::Rig;
use crate::signal::reply::{CommandId, Refusal};
use crate::signal::sample::Sample;

/// The commands of the running procedure on their way out, and its replies on their way back.
#[derive(Default)]
pub struct Mailbox {
    pub outgoing: Vec<Outgoing>,
    replies: Vec<Answered>,
}

pub struct Outgoing {
    pub id: CommandId,
    pub command: Command,
    pub wants_reply: bool,
}

struct Answered {
    id: CommandId,
    outcome: Result<(), Refusal>,
}

impl Mailbox {
    pub fn deliver(&mut self, id: CommandId, outcome: Result<(), Refusal>) {
        self.replies.push(Answered { id, outcome });
    }
}

pub struct Context<'a> {
    pub sample: &'a Sample,
    /// With the zeros and the task that are in force.
    pub rig: &'a Rig,
    /// The whole periods that the analysis has counted; sweeps, on a rig without a drive.
    pub periods: u32,
    pub mailbox: &'a mut Mailbox,
}

impl Context<'_> {
    /// The command reaches the loop in its next cycle. [`Self::outcome`] tells what became of it.
    #[must_use]
    pub fn send(&mut self, command: Command) -> CommandId {
        self.queue(command, true)
    }

    /// For a command that cannot fail, such as a mark.
    pub fn post(&mut self, command: Command) {
        self.queue(command, false);
    }

    fn queue(&mut self, command: Command, wants_reply: bool) -> CommandId {
        let id = command::next_id();
        self.mailbox.outgoing.push(Outgoing { id, command, wants_reply });
        id
    }

    /// Takes the command's last reply, once it has been carried out or refused.
    pub fn outcome(&mut self, id: CommandId) -> Option<Result<(), Refusal>> {
        let at = self.mailbox.replies.iter().position(|reply| reply.id == id)?;
        Some(self.mailbox.replies.swap_remove(at).outcome)
    }

    /// Whether the command has been carried out. It says so once.
    pub fn is_done(&mut self, id: CommandId) -> Result<bool, Refusal> {
        Ok(self.outcome(id).transpose()?.is_some())
    }
}
