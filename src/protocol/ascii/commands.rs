//! What is sent to a device that prints lines: its start commands, and its polls one at a time.

use arrayvec::ArrayVec;

use super::settings::Settings;
use crate::protocol::characters::Coding;
use crate::protocol::{Sink, Time};
use crate::traffic::Traffic;

pub const LONGEST_COMMAND: usize = 120;
/// The start commands are sent again this often until a reading comes, since a board may still be booting.
const START_AGAIN: Time = Time::from_secs(2);
/// A device gets this long for each start command, and its answer is not taken for a reading.
const AFTER_START: Time = Time::from_millis(100);

struct Query {
    command: String,
    interval: Time,
    timeout: Time,
    due: Time,
}

#[derive(Clone, Copy)]
pub struct Pending {
    query: usize,
    pub sent: Time,
}

pub struct Commands {
    coding: Coding,
    line_end: &'static str,
    start: Vec<String>,
    /// So many start commands have been sent in this round.
    started: usize,
    /// The next round of start commands is due at this time, until a reading comes.
    start_again: Option<Time>,
    queries: Vec<Query>,
    pending: Option<Pending>,
    /// Nothing is sent before this time. With a poll pending, it is that poll's timeout.
    busy_until: Time,
}

impl Commands {
    /// Sensors with the same command share it.
    pub fn new<'a>(sensors: impl Iterator<Item = &'a Settings>, coding: Coding) -> Self {
        let (mut start, mut queries, mut line_end) = (Vec::new(), Vec::<Query>::new(), "\r\n");
        for sensor in sensors.filter(|sensor| sensor.poll.is_some() || !sensor.start.is_empty()) {
            line_end = sensor.line_end;
            let new: Vec<_> = sensor.start.iter().filter(|command| !start.contains(*command)).cloned().collect();
            start.extend(new);
            let Some(command) = sensor.poll.clone() else { continue };
            match queries.iter_mut().find(|query| query.command == command) {
                Some(query) => {
                    query.interval = query.interval.min(sensor.interval);
                    query.timeout = query.timeout.max(sensor.reply_timeout);
                }
                None => queries.push(Query {
                    command,
                    interval: sensor.interval,
                    timeout: sensor.reply_timeout,
                    due: Time::ZERO,
                }),
            }
        }
        Self { coding, line_end, start, started: 0, start_again: None, queries, pending: None, busy_until: Time::ZERO }
    }

    pub fn start_time(&self) -> Time {
        AFTER_START * self.start.len() as u32
    }

    /// Returns the poll that awaits its reply.
    pub fn pending(&self) -> Option<(Pending, &str)> {
        self.pending.map(|pending| (pending, self.queries[pending.query].command.as_str()))
    }

    /// Whether the device only hands back one of our commands.
    pub fn is_echo(&self, line: &[u8]) -> bool {
        let mut commands = self.start.iter().chain(self.queries.iter().map(|query| &query.command));
        commands.any(|command| command.as_bytes() == line.trim_ascii())
    }

    pub fn answered(&mut self, now: Time) {
        if self.pending.take().is_some() {
            self.busy_until = now;
        }
    }

    pub fn stop_restarting(&mut self) {
        self.start_again = None;
    }

    /// Ends a poll whose time has run out, and returns it. A reply names no request, so the line then rests
    /// until a late one has passed.
    pub fn expire(&mut self, now: Time) -> Option<&str> {
        let query = &self.queries[self.pending.take_if(|_| now >= self.busy_until)?.query];
        self.busy_until = now + query.timeout;
        Some(&query.command)
    }

    pub fn deadline(&self) -> Option<Time> {
        if self.pending.is_some() || self.started < self.start.len() {
            return Some(self.busy_until);
        }
        let due = self.queries.iter().map(|query| query.due).chain(self.start_again).min()?;
        Some(due.max(self.busy_until))
    }

    fn send(&self, command: &str, sink: &mut dyn Sink) {
        let line: ArrayVec<u8, { LONGEST_COMMAND + 2 }> =
            command.bytes().chain(self.line_end.bytes()).map(|byte| self.coding.encode(byte)).collect();
        sink.send(Traffic::Bytes(&line));
    }

    pub fn send_due(&mut self, now: Time, sink: &mut dyn Sink) {
        if self.pending.is_some() || now < self.busy_until {
            return;
        }
        if self.start_again.take_if(|again| *again <= now).is_some() {
            self.started = 0;
        }
        if let Some(command) = self.start.get(self.started) {
            self.send(command, sink);
            self.start_again = (self.started == 0).then(|| now + self.start_time() + START_AGAIN).or(self.start_again);
            self.started += 1;
            self.busy_until = now + AFTER_START;
            return;
        }
        let next = self.queries.iter_mut().enumerate().min_by_key(|(_, query)| query.due);
        if let Some((index, query)) = next.filter(|(_, query)| query.due <= now) {
            query.due = Some(query.due + query.interval).filter(|due| *due > now).unwrap_or(now + query.interval);
            self.busy_until = now + query.timeout;
            self.pending = Some(Pending { query: index, sent: now });
            self.send(&self.queries[index].command, sink);
        }
    }
}
