//! Our own node on a CANopen network. It sends SYNC, and the heartbeat that feeds the drives' watchdogs.

use super::{host_heartbeat, id, send, send_heartbeat};
use crate::protocol::{BusMaster, Sink, Time};
use crate::signal::device::Demand;
use crate::traffic::Traffic;

/// What a node asks of our heartbeat.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum HeartbeatNeed {
    /// A stop is unconfirmed, so the node's watchdog is to run out. All drives on the bus share that heartbeat.
    Withheld,
    /// The node reacts when our heartbeat is absent for this long.
    Within(Time),
    None,
}

pub trait NetworkNode: BusMaster {
    fn heartbeat_need(&self) -> HeartbeatNeed;
}

pub struct Network {
    host_node: u8,
    nodes: Vec<Box<dyn NetworkNode>>,
    next_heartbeat: Time,
}

impl Network {
    pub fn new(host_node: u8, nodes: Vec<Box<dyn NetworkNode>>) -> Self {
        Self { host_node, nodes, next_heartbeat: Time::ZERO }
    }
}

impl BusMaster for Network {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        send(sink, id::SYNC, &[]);
        let need = self.nodes.iter().map(|node| node.heartbeat_need()).min();
        if let Some(HeartbeatNeed::Within(watchdog)) = need.filter(|_| now >= self.next_heartbeat) {
            self.next_heartbeat = now + host_heartbeat(watchdog);
            send_heartbeat(sink, self.host_node);
        }
        self.nodes.iter_mut().for_each(|node| node.cycle(now, cycle, demands, sink));
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        self.nodes.iter_mut().for_each(|node| node.receive(now, traffic, sink));
    }

    fn close(&mut self, now: Time, sink: &mut dyn Sink) {
        self.nodes.iter_mut().for_each(|node| node.close(now, sink));
    }
}
