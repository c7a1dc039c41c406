//! Emulated Modbus RTU units. Each has just the registers that the rig names.

use arrayvec::ArrayVec;

use super::{DeviceFault, EmulatedBus, Out, Physics, Presence};
use crate::protocol::Time;
use crate::protocol::counter::Range;
use crate::protocol::modbus::{EXCEPTION, Format, MOST_ITEMS, Settings, checked, checksum};
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;

pub struct Units {
    sensors: Vec<(usize, Settings, Presence)>,
    gap: Time,
    /// The last bytes heard. A pty keeps no gaps, so a request is found by its checksum.
    heard: ArrayVec<u8, 8>,
    listens_from: Time,
}

/// The sensor's registers, as they go on the wire.
fn registers(settings: &Settings, raw: f64) -> [u16; 2] {
    let whole = raw.round() as i64;
    let signed = matches!(settings.format, Format::I16 | Format::I32);
    let whole = settings.range.map_or(whole, |range| Range::new(range.modulus, signed).wrap(whole));
    let clamped = |low: i64, high: i64| whole.clamp(low, high) as u32;
    let mut bits = match settings.format {
        Format::U16 => clamped(0, u16::MAX.into()),
        Format::I16 => clamped(i16::MIN.into(), i16::MAX.into()),
        Format::U32 => clamped(0, u32::MAX.into()),
        Format::I32 => clamped(i32::MIN.into(), i32::MAX.into()),
        Format::F32 => (raw as f32).to_bits(),
        Format::Bit { number, inverted } => u32::from((raw > 0.5) != inverted) << number,
    };
    let mut wire = [0; 4];
    for place in settings.order.places(2 * usize::from(settings.count())).rev() {
        wire[place] = bits as u8;
        bits >>= 8;
    }
    [u16::from_be_bytes([wire[0], wire[1]]), u16::from_be_bytes([wire[2], wire[3]])]
}

impl Units {
    pub fn new(sensors: Vec<(usize, Settings)>, gap: Time) -> Self {
        let present = |(index, settings)| (index, settings, Presence::new(DeviceId::Sensor(index)));
        Self {
            sensors: sensors.into_iter().map(present).collect(),
            gap,
            heard: ArrayVec::new(),
            listens_from: Time::ZERO,
        }
    }

    /// The registers or bits asked for, or an exception code.
    fn read(&self, request: &[u8], physics: &mut dyn Physics) -> Result<ArrayVec<u16, 32>, u8> {
        let [first, count] = [2, 4].map(|at| u16::from_be_bytes([request[at], request[at + 1]]));
        if !(1..=4).contains(&request[1]) {
            return Err(1);
        }
        if !(1..=MOST_ITEMS).contains(&count) {
            return Err(3);
        }
        let mut items: ArrayVec<Option<u16>, 32> = (0..count).map(|_| None).collect();
        for (index, sensor, _) in self.sensors.iter().filter(|(_, s, _)| [s.unit, s.table as u8] == request[..2]) {
            let place = |word| usize::from(sensor.register.wrapping_add(word).wrapping_sub(first));
            if (0..sensor.count()).any(|word| place(word) < items.len()) {
                for (word, value) in (0..sensor.count()).zip(registers(sensor, physics.read(*index))) {
                    items.get_mut(place(word)).into_iter().for_each(|item| *item.get_or_insert(0) |= value);
                }
            }
        }
        items.into_iter().collect::<Option<_>>().ok_or(2)
    }

    fn answer(&self, request: &[u8], physics: &mut dyn Physics) -> ArrayVec<u8, 72> {
        let mut reply: ArrayVec<u8, 72> = [request[0], request[1], 0].into_iter().collect();
        match self.read(request, physics) {
            Err(code) => (reply[1], reply[2]) = (request[1] | EXCEPTION, code),
            Ok(items) => {
                if request[1] <= 2 {
                    reply.extend(
                        items
                            .chunks(8)
                            .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | u8::from(*bit != 0))),
                    );
                } else {
                    reply.extend(items.iter().flat_map(|register| register.to_be_bytes()));
                }
                reply[2] = reply.len() as u8 - 3;
            }
        }
        reply.extend(checksum(&reply));
        reply
    }
}

impl EmulatedBus for Units {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let Traffic::Bytes(bytes) = traffic else { return };
        for &byte in bytes {
            if self.heard.is_full() {
                self.heard.remove(0);
            }
            self.heard.push(byte);
            let Some(request) = checked(&self.heard).filter(|request| request.len() == 6) else { continue };
            let mut unit = self.sensors.iter().filter(|(_, sensor, _)| sensor.unit == request[0]).peekable();
            if now >= self.listens_from && unit.peek().is_some() && unit.all(|(.., presence)| presence.answers(now)) {
                send(Traffic::Bytes(&self.answer(request, physics)));
                self.listens_from = now + self.gap;
            }
            self.heard.clear();
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, _physics: &mut dyn Physics, _send: Out) {
        self.sensors.iter_mut().for_each(|(.., presence)| presence.inject(now, device, fault));
    }
}
