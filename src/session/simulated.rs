//! The twin in this process, on a virtual clock that jumps from one event to the next.

use super::host::Host;
use super::world::{Chore, Take, World};
use crate::device::Demand;
use crate::protocol::{Call, Time, Wiring};
use crate::text::{Words, words};
use crate::traffic::Traffic;
use crate::transport::PortError;
use crate::twin::Twin;
use crate::twin::wire::Condition;

pub struct Simulated {
    pub twin: Twin,
    hosts: Vec<Host>,
    wiring: Wiring,
    cycle: Time,
    captured: bool,
    now: Time,
}

fn unplugged() -> Words {
    words!("the port was disconnected")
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

impl Simulated {
    pub fn new(twin: Twin, wiring: &Wiring, cycle: Time, captured: bool) -> Self {
        let hosts = (0..wiring.buses.len()).map(|bus| Host::new(wiring, bus, cycle, captured)).collect();
        Self { twin, hosts, wiring: wiring.clone(), cycle, captured, now: Time::ZERO }
    }

    /// Lets only the twin run while the scenario stalls the host. What it sends waits, as in a port.
    fn sit_out_stall(&mut self) {
        while self.now < self.twin.stalled_until() {
            self.now = (self.now + Time::from_micros(100)).min(self.twin.stalled_until());
            self.twin.advance(self.now);
        }
    }

    fn serve(&mut self, take: Take) {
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

impl World for Simulated {
    fn now(&self) -> Time {
        self.now
    }

    fn run_until(&mut self, deadline: Time, take: Take) {
        while let Some(next) = self
            .hosts
            .iter()
            .filter_map(Host::deadline)
            .chain(self.twin.deadline())
            .min()
            .filter(|next| *next < deadline && self.now < deadline)
        {
            self.now = next.max(self.now + Time::from_nanos(1));
            self.serve(take);
        }
        self.now = self.now.max(deadline);
    }

    fn cycle(&mut self, cycle: u64, demands: &[Demand], take: Take) {
        let now = self.now;
        for (bus, host) in self.hosts.iter_mut().enumerate().filter(|(bus, _)| self.wiring.is_cyclic(*bus)) {
            host.call(now, Call::cycle(cycle, demands), &mut line(&mut self.twin, now, bus), take);
        }
    }

    fn reconnect(&mut self, _take: Take) {
        for host in self.hosts.iter_mut().filter(|host| host.is_lost()) {
            *host = Host::new(&self.wiring, host.bus(), self.cycle, self.captured);
        }
    }

    fn close(&mut self, take: Take) {
        let now = self.now;
        for (bus, host) in self.hosts.iter_mut().enumerate() {
            host.call(now, Call::Close, &mut line(&mut self.twin, now, bus), take);
        }
    }

    fn perform(&mut self, chore: Chore) {
        match chore {
            Chore::MoveByHand(target) => self.twin.bench.move_hand(target),
            Chore::Present { sensor, value } => self.twin.bench.sensors[sensor].presented = Some(value),
        }
    }
}
