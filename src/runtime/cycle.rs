//! The control loop: sleeps to absolute deadlines, and joins the controller to its io.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::io::{BusInput, Captured, IoBackend, OperatorAction};
use crate::control::{ControlCommand, ControlEvent, Controller};
use crate::mechanism::MAX_AXES;
use crate::protocol::Time;
use crate::signal::device::Demand;
use crate::signal::sample::{EventKind, Sample};
use crate::text::short;

/// After a panic, how long the drives are told to brake, and then to switch off.
const BRAKING: Time = Time::from_secs(2);
const SWITCHING_OFF: Time = Time::from_millis(100);

/// Into the loop.
#[derive(Debug, Clone)]
pub enum LoopInput {
    Command(ControlCommand),
    Action(OperatorAction),
}

/// Out of the loop.
#[derive(Debug, Clone)]
pub enum LoopOutput {
    Sample(Sample),
    Event(f64, ControlEvent),
    Traffic(Captured),
}

pub struct ControlLoop<W> {
    pub io: W,
    controller: Controller,
    period: Time,
    deadline: Time,
    count: u64,
}

impl<W: IoBackend> ControlLoop<W> {
    pub fn new(io: W, controller: Controller, period: Time) -> Self {
        Self { deadline: io.now(), io, controller, period, count: 0 }
    }

    /// Runs one cycle, and says whether there will be another. A panic ends in a stop.
    pub fn step(&mut self, requests: &mut dyn FnMut() -> Option<LoopInput>, out: &mut dyn FnMut(LoopOutput)) -> bool {
        if catch_unwind(AssertUnwindSafe(|| self.run(requests, out))).is_err() {
            let cause = short!("internal error: the control loop panicked, so the drives were told to brake");
            out(LoopOutput::Event(self.io.now().as_secs_f64(), ControlEvent::Event(EventKind::Fault, None, cause)));
            // If the buses panic too, they fall silent, and the drives' watchdogs act.
            let _ = catch_unwind(AssertUnwindSafe(|| self.abort()));
            return false;
        }
        if self.controller.has_ended() {
            self.io.close(&mut taker(&mut self.controller, out));
        }
        !self.controller.has_ended()
    }

    fn run(&mut self, requests: &mut dyn FnMut() -> Option<LoopInput>, out: &mut dyn FnMut(LoopOutput)) {
        let Self { io, controller, .. } = self;
        // Starting the thread and locking its memory is no lateness.
        if self.count == 0 {
            self.deadline = io.now();
        }
        io.run_until(self.deadline, &mut taker(controller, out));
        let woke = io.now();
        let was_resetting = controller.is_resetting();
        while let Some(request) = requests() {
            match request {
                LoopInput::Command(order) => controller.order(order),
                LoopInput::Action(action) => io.perform(action),
            }
        }
        let (demands, sample) = controller.cycle(woke.as_secs_f64(), self.count);
        let computed = io.now() - woke;
        if controller.is_resetting() && !was_resetting {
            io.reconnect(&mut taker(controller, out));
        }
        io.cycle(self.count, &demands[..controller.drive_count()], &mut taker(controller, out));
        let jitter = woke.saturating_sub(self.deadline);
        out(LoopOutput::Sample(Sample {
            jitter: jitter.as_secs_f64(),
            compute: (computed + io.protocol_time()).as_secs_f64(),
            ..sample
        }));
        controller.news().for_each(|news| out(LoopOutput::Event(sample.time, news)));
        self.schedule(woke);
    }

    /// A late loop starts a new grid, and the profile waits for it: it never sends a burst to catch up.
    fn schedule(&mut self, woke: Time) {
        let late = woke > self.deadline + self.period / 2;
        self.deadline = if late { woke } else { self.deadline } + self.period;
        self.count += 1;
    }

    /// Stops the drives without the controller, which can no longer be trusted.
    fn abort(&mut self) {
        for (demand, duration) in [(Demand::QuickStop, BRAKING), (Demand::Disable, SWITCHING_OFF)] {
            let end = self.io.now() + duration;
            while self.io.now() < end {
                self.schedule(self.io.now());
                self.io.cycle(self.count, &[demand; MAX_AXES], &mut |_| {});
                self.io.run_until(self.deadline, &mut |_| {});
            }
        }
        self.io.close(&mut |_| {});
    }
}

fn taker<'a>(controller: &'a mut Controller, out: &'a mut dyn FnMut(LoopOutput)) -> impl FnMut(BusInput) + 'a {
    |arrival| match arrival {
        BusInput::Report(report) => controller.report(report),
        BusInput::Traffic(captured) => out(LoopOutput::Traffic(captured)),
    }
}
