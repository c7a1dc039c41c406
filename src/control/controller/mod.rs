//! What the drives may do: connecting, enabling and moving are separate steps, and a fault latches.

mod orders;
mod reports;

use std::sync::Arc;

use super::Setup;
use super::intake::Intake;
use super::log::{ControlEvent, Fault, Log, Reaction};
use super::master::Observer;
use super::pilot::{Pilot, Surroundings};
use super::plausibility::Plausibility;
use super::push;
use super::routine::PreparedProfile;
use super::settings::Master;
use super::supervisor::Supervisor;
use super::tracker::Tracker;
use super::wraps::Wraps;
use crate::mechanism::MAX_AXES;
use crate::motion::quintic;
use crate::signal::device::{Demand, DeviceId, DriveState};
use crate::signal::sample::{EventKind, MAX_SENSORS, Sample, Stage};
use crate::text::short;

const ENABLE_TIMEOUT: f64 = 5.0;
/// Beyond the longest that a rig may give a drive's own `homing.timeout`.
const HOMING_TIMEOUT: f64 = 610.0;
/// The power stays on this long after the axes have come to rest, so that nothing still swings.
const SETTLE: f64 = 0.1;
/// A drive that is not heard to slow down, or to switch off, gets this long to do it.
const UNCONFIRMED: f64 = 2.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Connecting,
    /// Connecting again after a fault, while the drives clear theirs.
    Resetting,
    /// On a rig without a drive: measuring.
    Disabled,
    Enabling,
    /// The pilot leads.
    Enabled,
    Homing {
        axis: usize,
    },
    /// The drives brake by themselves.
    QuickStopping,
}

pub struct Controller {
    setup: Setup,
    state: State,
    /// When the state, or the pilot's stage, last changed.
    since: f64,
    /// Latched until the user clears it.
    faulted: bool,
    /// Switch off once at rest.
    disabling: bool,
    shutting_down: bool,
    now: f64,
    cycle: u64,
    intake: Intake,
    pilot: Pilot,
    tracker: Tracker,
    supervisors: [Supervisor; MAX_AXES],
    plausibility: [Plausibility; MAX_SENSORS],
    wraps: [Option<Wraps>; MAX_SENSORS],
    open_interlocks: [bool; MAX_SENSORS],
    master: Option<Observer>,
    /// The last reading of the product sensor.
    product: Option<f64>,
    log: Log,
}

impl Controller {
    pub fn new(setup: Setup, routine: Option<Arc<PreparedProfile>>) -> Self {
        let master = match setup.settings.master {
            Some(Master::Sensor { sensor, bandwidth, length, speed, .. }) => {
                Some(Observer::new(bandwidth, setup.sensors[sensor].interval.max(setup.settings.cycle), speed / length))
            }
            _ => None,
        };
        Self {
            state: State::Connecting,
            since: 0.0,
            faulted: false,
            disabling: false,
            shutting_down: false,
            now: 0.0,
            cycle: 0,
            intake: Intake::new(&setup),
            pilot: Pilot::new(routine),
            tracker: Tracker::new(&setup),
            supervisors: Default::default(),
            plausibility: Default::default(),
            wraps: std::array::from_fn(|sensor| Wraps::of(setup.channels.get(sensor)?, setup.sensors[sensor].modulus?)),
            open_interlocks: Default::default(),
            master,
            product: None,
            log: Log::default(),
            setup,
        }
    }

    /// Clears the faults that the drives hold from before, while it connects.
    pub fn reset_at_start(&mut self) {
        self.state = State::Resetting;
    }

    pub fn drive_count(&self) -> usize {
        self.intake.drives.len()
    }

    pub fn news(&mut self) -> impl Iterator<Item = ControlEvent> {
        self.log.drain()
    }

    /// Lost ports are to be opened again.
    pub fn is_resetting(&self) -> bool {
        self.state == State::Resetting
    }

    /// It was told to shut down, and the drives are off.
    pub fn has_ended(&self) -> bool {
        let off = self
            .intake
            .drives
            .iter()
            .all(|drive| !drive.ready || matches!(drive.state, DriveState::Disabled | DriveState::Fault));
        let patience = if self.faulted { SETTLE } else { UNCONFIRMED };
        self.shutting_down && !self.is_powered() && (off || self.now - self.since > patience)
    }

    fn is_powered(&self) -> bool {
        !matches!(self.state, State::Connecting | State::Resetting | State::Disabled)
    }

    fn enter(&mut self, state: State) {
        (self.state, self.since) = (state, self.now);
        self.disabling &= self.is_powered();
        if state == State::QuickStopping {
            self.supervisors.iter_mut().for_each(|axis| axis.begin_braking(self.now));
        }
    }

    /// Latches the first fault. A later one can only make the stop quicker.
    fn fail(&mut self, fault: Fault) {
        let was = (self.faulted, self.state);
        self.faulted = true;
        match (self.state, fault.reaction) {
            (State::Connecting | State::Resetting, _) => self.enter(State::Disabled),
            (State::Disabled | State::QuickStopping, _) => {}
            (State::Enabled, Reaction::Ramp) => self.stop_and_disable(),
            (State::Enabling | State::Enabled | State::Homing { .. }, _) => self.enter(State::QuickStopping),
        }
        if was != (true, self.state) {
            self.log.add(ControlEvent::Event(
                if was.0 { EventKind::Warning } else { EventKind::Fault },
                fault.device,
                fault.cause,
            ));
        }
    }

    fn stop_and_disable(&mut self) {
        match self.state {
            State::Enabled => {
                self.pilot.stop(&self.setup);
                self.disabling = true;
            }
            State::Enabling => self.enter(State::Disabled),
            State::Homing { .. } => self.enter(State::QuickStopping),
            _ => {}
        }
    }

    /// Runs cycle number `cycle`: what to tell the drives, and what to record.
    pub fn cycle(&mut self, now: f64, cycle: u64) -> ([Demand; MAX_AXES], Sample) {
        self.check_time(now);
        (self.now, self.cycle) = (now, cycle);
        if let Some(master) = &mut self.master {
            master.advance(now);
        }
        self.advance();
        let demands = self.demands();
        (demands, self.sample())
    }

    fn check_time(&mut self, now: f64) {
        let lost_time = now - self.now - self.setup.settings.cycle;
        if lost_time > self.setup.settings.cycle {
            let limit = self.setup.settings.drives.iter().map(|drive| drive.max_age).fold(f64::INFINITY, f64::min);
            if lost_time > limit && self.is_powered() {
                self.fail(Fault::general(
                    short!("the control loop stalled for {:.0} ms, limit {:.0} ms", 1e3 * lost_time, 1e3 * limit),
                    Reaction::QuickStop,
                ));
            }
            self.intake.excuse(lost_time, now);
        }
        if let (false, Some(fault)) =
            (matches!(self.state, State::Connecting | State::Resetting), self.intake.lost(now))
        {
            self.fail(fault);
        }
    }

    fn advance(&mut self) {
        let waited = self.now - self.since;
        match self.state {
            State::Connecting | State::Resetting => self.connect(waited),
            State::Disabled => {}
            State::Enabling => self.enable(waited),
            State::Enabled => self.lead(),
            State::Homing { axis } => self.home(axis, waited),
            State::QuickStopping => self.brake(waited),
        }
    }

    /// The power stays on until the axes rest, or for as long as any is heard to slow down.
    fn brake(&mut self, waited: f64) {
        let rests = |axis: usize| {
            self.supervisors[axis].has_stood_for(SETTLE) && self.intake.drives[axis].sample.window.from > self.since
        };
        let moving = || (0..self.intake.drives.len()).filter(|axis| !rests(*axis));
        let unstopped = moving().next();
        let slowed_at = moving().map(|axis| self.supervisors[axis].slowed_at()).fold(self.since, f64::max);
        let patience = UNCONFIRMED + self.pilot.routine().map_or(0.0, |routine| routine.stop);
        match unstopped {
            None if waited > SETTLE => self.enter(State::Disabled),
            Some(axis) if self.now - slowed_at > patience => {
                let doubt = short!("it is switched off without having been seen at rest, and may still turn");
                self.log.add(ControlEvent::Event(EventKind::Warning, Some(DeviceId::Drive(axis)), doubt));
                self.enter(State::Disabled);
            }
            _ => {}
        }
    }

    fn connect(&mut self, waited: f64) {
        let uncleared = self
            .intake
            .drives
            .iter()
            .position(|drive| self.state == State::Resetting && drive.state != DriveState::Disabled);
        let timeout = self.setup.settings.connect_timeout;
        let fault = match (self.intake.absent(), uncleared) {
            // A reset needs time to reach the drives before their answer means anything.
            (None, None) if self.state == State::Resetting && waited < SETTLE => return,
            (None, None) => return self.enter(State::Disabled),
            _ if waited < timeout => return,
            (Some(device), _) => self.intake.blocked(device, short!("no sample within {timeout} s")),
            (None, Some(axis)) => {
                self.intake.blocked(DeviceId::Drive(axis), short!("its fault persists after the reset"))
            }
        };
        self.fail(fault);
    }

    fn enable(&mut self, waited: f64) {
        match self
            .intake
            .drives
            .iter()
            .position(|drive| drive.state != DriveState::Enabled || drive.sample.window.from < self.since)
        {
            None => {
                let position = self.intake.positions();
                self.pilot.hold(position);
                self.tracker.engage(self.cycle, &self.pilot, &self.setup);
                self.supervisors.iter_mut().zip(&position).for_each(|(axis, position)| axis.engage(*position));
                self.enter(State::Enabled);
            }
            Some(axis) if waited > ENABLE_TIMEOUT => {
                let fault = self.intake.blocked(DeviceId::Drive(axis), short!("not enabled within {ENABLE_TIMEOUT} s"));
                self.fail(fault);
            }
            Some(_) => {}
        }
    }

    fn lead(&mut self) {
        if self.pilot.is_pushed()
            && let Err(cause) = push::check_sight(self.intake.age(0, self.now), &self.setup)
        {
            return self.fail(Fault::of(DeviceId::Drive(0), cause));
        }
        let master = self
            .master
            .as_ref()
            .and_then(Observer::settled)
            .map(|master| master.coasted(self.tracker.lead_time(&self.setup)));
        let (drive, lead_time) = (&self.intake.drives[0].sample, self.tracker.lead_time(&self.setup));
        let measured = quintic::State::new(drive.position, self.supervisors[0].speed(), 0.0)
            .coasted(self.now - drive.window.from + lead_time);
        let around = Surroundings { master, measured, tuning: self.tracker.is_tuning(&self.pilot) };
        if let Err(cause) = self.pilot.step(around, &self.setup) {
            self.fail(Fault::general(cause, Reaction::Ramp));
        }
        self.tracker.tune(&self.pilot, &self.setup, &mut self.log);
        if self.pilot.stage() != Stage::Holding {
            self.since = self.now;
        } else if self.disabling && self.now - self.since > SETTLE {
            self.enter(State::Disabled);
        }
    }

    /// One axis after the other, while the rest stand.
    fn home(&mut self, axis: usize, waited: f64) {
        if self.intake.drives[axis].state == DriveState::Homed {
            self.log.add(ControlEvent::Event(EventKind::Note, Some(DeviceId::Drive(axis)), short!("homed")));
            self.enter(if axis + 1 < self.intake.drives.len() {
                State::Homing { axis: axis + 1 }
            } else {
                State::Enabling
            });
        } else if waited > HOMING_TIMEOUT {
            self.fail(Fault::of(DeviceId::Drive(axis), short!("homing did not end within {HOMING_TIMEOUT} s")));
        }
    }

    fn demands(&mut self) -> [Demand; MAX_AXES] {
        match self.state {
            State::Connecting | State::Disabled => [Demand::Disable; MAX_AXES],
            State::Resetting => [Demand::Reset; MAX_AXES],
            State::Enabling => [Demand::Enable; MAX_AXES],
            State::QuickStopping => [Demand::QuickStop; MAX_AXES],
            State::Homing { axis } => std::array::from_fn(|i| if i == axis { Demand::Home } else { Demand::Enable }),
            State::Enabled => match self.tracker.set_points(self.cycle, &self.pilot, &self.setup) {
                Ok(set_points) => set_points.map(Demand::Follow),
                Err(fault) => {
                    self.fail(fault);
                    [Demand::QuickStop; MAX_AXES]
                }
            },
        }
    }

    fn sample(&mut self) -> Sample {
        let mut sample = Sample { time: self.now, feedforward: self.tracker.mode, ..Sample::default() };
        // The feedback at hand is that of the cycle before, so the sample tells of that one's plan.
        let planned = self.tracker.planned(self.cycle.saturating_sub(1)).filter(|_| self.state == State::Enabled);
        if let Some(plan) = planned {
            (sample.period, sample.phase, sample.rate) = (plan.period.filter(|_| !self.faulted), plan.phase, plan.rate);
        }
        sample.stage = match self.state {
            _ if self.faulted => Stage::Fault,
            State::Connecting | State::Resetting => Stage::Connecting,
            State::Disabled if self.intake.drives.is_empty() => Stage::Running,
            State::Disabled => Stage::Disabled,
            State::Enabling => Stage::Enabling,
            State::Enabled => planned.map_or(Stage::Holding, |plan| plan.stage),
            State::Homing { .. } => Stage::Homing,
            State::QuickStopping => Stage::Stopping,
        };
        self.intake.record(&mut sample);
        sample
    }
}
