//! What the controller has to say, kept until the session collects it.

use arrayvec::ArrayVec;

use crate::signal::device::{DeviceId, Status};
use crate::signal::sample::EventKind;
use crate::text::ShortString;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reaction {
    /// The drives are sound: ramp down along the path.
    Ramp,
    /// They cannot be led, or must not be: each brakes by itself.
    QuickStop,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fault {
    pub device: Option<DeviceId>,
    pub cause: ShortString,
    pub reaction: Reaction,
}

impl Fault {
    /// A drive's fault stops at once; with a sensor's, the drives can still be led to rest.
    pub fn of(device: DeviceId, cause: ShortString) -> Self {
        let reaction = if matches!(device, DeviceId::Sensor(_)) { Reaction::Ramp } else { Reaction::QuickStop };
        Self { device: Some(device), cause, reaction }
    }

    pub fn general(cause: ShortString, reaction: Reaction) -> Self {
        Self { device: None, cause, reaction }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ControlEvent {
    Event(EventKind, Option<DeviceId>, ShortString),
    Status(DeviceId, Status),
    /// The samples from here on use the zero that was ordered.
    Zeroed,
}

#[derive(Default)]
pub struct Log(ArrayVec<ControlEvent, 64>);

impl Log {
    /// In a flood, the last places are kept for faults.
    pub fn add(&mut self, news: ControlEvent) {
        let reserved = if matches!(news, ControlEvent::Event(EventKind::Fault, ..)) { 0 } else { 8 };
        if self.0.remaining_capacity() > reserved {
            self.0.push(news);
        }
    }

    pub fn note(&mut self, text: ShortString) {
        self.add(ControlEvent::Event(EventKind::Note, None, text));
    }

    pub fn warn(&mut self, text: ShortString) {
        self.add(ControlEvent::Event(EventKind::Warning, None, text));
    }

    pub fn drain(&mut self) -> impl Iterator<Item = ControlEvent> {
        self.0.drain(..)
    }
}
