//! An emulated device that sends one message of a DBC file, at a steady rate.

use super::{DeviceFault, EmulatedBus, Out, Physics, Presence};
use crate::protocol::Time;
use crate::protocol::dbc::Settings;
use crate::signal::device::DeviceId;
use crate::traffic::{CanFrame, Traffic};

pub struct Sender {
    /// Its frames select this sensor's signal.
    own: Settings,
    /// These are all sensors that read the message. Bits that none of them reads are zero.
    sensors: Vec<(usize, Settings, Presence)>,
    next_frame: Time,
}

impl Sender {
    pub fn new(own: Settings, sensors: Vec<(usize, Settings)>) -> Self {
        let present = |(index, settings)| (index, settings, Presence::new(DeviceId::Sensor(index)));
        Self { own, sensors: sensors.into_iter().map(present).collect(), next_frame: Time::ZERO }
    }

    fn frame(&self, physics: &mut dyn Physics) -> CanFrame {
        let (own, mut data) = (&self.own.signal, [0; 8]);
        for selector in &own.selectors {
            selector.field.set(&mut data, selector.values.first().map_or(0, |values| *values.start()));
        }
        for (index, Settings { signal, range, .. }, _) in &self.sensors {
            if signal.is_selected(&data) {
                let value = physics.read(*index);
                // The lowest value that the bits hold tells whether the device wraps at zero or around it.
                let lowest =
                    |modulus: f64| if signal.decode(signal.encode(-modulus)) < 0.0 { -modulus / 2.0 } else { 0.0 };
                let wrap = |modulus: f64| (value - lowest(modulus)).rem_euclid(modulus) + lowest(modulus);
                signal.field.set(&mut data, signal.encode(range.map_or(value, |range| wrap(range.modulus as f64))));
            }
        }
        let mut frame = CanFrame::new(own.id, &data[..own.frame_bytes]);
        frame.extended = own.extended;
        frame
    }
}

impl EmulatedBus for Sender {
    fn receive(&mut self, _now: Time, _traffic: Traffic<'_>, _physics: &mut dyn Physics, _send: Out) {}

    fn deadline(&self) -> Option<Time> {
        Some(self.next_frame)
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        if now < self.next_frame {
            return;
        }
        let interval = self.own.interval;
        self.next_frame = Some(self.next_frame + interval).filter(|next| *next > now).unwrap_or(now + interval);
        if self.sensors.iter().all(|(.., presence)| presence.answers(now)) {
            send(Traffic::Frame(self.frame(physics)));
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, _physics: &mut dyn Physics, _send: Out) {
        self.sensors.iter_mut().for_each(|(.., presence)| presence.inject(now, device, fault));
    }
}
