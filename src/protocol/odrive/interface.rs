//! What an ODrive axis needs of the protocol that carries its messages.

use super::Command;
use crate::protocol::{Sink, Time};
use crate::text::ShortString;
use crate::traffic::Traffic;

pub enum Message {
    Condition {
        state: u8,
        error: u32,
        watchdog_armed: bool,
    },
    Position(f32),
    Torque(f64),
    /// The answer to this one of the two fences.
    Fence(usize),
    Bad(ShortString),
    /// The firmware is one that we cannot talk to. The text reads on from "the ODrive".
    Unsupported(ShortString),
}

pub trait Interface: Send {
    /// What it keeps between messages.
    type Input: Default + Send;

    /// What to check if the drive never answers.
    const ADVICE: &str;

    const POLLS_FEED_WATCHDOG: bool;

    fn command(&self, command: Command, sink: &mut dyn Sink);

    /// Asks for the firmware's version, where the interface can.
    fn identify(&self, _sink: &mut dyn Sink) {}

    /// Asks for the position, and for whatever else is due.
    fn poll(&mut self, now: Time, sink: &mut dyn Sink);

    fn fence(&self, which: usize, sink: &mut dyn Sink);

    /// Arms or disarms the watchdog, where the interface can.
    fn set_watchdog(&self, _armed: bool, _sink: &mut dyn Sink) {}

    fn decode(&self, input: &mut Self::Input, traffic: Traffic<'_>, each: &mut dyn FnMut(Message));
}
