//! Traffic that can be kept, and the calls that a master gets.

use arrayvec::ArrayVec;

use super::{BusMaster, Sink, Time};
use crate::signal::device::Demand;
use crate::signal::sample::MAX_DRIVES;
use crate::traffic::{CanFrame, Traffic};

/// [`Traffic`] that owns its bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Packet {
    Frame(CanFrame),
    ErrorFrame(CanFrame),
    Bytes(ArrayVec<u8, { Packet::MOST_BYTES }>),
}

impl Packet {
    pub const MOST_BYTES: usize = 64;

    /// Long traffic makes several packets.
    pub fn each_of(traffic: Traffic<'_>, mut take: impl FnMut(Packet)) {
        match traffic {
            Traffic::Frame(frame) => take(Self::Frame(frame)),
            Traffic::ErrorFrame(frame) => take(Self::ErrorFrame(frame)),
            Traffic::Bytes(bytes) => bytes
                .chunks(Self::MOST_BYTES)
                .filter_map(|chunk| chunk.try_into().ok())
                .for_each(|chunk| take(Self::Bytes(chunk))),
        }
    }

    pub fn traffic(&self) -> Traffic<'_> {
        match self {
            Self::Frame(frame) => Traffic::Frame(*frame),
            Self::ErrorFrame(frame) => Traffic::ErrorFrame(*frame),
            Self::Bytes(bytes) => Traffic::Bytes(bytes),
        }
    }
}

/// A master's output depends on nothing but these and their times.
#[derive(Debug, Clone, PartialEq)]
pub enum Call {
    Cycle(u64, ArrayVec<Demand, MAX_DRIVES>),
    Receive(Packet),
    Wake,
    Close,
}

impl Call {
    pub fn cycle(cycle: u64, demands: &[Demand]) -> Self {
        Self::Cycle(cycle, demands.iter().copied().collect())
    }

    pub fn make(&self, now: Time, master: &mut dyn BusMaster, sink: &mut dyn Sink) {
        match self {
            Self::Cycle(cycle, demands) => master.cycle(now, *cycle, demands, sink),
            Self::Receive(packet) => master.receive(now, packet.traffic(), sink),
            Self::Wake => master.wake(now, sink),
            Self::Close => master.close(now, sink),
        }
    }
}
