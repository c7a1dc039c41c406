//! Takes each reply back to whoever sent the command.

use std::sync::mpsc;

use super::Coordinator;
use crate::signal::reply::{CommandId, Refusal, RefusalCode, Reply};
use crate::signal::sample::EventKind;

pub enum Requester {
    /// The holder of a `SessionHandle`.
    Client(mpsc::Sender<Reply>),
    Procedure,
    Nobody,
}

/// A command that has not had its last reply.
pub(super) struct OpenCommand {
    id: CommandId,
    requester: Requester,
    accepted: bool,
}

impl Coordinator {
    pub(super) fn expect_reply(&mut self, id: CommandId, requester: Requester) {
        self.open_commands.push(OpenCommand { id, requester, accepted: false });
    }

    pub(super) fn reply(&mut self, id: CommandId, reply: Reply) {
        let Some(at) = self.open_commands.iter().position(|open| open.id == id) else { return };
        let open = &mut self.open_commands[at];
        if let Requester::Client(client) = &open.requester {
            // A client need not wait for its reply.
            let _ = client.send(reply);
        }
        let Some(outcome) = reply.outcome() else { return open.accepted = true };
        let OpenCommand { requester, accepted, .. } = self.open_commands.swap_remove(at);
        self.finish_zeroing(id, outcome.is_ok());
        // A stop, a fault or the end of the run has overtaken it. That is logged, and told to the procedure, by itself.
        let is_overtaken = outcome.is_err_and(|refusal| match refusal.code {
            RefusalCode::Cancelled | RefusalCode::Faulted => accepted,
            code => code == RefusalCode::Ending,
        });
        if matches!(requester, Requester::Procedure) && !is_overtaken {
            self.mailbox.deliver(id, outcome);
        }
        if let Err(Refusal { code, text }) = outcome
            && !(accepted || is_overtaken || code == RefusalCode::Cancelled)
        {
            self.log(EventKind::Warning, None, text);
        }
    }
}
