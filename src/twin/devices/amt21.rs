//! An emulated AMT21 encoder.

use super::{DeviceFault, EmulatedBus, Out, Physics, Presence};
use crate::protocol::Time;
use crate::protocol::amt21::{Settings, with_check_bits};
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;

pub struct Encoder {
    sensor: usize,
    settings: Settings,
    presence: Presence,
}

impl Encoder {
    pub fn new(sensor: usize, settings: Settings) -> Self {
        Self { sensor, settings, presence: Presence::new(DeviceId::Sensor(sensor)) }
    }
}

impl EmulatedBus for Encoder {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let Traffic::Bytes(bytes) = traffic else { return };
        let Settings { address, bits, multi_turn, .. } = self.settings;
        for &command in bytes.iter().filter(|_| self.presence.answers(now)) {
            if command == address || multi_turn && command == address + 1 {
                let count = physics.read(self.sensor).round() as i64;
                let data = if command == address { count << (14 - bits) } else { count >> bits };
                send(Traffic::Bytes(&with_check_bits(data as u16).to_le_bytes()));
            }
        }
    }

    fn upset(&mut self, now: Time, device: DeviceId, upset: DeviceFault, _physics: &mut dyn Physics, _send: Out) {
        self.presence.upset(now, device, upset);
    }
}
