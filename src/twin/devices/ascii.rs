//! An emulated device that prints lines of numbers: a board with a banner, an MT-SICS balance or an SCPI meter.
//! It gives no reading before it has had the rig's start commands, and forgets them when it restarts.

use std::fmt::{self, Write};

use arrayvec::{ArrayString, ArrayVec};

use super::{DeviceFault, EmulatedBus, Out, Physics, Presence};
use crate::protocol::Time;
use crate::protocol::ascii::{Dialect, Settings};
use crate::protocol::characters::Coding;
use crate::protocol::lines::{LONGEST_LINE, Lines};
use crate::signal::device::DeviceId;
use crate::traffic::Traffic;

type Line = ArrayString<LONGEST_LINE>;

struct Sensor {
    index: usize,
    settings: Settings,
    presence: Presence,
}

struct StartCommand {
    text: String,
    is_done: bool,
}

pub struct Board {
    sensors: Vec<Sensor>,
    coding: Coding,
    commands: Lines,
    start: Vec<StartCommand>,
    next_line: Time,
    banner_sent: bool,
    last_weight: f64,
}

fn share_a_line(one: &Settings, other: &Settings) -> bool {
    one.prefix == other.prefix && one.poll == other.poll
}

impl Board {
    pub fn new(sensors: Vec<(usize, Settings)>, coding: Coding) -> Self {
        let commands = sensors.iter().flat_map(|(_, settings)| &settings.start);
        let start = commands.map(|text| StartCommand { text: text.clone(), is_done: false }).collect();
        let sensor = |(index, settings)| Sensor { index, settings, presence: Presence::new(DeviceId::Sensor(index)) };
        Self {
            sensors: sensors.into_iter().map(sensor).collect(),
            coding,
            commands: Lines::default(),
            start,
            next_line: Time::ZERO,
            banner_sent: false,
            last_weight: 0.0,
        }
    }

    fn is_on(&self, now: Time) -> bool {
        self.sensors.iter().all(|sensor| sensor.presence.answers(now))
    }

    /// Columns that no sensor reads hold the time in milliseconds.
    fn columns(&self, now: Time, like: &Settings, physics: &mut dyn Physics) -> Result<Line, fmt::Error> {
        let sensors = || self.sensors.iter().filter(|sensor| share_a_line(&sensor.settings, like));
        let is_scpi = like.dialect == Dialect::Scpi;
        let mut line = Line::new();
        line.write_str(&like.prefix)?;
        for column in 0..=sensors().map(|sensor| sensor.settings.column).max().unwrap_or(0) {
            let mut number = ArrayString::<64>::new();
            let sensor = sensors().find(|sensor| sensor.settings.column == column);
            match sensor.map(|sensor| (physics.read(sensor.index), sensor.settings.range)) {
                Some((raw, Some(range))) => write!(number, "{}", range.wrap(raw.round() as i64))?,
                Some((raw, None)) if is_scpi => write!(number, "{raw:+.8E}")?,
                Some((raw, None)) => write!(number, "{}", raw as f32)?,
                None => write!(number, "{}", now.as_millis())?,
            }
            if !line.is_empty() {
                line.write_char(if is_scpi && !like.decimal_comma { ',' } else { '\t' })?;
            }
            number.chars().try_for_each(|c| line.write_char(if c == '.' && like.decimal_comma { ',' } else { c }))?;
            sensor.and_then(|sensor| sensor.settings.unit.as_ref()).map_or(Ok(()), |unit| write!(line, " {unit}"))?;
        }
        Ok(line)
    }

    /// The balance shows hundredths, and calls a weight dynamic while it changes.
    fn weight(&mut self, sensor: usize, physics: &mut dyn Physics) -> Result<Line, fmt::Error> {
        let Sensor { index, settings, .. } = &self.sensors[sensor];
        let (weight, mut line) = (physics.read(*index), Line::new());
        let status = if (weight - std::mem::replace(&mut self.last_weight, weight)).abs() < 0.02 { 'S' } else { 'D' };
        match weight {
            1e7.. => line.write_str("S +")?,
            ..-1e6 => line.write_str("S -")?,
            _ => write!(line, "S {status} {weight:10.2} {}", settings.unit.as_deref().unwrap_or("g"))?,
        }
        Ok(line)
    }

    fn say(&self, text: &str, send: Out) {
        let line: ArrayVec<u8, { LONGEST_LINE + 2 }> =
            text.bytes().chain(*b"\r\n").map(|byte| self.coding.encode(byte)).collect();
        send(Traffic::Bytes(&line));
    }

    /// Prints the lines that answer `poll`, or those that come unasked.
    fn print(&mut self, now: Time, poll: Option<&[u8]>, physics: &mut dyn Physics, send: Out) {
        for place in 0..self.sensors.len() {
            let settings = &self.sensors[place].settings;
            let is_first = !self.sensors[..place].iter().any(|earlier| share_a_line(&earlier.settings, settings));
            if is_first && settings.poll.as_deref().map(str::as_bytes) == poll && self.start.iter().all(|it| it.is_done)
            {
                let line = match settings.dialect {
                    Dialect::Sics => self.weight(place, physics),
                    Dialect::Plain | Dialect::Scpi => self.columns(now, settings, physics),
                };
                self.say(line.as_deref().unwrap_or("ovf"), send);
            }
        }
    }

    /// An SCPI meter and a board keep silent about a command that they do not know.
    fn obey(&mut self, now: Time, command: &[u8], physics: &mut dyn Physics, send: Out) {
        let mut is_known =
            self.sensors.iter().any(|sensor| sensor.settings.poll.as_deref().map(str::as_bytes) == Some(command));
        for start in self.start.iter_mut().filter(|start| start.text.as_bytes() == command) {
            start.is_done = true;
            is_known = true;
        }
        if !is_known && self.sensors.iter().any(|sensor| sensor.settings.dialect == Dialect::Sics) {
            self.say("ES", send);
        }
        self.print(now, Some(command), physics, send);
    }
}

impl EmulatedBus for Board {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, physics: &mut dyn Physics, send: Out) {
        let (Traffic::Bytes(bytes), true) = (traffic, self.is_on(now)) else { return };
        let mut commands = std::mem::take(&mut self.commands);
        for &byte in bytes {
            commands.feed(&[self.coding.decode(byte)], b"\r\n", |command, _| {
                if let Ok(command @ [_, ..]) = command {
                    self.obey(now, command, physics, send);
                }
            });
        }
        self.commands = commands;
    }

    fn deadline(&self) -> Option<Time> {
        self.sensors.iter().any(|sensor| sensor.settings.poll.is_none()).then_some(self.next_line)
    }

    fn wake(&mut self, now: Time, physics: &mut dyn Physics, send: Out) {
        let streaming = self.sensors.iter().map(|sensor| &sensor.settings).filter(|settings| settings.poll.is_none());
        let Some(interval) = streaming.map(|settings| settings.interval).min().filter(|_| now >= self.next_line) else {
            return;
        };
        self.next_line = Some(self.next_line + interval).filter(|next| *next > now).unwrap_or(now + interval);
        if !self.is_on(now) {
            return;
        }
        if !std::mem::replace(&mut self.banner_sent, true) {
            let is_balance = self.sensors[0].settings.dialect == Dialect::Sics;
            self.say(if is_balance { "I4 A \"0123456789\"" } else { "Simulated sensor, gain 128" }, send);
        }
        self.print(now, None, physics, send);
    }

    fn inject(&mut self, now: Time, device: DeviceId, fault: DeviceFault, _physics: &mut dyn Physics, _send: Out) {
        self.sensors.iter_mut().for_each(|sensor| sensor.presence.inject(now, device, fault));
        if fault == DeviceFault::Reboot && self.sensors.iter().any(|sensor| sensor.presence.device == device) {
            self.banner_sent = false;
            self.start.iter_mut().for_each(|start| start.is_done = false);
        }
    }
}
