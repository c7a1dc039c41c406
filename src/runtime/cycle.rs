//! The control loop. It is the same for real ports and for the twin.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::io::{BusInput, IoBackend};
use super::session_link::{LoopInput, LoopOutput, RESERVED, SessionLink};
use super::stop_flags::StopFlags;
use crate::control::Controller;
use crate::protocol::Time;
use crate::safety::Request;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::signal::packet::Packet;
use crate::signal::sample::Sample;
use crate::text::short;

/// Further commands wait for the next cycle, so that a flood of them cannot make it late.
const COMMANDS_PER_CYCLE: usize = 16;

pub struct ControlLoop<Io, Link> {
    pub io: Io,
    pub session: Outbox<Link>,
    pub flags: Arc<StopFlags>,
    controller: Controller,
    period: Time,
    deadline: Time,
    count: u64,
    sample: Sample,
    has_panicked: bool,
}

/// Sends to the session, and notes what found no room.
pub struct Outbox<Link> {
    pub link: Link,
    overflowed: bool,
}

impl<Link: SessionLink> Outbox<Link> {
    fn send(&mut self, output: LoopOutput) {
        let reserved = if matches!(output, LoopOutput::Sample(_) | LoopOutput::Traffic(_)) { RESERVED } else { 0 };
        match self.link.free_places() > reserved {
            true => self.link.send(output),
            false => self.overflowed = true,
        }
    }

    fn send_events(&mut self, controller: &mut Controller, time: f64) {
        controller.events().for_each(|event| self.send(LoopOutput::Event(time, event)));
        while let Some(source) = controller.take_retired() {
            self.send(LoopOutput::Retired(source));
        }
    }
}

impl<Io: IoBackend, Link: SessionLink> ControlLoop<Io, Link> {
    pub fn new(io: Io, link: Link, flags: Arc<StopFlags>, controller: Controller, period: Time) -> Self {
        let session = Outbox { link, overflowed: false };
        let sample = controller.empty_sample();
        Self { deadline: io.now(), io, session, flags, controller, period, count: 0, sample, has_panicked: false }
    }

    /// Runs one cycle, and says whether there will be another.
    ///
    /// After a panic, the safety core alone stops the drives. After a second, the buses fall silent, so that the
    /// drives' watchdogs act.
    pub fn step(&mut self) -> bool {
        catch_unwind(AssertUnwindSafe(|| self.run())).unwrap_or_else(|_| {
            let is_first = !std::mem::replace(&mut self.has_panicked, true);
            self.controller.stop_after_panic();
            self.session.send_events(&mut self.controller, self.io.now().as_secs_f64());
            is_first
        })
    }

    fn run(&mut self) -> bool {
        // Starting the thread and locking its memory is no lateness.
        if self.count == 0 {
            self.deadline = self.io.now();
        }
        self.io.run_until(self.deadline, &mut deliver(&mut self.controller, &mut self.session));
        let woke = self.io.now();
        let was_resetting = self.controller.is_resetting();
        // A stop comes last, so that no command of the same cycle undoes it.
        self.take_commands();
        self.take_direct_requests();
        let Self { io, controller, session, sample, .. } = self;
        let demands = controller.cycle(woke.as_secs_f64(), self.count, sample);
        let computed = io.now() - woke;
        if controller.is_resetting() && !was_resetting {
            io.reconnect();
        }
        io.cycle(self.count, &demands, &mut deliver(controller, session));
        sample.jitter = woke.saturating_sub(self.deadline).as_secs_f64();
        sample.compute = (computed + io.protocol_time()).as_secs_f64();
        Packet::split(sample).for_each(|packet| session.send(LoopOutput::Sample(packet)));
        session.send_events(controller, woke.as_secs_f64());
        let has_ended = controller.has_ended();
        if has_ended {
            io.close(&mut deliver(controller, session));
        }
        self.schedule(woke);
        !has_ended
    }

    /// These do not wait in the queue of commands.
    fn take_direct_requests(&mut self) {
        if self.flags.take_stop() {
            self.controller.request_directly(Request::Stop);
        }
        if std::mem::take(&mut self.session.overflowed) {
            let cause = short!("the recording cannot keep up");
            self.controller.trip(Fault::general(FaultCode::Recording, cause, Reaction::Ramp));
        }
        if self.flags.ended_by().is_some() || self.session.link.is_abandoned() {
            self.controller.request_directly(Request::Shutdown);
        }
    }

    fn take_commands(&mut self) {
        for _ in 0..COMMANDS_PER_CYCLE {
            match self.session.link.receive() {
                Some(LoopInput::Command(id, command)) => self.controller.command(id, command),
                Some(LoopInput::Action(action)) => self.io.perform(action),
                None => return,
            }
        }
    }

    /// A late loop starts a new grid, and the profile waits for it. It never sends a burst to catch up.
    fn schedule(&mut self, woke: Time) {
        let late = woke > self.deadline + self.period / 2;
        self.deadline = if late { woke } else { self.deadline } + self.period;
        self.count += 1;
    }
}

fn deliver<'a>(controller: &'a mut Controller, session: &'a mut Outbox<impl SessionLink>) -> impl FnMut(BusInput) + 'a {
    |input| match input {
        BusInput::Report(report) => controller.report(report),
        BusInput::Traffic(captured) => session.send(LoopOutput::Traffic(captured)),
    }
}
