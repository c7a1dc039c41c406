//! Answers each command: at once, or when the state shows that it has been carried out.

use arrayvec::ArrayVec;

use crate::safety::State;
use crate::signal::event::ControlEvent;
use crate::signal::fault::FaultCode;
use crate::signal::reply::{CommandId, Refusal, RefusalCode, Reply};
use crate::text::{ShortString, short};

const MOST_PENDING: usize = 32;

/// What a command that takes time waits for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Awaited {
    /// The drives hold after they were enabled or homed.
    Enabled,
    /// The axes have reached the target of a move.
    Arrived,
    /// A task has ended, by itself or on request.
    Ended,
    AtRest,
    SwitchedOff,
    Connected,
}

/// What the replies are decided by.
#[derive(Debug, Clone, Copy)]
pub struct Situation {
    pub state: State,
    pub fault: Option<FaultCode>,
    /// The drives have reached the set points at which the rig holds. Those are sent some cycles ahead.
    pub settled: bool,
    pub stop_unconfirmed: bool,
}

#[derive(Debug, Clone, Copy)]
struct Pending {
    id: CommandId,
    awaited: Awaited,
}

pub struct Replies {
    pending: ArrayVec<Pending, MOST_PENDING>,
    /// The loop empties it in each cycle, and takes few commands in one, so it never grows.
    outbox: Vec<(CommandId, Reply)>,
}

impl Replies {
    pub fn new() -> Self {
        Self { pending: ArrayVec::new(), outbox: Vec::with_capacity(3 * MOST_PENDING) }
    }

    /// `outcome` is what the command still waits for, if anything.
    pub fn answer(&mut self, id: CommandId, outcome: Result<Option<Awaited>, Refusal>) {
        let reply = match outcome {
            Ok(None) => Reply::Done,
            Ok(Some(awaited)) => {
                self.make_room();
                self.pending.push(Pending { id, awaited });
                Reply::Accepted
            }
            Err(refusal) => Reply::Refused(refusal),
        };
        self.outbox.push((id, reply));
    }

    /// A held key repeats its command. The first commands keep their places, and the newest takes the last.
    fn make_room(&mut self) {
        if self.pending.is_full()
            && let Some(repeated) = self.pending.pop()
        {
            self.outbox.push((repeated.id, cancelled("a later command has taken its place")));
        }
    }

    pub fn settle(&mut self, situation: Situation) {
        let outbox = &mut self.outbox;
        self.pending.retain(|pending| {
            let reply = outcome(pending.awaited, situation);
            outbox.extend(reply.map(|reply| (pending.id, reply)));
            reply.is_none()
        });
    }

    /// The loop ends, so nothing that is still awaited will happen.
    pub fn abandon(&mut self) {
        let refusal = Reply::Refused(Refusal::new(RefusalCode::Ending, short!("the run has ended")));
        self.outbox.extend(self.pending.drain(..).map(|pending| (pending.id, refusal)));
    }

    pub fn drain(&mut self) -> impl Iterator<Item = ControlEvent> {
        self.outbox.drain(..).map(|(id, reply)| ControlEvent::Reply(id, reply))
    }
}

fn cancelled(why: &str) -> Reply {
    Reply::Refused(Refusal::new(RefusalCode::Cancelled, ShortString::new(why)))
}

fn outcome(awaited: Awaited, Situation { state, fault, settled, stop_unconfirmed }: Situation) -> Option<Reply> {
    let (holds, is_off) = (state == State::Holding && settled, !state.is_powered());
    let is_stopping = matches!(state, State::RampStop { .. } | State::QuickStop);
    let done = |condition: bool| condition.then_some(Reply::Done);
    match (awaited, fault) {
        (Awaited::AtRest | Awaited::SwitchedOff, _) if stop_unconfirmed => {
            Some(Reply::Refused(Refusal::new(RefusalCode::Faulted, short!("the stop is not confirmed"))))
        }
        (Awaited::AtRest, _) => done(holds || is_off),
        (Awaited::SwitchedOff, _) => done(is_off),
        (_, Some(code)) => {
            Some(Reply::Refused(Refusal::new(RefusalCode::Faulted, short!("a fault has ended it: {}", code.word()))))
        }
        (Awaited::Connected, None) => done(!state.is_connecting()),
        (Awaited::Ended, None) => done(holds || is_off),
        (Awaited::Enabled, None) if is_off => Some(cancelled("a stop has ended it")),
        (Awaited::Enabled, None) => done(matches!(state, State::Holding | State::Moving)),
        (Awaited::Arrived, None) if is_stopping || is_off => Some(cancelled("a stop has ended it")),
        (Awaited::Arrived, None) => done(holds),
    }
}
