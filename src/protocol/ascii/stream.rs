//! All sensors that read the lines of one port.

use super::column::{Column, LINES_TO_TRUST};
use super::commands::Commands;
use super::settings::Settings;
use crate::protocol::characters::{Coding, LineMonitor, excerpt};
use crate::protocol::lines::{LONGEST_LINE, Lines, TooLong};
use crate::protocol::{BusMaster, Sink, Time};
use crate::text::{ShortString, short};
use crate::traffic::Traffic;

/// A sensor without a reading says why this often, since a short run may end before its timeout.
const EXPLAIN_INTERVAL: Time = Time::from_secs(1);

pub struct Stream {
    lines: Lines,
    device: Device,
    /// The sensors that have no reading yet are next looked at then.
    deadline: Option<Time>,
    /// They fail at this time, which is known from the first call on.
    give_up: Option<Time>,
}

struct Device {
    coding: Coding,
    monitor: LineMonitor,
    commands: Commands,
    columns: Vec<Column>,
}

impl Stream {
    pub fn new(sensors: Vec<(usize, Settings)>, coding: Coding) -> Self {
        let commands = Commands::new(sensors.iter().map(|(_, settings)| settings), coding);
        let columns = sensors.into_iter().map(|(sensor, settings)| Column::new(sensor, settings)).collect();
        let device = Device { coding, monitor: LineMonitor::default(), commands, columns };
        Self { lines: Lines::default(), device, deadline: Some(Time::ZERO), give_up: None }
    }
}

impl Device {
    fn line(&mut self, now: Time, line: Result<&[u8], TooLong>, sink: &mut dyn Sink) {
        let checked = match line {
            Ok(line) if line.trim_ascii().is_empty() || self.commands.is_echo(line) => return,
            Ok(line) => self.monitor.misfit(line).map_or(Ok(line), Err),
            Err(TooLong) => Err(self.misfit().unwrap_or(short!("a line of more than {LONGEST_LINE} bytes"))),
        };
        let pending = self.commands.pending();
        let mut is_reply = false;
        for column in &mut self.columns {
            let asked = pending.filter(|(_, command)| column.settings.poll.as_deref() == Some(*command));
            match checked {
                Err(cause) => column.reject(cause, sink),
                Ok(_) if column.settings.poll.is_some() && asked.is_none() => {}
                Ok(line) => {
                    is_reply |= asked.is_some() && column.takes(line);
                    column.line(now, asked.map(|(pending, _)| pending.sent), line, sink);
                }
            }
        }
        if is_reply {
            self.commands.answered(now);
        }
        if self.columns.iter().any(|column| column.health.is_ready()) {
            self.commands.stop_restarting();
        }
    }

    /// Judges the last bytes, whether or not they have ended a line.
    fn misfit(&self) -> Option<ShortString> {
        let recent = self.monitor.recent().iter().map(|byte| self.coding.decode(*byte));
        self.monitor.misfit(&recent.collect::<arrayvec::ArrayVec<u8, LONGEST_LINE>>())
    }

    fn why_no_reading(&self, column: &Column) -> ShortString {
        let Settings { poll, start, .. } = &column.settings;
        match (self.misfit(), self.monitor.recent(), poll.as_ref().or(start.last())) {
            (Some(misfit), ..) => misfit,
            _ if !column.obstacle.is_empty() => column.obstacle,
            (_, [], None) => {
                short!(
                    "no line of text has come: check the port, and that the device prints unasked; if not, give `start` or `poll`"
                )
            }
            (_, [], Some(command)) => {
                short!("no answer to `{command}`: check the port, `baud`, `data_bits`, `parity` and `line_end`")
            }
            (_, recent, _) => {
                short!(
                    "it sends `{}`, but no line with a reading: check how it ends its lines, and `poll`",
                    excerpt(recent)
                )
            }
        }
    }

    fn time_out(&mut self, now: Time, sink: &mut dyn Sink) {
        let Some(command) = self.commands.expire(now) else { return };
        let asked = self.columns.iter_mut().filter(|column| column.settings.poll.as_deref() == Some(command));
        for column in asked.filter(|column| column.health.is_ready()) {
            column.health.error(format_args!("no answer to `{command}` within `reply_timeout`"), sink);
        }
    }
}

impl BusMaster for Stream {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Bytes(bytes) = traffic else { return };
        for &byte in bytes {
            self.device.monitor.hear(byte);
            let character = self.device.coding.decode(byte);
            self.lines.feed(&[character], b"\r\n", |line, _| self.device.line(now, line, sink));
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.deadline.into_iter().chain(self.device.commands.deadline()).min()
    }

    fn wake(&mut self, now: Time, sink: &mut dyn Sink) {
        let device = &mut self.device;
        device.time_out(now, sink);
        device.commands.send_due(now, sink);
        if self.deadline.take_if(|deadline| *deadline <= now).is_none() {
            return;
        }
        let patience =
            |Column { settings, .. }: &Column| settings.timeout + 2 * u32::from(LINES_TO_TRUST) * settings.interval;
        let longest = device.columns.iter().map(patience).max().unwrap_or_default() + device.commands.start_time();
        let is_first = self.give_up.is_none();
        let give_up = *self.give_up.get_or_insert(now + longest);
        for index in 0..device.columns.len() {
            let cause = if is_first { short!("no reading yet") } else { device.why_no_reading(&device.columns[index]) };
            let health = &mut device.columns[index].health;
            if health.is_ready() {
                continue;
            }
            if now < give_up {
                health.waiting("connecting", cause, sink);
                self.deadline = Some(give_up.min(now + EXPLAIN_INTERVAL));
            } else {
                health.fail(cause, sink);
            }
        }
    }
}
