//! An emulated board that prints a banner, then lines of numbers.

use std::fmt::Write;

use arrayvec::ArrayString;

use super::{DeviceFault, EmulatedBus, Out, Physics, Presence};
use crate::protocol::Time;
use crate::protocol::ascii::Settings;
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;

pub struct Board {
    sensors: Vec<(usize, Settings, Presence)>,
    next_line: Time,
    banner_sent: bool,
}

impl Board {
    pub fn new(sensors: Vec<(usize, Settings)>) -> Self {
        let present = |(index, settings)| (index, settings, Presence::new(DeviceId::Sensor(index)));
        Self { sensors: sensors.into_iter().map(present).collect(), next_line: Time::ZERO, banner_sent: false }
    }

    /// Columns that no sensor reads hold the time in milliseconds.
    fn line(&self, now: Time, like: &Settings, physics: &mut dyn Physics) -> Result<ArrayString<256>, std::fmt::Error> {
        let sensors = || self.sensors.iter().filter(|(_, sensor, _)| sensor.prefix == like.prefix);
        let mut line = ArrayString::new();
        line.write_str(&like.prefix)?;
        for column in 0..=sensors().map(|(_, sensor, _)| sensor.column).max().unwrap_or(0) {
            let mut number = ArrayString::<64>::new();
            match sensors().find(|(_, sensor, _)| sensor.column == column) {
                Some((index, Settings { range: Some(range), .. }, _)) => {
                    write!(number, "{}", range.wrap(physics.read(*index).round() as i64))?;
                }
                Some((index, ..)) => write!(number, "{}", physics.read(*index) as f32)?,
                None => write!(number, "{}", now.as_millis())?,
            }
            line.write_str(if line.is_empty() { "" } else { "\t" })?;
            number.chars().try_for_each(|c| line.write_char(if c == '.' && like.decimal_comma { ',' } else { c }))?;
        }
        line.write_str("\r\n").map(|()| line)
    }
}

impl EmulatedBus for Board {
    fn receive(&mut self, _now: Time, _traffic: Traffic<'_>, _physics: &mut dyn Physics, _send: Out) {}

    fn deadline(&self) -> Option<Time> {
        Some(self.next_line)
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        let Some(interval) =
            self.sensors.iter().map(|(_, sensor, _)| sensor.interval).min().filter(|_| now >= self.next_line)
        else {
            return;
        };
        self.next_line = Some(self.next_line + interval).filter(|next| *next > now).unwrap_or(now + interval);
        if !self.sensors.iter().all(|(.., presence)| presence.answers(now)) {
            return;
        }
        if !std::mem::replace(&mut self.banner_sent, true) {
            send(Traffic::Bytes(b"Simulated sensor, gain 128\r\n"));
        }
        for (place, (_, sensor, _)) in self.sensors.iter().enumerate() {
            if self.sensors[..place].iter().all(|(_, earlier, _)| earlier.prefix != sensor.prefix) {
                send(Traffic::Bytes(self.line(now, sensor, physics).as_deref().unwrap_or("ovf\r\n").as_bytes()));
            }
        }
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, _physics: &mut dyn Physics, _send: Out) {
        for (.., presence) in &mut self.sensors {
            presence.inject(now, device, fault);
            self.banner_sent &= presence.device != device || fault != DeviceFault::Reboot;
        }
    }
}
