//! What every emulated CANopen node does: NMT, heartbeats, an SDO server and PDOs.

mod sdo_server;

use arrayvec::ArrayVec;

use super::application::{Application, Cause};
use super::dictionary::{Access, Dictionary};
use super::variant::Build;
use crate::protocol::Time;
use crate::protocol::canopen::channel::Channel;
use crate::protocol::canopen::codes::Emergency;
use crate::protocol::canopen::pdo::{Direction, Pdo};
use crate::protocol::canopen::*;
use crate::protocol::counter::Range;
use crate::protocol::dictionary::NumberType;
use crate::signal::device::DeviceId;
use crate::traffic::{CanFrame, Traffic};
use crate::twin::devices::{DeviceFault, EmulatedBus, Out, Physics};

const BOOT_TIME: Time = Time::from_millis(20);
const LAST_SYNCHRONOUS: u32 = 240;

struct Active {
    pdo: Pdo,
    transmission: u32,
    /// Received and waiting for the SYNC, or last sent on an event.
    frame: Option<CanFrame>,
}

pub struct Node<A> {
    device: DeviceId,
    id: u8,
    application: A,
    channels: Vec<Channel>,
    objects: Dictionary,
    factory: Dictionary,
    state: u8,
    pdos: ArrayVec<Active, 8>,
    syncs: u32,
    /// While the node boots, this is the end of that.
    next_heartbeat: Option<Time>,
    watchdog: Option<Time>,
    pdo_deadline: Option<Time>,
    /// This bit of a reply to guarding changes each time.
    toggle: u8,
    /// The bytes of the name that a segmented read has fetched.
    upload: Option<usize>,
    silent: bool,
    ignores_commands: bool,
}

impl<A: Application> Node<A> {
    pub fn new(device: DeviceId, build: &Build, objects: Dictionary, application: A) -> Self {
        Self {
            device,
            id: build.node.id,
            channels: build.channels.to_vec(),
            application,
            factory: objects.clone(),
            objects,
            state: nmt::PRE_OPERATIONAL,
            pdos: ArrayVec::new(),
            syncs: 0,
            next_heartbeat: None,
            watchdog: None,
            upload: None,
            silent: false,
            ignores_commands: false,
            pdo_deadline: None,
            toggle: 0,
        }
    }

    fn send(&self, base: u32, data: &[u8], send: Out) {
        if !self.silent {
            send(Traffic::Frame(CanFrame::new(base + u32::from(self.id), data)));
        }
    }

    fn run(&mut self, now: Time, cause: Cause, physics: &mut dyn Physics, send: Out) {
        if let Some(code) = self.application.run(now, cause, &mut self.objects, physics) {
            self.objects.put(ERROR_REGISTER, (code != Emergency::CLEARED).into());
            self.emergency(code, send);
        }
        let on_event = |active: &&mut Active| {
            active.pdo.slot.direction == Direction::Transmit && active.transmission > LAST_SYNCHRONOUS
        };
        for active in self.pdos.iter_mut().filter(on_event) {
            let frame = active.pdo.pack(|object| self.objects.get(object));
            if active.frame.replace(frame) != Some(frame) && !self.silent {
                send(Traffic::Frame(frame));
            }
        }
    }

    /// The application's own measurements outrank those of the rig's sensors.
    fn measure(&mut self, physics: &mut dyn Physics) {
        for Channel { sensor, object, number, range } in &self.channels {
            let raw = physics.read(*sensor);
            let ends = Range::new(1 << (8 * number.size()), matches!(number, NumberType::Signed { .. }));
            let bits = match (number, range) {
                (NumberType::Float, _) => (raw as f32).to_bits(),
                (_, Some(range)) => Range::new(range.modulus, ends.lowest < 0).wrap(raw.round() as i64) as u32,
                (_, None) => (raw.round() as i64).clamp(ends.lowest, ends.lowest + ends.modulus - 1) as u32,
            };
            if self.objects.entry(*object).is_ok_and(|(_, access)| access == Access::Measured) {
                self.objects.put(*object, bits);
            }
        }
        self.application.measure(&mut self.objects, physics);
    }

    fn emergency(&self, code: Emergency, send: Out) {
        let [low, high] = code.0.to_le_bytes();
        self.send(id::EMERGENCY, &[low, high, self.objects.get(ERROR_REGISTER) as u8, 0, 0, 0, 0, 0], send);
    }

    fn load_pdos(&mut self) {
        self.pdo_deadline = None;
        let active = self.objects.pdos().filter(|_| self.state == nmt::OPERATIONAL);
        self.pdos = active.map(|(pdo, transmission)| Active { pdo, transmission, frame: None }).collect();
    }

    fn enter(&mut self, now: Time, state: u8, physics: &mut dyn Physics, send: Out) {
        let before = std::mem::replace(&mut self.state, state);
        if before != state {
            self.load_pdos();
            self.measure(physics);
            self.run(now, if before == nmt::OPERATIONAL { Cause::Halted } else { Cause::Written }, physics, send);
        }
    }

    fn reboot(&mut self, now: Time, whole: bool, physics: &mut dyn Physics, send: Out) {
        self.objects.restore(&self.factory, |object| !whole && object.index >= 0x2000);
        if whole {
            self.application.run(now, Cause::PowerOn, &mut self.objects, physics);
        }
        self.enter(now, nmt::BOOT_UP, physics, send);
        self.next_heartbeat = Some(now + BOOT_TIME);
        self.watchdog = None;
        self.upload = None;
    }

    fn command(&mut self, now: Time, command: u8, physics: &mut dyn Physics, send: Out) {
        match command {
            nmt::START => self.enter(now, nmt::OPERATIONAL, physics, send),
            nmt::STOP => self.enter(now, nmt::STOPPED, physics, send),
            nmt::ENTER_PRE_OPERATIONAL => self.enter(now, nmt::PRE_OPERATIONAL, physics, send),
            nmt::RESET_NODE | nmt::RESET_COMMUNICATION => self.reboot(now, command == nmt::RESET_NODE, physics, send),
            _ => {}
        }
    }

    fn schedule_heartbeat(&mut self, now: Time) {
        let period = self.objects.get(PRODUCER_HEARTBEAT);
        self.next_heartbeat = (period != 0).then(|| now + Time::from_millis(period.into()));
    }

    fn sync(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        self.syncs = self.syncs.wrapping_add(1);
        self.measure(physics);
        for active in self.pdos.iter_mut().filter(|active| active.pdo.slot.direction == Direction::Receive) {
            let values = active.frame.take().and_then(|frame| active.pdo.unpack(&frame));
            values.into_iter().flatten().for_each(|(object, value)| self.objects.put(object, value));
        }
        self.run(now, Cause::Sync, physics, send);
        for Active { pdo, transmission, .. } in &self.pdos {
            let due = *transmission <= LAST_SYNCHRONOUS && self.syncs.is_multiple_of((*transmission).max(1));
            if pdo.slot.direction == Direction::Transmit && due {
                send(Traffic::Frame(pdo.pack(|object| self.objects.get(object))));
            }
        }
    }

    fn process_data(&mut self, now: Time, frame: CanFrame, physics: &mut dyn Physics, send: Out) {
        let addressed =
            |active: &&mut Active| active.pdo.slot.direction == Direction::Receive && active.pdo.id == frame.id;
        let Some(active) = self.pdos.iter_mut().find(addressed) else { return };
        let Some(values) = active.pdo.unpack(&frame) else { return self.emergency(Emergency::PDO_TOO_SHORT, send) };
        let timer = Some(self.objects.get(active.pdo.slot.parameter(5))).filter(|time| *time != 0);
        let timeout =
            timer.map(|time| Time::from_millis(time.into())).into_iter().chain(self.application.pdo_timeout()).min();
        self.pdo_deadline = timeout.map(|timeout| now + timeout).or(self.pdo_deadline);
        if self.ignores_commands {
            return;
        }
        if active.transmission <= LAST_SYNCHRONOUS {
            active.frame = Some(frame);
        } else {
            values.for_each(|(object, value)| self.objects.put(object, value));
            self.run(now, Cause::Written, physics, send);
        }
    }

    /// A node that sends a heartbeat ignores guarding.
    fn guarded(&mut self, now: Time, send: Out) {
        if self.objects.get(PRODUCER_HEARTBEAT) != 0 || !self.objects.has(GUARD_TIME) {
            return;
        }
        self.send(id::HEARTBEAT, &[self.state | self.toggle], send);
        self.toggle ^= 0x80;
        let life_time = u64::from(self.objects.get(GUARD_TIME)) * u64::from(self.objects.get(LIFE_TIME_FACTOR));
        self.watchdog = (life_time != 0).then(|| now + Time::from_millis(life_time));
    }

    /// The node leaves the operational state without telling its application, which goes on as it was.
    fn fall_to(&mut self, state: u8) {
        if self.state == nmt::OPERATIONAL {
            self.state = state;
            self.load_pdos();
        }
    }

    fn heartbeat(&mut self, now: Time, from: u32) {
        let watched = self.objects.get(CONSUMER_HEARTBEAT);
        if watched >> 16 == from && watched & 0xFFFF != 0 {
            self.watchdog = Some(now + Time::from_millis((watched & 0xFFFF).into()));
        }
    }
}

impl<A: Application> EmulatedBus for Node<A> {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let Traffic::Frame(frame @ CanFrame { extended: false, .. }) = traffic else { return };
        match (frame.id, frame.data()) {
            _ if self.silent || self.state == nmt::BOOT_UP => {}
            (to, _) if frame.remote && to == id::HEARTBEAT + u32::from(self.id) => self.guarded(now, send),
            _ if frame.remote => {}
            (id::NMT, &[command, node]) if node == 0 || node == self.id => self.command(now, command, physics, send),
            (0x701..=0x77F, [_]) => self.heartbeat(now, frame.id - id::HEARTBEAT),
            _ if self.state == nmt::STOPPED => {}
            (id::SYNC, _) if self.state == nmt::OPERATIONAL => self.sync(now, physics, send),
            (to, data) if to == id::SDO_REQUEST + u32::from(self.id) => self.serve(now, data, physics, send),
            _ => self.process_data(now, frame, physics, send),
        }
    }

    fn deadline(&self) -> Option<Time> {
        [self.next_heartbeat, self.watchdog, self.pdo_deadline, self.application.deadline()].into_iter().flatten().min()
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        let due = |deadline: Option<Time>| deadline.is_some_and(|deadline| deadline <= now);
        if due(self.next_heartbeat) {
            self.send(id::HEARTBEAT, &[self.state], send);
            if self.state == nmt::BOOT_UP {
                self.state = nmt::PRE_OPERATIONAL;
            }
            self.schedule_heartbeat(now);
        }
        if due(self.watchdog) {
            self.watchdog = None;
            self.run(now, Cause::HeartbeatLost, physics, send);
        }
        if due(self.pdo_deadline) {
            self.pdo_deadline = None;
            self.run(now, Cause::PdoLate, physics, send);
        }
        if due(self.application.deadline()) {
            self.run(now, Cause::Timer, physics, send);
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, physics: &mut dyn Physics, send: Out) {
        match fault {
            _ if device != self.device
                && !self.channels.iter().any(|channel| device == DeviceId::Sensor(channel.sensor)) => {}
            DeviceFault::Reboot => self.reboot(now, true, physics, send),
            DeviceFault::Trip => self.run(now, Cause::Trip, physics, send),
            DeviceFault::Silent(silent) => self.silent = silent,
            DeviceFault::PreOperational => self.fall_to(nmt::PRE_OPERATIONAL),
            DeviceFault::Stopped => self.fall_to(nmt::STOPPED),
            DeviceFault::IgnoresCommands(ignores) => self.ignores_commands = ignores,
        }
    }
}
