//! Expedited SDO transfers, one at a time, from a queue.

use std::collections::VecDeque;

use arrayvec::ArrayVec;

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

/// Returns the size of an object of CiA 301 that is shorter than four bytes.
pub fn standard_size(object: Object) -> Option<u8> {
    match (object.index, object.sub) {
        (0x1001 | 0x100D, 0) | (0x1400..0x1600 | 0x1800..0x1A00, 2) | (0x1600..0x1800 | 0x1A00..0x1C00, 0) => Some(1),
        (0x100C | 0x1017, 0) | (0x1400..0x1600 | 0x1800..0x1A00, 3 | 5) => Some(2),
        _ => None,
    }
}

#[derive(Debug, Clone, Copy)]
enum Transfer {
    Read(Object),
    Write(Setting),
    /// The write is tried in another size than the `first`, which was refused.
    Resized {
        setting: Setting,
        first: u8,
    },
    /// The object is read after a refused write.
    Compare(Setting, Abort),
}

impl Transfer {
    fn object(self) -> Object {
        match self {
            Self::Read(object) => object,
            Self::Write(setting) | Self::Resized { setting, .. } | Self::Compare(setting, _) => setting.object,
        }
    }

    fn written(self) -> Option<Setting> {
        match self {
            Self::Write(setting) | Self::Resized { setting, .. } => Some(setting),
            Self::Read(_) | Self::Compare(..) => None,
        }
    }

    /// Returns the write in the next size that holds its value, whether the object is signed or not.
    fn resized(self) -> Option<Self> {
        let (setting, first, tried) = match self {
            Self::Write(setting) => (setting, setting.size, 0),
            Self::Resized { setting, first } => (setting, first, setting.size),
            Self::Read(_) | Self::Compare(..) => return None,
        };
        let holds = |size: u8| u64::from(setting.value) < (1 << (8 * size)).min(1 << (8 * first - 1));
        let size = [1, 2, 4].into_iter().find(|size| *size > tried && *size != first && holds(*size))?;
        Some(Self::Resized { setting: Setting { size, ..setting }, first })
    }
}

#[derive(Clone, Copy)]
struct Sent {
    first: Time,
    last: Time,
}

/// What the transfers have shown of one object.
#[derive(Clone, Copy)]
struct Known {
    object: Object,
    value: Option<u32>,
    replied_size: Option<u8>,
    /// A write was taken in this size after another was refused.
    accepted_size: Option<u8>,
    absent: bool,
    refused: bool,
}

/// Beyond this many objects nothing more is kept, so that the client never allocates. A start-up reads about 120.
const MOST_KNOWN: usize = 256;

pub struct Client {
    node: u8,
    timeout: Time,
    /// It gives the sizes that the standards fix. Without it, replies and sizes are taken as they come.
    standard_size: Option<fn(Object) -> Option<u8>>,
    queue: VecDeque<(Transfer, Need)>,
    /// It is set once the first request of the queue has gone out.
    sent: Option<Sent>,
    known: Vec<Known>,
    /// Some devices reply with four bytes whatever the size, and fill them up with old ones.
    pads_replies: bool,
    /// These writes each ended a remapping.
    pub refused_mappings: ArrayVec<(Setting, Abort), 2>,
}

impl Client {
    pub fn new(node: u8, timeout: Time, standard_size: Option<fn(Object) -> Option<u8>>) -> Self {
        Self {
            node,
            timeout,
            standard_size,
            queue: VecDeque::with_capacity(512),
            sent: None,
            known: Vec::with_capacity(MOST_KNOWN),
            pads_replies: false,
            refused_mappings: ArrayVec::new(),
        }
    }

    pub fn forget(&mut self) {
        self.cancel();
        self.known.clear();
        self.refused_mappings.clear();
        self.pads_replies = false;
    }

    pub fn cancel(&mut self) {
        self.queue.clear();
        self.sent = None;
    }

    fn known(&self, object: Object) -> Option<&Known> {
        self.known.iter().find(|known| known.object == object)
    }

    fn note(&mut self, object: Object, change: impl FnOnce(&mut Known)) {
        if self.known(object).is_none() && self.known.len() < MOST_KNOWN {
            self.known.push(Known {
                object,
                value: None,
                replied_size: None,
                accepted_size: None,
                absent: false,
                refused: false,
            });
        }
        if let Some(known) = self.known.iter_mut().find(|known| known.object == object) {
            change(known);
        }
    }

    /// Sends what is due, and repeats a request that may have been lost. The error is the object that timed out.
    pub fn poll(&mut self, now: Time, sink: &mut dyn Sink) -> Result<(), Object> {
        let Some(&(transfer, _)) = self.queue.front() else { return Ok(()) };
        match self.sent {
            Some(Sent { first, .. }) if now > first + self.timeout => return Err(transfer.object()),
            Some(Sent { last, .. }) if now < last + self.timeout / 4 => return Ok(()),
            _ => self.sent = Some(Sent { first: self.sent.map_or(now, |sent| sent.first), last: now }),
        }
        match transfer.written() {
            Some(setting) => self.write_now(setting, sink),
            None => self.read_now(transfer.object(), sink),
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
        let outcome = match (transfer.written(), command) {
            _ if self.sent.is_none() => return Ok(()),
            (_, ABORT) => Err(Abort(value)),
            (Some(_), WRITTEN) => Ok(0),
            (None, 0x42..=0x4F) if command & 2 != 0 => Ok(self.take_value(object, size_in(command), value)),
            (None, 0x40 | 0x41) => Err(Abort::SIZE),
            _ => return Ok(()),
        };
        self.queue.pop_front();
        self.sent = None;
        self.conclude(transfer, need, outcome)
    }

    fn take_value(&mut self, object: Object, replied_size: Option<u8>, bytes: u32) -> u32 {
        let standard = self.standard_size.and_then(|size_of| size_of(object).or(standard_size(object))).unwrap_or(4);
        let replied = replied_size.unwrap_or(4);
        self.pads_replies |= replied > standard;
        let value = object.set(replied.min(standard), bytes).value;
        self.note(object, |known| *known = Known { value: Some(value), replied_size, ..*known });
        value
    }

    fn conclude(&mut self, transfer: Transfer, need: Need, outcome: Result<u32, Abort>) -> Result<(), ShortString> {
        let refused = |Setting { object, value, .. }, abort| Err(short!("refused {object} = {value:#X}: {abort}"));
        let abort = match (transfer, outcome) {
            (Transfer::Compare(setting, abort), _) if outcome != Ok(setting.value) => return refused(setting, abort),
            (Transfer::Resized { setting, .. }, Ok(_)) => {
                self.note(setting.object, |known| known.accepted_size = Some(setting.size));
                return Ok(());
            }
            (_, Ok(_)) => return Ok(()),
            (_, Err(abort)) => abort,
        };
        let may_resize = abort.is_about_size() && need != Need::Exact && self.standard_size.is_some();
        if let Some(resized) = transfer.resized().filter(|_| may_resize) {
            self.queue.push_front((resized, need));
            return Ok(());
        }
        self.note(transfer.object(), |known| {
            known.absent = abort.is_absence();
            known.refused |= transfer.written().is_some();
        });
        match (transfer.written(), need) {
            (_, Need::Optional) => {}
            (_, Need::IfPresent) if abort.is_absence() => {}
            (Some(setting), Need::Remap) => {
                let _ = self.refused_mappings.try_push((setting, abort));
                self.queue.retain(|(_, need)| *need != Need::Remap);
            }
            (Some(setting), Need::Ensured) => self.queue.push_front((Transfer::Compare(setting, abort), need)),
            (Some(setting), _) => return refused(setting, abort),
            (None, _) => return Err(short!("refused to read {}: {abort}", transfer.object())),
        }
        Ok(())
    }
}

impl ObjectAccess for Client {
    fn read(&mut self, object: Object, need: Need) {
        self.note(object, |known| known.value = None);
        self.queue.push_back((Transfer::Read(object), need));
    }

    fn write(&mut self, setting: Setting, need: Need) {
        self.known.iter_mut().filter(|known| known.object == setting.object).for_each(|known| known.refused = false);
        self.queue.push_back((Transfer::Write(setting), need));
    }

    fn answer(&self, object: Object) -> Option<u32> {
        self.known(object)?.value
    }

    fn size(&self, object: Object) -> Option<u8> {
        let known = self.known(object).filter(|_| self.standard_size.is_some())?;
        known.accepted_size.or(known.replied_size.filter(|_| !self.pads_replies))
    }

    fn lacks(&self, object: Object) -> bool {
        self.known(object).is_some_and(|known| known.absent)
    }

    fn was_refused(&self, object: Object) -> bool {
        self.known(object).is_some_and(|known| known.refused)
    }

    fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }
}
