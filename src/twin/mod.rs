//! The simulated bench: a plant behind emulated devices that speak the wire protocols.
//! It knows nothing of the controller's state.

pub mod bench;
pub mod devices;
mod follower;
mod hand;
pub(crate) mod plant;
pub mod products;
pub mod scenario;
pub mod sensor;
mod servo;
pub mod settings;
pub mod wire;

use crate::protocol::{Link, Time};
use crate::traffic::Traffic;
use bench::Bench;
use devices::EmulatedBus;
use scenario::{Creep, HostFaults, InjectedFault, Scenario};
use wire::{Condition, Packet, Towards, Wire};

struct Branch {
    link: Link,
    wire: Wire,
    devices: Box<dyn EmulatedBus>,
    /// The devices' deadline, which changes only when they act.
    due: Option<Time>,
}

pub struct Twin {
    pub bench: Bench,
    branches: Vec<Branch>,
    scenario: Scenario,
    /// Whether traffic takes its time on the wire. Behind real ports it has already taken it.
    paced: bool,
    pub host: HostFaults,
}

impl Twin {
    /// Makes a twin on the virtual clock, from each bus's link and the devices behind it.
    pub fn new(bench: Bench, buses: Vec<(Link, Box<dyn EmulatedBus>)>, scenario: Scenario) -> Self {
        let branch = |(link, devices): (_, Box<dyn EmulatedBus>)| Branch {
            link,
            wire: Wire::new(),
            due: devices.deadline(),
            devices,
        };
        Self {
            bench,
            branches: buses.into_iter().map(branch).collect(),
            scenario,
            paced: true,
            host: HostFaults::default(),
        }
    }

    pub fn behind_real_ports(mut self) -> Self {
        self.paced = false;
        self.bench.keep_step();
        self
    }

    pub fn condition(&self, bus: usize) -> Option<Condition> {
        self.branches[bus].wire.condition
    }

    /// Traffic from the host.
    pub fn send(&mut self, now: Time, bus: usize, traffic: Traffic<'_>) {
        let Branch { link, wire, .. } = &mut self.branches[bus];
        wire.send(now, if self.paced { link.transit(&traffic) } else { Time::ZERO }, Towards::Devices, traffic);
    }

    /// Traffic that has reached the host, with its bus.
    pub fn receive(&mut self, now: Time) -> Option<(usize, Packet)> {
        self.branches
            .iter_mut()
            .enumerate()
            .find_map(|(bus, branch)| Some((bus, branch.wire.arrived(now, Towards::Host)?)))
    }

    /// When `advance` or `receive` next has something to do.
    pub fn deadline(&self) -> Option<Time> {
        let earlier =
            |first: Option<Time>, second: Option<Time>| first.zip(second).map(|(a, b)| a.min(b)).or(first).or(second);
        let of = |branch: &Branch| earlier(branch.wire.next_arrival(), branch.due);
        self.branches.iter().map(of).fold(self.scenario.next_time(), earlier)
    }

    pub fn advance(&mut self, now: Time) {
        self.bench.advance(now.as_secs_f64());
        while let Some(fault) = self.scenario.due(now) {
            self.inject(now, fault);
        }
        for index in 0..self.branches.len() {
            while let Some(packet) = self.branches[index].wire.arrived(now, Towards::Devices) {
                self.with_devices(now, index, |devices, bench, send| {
                    devices.receive(now, packet.traffic(), bench, send)
                });
            }
            if self.branches[index].due.is_some_and(|due| due <= now) {
                self.with_devices(now, index, |devices, bench, send| devices.wake(now, bench, send));
            }
        }
    }

    fn with_devices(
        &mut self,
        now: Time,
        index: usize,
        act: impl FnOnce(&mut dyn EmulatedBus, &mut Bench, &mut dyn FnMut(Traffic<'_>)),
    ) {
        let (Branch { link, wire, devices, due }, paced) = (&mut self.branches[index], self.paced);
        act(&mut **devices, &mut self.bench, &mut |traffic| {
            wire.send(now, if paced { link.transit(&traffic) } else { Time::ZERO }, Towards::Host, traffic)
        });
        *due = devices.deadline();
    }

    fn inject(&mut self, now: Time, fault: InjectedFault) {
        match fault {
            InjectedFault::Wire { bus, condition } => {
                let Branch { link, wire, .. } = &mut self.branches[bus];
                wire.set_condition(now, condition, matches!(link, Link::SocketCan { .. }));
            }
            InjectedFault::Glitch { bus, glitch, packets } => self.branches[bus].wire.glitch(glitch, packets),
            InjectedFault::Device(device, fault) => {
                for index in 0..self.branches.len() {
                    self.with_devices(now, index, |devices, bench, send| {
                        devices.inject(now, device, fault, bench, send)
                    });
                }
            }
            InjectedFault::Jam { axis, jammed } => self.bench.jam(axis, jammed),
            InjectedFault::Break { drive } => self.bench.break_coupling(drive),
            InjectedFault::Sensor { sensor, failure } => self.bench.sensors[sensor].fail(failure),
            InjectedFault::Creep { of: Creep::Friction { axis }, by, .. } => self.bench.add_friction(axis, by),
            InjectedFault::Creep { of: Creep::Offset { sensor }, by, .. } => {
                self.bench.sensors[sensor].errors.offset += by
            }
            InjectedFault::Interlock { sensor, open } => self.bench.sensors[sensor].presented = open.then_some(0.0),
            InjectedFault::Stall(duration) => self.host.loop_stalled_until = now + duration,
            InjectedFault::DiskStall(duration) => self.host.disk_stalled_until = now + duration,
            InjectedFault::StopKey => self.host.stop_key_pressed = true,
        }
    }
}
