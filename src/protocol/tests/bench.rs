//! One bus of a rig, with ideal motors and a link that a test can disturb.

use std::collections::VecDeque;
use std::path::Path;

use crate::devices::Wiring;
use crate::error::Result;
use crate::protocol::*;
use crate::rig::Rig;
use crate::signal::device::{DeviceId, DriveState, Feedback, SetPoint, Status};
use crate::signal::sample::MAX_DRIVES;
use crate::signal::sample::Reading;
use crate::traffic::CanFrame;
use crate::twin::devices::{DeviceFault, EmulatedBus, Motor, Physics, Servo};

pub const CYCLE: Time = Time::from_millis(1);
const TICK: Time = Time::from_micros(100);

pub const MECHANISM: &str = "format = 1\n[mechanism]\nkind = 'slider-crank'\ncrank = '50 mm'\ncoupler = '150 mm'\n";
pub const CAN: &str = "[bus.can]\nkind = 'socketcan'\nport = 'can0'\nbitrate = '1 Mbit/s'\n";
pub const DRIVE: &str = "[drive.main]\nprotocol = 'cia402'\nbus = 'can'\nnode = 1\ncounts_per_turn = 131072\n\
    rated_torque = '4 Nm'\nlimits = { torque = '10 Nm', speed = '3500 rpm', following_error = '8 deg' }\n";
pub const TCP: &str = "[bus.line]\nkind = 'modbus-tcp'\nport = '127.0.0.1'\n";
pub const SERIAL: &str = "[bus.line]\nkind = 'serial'\nport = 'tty'\nbaud = 115200\n";

macro_rules! odrive {
    ($keys:literal) => {
        concat!("[drive.main]\nfirmware = '0.5'\nlimits = { torque = '1 Nm', speed = '3000 rpm', following_error = '8 deg' }\n", $keys)
    };
}
pub const ODRIVE_CAN: &str = odrive!("protocol = 'odrive-can'\nbus = 'can'\nnode = 0\nwatchdog = '500 ms'\n");
pub const ODRIVE_ASCII: &str = odrive!("protocol = 'odrive-ascii'\nbus = 'line'\n");

macro_rules! sensor {
    ($keys:literal) => {
        concat!("[sensor.s]\nmeasures = 'output'\nscale = '1 um'\n", $keys)
    };
}
pub const ENCODER: &str = sensor!("protocol = 'cia406'\nbus = 'can'\nnode = 2\n");
pub const MODBUS: &str =
    sensor!("protocol = 'modbus'\nbus = 'line'\nunit = 1\nregister = 0\ntype = 'i32'\nrate = '100 Hz'\n");
pub const AMT21: &str = sensor!("protocol = 'amt21'\nbus = 'line'\nbits = 14\nrate = '200 Hz'\n");
pub const LINES: &str = sensor!("protocol = 'ascii'\nbus = 'line'\nrate = '100 Hz'\n");

/// `overrides` are separated by `;`.
pub fn wiring(tables: &[&str], overrides: &str) -> Result<Wiring> {
    let overrides: Vec<_> = overrides.split_terminator(';').map(str::to_owned).collect();
    let rig = Rig::parse(Path::new("test.toml"), &[MECHANISM, &tables.concat()].concat())?;
    Ok(rig.with(&overrides)?.wiring)
}

#[derive(Default)]
pub struct Log {
    pub sent: Vec<Packet>,
    pub reports: Vec<Report>,
}

impl Sink for Log {
    fn send(&mut self, traffic: Traffic<'_>) {
        Packet::each_of(traffic, |packet| self.sent.push(packet));
    }

    fn report(&mut self, report: Report) {
        self.reports.push(report);
    }
}

/// Motors that do just as they are told, and sensors that read `raw + slope * time`.
#[derive(Default)]
pub struct Ideal {
    pub now: Time,
    pub motors: [Motor; MAX_DRIVES],
    pub servos: [Servo; MAX_DRIVES],
    pub raw: [f64; 8],
    pub slope: f64,
    /// Of up to half a count.
    pub noise: Option<fastrand::Rng>,
}

impl Physics for Ideal {
    fn motor(&mut self, axis: usize) -> Motor {
        self.motors[axis]
    }

    fn steer(&mut self, axis: usize, servo: Servo) {
        let Motor { position, speed, .. } = self.motors[axis];
        let (speed, torque) = match servo {
            Servo::Position { target, over, torque } => ((target - position) / over, torque),
            Servo::Velocity { speed, torque } => (speed, torque),
            Servo::Torque(torque) => (speed, torque),
            Servo::Off | Servo::Brake => (0.0, 0.0),
        };
        (self.motors[axis], self.servos[axis]) = (Motor { position, speed, torque }, servo);
    }

    fn read(&mut self, sensor: usize) -> f64 {
        self.raw[sensor]
            + self.slope * self.now.as_secs_f64()
            + self.noise.as_mut().map_or(0.0, |noise| noise.f64() - 0.5)
    }
}

/// What becomes of a packet on its way to the host.
pub type Interference = Box<dyn FnMut(Packet) -> Vec<Packet>>;

pub struct Bench {
    pub master: Box<dyn BusMaster>,
    pub devices: Box<dyn EmulatedBus>,
    pub physics: Ideal,
    pub log: Log,
    pub demands: [Demand; MAX_DRIVES],
    pub cycle: u64,
    pub interference: Interference,
    /// How long a packet takes to the host.
    pub delay: Time,
    /// Nothing reaches the host before this time.
    pub stalled_until: Time,
    /// Cleared to imitate a dead controller.
    pub cyclic: bool,
    delivered: usize,
    to_host: VecDeque<(Time, Packet)>,
}

impl Bench {
    pub fn new(tables: &[&str], overrides: &str) -> Self {
        Self::mismatched(tables, overrides, overrides)
    }

    /// The devices are not as the rig says.
    pub fn mismatched(tables: &[&str], said: &str, real: &str) -> Self {
        let [said, real] = [said, real].map(|set| wiring(tables, set).unwrap_or_else(|error| panic!("{error}")));
        Self::of(&said, real.emulator(0, CYCLE))
    }

    pub fn of(wiring: &Wiring, devices: Box<dyn EmulatedBus>) -> Self {
        Self {
            master: wiring.master(0, CYCLE),
            devices,
            physics: Ideal::default(),
            log: Log::default(),
            demands: Default::default(),
            cycle: 0,
            interference: Box::new(|packet| vec![packet]),
            delay: TICK,
            stalled_until: Time::ZERO,
            cyclic: wiring.is_cyclic(0),
            delivered: 0,
            to_host: VecDeque::new(),
        }
    }

    pub fn now(&self) -> Time {
        self.physics.now
    }

    fn on_devices(&mut self, act: impl FnOnce(&mut dyn EmulatedBus, Time, &mut Ideal, &mut dyn FnMut(Traffic<'_>))) {
        let (now, due) = (self.now(), self.now() + self.delay);
        let mut send = |traffic: Traffic<'_>| {
            Packet::each_of(traffic, |packet| {
                self.to_host.extend((self.interference)(packet).into_iter().map(|packet| (due, packet)))
            });
        };
        act(&mut *self.devices, now, &mut self.physics, &mut send);
    }

    pub fn inject(&mut self, device: DeviceId, fault: DeviceFault) {
        self.on_devices(|devices, now, physics, send| devices.inject(now, device, fault, physics, send));
    }

    pub fn tell_devices(&mut self, traffic: Traffic<'_>) {
        self.on_devices(|devices, now, physics, send| devices.receive(now, traffic, physics, send));
    }

    pub fn tell_host(&mut self, traffic: Traffic<'_>) {
        self.master.receive(self.physics.now, traffic, &mut self.log);
    }

    fn tick(&mut self) {
        let now = self.now();
        while let Some((_, packet)) =
            self.to_host.front().filter(|(due, _)| now >= self.stalled_until.max(*due)).cloned()
        {
            self.to_host.pop_front();
            self.tell_host(packet.traffic());
        }
        if self.master.deadline().is_some_and(|due| due <= now) {
            self.master.wake(now, &mut self.log);
        }
        while let Some(packet) = self.log.sent.get(self.delivered).cloned() {
            self.delivered += 1;
            self.tell_devices(packet.traffic());
        }
        if self.devices.deadline().is_some_and(|due| due <= now) {
            self.on_devices(|devices, now, physics, send| devices.wake(now, physics, send));
        }
        self.physics.now += TICK;
        self.physics.motors.iter_mut().for_each(|motor| motor.position += motor.speed * TICK.as_secs_f64());
    }

    pub fn run(&mut self, cycles: u64) -> &mut Self {
        for _ in 0..cycles {
            if self.cyclic {
                self.master.cycle(self.physics.now, self.cycle, &self.demands, &mut self.log);
            }
            self.cycle += 1;
            (0..CYCLE.as_nanos() / TICK.as_nanos()).for_each(|_| self.tick());
        }
        self
    }

    pub fn demand(&mut self, demand: Demand, cycles: u64) -> &mut Self {
        self.demands = [demand; MAX_DRIVES];
        self.run(cycles)
    }

    #[track_caller]
    pub fn enabled(mut self) -> Self {
        self.run(100).demand(Demand::Enable, 250);
        assert_eq!((self.faults(), self.feedback().state), (vec![], DriveState::Enabled));
        self
    }

    pub fn follow(&mut self, position: f64, speed: f64, torque: f64, cycles: u64) -> &mut Self {
        self.demand(Demand::Follow(SetPoint { position, speed, torque }), cycles)
    }

    /// Replaces each frame with this id.
    pub fn interfere(&mut self, id: u32, mut change: impl FnMut(CanFrame) -> Vec<CanFrame> + 'static) {
        self.interference = Box::new(move |packet| match packet {
            Packet::Frame(frame) if frame.id == id => change(frame).into_iter().map(Packet::Frame).collect(),
            other => vec![other],
        });
    }

    /// The data of the host's frames with this id.
    pub fn sent(&self, id: u32) -> impl Iterator<Item = &[u8]> {
        self.log.sent.iter().filter_map(move |packet| match packet {
            Packet::Frame(frame) if frame.id == id => Some(frame.data()),
            _ => None,
        })
    }

    pub fn readings(&self, sensor: usize) -> Vec<Reading> {
        let readings = self.log.reports.iter().filter_map(|report| match report {
            Report::Reading(of, reading) if *of == sensor => Some(*reading),
            _ => None,
        });
        readings.collect()
    }

    pub fn raws(&self, sensor: usize) -> Vec<f64> {
        self.readings(sensor).iter().map(|reading| reading.raw).collect()
    }

    pub fn status(&self, device: DeviceId) -> Status {
        let status = self.log.reports.iter().rev().find_map(|report| match report {
            Report::Status(of, status) if *of == device => Some(*status),
            _ => None,
        });
        status.unwrap_or_default()
    }

    #[track_caller]
    pub fn has_fault(&mut self, cause: &str) -> &mut Self {
        assert!(self.faults().iter().any(|fault| fault.contains(cause)), "no `{cause}` in {:?}", self.faults());
        self
    }

    pub fn feedbacks(&self) -> impl DoubleEndedIterator<Item = Feedback> {
        self.log
            .reports
            .iter()
            .filter_map(|report| if let Report::Feedback(_, found) = report { Some(*found) } else { None })
    }

    #[track_caller]
    pub fn feedback(&self) -> Feedback {
        self.feedbacks().next_back().unwrap_or_else(|| panic!("no feedback; {:?}", self.faults()))
    }

    pub fn warnings(&self) -> Vec<String> {
        let text = |report: &Report| if let Report::Warning(_, text) = report { Some(text.to_string()) } else { None };
        self.log.reports.iter().filter_map(text).collect()
    }

    /// The values that the host has written to an object of node 1.
    pub fn written(&self, index: u16, sub: u8) -> Vec<u32> {
        let requests = self.sent(0x601).filter_map(canopen::sdo::fields);
        let writes =
            requests.filter(|(command, object, _)| command >> 5 == 1 && (object.index, object.sub) == (index, sub));
        writes.map(|(.., value)| value).collect()
    }

    pub fn faults(&self) -> Vec<String> {
        let text = |report: &Report| if let Report::Fault(_, text) = report { Some(text.to_string()) } else { None };
        self.log.reports.iter().filter_map(text).collect()
    }
}
