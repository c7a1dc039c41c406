//! A half-duplex line on which sensors are asked in turn.

use arrayvec::ArrayVec;

use super::characters::Hex;
use super::health::Health;
use super::{BusMaster, Sink, Time};
use crate::signal::device::{DeviceId, Report};
use crate::signal::sample::{Reading, Window};
use crate::text::{ShortString, short};
use crate::traffic::Traffic;

pub type Request = ArrayVec<u8, 8>;

/// A sensor that has not answered after this long, and after two tries, never will.
const FIRST_ANSWER: Time = Time::from_secs(2);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PollTiming {
    pub interval: Time,
    pub timeout: Time,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Reply {
    Incomplete,
    Value(f64),
    /// Good, but the value takes another exchange.
    Partial,
    /// Good, but no value comes of this poll.
    Undecided,
    Bad(ShortString),
    /// The device says that the request can never succeed.
    Refused(ShortString),
}

pub trait Polled: Send {
    /// `first` is false for the exchanges that follow a `Reply::Partial`.
    fn request(&mut self, first: bool) -> Request;

    /// Judges all that has arrived since the request.
    fn reply(&mut self, now: Time, bytes: &[u8]) -> Reply;

    /// Such as "Modbus unit 3".
    fn name(&self) -> ShortString;

    /// Whether the reply to another sensor's `request` holds this one's value too.
    fn is_served_by(&self, _request: &[u8]) -> bool {
        false
    }

    /// Returns a warning that the last reply has given rise to.
    fn take_warning(&mut self) -> Option<ShortString> {
        None
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Medium {
    /// `gap` is the silence between frames. With `echoes`, the adapter hands back what we send.
    Serial {
        gap: Time,
        echoes: bool,
    },
    Tcp,
}

struct PolledSensor {
    sensor: usize,
    device: Box<dyn Polled>,
    timing: PollTiming,
    health: Health,
    due: Time,
    misses: u32,
    failed: bool,
}

#[derive(Clone, Copy)]
struct Exchange {
    polled: usize,
    began: Time,
    step: Step,
}

#[derive(Clone, Copy, PartialEq)]
enum Step {
    Waiting,
    /// A reply names no request, so after a timeout the line is left alone until the late reply has passed.
    Overdue,
    Continuing,
}

pub struct Poller {
    sensors: Vec<PolledSensor>,
    /// The silence between frames.
    gap: Time,
    medium: Medium,
    request: Request,
    exchange: Option<Exchange>,
    /// The end of the exchange's step, or of the gap after it.
    busy_until: Time,
    started: Option<Time>,
    echo_left: usize,
    input: ArrayVec<u8, 96>,
}

impl Poller {
    pub fn new(sensors: Vec<(usize, PollTiming, Box<dyn Polled>)>, medium: Medium) -> Self {
        let gap = if let Medium::Serial { gap, .. } = medium { gap } else { Time::ZERO };
        let polled = |(sensor, timing, device)| {
            let health = Health::new(DeviceId::Sensor(sensor));
            PolledSensor { sensor, device, timing, health, due: Time::ZERO, misses: 0, failed: false }
        };
        let (sensors, input) = (sensors.into_iter().map(polled).collect(), ArrayVec::new());
        Self {
            sensors,
            gap,
            medium,
            request: Request::new(),
            exchange: None,
            busy_until: Time::ZERO,
            started: None,
            echo_left: 0,
            input,
        }
    }

    fn ask(&mut self, now: Time, exchange: Exchange, sink: &mut dyn Sink) {
        let polled = &mut self.sensors[exchange.polled];
        self.request = polled.device.request(exchange.step != Step::Continuing);
        self.input.clear();
        self.echo_left =
            if matches!(self.medium, Medium::Serial { echoes: true, .. }) { self.request.len() } else { 0 };
        self.busy_until = now + polled.timing.timeout;
        self.exchange = Some(Exchange { step: Step::Waiting, ..exchange });
        sink.send(Traffic::Bytes(&self.request));
    }

    fn ask_next(&mut self, now: Time, sink: &mut dyn Sink) {
        let next = self.sensors.iter_mut().enumerate().min_by_key(|(_, polled)| polled.due);
        if let Some((index, polled)) = next.filter(|(_, polled)| polled.due <= now) {
            let on_time = polled.due + polled.timing.interval;
            polled.due = if on_time > now { on_time } else { now + polled.timing.interval };
            self.ask(now, Exchange { polled: index, began: now, step: Step::Waiting }, sink);
        }
    }

    /// Only silence points at the wires. Bytes that arrive point at a setting.
    fn advice(&self) -> &'static str {
        let shared = self.input.len().min(self.request.len());
        let is_echo = shared > 0 && self.input[..shared] == self.request[..shared];
        match self.medium {
            Medium::Tcp => "the server is there, so check `unit`",
            Medium::Serial { echoes: false, .. } if is_echo => "that is our request, so set `echo = true`",
            _ if self.input.is_empty() => "check power, the A and B wires, baud rate, parity, address, and `echo`",
            Medium::Serial { .. } => "check `baud`, `parity`, `stop_bits` and `echo`",
        }
    }

    fn missed(&mut self, now: Time, polled: usize, cause: ShortString, sink: &mut dyn Sink) {
        let advice = self.advice();
        let polled = &mut self.sensors[polled];
        polled.misses += u32::from(polled.misses < u32::MAX);
        let cause = if self.input.is_empty() { cause } else { short!("{cause} (it sent {})", Hex(&self.input)) };
        if self.input.is_empty() {
            polled.health.error(cause, sink);
        } else {
            polled.health.reject(cause, sink);
        }
        if !polled.health.is_ready() && polled.misses >= 2 && now >= self.started.unwrap_or(now) + FIRST_ANSWER {
            polled.fail(short!("{}: {cause}; {advice}", polled.device.name()), sink);
        }
    }

    fn conclude(&mut self, now: Time, exchange: Exchange, reply: Reply, sink: &mut dyn Sink) {
        self.exchange = None;
        self.busy_until = now + self.gap;
        if exchange.step == Step::Overdue {
            return;
        }
        let PolledSensor { due, timing, device, health, .. } = &mut self.sensors[exchange.polled];
        let (due, timing) = (*due, *timing);
        device.take_warning().into_iter().for_each(|warning| health.warn(warning, sink));
        self.take(now, exchange, reply, sink);
        for other in (0..self.sensors.len()).filter(|other| *other != exchange.polled) {
            let polled = &mut self.sensors[other];
            if polled.timing == timing && polled.device.is_served_by(&self.request) {
                let reply = polled.device.reply(now, &self.input);
                polled.due = due;
                self.take(now, Exchange { polled: other, ..exchange }, reply, sink);
            }
        }
    }

    fn take(&mut self, now: Time, exchange: Exchange, reply: Reply, sink: &mut dyn Sink) {
        let polled = &mut self.sensors[exchange.polled];
        match reply {
            Reply::Incomplete | Reply::Undecided => {}
            Reply::Partial => self.exchange = Some(Exchange { step: Step::Continuing, ..exchange }),
            Reply::Value(raw) => {
                polled.failed &= polled.health.is_ready();
                polled.health.accept("answering", sink);
                let window = Window { from: exchange.began.as_secs_f64(), to: now.as_secs_f64(), latched: false };
                sink.report(Report::Reading(polled.sensor, Reading { window, raw }));
            }
            Reply::Bad(cause) => self.missed(now, exchange.polled, cause, sink),
            Reply::Refused(cause) => polled.fail(short!("{}: {cause}", polled.device.name()), sink),
        }
    }
}

impl PolledSensor {
    fn fail(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        if !std::mem::replace(&mut self.failed, true) {
            self.health.fail(cause, sink);
        }
    }
}

impl BusMaster for Poller {
    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let Traffic::Bytes(bytes) = traffic else { return };
        let Some(exchange) = self.exchange.filter(|exchange| exchange.step != Step::Continuing) else {
            // Nobody was asked. Wait for silence, but not for ever.
            let due = self.sensors.iter().map(|polled| polled.due + polled.timing.timeout).min();
            self.busy_until = self.busy_until.max((now + self.gap).min(due.unwrap_or(now)));
            return;
        };
        let (echo, bytes) = bytes.split_at(self.echo_left.min(bytes.len()));
        self.echo_left -= echo.len();
        let reply = match self.input.try_extend_from_slice(bytes) {
            Ok(()) => self.sensors[exchange.polled].device.reply(now, &self.input),
            Err(_) => Reply::Bad(short!("more bytes than a reply has")),
        };
        if matches!((exchange.step, &reply), (Step::Overdue, Reply::Bad(_))) {
            // That was noise, and the late reply may still come.
            self.input.clear();
        } else if reply != Reply::Incomplete {
            self.conclude(now, exchange, reply, sink);
        }
    }

    fn deadline(&self) -> Option<Time> {
        let due = self.sensors.iter().map(|polled| polled.due).min()?;
        Some(if self.exchange.is_some() { self.busy_until } else { due.max(self.busy_until) })
    }

    fn wake(&mut self, now: Time, sink: &mut dyn Sink) {
        if self.started.is_none() {
            self.started = Some(now);
            for polled in &mut self.sensors {
                polled.health.waiting("connecting", short!("no answer yet from {}", polled.device.name()), sink);
            }
        }
        match self.exchange {
            _ if now < self.busy_until => {}
            Some(exchange @ Exchange { step: Step::Continuing, .. }) => self.ask(now, exchange, sink),
            Some(exchange @ Exchange { step: Step::Waiting, polled, .. }) => {
                let timeout = self.sensors[polled].timing.timeout;
                self.exchange = Some(Exchange { step: Step::Overdue, ..exchange });
                self.busy_until = now + timeout;
                let whole = if self.input.is_empty() { "" } else { "whole " };
                self.missed(now, polled, short!("no {whole}answer within {timeout:?}"), sink);
            }
            _ => {
                self.exchange = None;
                self.ask_next(now, sink);
            }
        }
    }
}
