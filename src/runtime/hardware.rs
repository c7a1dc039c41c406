//! Real ports on the wall clock. The buses that carry the cycle are served by the control thread itself.

use std::time::Instant;

use super::acyclic_io::AcyclicIo;
use super::bus_driver::{BusDriver, Line};
use super::io::{Deliver, IoBackend};
use super::ports;
use crate::devices::Wiring;
use crate::error::Result;
use crate::protocol::{Call, Time};
use crate::signal::device::Demand;
use crate::text::ShortString;
use crate::traffic::Traffic;
use crate::transport::{self, Port, PortError};

/// A full queue is tried again this often, about one frame's time apart.
const RETRIES: usize = 2;
const RETRY_PAUSE: Time = Time::from_micros(100);
/// A flooded port must not keep the cycle from running.
const MOST_READS: usize = 256;

struct Branch {
    host: BusDriver,
    /// Released once it is lost, so that the device can come back under its name.
    port: Option<Box<dyn Port>>,
}

impl Branch {
    /// Returns the time that `act` took outside the port.
    fn work(&mut self, act: impl FnOnce(&mut BusDriver, Line)) -> Time {
        let Some(port) = &mut self.port else { return Time::ZERO };
        let (began, mut in_port) = (Instant::now(), Time::ZERO);
        act(&mut self.host, &mut |traffic| {
            let began = Instant::now();
            let sent = send(&mut **port, traffic);
            in_port += began.elapsed();
            sent
        });
        if self.host.is_lost() {
            self.port = None;
        }
        began.elapsed().saturating_sub(in_port)
    }
}

fn send(port: &mut dyn Port, traffic: Traffic<'_>) -> Result<(), PortError> {
    for _ in 0..RETRIES {
        match port.send(traffic) {
            Err(PortError::Full) => std::thread::sleep(RETRY_PAUSE),
            other => return other,
        }
    }
    port.send(traffic)
}

pub struct HardwareIo {
    epoch: Instant,
    branches: Vec<Branch>,
    acyclic_io: AcyclicIo,
    wiring: Wiring,
    cycle: Time,
    captured: bool,
    protocol_time: Time,
    /// Kept, since clearing a new one for each read would push the cycle out of the cache.
    buffer: Vec<u8>,
}

impl HardwareIo {
    pub fn open(wiring: &Wiring, cycle: Time, captured: bool) -> Result<Self> {
        let branch = |bus| {
            Ok(Branch {
                port: Some(ports::open(&wiring.buses[bus])?),
                host: BusDriver::new(wiring, bus, cycle, captured),
            })
        };
        let branches =
            (0..wiring.buses.len()).filter(|bus| wiring.is_cyclic(*bus)).map(branch).collect::<Result<_>>()?;
        let epoch = Instant::now();
        let acyclic_io = AcyclicIo::open(wiring, cycle, captured, epoch)?;
        Ok(Self {
            epoch,
            branches,
            acyclic_io,
            wiring: wiring.clone(),
            cycle,
            captured,
            protocol_time: Time::ZERO,
            buffer: vec![0; 4096],
        })
    }

    fn read_ports(&mut self, take: Deliver) {
        for branch in &mut self.branches {
            for _ in 0..MOST_READS {
                let Some(received) = branch.port.as_mut().and_then(|port| port.receive(&mut self.buffer).transpose())
                else {
                    break;
                };
                let now = self.epoch.elapsed();
                self.protocol_time += branch.work(|host, line| match received {
                    Ok(traffic) => host.receive(now, traffic, line, take),
                    Err(PortError::Lost(cause)) => host.lose(cause, take),
                    Err(PortError::Full) => {}
                });
            }
        }
    }

    fn collect_side_buses(&mut self, take: Deliver) {
        if self.acyclic_io.has_news() {
            let began = Instant::now();
            self.acyclic_io.collect(take);
            self.protocol_time += began.elapsed();
        }
    }

    fn each_branch(&mut self, mut act: impl FnMut(&mut BusDriver, Time, Line)) {
        for branch in &mut self.branches {
            let now = self.epoch.elapsed();
            self.protocol_time += branch.work(|host, line| act(host, now, line));
        }
    }
}

impl IoBackend for HardwareIo {
    fn now(&self) -> Time {
        self.epoch.elapsed()
    }

    fn run_until(&mut self, deadline: Time, take: Deliver) {
        loop {
            self.collect_side_buses(take);
            let next = self.branches.iter().filter_map(|branch| branch.host.deadline()).fold(deadline, Time::min);
            let ports = self.branches.iter().filter_map(|branch| branch.port.as_deref());
            if transport::wait(ports, next.saturating_sub(self.now())) {
                self.read_ports(take);
            }
            if next < deadline {
                self.each_branch(|host, now, line| host.wake_if_due(now, line, take));
            }
            if self.now() >= deadline {
                return self.collect_side_buses(take);
            }
        }
    }

    fn cycle(&mut self, cycle: u64, demands: &[Demand], take: Deliver) {
        self.each_branch(|host, now, line| host.call(now, Call::cycle(cycle, demands), line, take));
    }

    fn protocol_time(&mut self) -> Time {
        std::mem::take(&mut self.protocol_time)
    }

    fn reconnect(&mut self, take: Deliver) {
        self.acyclic_io.reconnect();
        for branch in self.branches.iter_mut().filter(|branch| branch.port.is_none()) {
            branch.host = BusDriver::new(&self.wiring, branch.host.bus(), self.cycle, self.captured);
            match ports::reopen(&self.wiring.buses[branch.host.bus()]) {
                Ok(port) => branch.port = Some(port),
                Err(error) => branch.host.lose(ShortString::new(error.message()), take),
            }
        }
    }

    fn close(&mut self, take: Deliver) {
        self.each_branch(|host, now, line| host.call(now, Call::Close, line, take));
    }
}
