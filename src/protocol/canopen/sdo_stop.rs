//! A stop by SDO, for a drive that takes or sends no PDO: the control word is written, and its answer is polled.

use super::Object;
use super::sdo::Client;
use crate::protocol::cia402::{CONTROL, POSITION, STATUS};
use crate::protocol::latch::Stamp;
use crate::protocol::{Sink, Time};
use crate::signal::sample::Window;

/// A round has up to six frames, so this pause between rounds keeps room on the bus.
const PAUSE: Time = Time::from_millis(4);
const RETRY: Time = Time::from_millis(20);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Request {
    Control(u16),
    Status,
    Position { status: u16 },
}

#[derive(Debug, Clone, Copy)]
struct Open {
    request: Request,
    first_sent: Time,
    last_sent: Time,
    cycle: u64,
}

/// What is to be done by SDO.
#[derive(Debug, Clone, Copy, Default)]
pub struct Task {
    pub control: Option<u16>,
    pub poll: bool,
}

pub struct Polled {
    pub status: u16,
    pub position: u32,
    pub asked: Time,
    pub stamp: Stamp,
}

#[derive(Default)]
pub struct SdoStop {
    task: Task,
    cycle: u64,
    open: Option<Open>,
    next_round: Time,
}

impl SdoStop {
    pub fn cycle(&mut self, now: Time, cycle: u64, task: Task, sdo: &Client, sink: &mut dyn Sink) {
        let is_new_word = task.control.is_some() && task.control != self.task.control;
        self.task = task;
        self.cycle = cycle;
        let first = task.control.map(Request::Control).or(task.poll.then_some(Request::Status));
        match (first, self.open) {
            (None, _) => self.open = None,
            (Some(_), Some(open)) if !is_new_word => {
                if now >= open.last_sent + RETRY {
                    self.send(Open { last_sent: now, ..open }, sdo, sink);
                }
            }
            (Some(request), _) if is_new_word || now >= self.next_round => self.ask(now, request, sdo, sink),
            (Some(_), _) => {}
        }
    }

    fn ask(&mut self, now: Time, request: Request, sdo: &Client, sink: &mut dyn Sink) {
        self.send(Open { request, first_sent: now, last_sent: now, cycle: self.cycle }, sdo, sink);
    }

    fn send(&mut self, open: Open, sdo: &Client, sink: &mut dyn Sink) {
        self.open = Some(open);
        match open.request {
            Request::Control(word) => sdo.write_now(CONTROL.set(2, word.into()), sink),
            Request::Status => sdo.read_now(STATUS, sink),
            Request::Position { .. } => sdo.read_now(POSITION, sink),
        }
    }

    pub fn reply(
        &mut self,
        now: Time,
        (command, object, value): (u8, Object, u32),
        sdo: &Client,
        sink: &mut dyn Sink,
    ) -> Option<Polled> {
        let open = self.open?;
        let has_value = matches!(command, 0x42..=0x4F) && command & 2 != 0;
        match (open.request, object) {
            (Request::Control(_), CONTROL) if self.task.poll => self.ask(now, Request::Status, sdo, sink),
            (Request::Status, STATUS) if has_value => {
                self.ask(now, Request::Position { status: value as u16 }, sdo, sink)
            }
            (Request::Control(_), CONTROL) | (Request::Status, STATUS) | (Request::Position { .. }, POSITION) => {
                self.open = None;
                self.next_round = now + PAUSE;
            }
            _ => return None,
        }
        let Request::Position { status } = open.request else { return None };
        let window = Window { from: open.first_sent.as_secs_f64(), to: now.as_secs_f64(), latched: false };
        has_value.then_some(Polled {
            status,
            position: value,
            asked: open.first_sent,
            stamp: Stamp { cycle: open.cycle, window },
        })
    }
}
