//! The queues between the control loop and the session. The loop never waits for them.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};

use super::io::{Captured, OperatorAction};
use crate::control::source::BoxedSource;
use crate::control::{ControlCommand, ControlEvent};
use crate::protocol::Time;
use crate::signal::packet::Packet;
use crate::signal::reply::CommandId;

/// The samples of this many seconds may wait for a slow disk before the rig is stopped.
const BACKLOG: f64 = 8.0;
/// A captured cycle makes about this many outputs besides its sample.
const CAPTURED_OUTPUTS: usize = 15;
/// Samples and traffic leave this many places free, for the fault that their overflow causes and for replies.
pub(super) const RESERVED: usize = 64;
const MOST_INPUTS: usize = 256;

pub enum LoopInput {
    Command(CommandId, ControlCommand),
    Action(OperatorAction),
}

pub enum LoopOutput {
    Sample(Packet),
    Event(f64, ControlEvent),
    Traffic(Captured),
    /// The session frees it, since the loop must not.
    Retired(BoxedSource),
}

/// The loop's end of both queues.
pub trait SessionLink {
    fn receive(&mut self) -> Option<LoopInput>;

    fn free_places(&self) -> usize;

    /// The loop calls this only while a place is free.
    fn send(&mut self, output: LoopOutput);

    /// The session's thread has died.
    fn is_abandoned(&self) -> bool;
}

/// A sample takes so many `packets`.
fn capacity(cycle: Time, packets: usize, captured: bool) -> usize {
    RESERVED + (BACKLOG / cycle.as_secs_f64()) as usize * (packets + if captured { CAPTURED_OUTPUTS } else { 0 })
}

/// Wait-free queues to a session on another thread.
pub struct RingLink {
    inputs: Consumer<LoopInput>,
    outputs: Producer<LoopOutput>,
}

/// The session's end of a [`RingLink`].
pub struct SessionEnd {
    pub inputs: Producer<LoopInput>,
    pub outputs: Consumer<LoopOutput>,
}

impl RingLink {
    pub fn new(cycle: Time, packets: usize, captured: bool) -> (Self, SessionEnd) {
        let (to_loop, inputs) = RingBuffer::new(MOST_INPUTS);
        let (outputs, from_loop) = RingBuffer::new(capacity(cycle, packets, captured));
        (Self { inputs, outputs }, SessionEnd { inputs: to_loop, outputs: from_loop })
    }
}

impl SessionLink for RingLink {
    fn receive(&mut self) -> Option<LoopInput> {
        self.inputs.pop().ok()
    }

    fn free_places(&self) -> usize {
        self.outputs.slots()
    }

    fn send(&mut self, output: LoopOutput) {
        let _ = self.outputs.push(output);
    }

    fn is_abandoned(&self) -> bool {
        self.outputs.is_abandoned()
    }
}

/// Queues of the same capacity to a session on the loop's own thread, as on the virtual clock.
pub struct LocalLink {
    pub inputs: VecDeque<LoopInput>,
    pub outputs: Vec<LoopOutput>,
    capacity: usize,
}

impl LocalLink {
    pub fn new(cycle: Time, packets: usize, captured: bool) -> Self {
        let inputs = VecDeque::with_capacity(MOST_INPUTS);
        Self { inputs, outputs: Vec::with_capacity(RESERVED), capacity: capacity(cycle, packets, captured) }
    }
}

impl SessionLink for LocalLink {
    fn receive(&mut self) -> Option<LoopInput> {
        self.inputs.pop_front()
    }

    fn free_places(&self) -> usize {
        self.capacity.saturating_sub(self.outputs.len())
    }

    fn send(&mut self, output: LoopOutput) {
        self.outputs.push(output);
    }

    fn is_abandoned(&self) -> bool {
        false
    }
}
