//! Real ports on the wall clock. The buses that carry the cycle are served by the control thread itself.

use std::time::Instant;

use super::acyclic_io::AcyclicIo;
use super::bus_driver::{BusDriver, Line};
use super::io::{Deliver, IoBackend};
use super::port_thread::{Job, PortThread, Reopened};
use super::ports;
use crate::devices::Wiring;
use crate::error::Result;
use crate::protocol::{Call, Time};
use crate::safety::Demands;
use crate::traffic::Traffic;
use crate::transport::{self, Port, PortError};

/// In each cycle, a bus whose queue is full is tried again this often, about one frame's time apart.
const RETRIES: usize = 2;
const RETRY_PAUSE: Time = Time::from_micros(100);
/// A flooded port must not keep the cycle from running.
const MOST_READS: usize = 256;

struct CyclicBus {
    driver: BusDriver,
    /// It is closed once it is lost, so that the device can come back under its name.
    port: Option<Box<dyn Port>>,
    reopening: bool,
    retries_left: usize,
}

impl CyclicBus {
    fn new(driver: BusDriver, port: Option<Box<dyn Port>>) -> Self {
        Self { driver, port, reopening: false, retries_left: RETRIES }
    }

    /// Returns the time that `act` took outside the port.
    fn work(&mut self, port_thread: &mut PortThread, act: impl FnOnce(&mut BusDriver, Line)) -> Time {
        let Some(port) = &mut self.port else { return Time::ZERO };
        let (began, mut in_port) = (Instant::now(), Time::ZERO);
        act(&mut self.driver, &mut |traffic| {
            let began = Instant::now();
            let sent = send(&mut **port, traffic, &mut self.retries_left);
            in_port += began.elapsed();
            sent
        });
        if let Some(port) = self.port.take_if(|_| self.driver.is_lost()) {
            port_thread.submit(Job::Close(port));
        }
        began.elapsed().saturating_sub(in_port)
    }
}

fn send(port: &mut dyn Port, traffic: Traffic<'_>, retries_left: &mut usize) -> Result<(), PortError> {
    loop {
        match port.send(traffic) {
            Err(PortError::Full) if *retries_left > 0 => {
                *retries_left -= 1;
                std::thread::sleep(RETRY_PAUSE);
            }
            other => return other,
        }
    }
}

pub struct HardwareIo {
    epoch: Instant,
    buses: Vec<CyclicBus>,
    /// It is dropped before `acyclic_io`, whose thread waits for it.
    port_thread: PortThread,
    acyclic_io: AcyclicIo,
    protocol_time: Time,
    /// Kept, since clearing a new one for each read would push the cycle out of the cache.
    buffer: Vec<u8>,
}

impl HardwareIo {
    pub fn open(wiring: &Wiring, cycle: Time, captured: bool) -> Result<Self> {
        let open = |bus| {
            let port = ports::open(&wiring.buses[bus])?;
            Ok(CyclicBus::new(BusDriver::new(wiring, bus, cycle, captured), Some(port)))
        };
        let buses = (0..wiring.buses.len()).filter(|bus| wiring.is_cyclic(*bus)).map(open).collect::<Result<_>>()?;
        let epoch = Instant::now();
        let acyclic_io = AcyclicIo::open(wiring, cycle, captured, epoch)?;
        let port_thread = PortThread::start(wiring.clone(), cycle, captured, acyclic_io.reconnector())?;
        Ok(Self { epoch, buses, port_thread, acyclic_io, protocol_time: Time::ZERO, buffer: vec![0; 4096] })
    }

    fn adopt_reopened_ports(&mut self, deliver: Deliver) {
        while let Some(Reopened { mut driver, port }) = self.port_thread.take_reopened() {
            let port = port.map_err(|cause| driver.lose(cause, deliver)).ok();
            if let Some(bus) = self.buses.iter_mut().find(|bus| bus.driver.bus() == driver.bus()) {
                let lost = std::mem::replace(bus, CyclicBus::new(driver, port));
                self.port_thread.submit(Job::Free(lost.driver));
            }
        }
    }

    fn read_ports(&mut self, deliver: Deliver) {
        for bus in &mut self.buses {
            for _ in 0..MOST_READS {
                let Some(received) = bus.port.as_mut().and_then(|port| port.receive(&mut self.buffer).transpose())
                else {
                    break;
                };
                let now = self.epoch.elapsed();
                self.protocol_time += bus.work(&mut self.port_thread, |driver, line| match received {
                    Ok(traffic) => driver.receive(now, traffic, line, deliver),
                    Err(PortError::Lost(cause)) => driver.lose(cause, deliver),
                    Err(PortError::Full) => {}
                });
            }
        }
    }

    fn collect_acyclic(&mut self, deliver: Deliver) {
        if self.acyclic_io.has_inputs() {
            let began = Instant::now();
            self.acyclic_io.collect(deliver);
            self.protocol_time += began.elapsed();
        }
    }

    fn each_bus(&mut self, mut act: impl FnMut(&mut BusDriver, Time, Line)) {
        for bus in &mut self.buses {
            let now = self.epoch.elapsed();
            self.protocol_time += bus.work(&mut self.port_thread, |driver, line| act(driver, now, line));
        }
    }
}

impl IoBackend for HardwareIo {
    fn now(&self) -> Time {
        self.epoch.elapsed()
    }

    fn run_until(&mut self, deadline: Time, deliver: Deliver) {
        self.adopt_reopened_ports(deliver);
        loop {
            self.collect_acyclic(deliver);
            let next = self.buses.iter().filter_map(|bus| bus.driver.deadline()).fold(deadline, Time::min);
            let ports = self.buses.iter().filter_map(|bus| bus.port.as_deref());
            if transport::wait(ports, next.saturating_sub(self.now())) {
                self.read_ports(deliver);
            }
            if next < deadline {
                self.each_bus(|driver, now, line| driver.wake_if_due(now, line, deliver));
            }
            if self.now() >= deadline {
                return self.collect_acyclic(deliver);
            }
        }
    }

    fn cycle(&mut self, cycle: u64, demands: &Demands, deliver: Deliver) {
        self.buses.iter_mut().for_each(|bus| bus.retries_left = RETRIES);
        self.each_bus(|driver, now, line| driver.call(now, Call::cycle(cycle, demands), line, deliver));
    }

    fn protocol_time(&mut self) -> Time {
        std::mem::take(&mut self.protocol_time)
    }

    fn reconnect(&mut self) {
        self.port_thread.submit(Job::ReopenAcyclic);
        for bus in self.buses.iter_mut().filter(|bus| bus.port.is_none() && !bus.reopening) {
            bus.reopening = true;
            self.port_thread.submit(Job::Reopen(bus.driver.bus()));
        }
    }

    fn close(&mut self, deliver: Deliver) {
        self.each_bus(|driver, now, line| driver.call(now, Call::Close, line, deliver));
    }
}
