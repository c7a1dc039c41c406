//! The cable between the host and the devices of one bus: it takes time, and it can go wrong.

use std::collections::VecDeque;

pub use crate::protocol::Packet;
use crate::protocol::Time;
use crate::traffic::{CanFrame, Traffic};

/// SocketCAN's error classes.
const PROTOCOL_VIOLATION: u32 = 0x08;
const BUS_OFF: u32 = 0x40;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Towards {
    Devices,
    Host,
}

impl Packet {
    /// Damage that a receiver can notice. CAN's checksum turns a damaged frame into an error frame.
    fn corrupted(self) -> Self {
        match self {
            Self::Bytes(mut bytes) => {
                let middle = bytes.len() / 2;
                bytes[middle] ^= 0x80;
                Self::Bytes(bytes)
            }
            _ => Self::ErrorFrame(CanFrame::new(PROTOCOL_VIOLATION, &[0; 8])),
        }
    }
}

/// A state of the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    /// The host's port is gone.
    Unplugged,
    /// Nothing arrives either way.
    Cut,
    /// The host's CAN controller has left the bus.
    BusOff,
    /// The host's transmit queue takes nothing.
    QueueFull,
}

/// What happens to the next few packets towards the host.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Glitch {
    Corrupt,
    Drop,
    Duplicate,
    /// They hold up those behind them too.
    Late(Time),
}

#[derive(Default)]
pub struct Wire {
    pub condition: Option<Condition>,
    glitch: Option<(Glitch, u32)>,
    /// By direction, in the order of arrival.
    under_way: [VecDeque<(Time, Packet)>; 2],
}

impl Wire {
    pub fn new() -> Self {
        Self { under_way: std::array::from_fn(|_| VecDeque::with_capacity(256)), ..Self::default() }
    }

    pub fn glitch(&mut self, glitch: Glitch, packets: u32) {
        self.glitch = Some((glitch, packets));
    }

    /// `carries_frames`: only SocketCAN tells the host of a bus-off; an SLCAN adapter just falls silent.
    pub fn set_condition(&mut self, now: Time, condition: Option<Condition>, carries_frames: bool) {
        self.condition = condition;
        if condition == Some(Condition::BusOff) && carries_frames {
            self.queue(now, Time::ZERO, Towards::Host, Packet::ErrorFrame(CanFrame::new(BUS_OFF, &[0; 8])));
        }
    }

    pub fn send(&mut self, now: Time, transit: Time, towards: Towards, traffic: Traffic<'_>) {
        if self.condition.is_some_and(|condition| condition != Condition::QueueFull) {
            return;
        }
        let mut glitch = None;
        if let (Towards::Host, Some((kind, left @ 1..))) = (towards, &mut self.glitch) {
            *left -= 1;
            glitch = Some(*kind);
        }
        let mut transit = Some(transit);
        for _ in 0..1 + usize::from(glitch == Some(Glitch::Duplicate)) {
            Packet::each_of(traffic, |packet| {
                let transit = transit.take().unwrap_or_default();
                match glitch {
                    Some(Glitch::Drop) => {}
                    Some(Glitch::Corrupt) => self.queue(now, transit, towards, packet.corrupted()),
                    Some(Glitch::Late(by)) => self.queue(now + by, transit, towards, packet),
                    Some(Glitch::Duplicate) | None => self.queue(now, transit, towards, packet),
                }
            });
        }
    }

    fn queue(&mut self, now: Time, transit: Time, towards: Towards, packet: Packet) {
        let queue = &mut self.under_way[towards as usize];
        let free = queue.back().map_or(now, |(arrives, _)| now.max(*arrives));
        queue.push_back((free + transit, packet));
    }

    pub fn next_arrival(&self) -> Option<Time> {
        self.under_way.iter().filter_map(|queue| Some(queue.front()?.0)).min()
    }

    pub fn arrived(&mut self, now: Time, towards: Towards) -> Option<Packet> {
        let queue = &mut self.under_way[towards as usize];
        if queue.front()?.0 <= now { queue.pop_front().map(|(_, packet)| packet) } else { None }
    }
}
