//! An emulated Modbus TCP server, with the emulated units behind it.

use super::{DeviceFault, EmulatedBus, Out, Physics};
use crate::protocol::Time;
use crate::protocol::modbus_tcp::{Message, Splitter, wrap};
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;

pub struct EmulatedServer {
    splitter: Splitter,
    units: Box<dyn EmulatedBus>,
}

impl EmulatedServer {
    pub fn new(units: Box<dyn EmulatedBus>) -> Self {
        Self { splitter: Splitter::default(), units }
    }
}

impl EmulatedBus for EmulatedServer {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let Traffic::Bytes(bytes) = traffic else { return };
        self.splitter.feed(bytes, |message| {
            let Message::Rtu { transaction, frame } = message else { return };
            self.units.receive(now, Traffic::Bytes(&frame), physics, &mut |reply| {
                if let Traffic::Bytes(rtu) = reply {
                    send(Traffic::Bytes(&wrap(transaction, rtu)));
                }
            });
        });
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, physics: &mut dyn Physics, send: Out) {
        self.units.inject(now, device, fault, physics, send);
    }
}
