//! Plays a trace through the protocol code, which must send just what it sent then.

use std::collections::VecDeque;
use std::path::Path;

use super::trace::{self, FORMAT, Header, Shown};
use super::{Step, read_lines};
use crate::devices::Wiring;
use crate::error::{Error, Place, Result};
use crate::protocol::{BusMaster, Call, Packet, Sink, Time};
use crate::signal::device::{DeviceId, Report};
use crate::traffic::Traffic;

const MOST_EVENTS: usize = 1000;

#[derive(Debug, Default)]
pub struct Replayed {
    pub bus: String,
    pub simulated: bool,
    /// The messages that were sent again exactly.
    pub matched: u64,
    pub samples: u64,
    /// The first states, warnings and faults.
    pub events: Vec<(Time, DeviceId, String)>,
    /// The line at which the protocol code did otherwise, and how.
    pub difference: Option<(usize, String)>,
}

#[derive(Default)]
struct Checker {
    now: Time,
    unmatched: VecDeque<Packet>,
    replayed: Replayed,
}

impl Sink for Checker {
    fn send(&mut self, traffic: Traffic<'_>) {
        Packet::each_of(traffic, |packet| self.unmatched.push_back(packet));
    }

    fn report(&mut self, report: Report) {
        let (device, text) = match report {
            Report::Feedback(..) | Report::Reading(..) => return self.replayed.samples += 1,
            Report::TorqueLimit(..) | Report::Lag(..) => return,
            Report::Status(device, status) => (device, status.state.to_string()),
            Report::Warning(device, text) => (device, format!("warning: {text}")),
            Report::Fault(device, text) => (device, format!("fault: {text}")),
        };
        let events = &mut self.replayed.events;
        let repeats = events
            .iter()
            .rfind(|(_, of, text)| *of == device && !text.starts_with("warning"))
            .is_some_and(|(.., last)| *last == text);
        if events.len() < MOST_EVENTS && !repeats {
            events.push((self.now, device, text));
        }
    }
}

impl Checker {
    /// The difference, if there is one.
    fn step(&mut self, step: &Step, master: &mut dyn BusMaster) -> Option<String> {
        match (step, self.unmatched.pop_front()) {
            (Step::Sent(then), Some(now)) if *then == now => self.replayed.matched += 1,
            (Step::Sent(then), Some(now)) => {
                return Some(format!("{} was sent then, {} now", Shown(then), Shown(&now)));
            }
            (Step::Sent(then), None) => return Some(format!("{} was sent then, nothing now", Shown(then))),
            (_, Some(now)) => return Some(format!("nothing was sent then, {} now", Shown(&now))),
            (Step::Call(call), None) => call.make(self.now, master, self),
            (Step::Open, None) => {}
        }
        None
    }
}

fn bus_of(header: &Header, wiring: &Wiring) -> Result<usize> {
    if !(1..=FORMAT).contains(&header.mechrig_trace) {
        let format = header.mechrig_trace;
        return Err(
            Error::input(format!("trace format {format} is not this program's {FORMAT}")).hint("upgrade mechrig")
        );
    }
    let found = wiring.buses.iter().position(|bus| bus.name == header.bus);
    found.ok_or_else(|| Error::input(format!("the rig has no bus `{}`", header.bus)))
}

pub fn replay(path: &Path, wiring: &Wiring, cycle: Time) -> Result<Replayed> {
    let (mut checker, mut opened) = (Checker::default(), None);
    read_lines(path, |number, line, ended| {
        let Some((bus, wiring, master)) = &mut opened else {
            let header: Header =
                serde_json::from_str(line).map_err(|_| Error::input("not the first line of a trace"))?;
            let bus = bus_of(&header, wiring)?;
            let wiring = Wiring { format_1: header.mechrig_trace == 1, ..wiring.clone() };
            let master = wiring.master(bus, cycle);
            opened = Some((bus, wiring, master));
            (checker.replayed.bus, checker.replayed.simulated) = (header.bus, header.simulated);
            return Ok(true);
        };
        // A run that was killed leaves half a line.
        if !ended {
            return Ok(false);
        }
        let (time, step) = trace::parse(line).ok_or_else(|| Error::input("not a line of a trace"))?;
        if matches!(&step, Step::Call(Call::Cycle(_, demands)) if demands.len() < wiring.drives.len()) {
            return Err(Error::input(format!(
                "the cycle lacks a demand for one of the rig's {} drives",
                wiring.drives.len()
            )));
        }
        checker.now = time;
        checker.replayed.difference = checker.step(&step, &mut **master).map(|how| (number, how));
        if step == Step::Open {
            *master = wiring.master(*bus, cycle);
        }
        Ok(checker.replayed.difference.is_none())
    })?;
    opened.map(|_| checker.replayed).ok_or_else(|| Error::input("the file is empty").at(Place::file(path)))
}
