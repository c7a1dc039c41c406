//! The host's side of one node, whatever its profile: start-up, supervision and process data.

use super::codes::Emergency;
use super::pdo::{Direction, Pdos};
use super::profile::{Connection, DeviceProfile};
use super::sdo::{self, Client};
use super::setup::Round;
use super::{DEVICE_TYPE, ERROR_REGISTER, NodeSettings, Object, VENDOR, id, nmt, send};
use crate::protocol::dictionary::ObjectAccess;
use crate::protocol::health::Health;
use crate::protocol::latch::Latch;
use crate::protocol::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId};
use crate::text::{ShortString, short};
use crate::traffic::{CanFrame, Traffic};

/// Objects that every node has.
const FENCES: [Object; 3] = [DEVICE_TYPE, ERROR_REGISTER, VENDOR];
/// A node that has been silent for this long is configured again by a reset.
const SILENCE: Time = Time::from_millis(50);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Setup(Round),
    Failed,
    Running { since: Time, samples: u64 },
}

pub struct Node<P> {
    profile: P,
    connection: Connection,
    phase: Phase,
    cycle: Time,
    latch: Latch,
    last_sample: Option<CanFrame>,
    last_heard: Time,
    was_resetting: bool,
}

impl<P: DeviceProfile> Node<P> {
    pub fn new(device: DeviceId, settings: &NodeSettings, profile: P, cycle: Time) -> Self {
        let (sdo, health) = (Client::new(settings.id, settings.timeout), Health::new(device));
        Self {
            profile,
            connection: Connection { settings: settings.clone(), sdo, health, pdos: Pdos::new() },
            phase: Phase::New,
            cycle,
            latch: Latch::new(cycle),
            last_sample: None,
            last_heard: Time::ZERO,
            was_resetting: false,
        }
    }

    fn command(&self, command: u8, sink: &mut dyn Sink) {
        send(sink, id::NMT, &[command, self.connection.settings.id]);
    }

    fn connect(&mut self, sink: &mut dyn Sink) {
        self.connection.health.reconnect();
        self.connection.sdo.forget();
        self.connection.health.waiting(
            "connecting",
            short!("no answer yet from node {}", self.connection.settings.id),
            sink,
        );
        self.command(nmt::ENTER_PRE_OPERATIONAL, sink);
        self.begin(Round::Identify, sink);
    }

    fn begin(&mut self, round: Round, sink: &mut dyn Sink) {
        self.phase = Phase::Setup(round);
        if round == Round::Ask {
            // The first command may have come before the node was there to hear it.
            self.command(nmt::ENTER_PRE_OPERATIONAL, sink);
            self.connection.health.waiting("configuring", short!("being configured"), sink);
        }
        if let Err(cause) = round.begin(&mut self.profile, &mut self.connection, sink) {
            self.fail(cause, sink);
        }
    }

    /// A running node keeps its process data, since it may still hear a stop.
    fn fail(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        self.connection.sdo.cancel();
        if !matches!(self.phase, Phase::Running { .. }) {
            self.phase = Phase::Failed;
        }
        self.connection.health.lose(short!("node {} {cause}", self.connection.settings.id), sink);
    }

    fn advance(&mut self, now: Time, sink: &mut dyn Sink) {
        while let (Phase::Setup(round), true) = (self.phase, self.connection.sdo.is_idle()) {
            match round.next() {
                Some(next) => self.begin(next, sink),
                None => {
                    self.profile.start(sink);
                    self.command(nmt::START, sink);
                    self.latch.clear();
                    self.phase = Phase::Running { since: now, samples: 0 };
                }
            }
        }
        match self.connection.sdo.poll(now, sink) {
            Ok(()) => {}
            Err(_) if self.phase == Phase::Setup(Round::Identify) => {
                self.fail(short!("does not answer: check its power, wiring, termination, bit rate and node id"), sink);
            }
            Err(object) => self.fail(short!("stopped answering, at {object}"), sink),
        }
    }

    fn heartbeat(&mut self, state: u8, sink: &mut dyn Sink) {
        match (self.phase, state) {
            (Phase::Setup(_), nmt::BOOT_UP) => self.connect(sink),
            (Phase::Running { .. }, nmt::BOOT_UP) => {
                self.fail(short!("restarted and lost its settings, and perhaps its position: check its supply"), sink);
            }
            // A heartbeat from before the start can arrive behind the first PDOs, which outrank it.
            (Phase::Running { samples: 3.., .. }, nmt::STOPPED | nmt::PRE_OPERATIONAL) => {
                self.fail(short!("left the operational state (heartbeat {state:02X})"), sink);
            }
            _ => {}
        }
    }

    fn sdo_reply(&mut self, now: Time, data: &[u8], sink: &mut dyn Sink) {
        let Some(reply) = sdo::fields(data) else {
            return self.connection.health.error("an SDO reply of the wrong length", sink);
        };
        if reply.1 == self.latch.question(&FENCES) {
            self.latch.fence_answered(now);
        }
        match self.connection.sdo.receive(reply) {
            Ok(()) => self.advance(now, sink),
            Err(cause) => self.fail(cause, sink),
        }
    }

    fn process_data(&mut self, now: Time, frame: CanFrame, sink: &mut dyn Sink) {
        let Phase::Running { samples, .. } = &mut self.phase else { return };
        let mut transmitted = self.connection.pdos.iter().filter(|pdo| pdo.slot.direction == Direction::Transmit);
        let Some(pdo) = transmitted.find(|pdo| pdo.id == frame.id) else { return };
        let Some(values) = pdo.unpack(&frame) else {
            return self.connection.health.error("a PDO that is too short", sink);
        };
        if !pdo.mapping().contains(&P::POSITION) {
            return values.for_each(|(object, value)| self.profile.input(object, value));
        }
        // A duplicate arrives just after its original. A cycle later, an equal count may be a true one at a turning point.
        let is_early = now < self.last_heard + self.cycle / 2;
        if is_early && self.profile.is_moving() && self.last_sample.take() == Some(frame) {
            return;
        }
        let Some(stamp) = self.latch.replied(now) else { return };
        values.for_each(|(object, value)| self.profile.input(object, value));
        *samples += 1;
        (self.last_sample, self.last_heard) = (Some(frame), now);
        self.profile.sampled(stamp, &mut self.connection, sink);
        if self.connection.sdo.is_idle() && self.latch.wants_fence(now) {
            self.connection.sdo.read_now(self.latch.question(&FENCES), sink);
        }
    }

    fn needs_connecting(&self, now: Time) -> bool {
        self.connection.health.is_lost()
            || matches!(self.phase, Phase::Running { .. }) && now > self.last_heard + SILENCE
    }
}

impl<P: DeviceProfile> BusMaster for Node<P> {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        let resetting = demands.contains(&Demand::Reset);
        let reset = !std::mem::replace(&mut self.was_resetting, resetting) && resetting;
        if reset {
            self.profile.reset();
        }
        if self.phase == Phase::New || reset && self.needs_connecting(now) {
            self.connect(sink);
        }
        if let Phase::Running { since, samples } = self.phase {
            if samples == 0 && now > since + self.connection.settings.timeout {
                self.fail(short!("sends no PDO on SYNC: check that it supports synchronous transmission"), sink);
            }
            self.latch.requested(now, cycle);
            self.profile.cycle(now, cycle, demands, &mut self.connection, sink);
            for pdo in self.connection.pdos.iter().filter(|pdo| pdo.slot.direction == Direction::Receive) {
                sink.send(Traffic::Frame(pdo.pack(|object| self.profile.output(object).unwrap_or(0))));
            }
        }
        self.advance(now, sink);
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Frame(frame) = traffic else { return };
        match (frame.id.wrapping_sub(self.connection.settings.id.into()), frame.data()) {
            (id::HEARTBEAT, &[state]) => self.heartbeat(state & 0x7F, sink),
            (id::SDO_REPLY, data) => self.sdo_reply(now, data, sink),
            (id::EMERGENCY, &[low, high, ..]) => {
                self.profile.emergency(Emergency(u16::from_le_bytes([low, high])), &mut self.connection, sink);
            }
            _ => self.process_data(now, frame, sink),
        }
    }

    fn close(&mut self, _now: Time, sink: &mut dyn Sink) {
        if self.phase != Phase::New && self.profile.close(&mut self.connection, sink) {
            self.command(nmt::ENTER_PRE_OPERATIONAL, sink);
        }
    }
}
