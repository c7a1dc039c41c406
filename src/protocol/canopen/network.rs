//! Our own node on a CANopen network. It sends SYNC, and the heartbeat that feeds the drives' watchdogs.

use super::{host_heartbeat, id, send, send_heartbeat};
use crate::protocol::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, is_stall};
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
    /// The control cycle. It is `None` for a trace of format 1, in which SYNC always comes first.
    cycle: Option<Time>,
    last_cycle: Option<Time>,
}

impl Network {
    pub fn new(host_node: u8, nodes: Vec<Box<dyn NetworkNode>>, cycle: Option<Time>) -> Self {
        Self { host_node, nodes, next_heartbeat: Time::ZERO, cycle, last_cycle: None }
    }

    /// A drive that has come to a stand during a stall of the loop still holds a set point from before it. If it is
    /// now to stay where it is, that set point must be replaced before a SYNC makes it jump there.
    fn replaces_stale_set_point(&mut self, now: Time, demands: &[Demand]) -> bool {
        let gap = now.saturating_sub(self.last_cycle.replace(now).unwrap_or(now));
        self.cycle.is_some_and(|cycle| is_stall(gap.as_secs_f64(), cycle.as_secs_f64()))
            && demands.iter().any(|demand| matches!(demand, Demand::Follow(point) if point.speed == 0.0))
    }
}

impl BusMaster for Network {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        let set_points_first = self.replaces_stale_set_point(now, demands);
        if set_points_first {
            self.nodes.iter_mut().for_each(|node| node.cycle(now, cycle, demands, sink));
        }
        send(sink, id::SYNC, &[]);
        let need = self.nodes.iter().map(|node| node.heartbeat_need()).min();
        if let Some(HeartbeatNeed::Within(watchdog)) = need.filter(|_| now >= self.next_heartbeat) {
            self.next_heartbeat = now + host_heartbeat(watchdog);
            send_heartbeat(sink, self.host_node);
        }
        if !set_points_first {
            self.nodes.iter_mut().for_each(|node| node.cycle(now, cycle, demands, sink));
        }
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        self.nodes.iter_mut().for_each(|node| node.receive(now, traffic, sink));
    }

    fn close(&mut self, now: Time, sink: &mut dyn Sink) {
        self.nodes.iter_mut().for_each(|node| node.close(now, sink));
    }
}
