//! Joins the set-point generator and the axis control to the safety core.

mod commands;
mod reports;
mod stall;

use std::sync::Arc;

use arrayvec::ArrayVec;

use super::axis_control::AxisControl;
use super::generator::SetpointGenerator;
use super::input_image::InputImage;
use super::master_axis::MasterAxis;
use super::plausibility::Plausibility;
use super::replies::{Replies, Situation};
use super::setup::Setup;
use super::source::prepared_profile::PreparedProfile;
use super::source::{BoxedSource, SourceInputs};
use super::stop_limits::StopLimits;
use super::wraps::Wraps;
use crate::mechanism::Axes;
use crate::motion::quintic;
use crate::safety::{Demands, Request, Safety, State};
use crate::signal::drive::Tachometer;
use crate::signal::event::ControlEvent;
use crate::signal::fault::{Fault, FaultCode, Reaction};
use crate::signal::sample::{Sample, Stage};
use crate::text::short;
use stall::Stall;

/// The checks of a sensor that the safety core cannot make, since they need the model or the protocol.
struct SensorChecks {
    plausibility: Plausibility,
    wraps: Option<Wraps>,
}

pub struct Controller {
    setup: Setup,
    safety: Safety,
    /// After a panic, only the safety core is trusted to run.
    safety_only: bool,
    now: f64,
    cycle: u64,
    inputs: InputImage,
    generator: SetpointGenerator,
    axis_control: AxisControl,
    stop_limits: StopLimits,
    tachometers: Vec<Tachometer>,
    sensor_checks: Vec<SensorChecks>,
    master: Option<MasterAxis>,
    replies: Replies,
    /// The loop has stalled, and the path has yet to be rejoined.
    stall: Option<Stall>,
}

impl Controller {
    /// With `reset`, the drives clear the faults that they hold from before while they connect.
    pub fn new(setup: Setup, task: Option<Arc<PreparedProfile>>, reset: bool) -> Self {
        let checks = setup.channels.iter().zip(&setup.sensors).map(|(channel, link)| SensorChecks {
            plausibility: Plausibility::default(),
            wraps: link.modulus.and_then(|modulus| Wraps::of(channel, modulus)),
        });
        Self {
            safety: Safety::new(setup.safety_config(), reset),
            safety_only: false,
            now: 0.0,
            cycle: 0,
            inputs: InputImage::new(setup.links.len(), setup.channels.len()),
            generator: SetpointGenerator::new(task, &setup.settings),
            axis_control: AxisControl::new(&setup),
            stop_limits: StopLimits::new(&setup.table),
            tachometers: vec![Tachometer::default(); setup.links.len()],
            sensor_checks: checks.collect(),
            master: MasterAxis::new(&setup),
            replies: Replies::new(),
            stall: None,
            setup,
        }
    }

    /// [`Self::cycle`] fills it without allocating.
    pub fn empty_sample(&self) -> Sample {
        Sample::sized(self.setup.links.len(), self.setup.channels.len())
    }

    /// The events since the last call, and then the replies.
    pub fn events(&mut self) -> impl Iterator<Item = ControlEvent> {
        self.safety.drain_events().chain(self.replies.drain())
    }

    /// A source that is no longer needed, for another thread to free.
    pub fn take_retired(&mut self) -> Option<BoxedSource> {
        self.generator.take_retired()
    }

    /// Lost ports are to be opened again.
    pub fn is_resetting(&self) -> bool {
        self.safety.state() == State::Resetting
    }

    /// Whether it was told to shut down, and the drives are off.
    pub fn has_ended(&self) -> bool {
        self.safety.has_ended()
    }

    /// The loop has panicked. The safety core alone brings the drives to rest, and the run ends.
    pub fn stop_after_panic(&mut self) {
        self.safety_only = true;
        let cause = short!("internal error: the control loop panicked, so the drives were told to brake");
        self.safety.trip(Fault::general(FaultCode::Internal, cause, Reaction::QuickStop));
        self.request_directly(Request::Shutdown);
    }

    /// Runs cycle number `cycle`, and returns what to tell the drives. What to record goes into `sample`.
    pub fn cycle(&mut self, now: f64, cycle: u64, sample: &mut Sample) -> Demands {
        let previous = std::mem::replace(&mut self.now, now);
        self.cycle = cycle;
        if let Some(master) = self.master.as_mut().filter(|_| !self.safety_only) {
            master.advance(now);
        }
        let followed = self.safety.state().follows_set_points();
        match self.safety.step(now).follows_set_points() {
            true if followed => {
                self.notice_stall(previous);
                match self.stall {
                    Some(stall) => self.rejoin_when_measured(stall),
                    None => self.advance_source(),
                }
            }
            true => self.hold_measured_position(),
            false => self.stall = None,
        }
        let targets = match self.safety.state().follows_set_points() {
            true if self.stall.is_some() => self.axis_control.held_targets(cycle),
            true => self.axis_control.targets(cycle, &self.generator, &self.setup),
            false => ArrayVec::new(),
        };
        let demands = self.safety.gate(&targets);
        self.fill(sample, &demands);
        if !self.safety_only {
            self.stop_limits.check_sample(sample, &mut self.safety);
        }
        self.settle_replies(sample.stage == Stage::Holding);
        if self.has_ended() {
            self.replies.abandon();
        }
        demands
    }

    fn hold_measured_position(&mut self) {
        let cranks = self.axis_control.find_cranks(self.measured_inputs(), &self.setup);
        self.generator.hold(cranks);
        self.axis_control.loads.engage(cranks, &self.safety, &self.setup);
        self.axis_control.report_tuning(&self.setup, &mut self.safety.events);
        self.axis_control.engage(self.cycle, &self.generator, &self.setup);
    }

    fn measured_inputs(&self) -> Axes {
        let drives = || self.safety.drives().take(self.setup.input_drives());
        Axes::from_fn(|input, _| drives().nth(input).map_or(0.0, |drive| drive.latest.sample.position))
    }

    fn advance_source(&mut self) {
        self.ramp_down_if_required();
        let tuning = self.axis_control.is_tuning(&self.generator) || !self.axis_control.loads.are_fully_on();
        if let Err(fault) = self.generator.step(&self.source_inputs(), tuning, &self.setup) {
            self.safety.trip(fault);
            self.ramp_down_if_required();
        }
        self.axis_control.tune(&self.generator, &self.setup, &mut self.safety.events);
        self.safety.observe_source(self.generator.state());
        self.axis_control.loads.advance(&self.safety, &self.setup);
    }

    fn ramp_down_if_required(&mut self) {
        if matches!(self.safety.state(), State::RampStop { .. }) {
            self.generator.stop(&self.setup);
        }
    }

    /// The measurements, carried forward to the instant for which the next set point is meant.
    fn source_inputs(&self) -> SourceInputs {
        let lead_time = self.axis_control.lead_time(&self.setup);
        let measured = self.safety.drives().next().map(|drive| {
            quintic::State::new(drive.latest.sample.position - self.axis_control.twist(0), drive.speed, 0.0)
                .coasted(self.now - drive.measured_at() + lead_time)
        });
        SourceInputs {
            master: self.master.as_ref().and_then(MasterAxis::periods).map(|master| master.coasted(lead_time)),
            measured: measured.unwrap_or_default(),
            torques: std::array::from_fn(|input| self.safety.drives().nth(input)?.latest.sample.torque),
            feedback_age: self.safety.feedback_age(0),
        }
    }

    fn settle_replies(&mut self, settled: bool) {
        let (state, fault) = (self.safety.state(), self.safety.fault());
        self.replies.settle(Situation { state, fault, settled, stop_unconfirmed: self.safety.has_unconfirmed_stop() });
    }

    fn fill(&mut self, sample: &mut Sample, demands: &Demands) {
        let (state, faulted) = (self.safety.state(), self.safety.fault().is_some());
        sample.begin(&Sample { time: self.now, feedforward: self.axis_control.feedforward, ..Sample::default() });
        // The feedback at hand was measured in the cycle before, so the sample tells of that cycle's plan.
        let planned = self.axis_control.planned(self.cycle.saturating_sub(1)).filter(|_| state.follows_set_points());
        if let Some(plan) = planned {
            sample.period = plan.period.filter(|_| !faulted);
            sample.phase = plan.phase;
            sample.rate = plan.rate;
        }
        sample.stage = match state {
            _ if faulted => Stage::Fault,
            State::Faulted => Stage::Fault,
            State::Connecting | State::Resetting => Stage::Connecting,
            State::Disabled if self.setup.links.is_empty() => Stage::Running,
            State::Disabled => Stage::Disabled,
            State::Enabling => Stage::Enabling,
            State::Holding | State::Moving | State::RampStop { .. } => {
                planned.map_or(Stage::Holding, |plan| plan.stage)
            }
            State::Homing { .. } => Stage::Homing,
            State::QuickStop => Stage::Stopping,
        };
        self.inputs.record(sample);
        for (drive, (link, settings)) in self.setup.links.iter().zip(&self.setup.settings.drives).enumerate() {
            sample.sent[drive] = settings.coupling.sent(demands[drive], link.mode);
        }
    }
}
