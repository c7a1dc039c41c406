//! The control loop: sleeps to absolute deadlines, and joins the controller to its world.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::world::{Arrival, Captured, Chore, World};
use crate::control::{Controller, News, Order};
use crate::device::Demand;
use crate::mechanism::MAX_AXES;
use crate::protocol::Time;
use crate::sample::{EventKind, Sample};
use crate::text::words;

/// After a panic, how long the drives are told to brake, and then to switch off.
const BRAKING: Time = Time::from_secs(2);
const SWITCHING_OFF: Time = Time::from_millis(100);

/// Into the loop.
#[derive(Debug, Clone)]
pub enum Request {
    Order(Order),
    Chore(Chore),
}

/// Out of the loop.
#[derive(Debug, Clone)]
pub enum Message {
    Sample(Sample),
    News(f64, News),
    Traffic(Captured),
}

pub struct Cycle<W> {
    pub world: W,
    controller: Controller,
    period: Time,
    deadline: Time,
    count: u64,
}

impl<W: World> Cycle<W> {
    pub fn new(world: W, controller: Controller, period: Time) -> Self {
        Self { deadline: world.now(), world, controller, period, count: 0 }
    }

    /// Runs one cycle, and says whether there will be another. A panic ends in a stop.
    pub fn step(&mut self, requests: &mut dyn FnMut() -> Option<Request>, out: &mut dyn FnMut(Message)) -> bool {
        if catch_unwind(AssertUnwindSafe(|| self.run(requests, out))).is_err() {
            let cause = words!("internal error: the control loop panicked, so the drives were told to brake");
            out(Message::News(self.world.now().as_secs_f64(), News::Event(EventKind::Fault, None, cause)));
            // If the buses panic too, they fall silent, and the drives' watchdogs act.
            let _ = catch_unwind(AssertUnwindSafe(|| self.abort()));
            return false;
        }
        if self.controller.has_ended() {
            self.world.close(&mut taker(&mut self.controller, out));
        }
        !self.controller.has_ended()
    }

    fn run(&mut self, requests: &mut dyn FnMut() -> Option<Request>, out: &mut dyn FnMut(Message)) {
        let Self { world, controller, .. } = self;
        // Starting the thread and locking its memory is no lateness.
        if self.count == 0 {
            self.deadline = world.now();
        }
        world.run_until(self.deadline, &mut taker(controller, out));
        let woke = world.now();
        let was_resetting = controller.is_resetting();
        while let Some(request) = requests() {
            match request {
                Request::Order(order) => controller.order(order),
                Request::Chore(chore) => world.perform(chore),
            }
        }
        let (demands, sample) = controller.cycle(woke.as_secs_f64(), self.count);
        let computed = world.now() - woke;
        if controller.is_resetting() && !was_resetting {
            world.reconnect(&mut taker(controller, out));
        }
        world.cycle(self.count, &demands[..controller.drive_count()], &mut taker(controller, out));
        let jitter = woke.saturating_sub(self.deadline);
        out(Message::Sample(Sample {
            jitter: jitter.as_secs_f64(),
            compute: (computed + world.protocol_time()).as_secs_f64(),
            ..sample
        }));
        controller.news().for_each(|news| out(Message::News(sample.time, news)));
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
            let end = self.world.now() + duration;
            while self.world.now() < end {
                self.schedule(self.world.now());
                self.world.cycle(self.count, &[demand; MAX_AXES], &mut |_| {});
                self.world.run_until(self.deadline, &mut |_| {});
            }
        }
        self.world.close(&mut |_| {});
    }
}

fn taker<'a>(controller: &'a mut Controller, out: &'a mut dyn FnMut(Message)) -> impl FnMut(Arrival) + 'a {
    |arrival| match arrival {
        Arrival::Report(report) => controller.report(report),
        Arrival::Traffic(captured) => out(Message::Traffic(captured)),
    }
}
