//! An emulated node's SDO server.

use super::Node;
use crate::protocol::Time;
use crate::protocol::canopen::codes::Abort;
use crate::protocol::canopen::*;
use crate::twin::devices::canopen::application::{Application, Cause};
use crate::twin::devices::{Out, Physics};

impl<A: Application> Node<A> {
    fn write(&mut self, now: Time, object: Object, size: Option<u8>, value: u32) -> Result<[u8; 8], Abort> {
        let setting = self.objects.admit(object, size, value)?;
        self.application.admit(setting)?;
        if !(self.ignores_commands && object.index >= 0x6000) {
            self.objects.put(object, setting.value);
        }
        match object {
            PRODUCER_HEARTBEAT => self.schedule_heartbeat(now),
            CONSUMER_HEARTBEAT | GUARD_TIME | LIFE_TIME_FACTOR => self.watchdog = None,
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

    pub(super) fn serve(&mut self, now: Time, data: &[u8], physics: &mut dyn Physics, send: Out) {
        let Some((command, object, value)) = sdo::fields(data) else { return };
        let reply = match command {
            sdo::ABORT => return self.upload = None,
            sdo::READ if object == DEVICE_NAME => {
                self.upload = Some(0);
                Ok(sdo::message(0x41, object, A::NAME.len() as u32))
            }
            sdo::READ => {
                if object.index >= 0x6000 {
                    self.measure(physics);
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
}
