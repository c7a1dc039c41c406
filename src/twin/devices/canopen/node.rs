//! What every emulated CANopen node does: NMT, heartbeats, an SDO server and PDOs.

use arrayvec::ArrayVec;

use super::dictionary::{Access, Dictionary};
use crate::protocol::Time;
use crate::protocol::canopen::codes::{Abort, Emergency};
use crate::protocol::canopen::pdo::{Direction, Pdo};
use crate::protocol::canopen::*;
use crate::signal::device::DeviceId;
use crate::traffic::{CanFrame, Traffic};
use crate::twin::devices::{DeviceFault, EmulatedBus, Out, Physics};

const BOOT_TIME: Time = Time::from_millis(20);
const LAST_SYNCHRONOUS: u32 = 240;

/// Why a device's application runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    Sync,
    /// An SDO or an event-driven PDO wrote to the dictionary.
    Written,
    Timer,
    HeartbeatLost,
    /// The node has left the operational state.
    Halted,
    Trip,
    PowerOn,
}

pub trait Application: Send {
    const NAME: &str;

    /// Refuses a value that the device cannot take.
    fn admit(&self, _setting: Setting) -> Result<(), Abort> {
        Ok(())
    }

    /// Brings the measured objects up to date.
    fn measure(&mut self, objects: &mut Dictionary, physics: &mut dyn Physics);

    fn run(
        &mut self,
        now: Time,
        cause: Cause,
        objects: &mut Dictionary,
        physics: &mut dyn Physics,
    ) -> Option<Emergency>;

    /// When it wants to run with `Cause::Timer`.
    fn deadline(&self) -> Option<Time> {
        None
    }
}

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
    objects: Dictionary,
    factory: Dictionary,
    state: u8,
    pdos: ArrayVec<Active, 8>,
    syncs: u32,
    /// Or the end of booting.
    next_heartbeat: Option<Time>,
    watchdog: Option<Time>,
    /// The bytes of the name that a segmented read has fetched.
    upload: Option<usize>,
    silent: bool,
}

impl<A: Application> Node<A> {
    pub fn new(
        device: DeviceId,
        settings: &NodeSettings,
        device_type: u32,
        mut objects: Dictionary,
        application: A,
    ) -> Self {
        for constant in [DEVICE_TYPE.set(4, device_type), ERROR_REGISTER.set(1, 0), VENDOR.set(4, 0)] {
            objects.define(constant, Access::Constant);
        }
        for setting in [SYNC_PERIOD.set(4, 0), CONSUMER_HEARTBEAT.set(4, 0), PRODUCER_HEARTBEAT.set(2, 0)] {
            objects.define(setting, Access::Setting);
        }
        // The rig's start-up objects are the vendor's own; they are stored, and have no effect.
        for setting in &settings.startup {
            if objects.entry(setting.object).is_err() {
                objects.define(Setting { value: 0, ..*setting }, Access::Setting);
            }
        }
        Self {
            device,
            id: settings.id,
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

    fn emergency(&self, code: Emergency, send: Out) {
        let [low, high] = code.0.to_le_bytes();
        self.send(id::EMERGENCY, &[low, high, self.objects.get(ERROR_REGISTER) as u8, 0, 0, 0, 0, 0], send);
    }

    fn load_pdos(&mut self) {
        let active = self.objects.pdos().filter(|_| self.state == nmt::OPERATIONAL);
        self.pdos = active.map(|(pdo, transmission)| Active { pdo, transmission, frame: None }).collect();
    }

    fn enter(&mut self, now: Time, state: u8, physics: &mut dyn Physics, send: Out) {
        let before = std::mem::replace(&mut self.state, state);
        if before != state {
            self.load_pdos();
            self.application.measure(&mut self.objects, physics);
            self.run(now, if before == nmt::OPERATIONAL { Cause::Halted } else { Cause::Written }, physics, send);
        }
    }

    fn reboot(&mut self, now: Time, whole: bool, physics: &mut dyn Physics, send: Out) {
        self.objects.restore(&self.factory, |object| !whole && object.index >= 0x2000);
        if whole {
            self.application.run(now, Cause::PowerOn, &mut self.objects, physics);
        }
        self.enter(now, nmt::BOOT_UP, physics, send);
        (self.next_heartbeat, self.watchdog, self.upload) = (Some(now + BOOT_TIME), None, None);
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

    fn write(&mut self, now: Time, object: Object, size: Option<u8>, value: u32) -> Result<[u8; 8], Abort> {
        let setting = self.objects.admit(object, size, value)?;
        self.application.admit(setting)?;
        self.objects.put(object, setting.value);
        match object {
            PRODUCER_HEARTBEAT => self.schedule_heartbeat(now),
            CONSUMER_HEARTBEAT => self.watchdog = None,
            Object { index: 0x1400..0x1C00, .. } => self.load_pdos(),
            _ => {}
        }
        Ok(sdo::message(sdo::WRITTEN, object, 0))
    }

    fn segment(&mut self, command: u8) -> Result<[u8; 8], Abort> {
        let (done, toggle) = (self.upload.take().ok_or(Abort::COMMAND)?, command & 0x10);
        if (done / 7 % 2 == 1) != (toggle != 0) {
            return Err(Abort::TOGGLE);
        }
        let rest = &A::NAME.as_bytes()[done..];
        let length = rest.len().min(7);
        self.upload = (rest.len() > 7).then_some(done + 7);
        let mut reply = [toggle | (7 - length as u8) << 1 | u8::from(self.upload.is_none()), 0, 0, 0, 0, 0, 0, 0];
        reply[1..=length].copy_from_slice(&rest[..length]);
        Ok(reply)
    }

    fn serve(&mut self, now: Time, data: &[u8], physics: &mut dyn Physics, send: Out) {
        let Some((command, object, value)) = sdo::fields(data) else { return };
        let reply = match command {
            sdo::ABORT => return self.upload = None,
            sdo::READ if object == DEVICE_NAME => {
                self.upload = Some(0);
                Ok(sdo::message(0x41, object, A::NAME.len() as u32))
            }
            sdo::READ => {
                if object.index >= 0x6000 {
                    self.application.measure(&mut self.objects, physics);
                }
                let entry = self.objects.entry(object);
                entry.map(|(found, _)| sdo::message(sdo::READ | sdo::expedited(found.size), object, found.value))
            }
            0x60 | 0x70 => self.segment(command),
            0x22..=0x2F if command & 2 != 0 => self.write(now, object, sdo::size_in(command), value),
            _ => Err(Abort::COMMAND),
        };
        self.send(id::SDO_REPLY, &reply.unwrap_or_else(|abort| sdo::message(sdo::ABORT, object, abort.0)), send);
        if command >> 5 == 1 && reply.is_ok() {
            self.run(now, Cause::Written, physics, send);
        }
    }

    fn sync(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        self.syncs = self.syncs.wrapping_add(1);
        self.application.measure(&mut self.objects, physics);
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
        if active.transmission <= LAST_SYNCHRONOUS {
            active.frame = Some(frame);
        } else {
            values.for_each(|(object, value)| self.objects.put(object, value));
            self.run(now, Cause::Written, physics, send);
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
        let Traffic::Frame(frame @ CanFrame { extended: false, remote: false, .. }) = traffic else { return };
        match (frame.id, frame.data()) {
            _ if self.silent || self.state == nmt::BOOT_UP => {}
            (id::NMT, &[command, node]) if node == 0 || node == self.id => self.command(now, command, physics, send),
            (0x701..=0x77F, [_]) => self.heartbeat(now, frame.id - id::HEARTBEAT),
            _ if self.state == nmt::STOPPED => {}
            (id::SYNC, _) if self.state == nmt::OPERATIONAL => self.sync(now, physics, send),
            (to, data) if to == id::SDO_REQUEST + u32::from(self.id) => self.serve(now, data, physics, send),
            _ => self.process_data(now, frame, physics, send),
        }
    }

    fn deadline(&self) -> Option<Time> {
        [self.next_heartbeat, self.watchdog, self.application.deadline()].into_iter().flatten().min()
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
        if due(self.application.deadline()) {
            self.run(now, Cause::Timer, physics, send);
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, physics: &mut dyn Physics, send: Out) {
        match fault {
            _ if device != self.device => {}
            DeviceFault::Reboot => self.reboot(now, true, physics, send),
            DeviceFault::Trip => self.run(now, Cause::Trip, physics, send),
            DeviceFault::Silent(silent) => self.silent = silent,
            _ => {}
        }
    }
}
