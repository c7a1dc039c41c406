//! The host's side of one node, whatever its profile: start-up, supervision and process data.

use super::channel::{Channel, Channels};
use super::codes::Emergency;
use super::network::{HeartbeatNeed, NetworkNode};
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
use crate::signal::sample::Window;
use crate::text::{ShortString, short};
use crate::traffic::{CanFrame, Traffic};

/// Objects that every node has.
const FENCES: [Object; 3] = [DEVICE_TYPE, ERROR_REGISTER, VENDOR];
/// A node that has been silent for this long is configured again by a reset.
const SILENCE: Time = Time::from_millis(50);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    /// The transfers of `round` are under way.
    Setup {
        round: Round,
        next: Option<Round>,
    },
    Failed,
    Running {
        since: Time,
        samples: u64,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Clue {
    /// Another device has sent a frame with this id.
    OtherFrame(u32),
    /// The node has sent its heartbeat, with this state.
    Heartbeat(u8),
    ShortPdo {
        id: u32,
        bytes: usize,
        mapped: usize,
    },
}

pub struct Node<P> {
    profile: P,
    connection: Connection,
    phase: Phase,
    cycle: Time,
    channels: Channels,
    last_sample: Option<CanFrame>,
    /// The last sample was asked for at this time, in seconds.
    last_asked: Option<f64>,
    last_heard: Time,
    was_resetting: bool,
    /// This arrived since the start-up began, and was of no use. It tells why a node seems silent.
    clue: Option<Clue>,
}

impl<P: DeviceProfile> Node<P> {
    pub fn new(device: DeviceId, settings: &NodeSettings, profile: P, channels: &[Channel], cycle: Time) -> Self {
        let standard_size = (!settings.format_1).then_some(P::standard_size as fn(Object) -> Option<u8>);
        let connection = Connection {
            settings: settings.clone(),
            sdo: Client::new(settings.id, settings.timeout, standard_size),
            health: Health::new(device),
            pdos: Pdos::new(),
            latch: Latch::new(cycle),
        };
        Self {
            profile,
            connection,
            phase: Phase::New,
            cycle,
            channels: Channels::new(channels),
            last_sample: None,
            last_asked: None,
            last_heard: Time::ZERO,
            was_resetting: false,
            clue: None,
        }
    }

    fn command(&self, command: u8, sink: &mut dyn Sink) {
        send(sink, id::NMT, &[command, self.connection.settings.id]);
    }

    fn connect(&mut self, sink: &mut dyn Sink) {
        self.connection.health.reconnect();
        self.connection.sdo.forget();
        self.clue = None;
        self.channels.wait(self.connection.settings.id, sink);
        self.connection.health.waiting(
            "connecting",
            short!("no answer yet from node {}", self.connection.settings.id),
            sink,
        );
        self.command(nmt::ENTER_PRE_OPERATIONAL, sink);
        self.begin(Round::Identify, sink);
    }

    fn begin(&mut self, round: Round, sink: &mut dyn Sink) {
        if round == Round::Ask {
            // The first command may have come before the node was there to hear it.
            self.command(nmt::ENTER_PRE_OPERATIONAL, sink);
            self.connection.health.waiting("configuring", short!("being configured"), sink);
        }
        match round.begin(&mut self.profile, self.channels.mapped(), &mut self.connection, sink) {
            Ok(next) => self.phase = Phase::Setup { round, next },
            Err(cause) => {
                self.phase = Phase::Failed;
                self.fail(cause, sink);
            }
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
        while let (Phase::Setup { next, .. }, true) = (self.phase, self.connection.sdo.is_idle()) {
            match next {
                Some(next) => self.begin(next, sink),
                None => {
                    self.profile.start(&self.connection, sink);
                    self.command(nmt::START, sink);
                    self.connection.latch.clear();
                    self.phase = Phase::Running { since: now, samples: 0 };
                }
            }
        }
        match self.connection.sdo.poll(now, sink) {
            Ok(()) => {}
            Err(_) if matches!(self.phase, Phase::Setup { round: Round::Identify, .. }) => {
                let cause = match self.clue {
                    Some(Clue::Heartbeat(state)) => short!(
                        "sends its heartbeat ({state:02X}) but does not answer SDOs: check that the adapter may send, and that no other master uses it"
                    ),
                    Some(Clue::OtherFrame(id)) => short!(
                        "does not answer, though frames arrive (such as {id:03X}, by its id from node {}): check `node`, and its power",
                        id & 0x7F
                    ),
                    _ => short!("does not answer: check its power, wiring, termination, bit rate and node id"),
                };
                self.fail(cause, sink);
            }
            Err(object) => self.fail(short!("stopped answering, at {object}"), sink),
        }
    }

    fn heartbeat(&mut self, state: u8, sink: &mut dyn Sink) {
        if !matches!(self.phase, Phase::Running { .. }) {
            self.clue = Some(Clue::Heartbeat(state));
        }
        match (self.phase, state) {
            (Phase::Setup { .. }, nmt::BOOT_UP) => self.connect(sink),
            (Phase::Running { .. }, nmt::BOOT_UP) => {
                self.fail(short!("restarted and lost its settings, and perhaps its position: check its supply"), sink);
            }
            // A heartbeat from before the start can arrive behind the first PDOs, which outrank it.
            (Phase::Running { samples: 3.., .. }, nmt::STOPPED | nmt::PRE_OPERATIONAL) => {
                let name = if state == nmt::STOPPED { "stopped" } else { "pre-operational" };
                self.fail(
                    short!(
                        "left the operational state and is {name} (heartbeat {state:02X}), so it ignores set points"
                    ),
                    sink,
                );
                // A stopped node answers no SDO, which a stop now needs.
                if state == nmt::STOPPED && !self.connection.settings.format_1 {
                    self.command(nmt::ENTER_PRE_OPERATIONAL, sink);
                }
            }
            _ => {}
        }
    }

    fn sdo_reply(&mut self, now: Time, data: &[u8], sink: &mut dyn Sink) {
        let Some(reply) = sdo::fields(data) else {
            return self
                .connection
                .health
                .error(format_args!("an SDO reply of {} bytes in place of 8: {data:02X?}", data.len()), sink);
        };
        if reply.1 == self.connection.latch.question(&FENCES) {
            self.connection.latch.fence_answered(now);
        }
        if matches!(self.phase, Phase::Running { .. }) {
            self.profile.sdo_reply(now, reply, &mut self.connection, sink);
        }
        match self.connection.sdo.receive(reply) {
            Ok(()) => self.advance(now, sink),
            Err(cause) => self.fail(cause, sink),
        }
    }

    fn process_data(&mut self, now: Time, frame: CanFrame, sink: &mut dyn Sink) {
        let Phase::Running { samples, .. } = &mut self.phase else {
            // An id of a heartbeat is the highest, and names its node best.
            return self.clue = self.clue.max(Some(Clue::OtherFrame(frame.id)));
        };
        let mut transmitted = self.connection.pdos.iter().filter(|pdo| pdo.slot.direction == Direction::Transmit);
        let Some(pdo) = transmitted.find(|pdo| pdo.id == frame.id) else { return };
        let Some(values) = pdo.unpack(&frame) else {
            let (got, mapped) = (frame.data().len(), super::pdo::bytes(pdo.mapping()));
            let cause = short!(
                "a PDO that is too short: {got} bytes came on {:03X}, and {mapped} are mapped; has another node this id?",
                frame.id
            );
            self.clue = Some(Clue::ShortPdo { id: frame.id, bytes: got, mapped });
            return self.connection.health.error(cause, sink);
        };
        let dating = self.profile.dating().or(self.channels.mapped().first().copied());
        if !dating.is_some_and(|dating| pdo.mapping().contains(&dating)) {
            // The SYNC that latched these values came no earlier than that of the last sample.
            let window = self.last_asked.map(|from| Window { from, to: now.as_secs_f64(), latched: false });
            return values.for_each(|(object, value)| {
                self.profile.input(object, value);
                window.into_iter().for_each(|window| self.channels.input(object, value, window, sink));
            });
        }
        // A duplicate arrives just after its original. A cycle later, an equal count may be a true one at a turning point.
        let is_early = now < self.last_heard + self.cycle / 2;
        if is_early && self.profile.is_moving() && self.last_sample.take() == Some(frame) {
            return;
        }
        let Some(stamp) = self.connection.latch.replied(now) else { return };
        for (object, value) in values {
            self.profile.input(object, value);
            self.channels.input(object, value, stamp.window, sink);
        }
        self.last_asked = Some(stamp.window.from);
        *samples += 1;
        self.last_sample = Some(frame);
        self.last_heard = now;
        self.profile.sampled(stamp, &mut self.connection, sink);
        if self.connection.sdo.is_idle() && self.connection.latch.wants_fence(now) {
            self.connection.sdo.read_now(self.connection.latch.question(&FENCES), sink);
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
                let cause = match self.clue {
                    Some(Clue::ShortPdo { id, bytes, mapped }) => short!(
                        "sends {bytes} bytes in PDO {id:03X}, where {mapped} are mapped: if it ignores a new mapping, set `pdo = \"fixed\"`"
                    ),
                    _ => short!("sends no PDO on SYNC: check that it supports synchronous transmission"),
                };
                self.fail(cause, sink);
            }
            self.connection.latch.requested(now, cycle);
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

impl<P: DeviceProfile> NetworkNode for Node<P> {
    fn heartbeat_need(&self) -> HeartbeatNeed {
        self.profile.heartbeat_need()
    }
}
