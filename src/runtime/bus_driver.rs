//! One bus's protocol joined to a port, with what to do when that port is full or gone.

use super::io::{BusInput, Captured, Deliver};
use crate::devices::Wiring;
use crate::protocol::{BusMaster, Call, Packet, Sink, Time};
use crate::record::capture::Step;
use crate::signal::device::{DeviceId, Report};
use crate::text::{ShortString, short};
use crate::traffic::Traffic;
use crate::transport::PortError;

/// A refused frame counts this much against a bus and a sent one takes 1 off, until it is given up at `CONGESTED`.
const REFUSAL: u32 = 4;
const CONGESTED: u32 = 6 * REFUSAL;

pub type Line<'a> = &'a mut dyn FnMut(Traffic<'_>) -> Result<(), PortError>;

pub struct BusDriver {
    master: Box<dyn BusMaster>,
    link: LinkState,
}

struct LinkState {
    bus: usize,
    captured: bool,
    /// The capture knows of this master.
    announced: bool,
    congestion: u32,
    lost: bool,
}

impl BusDriver {
    pub fn new(wiring: &Wiring, bus: usize, cycle: Time, captured: bool) -> Self {
        Self {
            master: wiring.master(bus, cycle),
            link: LinkState { bus, captured, announced: false, congestion: 0, lost: false },
        }
    }

    pub fn bus(&self) -> usize {
        self.link.bus
    }

    pub fn is_lost(&self) -> bool {
        self.link.lost
    }

    pub fn lose(&mut self, cause: ShortString, deliver: Deliver) {
        self.link.lose(cause, deliver);
    }

    pub fn deadline(&self) -> Option<Time> {
        self.master.deadline().filter(|_| !self.link.lost)
    }

    pub fn call(&mut self, now: Time, call: Call, line: Line, deliver: Deliver) {
        if !self.link.lost {
            self.link.capture(now, || Step::Call(call.clone()), deliver);
            call.make(now, &mut *self.master, &mut PortSink { link: &mut self.link, now, line, deliver });
        }
    }

    pub fn receive(&mut self, now: Time, traffic: Traffic<'_>, line: Line, deliver: Deliver) {
        Packet::each_of(traffic, |packet| self.call(now, Call::Receive(packet), line, deliver));
    }

    pub fn wake_if_due(&mut self, now: Time, line: Line, deliver: Deliver) {
        if self.deadline().is_some_and(|due| due <= now) {
            self.call(now, Call::Wake, line, deliver);
        }
    }
}

impl LinkState {
    fn lose(&mut self, cause: ShortString, deliver: Deliver) {
        if !std::mem::replace(&mut self.lost, true) {
            deliver(BusInput::Report(Report::Fault(DeviceId::Bus(self.bus), cause)));
        }
    }

    fn capture(&mut self, time: Time, step: impl FnOnce() -> Step, deliver: Deliver) {
        if self.captured {
            let opened = (!std::mem::replace(&mut self.announced, true)).then_some(Step::Open);
            opened
                .into_iter()
                .chain([step()])
                .for_each(|step| deliver(BusInput::Traffic(Captured { time, bus: self.bus, step })));
        }
    }
}

struct PortSink<'a> {
    link: &'a mut LinkState,
    now: Time,
    line: Line<'a>,
    deliver: Deliver<'a>,
}

impl Sink for PortSink<'_> {
    /// What the port refuses is dropped: sent later, it would be an old set point.
    fn send(&mut self, traffic: Traffic<'_>) {
        if self.link.captured {
            Packet::each_of(traffic, |packet| self.link.capture(self.now, || Step::Sent(packet), self.deliver));
        }
        match (self.line)(traffic) {
            Ok(()) => self.link.congestion = self.link.congestion.saturating_sub(1),
            Err(PortError::Lost(cause)) => self.link.lose(cause, self.deliver),
            Err(PortError::Full) => {
                let bus = DeviceId::Bus(self.link.bus);
                self.link.congestion = (self.link.congestion + REFUSAL).min(CONGESTED);
                match self.link.congestion {
                    REFUSAL => self.report(Report::Warning(bus, short!("the transmit queue was full, so a frame was dropped"))),
                    CONGESTED => self.report(Report::Fault(bus, short!("the transmit queue stays full: no node acknowledges, so check power, bit rate and termination"))),
                    _ => {}
                }
            }
        }
    }

    fn report(&mut self, report: Report) {
        (self.deliver)(BusInput::Report(report));
    }
}
