//! The twin as a process of its own, on the wall clock, behind ptys, a SocketCAN interface or loopback TCP.

use std::time::Instant;

use super::Prepared;
use crate::error::{Error, Result};
use crate::protocol::{self, Time};
use crate::runtime::os_signals;
use crate::runtime::realtime;
use crate::transport::tcp::LoopbackServer;
use crate::transport::twin_mark::TwinMark;
use crate::transport::{self, CanPort, Port, pty};
use crate::twin::Twin;
use crate::twin::scenario::Scenario;
use crate::twin::wire::Condition;

/// The plant is brought up to date at least this often.
const LONGEST_SLEEP: Time = Time::from_millis(20);

pub struct Server {
    twin: Twin,
    /// None once the scenario has unplugged it.
    ports: Vec<Option<Box<dyn Port>>>,
    /// The path or interface of each bus.
    pub addresses: Vec<String>,
    _marks: Vec<TwinMark>,
}

/// Whether `mechrig twin` stands behind this bus's port.
pub fn serves(bus: &protocol::Bus) -> bool {
    TwinMark::is_on(bus.link.port())
}

impl Server {
    pub fn open(prepared: &Prepared, scenario: Scenario) -> Result<Self> {
        if scenario.acts_on_the_host() {
            return Err(Error::input("the twin cannot stall or stop a host that runs in another process")
                .hint("use `run --sim` for this scenario"));
        }
        os_signals::catch();
        let open = |bus: &protocol::Bus| -> Result<(Option<Box<dyn Port>>, String)> {
            match &bus.link {
                protocol::Link::SocketCan { interface, .. } => {
                    Ok((Some(Box::new(CanPort::open(interface)?)), interface.clone()))
                }
                protocol::Link::ModbusTcp { .. } => {
                    LoopbackServer::open().map(|(port, address)| (Some(Box::new(port) as _), address))
                }
                protocol::Link::Slcan { .. } | protocol::Link::Serial { .. } => {
                    pty::open().map(|(port, path)| (Some(Box::new(port) as _), path))
                }
            }
        };
        let (ports, addresses): (_, Vec<String>) = prepared.rig.wiring.buses.iter().map(open).collect::<Result<_>>()?;
        let marks = addresses.iter().filter_map(|address| TwinMark::set(address)).collect();
        Ok(Self { twin: prepared.twin(scenario).behind_real_ports(), ports, addresses, _marks: marks })
    }

    /// Until a signal ends it.
    pub fn serve(mut self) {
        realtime::prefer_this_thread(realtime::SENSOR_PRIORITY);
        let epoch = Instant::now();
        while os_signals::raised().is_none() {
            let sleep = self
                .twin
                .deadline()
                .map_or(LONGEST_SLEEP, |due| due.saturating_sub(epoch.elapsed()).min(LONGEST_SLEEP));
            if transport::wait(self.ports.iter().filter_map(Option::as_deref), sleep) {
                self.listen(epoch);
            }
            let now = epoch.elapsed();
            self.twin.advance(now);
            self.answer(now);
        }
    }

    fn listen(&mut self, epoch: Instant) {
        let mut buffer = [0; 4096];
        for (bus, port) in self.ports.iter_mut().enumerate() {
            while let Some(Ok(Some(traffic))) = port.as_mut().map(|port| port.receive(&mut buffer)) {
                self.twin.send(epoch.elapsed(), bus, traffic);
            }
        }
    }

    fn answer(&mut self, now: Time) {
        while let Some((bus, packet)) = self.twin.receive(now) {
            // A device talks whether or not anyone listens.
            let _ = self.ports[bus].as_mut().map(|port| port.send(packet.traffic()));
        }
        for (bus, port) in self.ports.iter_mut().enumerate() {
            port.take_if(|_| self.twin.condition(bus) == Some(Condition::Unplugged));
        }
    }
}
