//! The twin in this process, on a virtual clock that jumps from one event to the next.

use super::bus_driver::BusDriver;
use super::io::{Deliver, IoBackend, OperatorAction};
use crate::devices::Wiring;
use crate::protocol::{Call, Time};
use crate::signal::device::Demand;
use crate::text::{ShortString, short};
use crate::traffic::Traffic;
use crate::transport::PortError;
use crate::twin::Twin;
use crate::twin::wire::Condition;

pub struct SimulatedIo {
    pub twin: Twin,
    hosts: Vec<BusDriver>,
    wiring: Wiring,
    cycle: Time,
    captured: bool,
    now: Time,
}

fn unplugged() -> ShortString {
    short!("the port was disconnected")
}

/// The host's port on the twin's wire.
fn line(twin: &mut Twin, now: Time, bus: usize) -> impl FnMut(Traffic<'_>) -> Result<(), PortError> {
    move |traffic| match twin.condition(bus) {
        Some(Condition::Unplugged) => Err(PortError::Lost(unplugged())),
        Some(Condition::QueueFull) => Err(PortError::Full),
        _ => {
            twin.send(now, bus, traffic);
            Ok(())
        }
    }
}

impl SimulatedIo {
    pub fn new(twin: Twin, wiring: &Wiring, cycle: Time, captured: bool) -> Self {
        let hosts = (0..wiring.buses.len()).map(|bus| BusDriver::new(wiring, bus, cycle, captured)).collect();
        Self { twin, hosts, wiring: wiring.clone(), cycle, captured, now: Time::ZERO }
    }

    /// Lets only the twin run while the scenario stalls the host. What it sends waits, as in a port.
    fn sit_out_stall(&mut self) {
        while self.now < self.twin.stalled_until() {
            self.now = (self.now + Time::from_micros(100)).min(self.twin.stalled_until());
            self.twin.advance(self.now);
        }
    }

    fn serve(&mut self, take: Deliver) {
        self.twin.advance(self.now);
        self.sit_out_stall();
        let now = self.now;
        while let Some((bus, packet)) = self.twin.receive(now) {
            self.hosts[bus].receive(now, packet.traffic(), &mut line(&mut self.twin, now, bus), take);
        }
        for (bus, host) in self.hosts.iter_mut().enumerate() {
            if self.twin.condition(bus) == Some(Condition::Unplugged) {
                host.lose(unplugged(), take);
            }
            host.wake_if_due(now, &mut line(&mut self.twin, now, bus), take);
        }
    }
}

impl IoBackend for SimulatedIo {
    fn now(&self) -> Time {
        self.now
    }

    fn run_until(&mut self, deadline: Time, take: Deliver) {
        while let Some(next) = self
            .hosts
            .iter()
            .filter_map(BusDriver::deadline)
            .chain(self.twin.deadline())
            .min()
            .filter(|next| *next < deadline && self.now < deadline)
        {
            self.now = next.max(self.now + Time::from_nanos(1));
            self.serve(take);
        }
        self.now = self.now.max(deadline);
    }

    fn cycle(&mut self, cycle: u64, demands: &[Demand], take: Deliver) {
        let now = self.now;
        for (bus, host) in self.hosts.iter_mut().enumerate().filter(|(bus, _)| self.wiring.is_cyclic(*bus)) {
            host.call(now, Call::cycle(cycle, demands), &mut line(&mut self.twin, now, bus), take);
        }
    }

    fn reconnect(&mut self, _take: Deliver) {
        for host in self.hosts.iter_mut().filter(|host| host.is_lost()) {
            *host = BusDriver::new(&self.wiring, host.bus(), self.cycle, self.captured);
        }
    }

    fn close(&mut self, take: Deliver) {
        let now = self.now;
        for (bus, host) in self.hosts.iter_mut().enumerate() {
            host.call(now, Call::Close, &mut line(&mut self.twin, now, bus), take);
        }
    }

    fn perform(&mut self, action: OperatorAction) {
        match action {
            OperatorAction::MoveByHand(target) => self.twin.bench.move_hand(target),
            OperatorAction::Present { sensor, value } => self.twin.bench.sensors[sensor].presented = Some(value),
        }
    }
}
