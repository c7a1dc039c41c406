//! What the control loop tells the session besides its samples.

use arrayvec::ArrayVec;

use super::device::{DeviceId, Status};
use super::fault::Fault;
use super::reply::{CommandId, Reply};
use super::sample::EventKind;
use crate::text::ShortString;

/// In a flood of other events, this many places stay free for faults.
const RESERVED: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ControlEvent {
    /// A note or a warning.
    Event(EventKind, Option<DeviceId>, ShortString),
    /// The fault that was latched. One that follows it is a warning.
    Fault(Fault),
    Status(DeviceId, Status),
    Reply(CommandId, Reply),
}

/// Holds the events of one cycle without allocating.
#[derive(Default)]
pub struct EventQueue(ArrayVec<ControlEvent, 64>);

impl EventQueue {
    pub fn add(&mut self, event: ControlEvent) {
        let reserved = if matches!(event, ControlEvent::Fault(_)) { 0 } else { RESERVED };
        if self.0.remaining_capacity() > reserved {
            self.0.push(event);
        }
    }

    pub fn note(&mut self, device: Option<DeviceId>, text: ShortString) {
        self.add(ControlEvent::Event(EventKind::Note, device, text));
    }

    pub fn warn(&mut self, device: Option<DeviceId>, text: ShortString) {
        self.add(ControlEvent::Event(EventKind::Warning, device, text));
    }

    pub fn drain(&mut self) -> impl Iterator<Item = ControlEvent> {
        self.0.drain(..)
    }
}
