//! Everything beside the control loop: it records and judges what the loop sends, runs the automatic
//! steps and any guided procedure, and turns commands into orders.

mod commands;
mod zeros;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use super::devices::Devices;
use super::engine::Snapshot;
use super::recorder::Recorder;
use super::standstill::StandstillWindow;
use super::{Options, Outcome, Prepared};
use crate::control::{ControlCommand, ControlEvent, Fault, PreparedProfile, Reaction};
use crate::error::Result;
use crate::mechanism::Axes;
use crate::procedure::automatic::Steps;
use crate::procedure::command::Command;
use crate::procedure::{Procedure, Progress};
use crate::rig::Rig;
use crate::runtime::session_link::{LoopInput, LoopOutput};
use crate::signal::device::DeviceId;
use crate::signal::fault::FaultCode;
use crate::signal::reply::{CommandId, RefusalCode, Reply};
use crate::signal::sample::{Event, EventKind, Sample, Stage};
use crate::text::{ShortString, short};
use crate::units::Dim;

const KEPT_EVENTS: usize = 300;

pub struct Coordinator {
    rig: Arc<Rig>,
    simulated: bool,
    attended: bool,
    recorder: Recorder,
    devices: Devices,
    rest: StandstillWindow,
    steps: Steps,
    procedure: Option<Box<dyn Procedure>>,
    progress: Progress,
    latest: Sample,
    speed: f64,
    /// Where the present jog or move to an angle began.
    moved_from: Option<Axes>,
    homed: bool,
    fault: Option<Event>,
    events: VecDeque<Event>,
    ending: bool,
    /// Every routine that the loop has been given, the present one last. The loop must not be the one to free them.
    routines: Vec<Arc<PreparedProfile>>,
    /// The `--set` assignments of the zeros not yet saved, and the rig that the newest makes until the loop confirms it.
    zeros: Vec<String>,
    zeroed: Option<Arc<Rig>>,
    /// The assignments that have changed the task, in order.
    task: Vec<String>,
    /// On the virtual clock: the seconds without progress after which nothing more can be expected, and the last progress.
    patience: f64,
    progressed: (f64, Stage, u32),
    pub scheduling: String,
    pub requests: VecDeque<LoopInput>,
    /// Events that nobody has been told of yet.
    pub untold: Vec<Event>,
}

impl Coordinator {
    pub fn new(prepared: &Prepared, options: &mut Options) -> Result<Self> {
        let rig = prepared.rig.clone();
        let mut coordinator = Self {
            simulated: options.simulation.is_some(),
            attended: options.attended,
            recorder: Recorder::open(&rig, options)?,
            devices: Devices::new(&rig),
            rest: StandstillWindow::default(),
            steps: Steps::new(options.automatic),
            procedure: options.procedure.take(),
            progress: Progress::Busy,
            latest: Sample::default(),
            speed: 1.0,
            moved_from: None,
            homed: false,
            fault: None,
            events: VecDeque::new(),
            ending: false,
            routines: prepared.routine.iter().cloned().collect(),
            zeros: Vec::new(),
            zeroed: None,
            task: Vec::new(),
            patience: prepared.longest_period(options.speed) * 3.0 + 60.0 / options.speed,
            progressed: (0.0, Stage::default(), 0),
            scheduling: "virtual clock".to_owned(),
            requests: VecDeque::new(),
            untold: Vec::new(),
            rig,
        };
        prepared
            .warnings
            .iter()
            .for_each(|warning| coordinator.log(EventKind::Warning, None, ShortString::new(warning)));
        if options.speed != 1.0 {
            coordinator.command(Command::Speed(options.speed));
        }
        Ok(coordinator)
    }

    pub fn take(&mut self, message: LoopOutput) {
        match message {
            LoopOutput::Sample(sample) => self.sample(&sample),
            LoopOutput::Event(_, ControlEvent::Status(device, status)) => self.devices.status(device, status),
            LoopOutput::Event(time, ControlEvent::Reply(id, reply)) => self.reply(time, id, reply),
            LoopOutput::Event(time, ControlEvent::Fault(fault)) => {
                self.log_at(time, EventKind::Fault, fault.device, fault.cause)
            }
            LoopOutput::Retired(source) => drop(source),
            LoopOutput::Event(time, ControlEvent::Event(kind, device, text)) => self.log_at(time, kind, device, text),
            LoopOutput::Traffic(captured) => self.recorder.capture(&captured),
        }
        if let Some(error) = self.recorder.take_failure() {
            self.fail(short!("the recording failed: {error}"));
        }
    }

    fn sample(&mut self, sample: &Sample) {
        let before = std::mem::replace(&mut self.latest, self.recorder.push(sample));
        let sample = self.latest;
        if sample.stage != before.stage {
            self.change_stage(before.stage, sample.stage);
        }
        self.rest.observe(&sample, &self.rig);
        if let Some((device, text)) = self.devices.observe(&sample, &self.rig) {
            self.log(EventKind::Warning, Some(device), text);
        }
        if !self.ending {
            self.proceed(&sample);
        }
    }

    fn change_stage(&mut self, from: Stage, to: Stage) {
        let input = self.recorder.monitor.input();
        if let (Some(began), Some(input)) = (self.moved_from.take(), input) {
            for axis in 0..self.rig.drives.len() {
                let [began, ended] = [began, input].map(|angles| Dim::ANGLE.shown().of(angles[axis]));
                self.log(
                    EventKind::Note,
                    Some(DeviceId::Drive(axis)),
                    short!("moved from {began:.2} to {ended:.2} deg"),
                );
            }
        }
        self.moved_from = input.filter(|_| to == Stage::Moving);
        self.homed = (self.homed && to != Stage::Connecting) || (from, to) == (Stage::Homing, Stage::Enabling);
        if to != Stage::Fault {
            self.fault = None;
            self.log(EventKind::Note, None, ShortString::new(to.word()));
        }
    }

    fn proceed(&mut self, sample: &Sample) {
        if sample.stage == Stage::Fault {
            self.cancel_automatic_moves();
        }
        let mut commands = Vec::from_iter(self.steps.next(sample));
        let homing_is_due = sample.stage == Stage::Holding && self.steps.homes_next();
        if let Some(procedure) = self.procedure.as_mut().filter(|_| !homing_is_due) {
            self.progress = procedure.observe(sample, &mut commands);
        }
        commands.into_iter().for_each(|command| self.issue(command));
        let periods = self.recorder.monitor.periods();
        let done = self.steps.is_done(sample, self.rig.drives.is_empty().then_some(periods));
        if done && sample.stage == Stage::Connecting {
            self.log(EventKind::Fault, self.devices.unheard(), short!("the run ended while it was still connecting"));
        }
        if done || self.progress == Progress::Done || (sample.stage == Stage::Fault && !self.attended) {
            self.end();
        }
        if (sample.stage, periods) != (self.progressed.1, self.progressed.2) {
            self.progressed = (sample.time, sample.stage, periods);
        } else if self.simulated
            && !self.attended
            && self.steps.counts_periods()
            && sample.time - self.progressed.0 > self.patience
        {
            self.fail(short!("the twin completed no period or sweep in {:.0} s", self.patience));
        }
    }

    fn cancel_automatic_moves(&mut self) {
        self.steps.cancel();
        if self.procedure.take_if(|procedure| procedure.has_leave_to_move()).is_some() {
            self.progress = Progress::Busy;
            // Without a screen, the fault ends the run and says why.
            if self.attended {
                self.log(EventKind::Warning, None, short!("the guided measurement is cancelled"));
            }
        }
    }

    /// Starts a new run folder, which must tell the speed in force too.
    fn begin_anew(&mut self) -> Result<()> {
        self.recorder.begin_anew(&self.rig)?;
        if self.speed < 1.0 {
            self.log_speed();
        }
        Ok(())
    }

    fn log_speed(&mut self) {
        self.log(EventKind::Note, None, short!("speed override: {:.0} %", 100.0 * self.speed));
    }

    fn reply(&mut self, time: f64, id: CommandId, reply: Reply) {
        use RefusalCode::{Cancelled, Ending};
        match reply {
            Reply::Done if id == CommandId(1) => self.finish_zeroing(),
            Reply::Refused(refusal)
                if !matches!(refusal.code, Cancelled | Ending) && refusal.text.starts_with("cannot") =>
            {
                self.log_at(time, EventKind::Warning, None, refusal.text)
            }
            _ => {}
        }
    }

    fn order(&mut self, order: ControlCommand) {
        let id = CommandId(matches!(order, ControlCommand::Zero(..)).into());
        self.requests.push_back(LoopInput::Command(id, order));
    }

    pub fn fail(&mut self, cause: ShortString) {
        self.order(ControlCommand::Fail(Fault::general(FaultCode::Recording, cause, Reaction::Ramp)));
    }

    fn end(&mut self) {
        self.ending = true;
        self.order(ControlCommand::Shutdown);
    }

    /// Ends the run from outside. A run that was to reach an end, and nobody watches, has then failed.
    pub fn interrupt(&mut self, by: &str) {
        if self.ending {
            return;
        }
        let unfinished = !self.attended && (self.steps.has_an_end() || self.procedure.is_some());
        self.log(
            if unfinished { EventKind::Fault } else { EventKind::Note },
            None,
            short!("{} by {by}", if unfinished { "interrupted" } else { "ended" }),
        );
        self.end();
    }

    /// Something beside the loop has panicked.
    pub fn give_up(&mut self) {
        self.procedure = None;
        self.log(
            EventKind::Fault,
            None,
            short!("internal error: a panic beside the control loop, so the rig was stopped"),
        );
        self.end();
    }

    pub fn log(&mut self, kind: EventKind, device: Option<DeviceId>, text: ShortString) {
        self.log_at(self.latest.time, kind, device, text);
    }

    fn log_at(&mut self, time: f64, kind: EventKind, device: Option<DeviceId>, text: ShortString) {
        let source = device.map(|device| ShortString::new(self.rig.wiring.name_of(device))).unwrap_or_default();
        let event = self.recorder.event(&Event { time, kind, source, text });
        if kind == EventKind::Fault {
            self.fault = Some(event);
        }
        if self.events.len() == KEPT_EVENTS {
            self.events.pop_front();
        }
        self.events.push_back(event);
        self.untold.push(event);
    }

    pub fn is_waiting(&self) -> bool {
        self.progress == Progress::Waiting
    }

    pub fn prompt(&self) -> Option<String> {
        self.procedure.as_ref()?.prompt()
    }

    pub fn folder(&self) -> Option<PathBuf> {
        self.recorder.folder()
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot {
            rig: self.rig.clone(),
            simulated: self.simulated,
            folder: self.folder(),
            latest: self.latest,
            input: self.recorder.monitor.input(),
            speed: self.speed,
            fault: self.fault,
            events: self.events.iter().copied().collect(),
            devices: self.devices.views(self.latest.time),
            summary: self.recorder.monitor.summary(),
            traces: self.recorder.monitor.traces(),
            scheduling: self.scheduling.clone(),
            prompt: self.prompt(),
            homes_next: self.steps.homes_next(),
            zeros: self.zeros.clone(),
            playback: None,
            ended: false,
        }
    }

    pub fn finish(self) -> Outcome {
        Outcome { zeros: self.zeros, task: self.task, ..self.recorder.finish() }
    }
}
