//! The shipped controller and protocols against the twin, on the virtual clock.

mod allocation;
mod campaign;
mod channels;
mod direct_stop;
mod drives;
mod elastic;
mod endurance;
mod faults;
mod feedforward;
mod load;
mod master;
mod measure;
mod movement;
mod orders;
mod procedures;
mod runaway;
mod stalls;
mod tool_guide;
mod torque;
mod two_drives;
mod zeros;

use std::path::Path;
use std::sync::mpsc;

use super::coordinator::{Coordinator, Requester};
use super::in_step::{self, SimulatedLoop};
use super::{Options, Outcome, Prepared};
use crate::mechanism::{Axes, MAX_AXES};
use crate::procedure::AnyProcedure;
use crate::procedure::command::{Command, next_id};
use crate::procedure::startup::Startup;
use crate::protocol::Time;
use crate::rig::source::Source;
use crate::rig::{Rig, scenario};
use crate::runtime::io::{Deliver, IoBackend, OperatorAction};
use crate::runtime::session_link::{LocalLink, LoopOutput};
use crate::runtime::simulated::SimulatedIo;
use crate::safety::Demands;
use crate::signal::device::Demand;
use crate::signal::fault::FaultCode;
use crate::signal::packet::Assembler;
use crate::signal::reply::{RefusalCode, Reply};
use crate::signal::sample::{Event, EventKind, Sample, Stage};
use crate::testing;
use crate::twin::devices::Physics;

/// One cycle, as the drives and the machine had it.
#[derive(Clone, Copy)]
struct Truth {
    time: f64,
    demands: [Demand; MAX_AXES],
    inputs: Axes,
    /// The true speed of the second drive's motor, if the rig has one.
    second_speed: f64,
    /// The instant of `inputs`, which is up to a cycle before `time`.
    reached: f64,
}

/// The twin, with a note of every cycle.
struct Watched {
    io: SimulatedIo,
    truth: Vec<Truth>,
    panics_in: Option<u64>,
}

impl std::borrow::Borrow<SimulatedIo> for Watched {
    fn borrow(&self) -> &SimulatedIo {
        &self.io
    }
}

impl std::borrow::BorrowMut<SimulatedIo> for Watched {
    fn borrow_mut(&mut self) -> &mut SimulatedIo {
        &mut self.io
    }
}

impl IoBackend for Watched {
    fn now(&self) -> Time {
        self.io.now()
    }

    fn run_until(&mut self, deadline: Time, take: Deliver) {
        self.io.run_until(deadline, take);
    }

    fn cycle(&mut self, cycle: u64, demands: &Demands, take: Deliver) {
        assert!(self.panics_in.take_if(|at| *at == cycle).is_none(), "a planted panic");
        let second = (demands.len() > 1).then(|| Physics::motor(&mut self.io.twin.bench, 1));
        self.truth.push(Truth {
            second_speed: second.map_or(0.0, |motor| motor.speed),
            time: self.now().as_secs_f64(),
            demands: std::array::from_fn(|drive| demands.get(drive).or(demands.last()).copied().unwrap_or_default()),
            inputs: self.io.twin.bench.inputs(),
            reached: self.io.twin.bench.time(),
        });
        self.io.cycle(cycle, demands, take);
    }

    fn reconnect(&mut self) {
        self.io.reconnect();
    }

    fn close(&mut self, take: Deliver) {
        self.io.close(take);
    }

    fn perform(&mut self, action: OperatorAction) {
        self.io.perform(action);
    }
}

/// Nothing happens by itself, and a fault does not end the run.
fn by_commands() -> Options {
    Options { procedure: None, attended: true, ..Options::rehearsal(1) }
}

/// The drives stay disabled for so many seconds.
fn listening(seconds: f64) -> Option<AnyProcedure> {
    let startup = Startup { time_limit: Some(seconds), ..Startup::default() };
    Some(startup.then(Box::new(crate::procedure::run::Run::watching(None))))
}

/// A session that a test works command by command.
struct Trial {
    cycle: SimulatedLoop<Watched>,
    coordinator: Coordinator,
    assembler: Assembler,
    samples: Vec<Sample>,
    running: bool,
    /// The replies to each command so far.
    replies: Vec<mpsc::Receiver<Reply>>,
}

impl Trial {
    fn new(rig: &str, overrides: &[&str]) -> Self {
        Self::with_faults(rig, overrides, "")
    }

    /// `faults` are the inline tables of a scenario's list.
    fn with_faults(rig: &str, overrides: &[&str], faults: &str) -> Self {
        Self::of(testing::rig(rig, overrides), faults, by_commands())
    }

    fn of(rig: Rig, faults: &str, mut options: Options) -> Self {
        let source = Source::parse(Path::new("scenario"), &format!("format = 1\nfault = [{faults}]")).unwrap();
        let scenario = scenario::read(&source, &rig).unwrap_or_else(|error| panic!("{error}"));
        let prepared = Prepared::new(rig).unwrap_or_else(|error| panic!("{error}"));
        let io = SimulatedIo::new(prepared.twin(scenario), &prepared.rig.wiring, prepared.rig.cycle(), false);
        let cycle = options.control_loop(
            &prepared,
            Watched { io, truth: Vec::new(), panics_in: None },
            LocalLink::new(prepared.rig.cycle(), prepared.packets(), false),
            Default::default(),
        );
        Self {
            cycle,
            coordinator: Coordinator::new(&prepared, &mut options).unwrap(),
            assembler: Assembler::default(),
            samples: Vec::new(),
            running: true,
            replies: Vec::new(),
        }
    }

    fn step(&mut self) -> Sample {
        self.running = in_step::step(&mut self.cycle, &mut self.coordinator, |output| {
            if let LoopOutput::Sample(packet) = output {
                self.samples.extend(self.assembler.push(packet).cloned());
            }
        });
        self.latest()
    }

    fn latest(&self) -> Sample {
        self.samples.last().cloned().unwrap_or_default()
    }

    fn command(&mut self, command: Command) -> &mut Self {
        self.command_after(Time::ZERO, command)
    }

    fn command_after(&mut self, waited: Time, command: Command) -> &mut Self {
        let (reply_to, replies) = mpsc::channel();
        self.coordinator.command(next_id(), command, waited, Requester::Client(reply_to));
        self.replies.push(replies);
        self
    }

    /// Why commands were refused since the last call, in the order in which they were sent.
    fn refusals(&self) -> Vec<RefusalCode> {
        let replies = self.replies.iter().flat_map(mpsc::Receiver::try_iter);
        replies.filter_map(|reply| Some(reply.outcome()?.err()?.code)).collect()
    }

    #[track_caller]
    fn until(&mut self, reached: impl Fn(&Sample) -> bool) -> &mut Self {
        let end = self.latest().time + 500.0;
        while !reached(&self.step()) {
            let stuck = self.latest().stage == Stage::Fault && self.latest().time > self.fault().time + 10.0;
            assert!(self.running && self.latest().time < end && !stuck, "never reached: {:#?}", self.events());
        }
        self
    }

    #[track_caller]
    fn until_stage(&mut self, stage: Stage) -> &mut Self {
        self.until(|sample| sample.stage == stage)
    }

    fn wait(&mut self, seconds: f64) -> &mut Self {
        let end = self.latest().time + seconds;
        self.until(|sample| sample.time >= end)
    }

    #[track_caller]
    fn enabled(&mut self) -> &mut Self {
        self.until_stage(Stage::Disabled).command(Command::Enable).until_stage(Stage::Holding)
    }

    #[track_caller]
    fn started(&mut self) -> &mut Self {
        self.enabled().command(Command::Start { periods: None }).until_stage(Stage::Running)
    }

    /// Runs `periods` more, and returns the peak following error of the last in degrees.
    #[track_caller]
    fn peak_error_after(&mut self, periods: u32) -> f64 {
        let last = self.latest().period.unwrap() + periods;
        self.until(|sample| sample.period > Some(last));
        peak_error(self.samples.iter().rev().skip(1).take_while(|sample| sample.period == Some(last)))
    }

    fn run_to_end(&mut self) -> &mut Self {
        while self.running {
            assert!(self.step().time < 100.0, "never ended: {:#?}", self.events());
        }
        self
    }

    fn finish(self) -> Outcome {
        self.coordinator.finish()
    }

    fn truth(&self) -> &[Truth] {
        &self.cycle.io.truth
    }

    /// The positions that one motor was sent, from this cycle on.
    fn set_points(&self, from: usize, axis: usize) -> Vec<f64> {
        let position = |truth: &Truth| match truth.demands[axis] {
            Demand::Follow(point) => Some(point.position),
            _ => None,
        };
        self.truth()[from..].iter().map_while(position).collect()
    }

    fn angle(&self) -> f64 {
        self.truth().last().unwrap().inputs[0]
    }

    /// The true speed of the fastest input over the last 20 cycles.
    fn speed(&self) -> f64 {
        let [before, .., now] = self.truth()[self.truth().len() - 20..] else { unreachable!() };
        (now.inputs - before.inputs).amax() / (now.time - before.time)
    }

    fn events(&self) -> &[Event] {
        &self.coordinator.new_events
    }

    #[track_caller]
    fn fault(&self) -> Event {
        let is_cause =
            |event: &&Event| event.kind == EventKind::Fault && event.code != Some(FaultCode::StopUnconfirmed);
        *self.events().iter().rfind(is_cause).expect("no fault")
    }

    fn is_stop_unconfirmed(&self) -> bool {
        self.events().iter().any(|event| event.code == Some(FaultCode::StopUnconfirmed))
    }

    /// The largest mean torque over a cycle that the first motor gave in this span of time.
    fn peak_motor_torque(&self, span: std::ops::Range<f64>) -> f64 {
        let samples = self.samples.iter().filter(|sample| span.contains(&sample.time));
        samples.filter_map(|sample| Some(sample.drives[0]?.torque?.abs())).fold(0.0, f64::max)
    }

    #[track_caller]
    fn fault_code(&self) -> FaultCode {
        self.fault().code.expect("a fault without a code")
    }

    /// This is for tests of the wording. A cause is known by its code.
    fn has_said(&self, text: &str) -> bool {
        self.events().iter().any(|event| event.text.contains(text))
    }
}

fn peak_error<'a>(samples: impl IntoIterator<Item = &'a Sample>) -> f64 {
    let axes = samples.into_iter().flat_map(|sample| sample.drives.iter().flatten());
    axes.filter_map(|axis| Some((axis.position - axis.planned?).abs().to_degrees())).fold(0.0, f64::max)
}

/// The planned positions of the first input, cycle by cycle.
fn planned(samples: &[Sample]) -> Vec<f64> {
    samples.iter().filter_map(|sample| sample.drives[0]?.planned).collect()
}

/// The largest difference of this order, as a derivative by time at a cycle of 1 ms.
fn peak_derivative(positions: &[f64], order: i32) -> f64 {
    let differenced = (0..order)
        .fold(positions.to_vec(), |values, _| values.windows(2).map(|pair| (pair[1] - pair[0]) / 1e-3).collect());
    differenced.into_iter().map(f64::abs).fold(0.0, f64::max)
}
