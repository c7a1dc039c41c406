//! Expedited SDO transfers, one at a time, from a queue.

use std::collections::VecDeque;

use super::codes::Abort;
use super::{Object, Setting, id, send};
use crate::protocol::dictionary::{Need, ObjectAccess};
use crate::protocol::{Sink, Time};
use crate::text::{ShortString, short};

pub const READ: u8 = 0x40;
pub const WRITTEN: u8 = 0x60;
pub const ABORT: u8 = 0x80;

pub fn message(command: u8, object: Object, value: u32) -> [u8; 8] {
    let ([low, high], [a, b, c, d]) = (object.index.to_le_bytes(), value.to_le_bytes());
    [command, low, high, object.sub, a, b, c, d]
}

/// The command byte, the object and the four bytes of data.
pub fn fields(data: &[u8]) -> Option<(u8, Object, u32)> {
    let &[command, low, high, sub, a, b, c, d] = data else { return None };
    Some((command, Object::new(u16::from_le_bytes([low, high]), sub), u32::from_le_bytes([a, b, c, d])))
}

/// The bits of a command byte that say "expedited, with so many bytes".
pub fn expedited(size: u8) -> u8 {
    (4 - size) << 2 | 3
}

/// The size that an expedited command byte gives, if it gives one.
pub fn size_in(command: u8) -> Option<u8> {
    (command & 1 == 1).then_some(4 - (command >> 2 & 3))
}

#[derive(Debug, Clone, Copy)]
enum Transfer {
    Read(Object),
    Write(Setting),
    /// A read after a refused write.
    Compare(Setting, Abort),
}

impl Transfer {
    fn object(self) -> Object {
        match self {
            Self::Read(object) | Self::Write(Setting { object, .. }) | Self::Compare(Setting { object, .. }, _) => {
                object
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Sent {
    first: Time,
    last: Time,
}

pub struct Client {
    node: u8,
    timeout: Time,
    queue: VecDeque<(Transfer, Need)>,
    /// It is set once the first request of the queue has gone out.
    sent: Option<Sent>,
    answers: Vec<(Object, u32)>,
    /// The write that ended the remapping.
    pub refusal: Option<(Object, Abort)>,
}

impl Client {
    pub fn new(node: u8, timeout: Time) -> Self {
        let (queue, answers) = (VecDeque::with_capacity(256), Vec::with_capacity(128));
        Self { node, timeout, queue, sent: None, answers, refusal: None }
    }

    pub fn forget(&mut self) {
        self.cancel();
        self.answers.clear();
        self.refusal = None;
    }

    pub fn cancel(&mut self) {
        self.queue.clear();
        self.sent = None;
    }

    /// Sends what is due, and repeats a request that may have been lost. The error is the object that timed out.
    pub fn poll(&mut self, now: Time, sink: &mut dyn Sink) -> Result<(), Object> {
        let Some(&(transfer, _)) = self.queue.front() else { return Ok(()) };
        match self.sent {
            Some(Sent { first, .. }) if now > first + self.timeout => return Err(transfer.object()),
            Some(Sent { last, .. }) if now < last + self.timeout / 4 => return Ok(()),
            _ => self.sent = Some(Sent { first: self.sent.map_or(now, |sent| sent.first), last: now }),
        }
        match transfer {
            Transfer::Write(setting) => self.write_now(setting, sink),
            _ => self.read_now(transfer.object(), sink),
        }
        Ok(())
    }

    /// Sends a read at once, outside the queue.
    pub fn read_now(&self, object: Object, sink: &mut dyn Sink) {
        send(sink, id::SDO_REQUEST + u32::from(self.node), &message(READ, object, 0));
    }

    /// Sends a write at once, outside the queue.
    pub fn write_now(&self, Setting { object, size, value }: Setting, sink: &mut dyn Sink) {
        send(sink, id::SDO_REQUEST + u32::from(self.node), &message(0x20 | expedited(size), object, value));
    }

    /// Takes a reply. One that does not answer the open request is late or a duplicate, and is ignored.
    pub fn receive(&mut self, (command, object, value): (u8, Object, u32)) -> Result<(), ShortString> {
        let Some(&(transfer, need)) = self.queue.front().filter(|(open, _)| open.object() == object) else {
            return Ok(());
        };
        let outcome = match (transfer, command) {
            _ if self.sent.is_none() => return Ok(()),
            (_, ABORT) => Err(Abort(value)),
            (Transfer::Write(_), WRITTEN) => Ok(0),
            (Transfer::Write(_), _) => return Ok(()),
            (_, 0x42..=0x4F) if command & 2 != 0 => Ok(object.set(size_in(command).unwrap_or(4), value).value),
            (_, 0x40 | 0x41) => Err(Abort::SIZE),
            _ => return Ok(()),
        };
        self.queue.pop_front();
        self.sent = None;
        self.conclude(transfer, need, outcome)
    }

    fn conclude(&mut self, transfer: Transfer, need: Need, outcome: Result<u32, Abort>) -> Result<(), ShortString> {
        let refused = |Setting { object, value, .. }, abort| Err(short!("refused {object} = {value:#X}: {abort}"));
        match (transfer, need, outcome) {
            (Transfer::Read(object), _, Ok(value)) => self.answers.push((object, value)),
            (Transfer::Compare(setting, abort), ..) if outcome != Ok(setting.value) => return refused(setting, abort),
            (_, _, Ok(_)) | (_, Need::Optional, _) => {}
            (_, Need::IfPresent, Err(Abort::NO_OBJECT | Abort::NO_SUB_INDEX)) => {}
            (_, Need::Remap, Err(abort)) => {
                self.refusal = Some((transfer.object(), abort));
                self.queue.retain(|(_, need)| *need != Need::Remap);
            }
            (Transfer::Write(setting), Need::Ensured, Err(abort)) => {
                self.queue.push_front((Transfer::Compare(setting, abort), need));
            }
            (Transfer::Write(setting), _, Err(abort)) => return refused(setting, abort),
            (_, _, Err(abort)) => return Err(short!("refused to read {}: {abort}", transfer.object())),
        }
        Ok(())
    }
}

impl ObjectAccess for Client {
    fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    fn read(&mut self, object: Object, need: Need) {
        self.answers.retain(|(known, _)| *known != object);
        self.queue.push_back((Transfer::Read(object), need));
    }

    fn write(&mut self, setting: Setting, need: Need) {
        self.queue.push_back((Transfer::Write(setting), need));
    }

    fn answer(&self, object: Object) -> Option<u32> {
        self.answers.iter().find(|(known, _)| *known == object).map(|(_, value)| *value)
    }
}
