//! Which objects travel in every cycle, by what the rig asks for and the drive has.

use super::objects::*;
use super::operation::Operation;
use super::settings::Settings;
use crate::protocol::dictionary::{Direction, Mapped, Object, Wanted};
use crate::text::{ShortString, short};

#[derive(Debug, Clone, Copy)]
pub struct ProcessData {
    pub operation: Operation,
    pub speed_offset: bool,
    pub torque_offset: Option<Mapped>,
    pub torque_feedback: Option<Mapped>,
}

impl ProcessData {
    /// `size` gives the bytes of a torque object, or `None` if it cannot be used.
    pub fn new(settings: &Settings, operation: Operation, size: impl Fn(Object) -> Option<u8>) -> Self {
        let mapped =
            |object, wanted: bool| size(object).filter(|_| wanted).map(|size| Mapped::new(object, 8 * size.max(2)));
        // The offsets belong to the cyclic modes.
        let takes_offset = matches!(operation, Operation::CyclicPosition | Operation::CyclicVelocity);
        Self {
            operation,
            speed_offset: settings.speed_offset && operation == Operation::CyclicPosition,
            torque_offset: mapped(TORQUE_OFFSET, settings.torque_offset && takes_offset),
            torque_feedback: mapped(TORQUE, settings.torque_feedback),
        }
    }

    pub fn wanted(&self, direction: Direction) -> Wanted {
        let objects = match direction {
            Direction::Receive => [
                Some(Mapped::new(CONTROL, 16)),
                Some(self.operation.target()),
                self.torque_offset,
                self.speed_offset.then_some(Mapped::new(VELOCITY_OFFSET, 32)),
            ],
            Direction::Transmit => {
                [Some(Mapped::new(STATUS, 16)), Some(Mapped::new(POSITION, 32)), self.torque_feedback, None]
            }
        };
        objects.into_iter().flatten().collect()
    }

    /// Drops an object, if the drive can be led without it.
    pub fn give_up(&mut self, object: Object) -> bool {
        match object {
            TORQUE_OFFSET => self.torque_offset.take().is_some(),
            TORQUE => self.torque_feedback.take().is_some(),
            _ => false,
        }
    }

    /// Says in one sentence what the drive runs without, though the rig asks for it. It reads on from the drive's name.
    pub fn shortfall(&self, settings: &Settings) -> Option<ShortString> {
        let no_offset =
            settings.torque_offset && self.torque_offset.is_none() && self.operation != Operation::CyclicTorque;
        let lacking = match (no_offset, settings.torque_feedback && self.torque_feedback.is_none()) {
            (true, true) => " without torque feed-forward (60B2) and without measured torque (6077)",
            (true, false) => " without torque feed-forward (60B2)",
            (false, true) => " without measured torque (6077)",
            (false, false) if self.operation.is_cyclic() || settings.operation.is_some() => return None,
            (false, false) => "",
        };
        Some(short!("runs in {} mode ({}){lacking}", self.operation.name(), self.operation as u8))
    }
}
