//! The host's side of one CiA 402 axis: demands in and outputs out, inputs in and feedback out.

mod feedback;

use super::objects::*;
use super::operation::{HOMING_MODE, Operation};
use super::sequence::{Seen, Sequence, Step};
use super::settings::Settings;
use super::startup::{Stage, Startup};
use super::state::{Power, control};
use super::stop::{Escalation, Latest, StopMonitor};
use super::tracking::Tracking;
use crate::protocol::counter::{Counter, Range};
use crate::protocol::dictionary::codes::Emergency;
use crate::protocol::dictionary::{Direction, Need, Object, ObjectAccess, Wanted};
use crate::protocol::health::Health;
use crate::protocol::{Sink, Time, default_watchdog};
use crate::signal::device::{Demand, DriveState, Mode, SetPoint};
use crate::text::{ShortString, short};

/// A motor that has turned by less than this angle stands still.
const STILL: f64 = 0.05;

#[derive(Default)]
struct Inputs {
    status: Option<u16>,
    position: i32,
    torque: Option<i16>,
}

#[derive(Default)]
struct Outputs {
    control: u16,
    /// The count is unwrapped.
    position: i64,
    velocity: i32,
    torque: i16,
}

pub struct Axis {
    drive: usize,
    settings: Settings,
    cycle: Time,
    startup: Startup,
    sequence: Sequence,
    stop: StopMonitor,
    tracking: Tracking,
    counter: Counter,
    demand: Demand,
    inputs: Inputs,
    outputs: Outputs,
    latest: Option<Latest>,
    /// This mode was last written to 6060.
    mode: u8,
    emergency: Option<Emergency>,
    /// The last status report was made of this word and state.
    shown: Option<(u16, DriveState)>,
    has_told_lag: bool,
}

impl Axis {
    pub fn new(drive: usize, settings: &Settings, cycle: Time) -> Self {
        Self {
            drive,
            settings: settings.clone(),
            cycle,
            startup: Startup::new(settings, cycle),
            sequence: Sequence::new(settings.timeout, settings.homing.map(|homing| homing.timeout)),
            stop: StopMonitor::new(cycle),
            tracking: Tracking::default(),
            counter: Counter::new(Range::I32),
            demand: Demand::Disable,
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            latest: None,
            mode: 0,
            emergency: None,
            shown: None,
            has_told_lag: false,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    fn operation(&self) -> Operation {
        self.startup.data.operation
    }

    /// Returns the kind of set point that the drive keeps while it hears nothing.
    pub fn held_mode(&self) -> Mode {
        self.operation().held()
    }

    pub fn restart(&mut self) {
        self.startup.stage = Stage::Check;
    }

    /// Queues one stage of the start-up, and returns the next. The drive has been switched off before the first.
    pub fn configure(&mut self, objects: &mut dyn ObjectAccess) -> Result<Stage, ShortString> {
        let is_first = self.startup.stage == Stage::Check;
        self.startup.advance(&self.settings, objects)?;
        if is_first {
            self.emergency = objects.answer(ERROR_CODE).filter(|code| *code != 0).map(|code| Emergency(code as u16));
            (self.inputs, self.outputs, self.latest, self.shown, self.demand) = Default::default();
            self.counter.range = self.startup.range;
            self.stop = StopMonitor::new(self.cycle);
            self.stop.still_counts = self.startup.units.counts(STILL).max(4);
        }
        self.mode = self.operation() as u8;
        self.sequence.interpolates = self.operation() == Operation::Interpolated;
        Ok(self.startup.stage)
    }

    pub fn wanted(&self, direction: Direction) -> Wanted {
        self.startup.data.wanted(direction)
    }

    /// Drops an object from the process data, if the drive can be led without it.
    pub fn give_up(&mut self, object: Object) -> bool {
        !self.settings.format_1 && self.startup.data.give_up(object)
    }

    /// Ends the start-up. `lacking` names a protection of the bus that the drive lacks.
    pub fn report_setup(
        &mut self,
        objects: &dyn ObjectAccess,
        lacking: Option<&'static str>,
        health: &Health,
        sink: &mut dyn Sink,
    ) {
        self.startup.report(self.drive, &self.settings, &|object| objects.answer(object), lacking, health, sink);
    }

    /// Asks for the mode that the sequence wants until the drive confirms it.
    fn confirm_mode(&mut self, objects: &mut dyn ObjectAccess, health: &Health) -> bool {
        let wanted = if self.sequence.wants_homing_mode() { HOMING_MODE } else { self.operation() as u8 };
        if !objects.is_idle() || health.is_lost() {
            return false;
        }
        let changed = std::mem::replace(&mut self.mode, wanted) != wanted;
        if changed {
            objects.write(MODE.set(1, wanted.into()), Need::Required);
        }
        let confirmed = !changed && objects.answer(ACTIVE_MODE).is_some_and(|active| active as u8 == wanted);
        if !confirmed && (changed || self.sequence.step != Step::Off && self.sequence.step != Step::Stopped) {
            objects.read(ACTIVE_MODE, Need::Required);
        }
        confirmed
    }

    pub fn reset(&mut self) {
        self.sequence.step = Step::Resetting { since: None };
    }

    /// Makes the outputs of one cycle.
    pub fn cycle(
        &mut self,
        now: Time,
        cycle: u64,
        demands: &[Demand],
        objects: &mut dyn ObjectAccess,
        health: &Health,
        sink: &mut dyn Sink,
    ) {
        self.demand = demands[self.drive];
        let Some(latest) = self.latest else { return };
        let demand = match self.demand {
            Demand::Enable | Demand::Follow(_) | Demand::Home if health.is_lost() => Demand::QuickStop,
            Demand::Withhold => Demand::QuickStop,
            demand => demand,
        };
        self.watch_own_loop(cycle, latest, health, sink);
        let mode_confirmed = self.confirm_mode(objects, health);
        let seen = Seen { now, cycle, status: latest.status, status_cycle: latest.cycle, mode_confirmed };
        let held = self.sequence.holds_target();
        let control = self.sequence.advance(demand, &seen).unwrap_or_else(|cause| {
            health.fault(cause, sink);
            control::QUICK_STOP
        });
        self.outputs = match demand {
            Demand::Follow(point) if self.sequence.step == Step::On => self.follow(cycle, point, control),
            _ if held => Outputs { control, position: self.outputs.position, ..Outputs::default() },
            _ => Outputs { control, position: latest.position, ..Outputs::default() },
        };
        self.stop.update(now, cycle, control, self.sequence.is_stopping(), latest, health.is_lost());
    }

    /// The controller takes this drive to hold its position, so it would wait longer than our loop may run blind.
    fn watch_own_loop(&mut self, cycle: u64, latest: Latest, health: &Health, sink: &mut dyn Sink) {
        if (self.settings.mode, self.operation()) != (Mode::Position, Operation::ProfileVelocity) {
            return;
        }
        let blind_for = self.cycle.saturating_mul(cycle.saturating_sub(latest.cycle).try_into().unwrap_or(u32::MAX));
        let limit = self.settings.watchdog.unwrap_or(default_watchdog(Mode::Velocity, self.cycle));
        if self.sequence.step == Step::On && blind_for > limit {
            self.sequence.step = Step::Stopped;
            health.fault(
                short!(
                    "no sample for {} ms, which our position loop needs in profile velocity mode",
                    blind_for.as_millis()
                ),
                sink,
            );
        }
    }

    fn follow(&mut self, cycle: u64, point: SetPoint, control: u16) -> Outputs {
        self.tracking.send(cycle, point);
        let units = self.startup.units;
        let speed = match (self.settings.mode, self.operation()) {
            (Mode::Position, Operation::ProfileVelocity) => {
                // The loop closes over the bus with three cycles of delay, which bounds its gain.
                let gain = self.settings.position_gain.unwrap_or((0.08 / self.cycle.as_secs_f64()).min(80.0));
                let top = self.settings.limits.drive_speed();
                (point.speed + gain * self.tracking.error(cycle)).clamp(-top, top)
            }
            _ => point.speed,
        };
        Outputs {
            control,
            position: units.counts(point.position),
            velocity: units.velocity(speed),
            torque: units.per_mille(point.torque),
        }
    }

    pub fn control_word(&self) -> u16 {
        self.outputs.control
    }

    pub fn escalation(&self) -> Escalation {
        if self.demand == Demand::Withhold { Escalation::Watchdog } else { self.stop.escalation }
    }

    /// Whether a stop is under way, so that the controller needs to see the drive even without process data.
    pub fn is_stopping(&self) -> bool {
        self.sequence.is_stopping() && !self.is_off() || matches!(self.demand, Demand::QuickStop | Demand::Withhold)
    }

    /// Whether the drive has no torque by its own word, and has not been asked for any since.
    pub fn is_off(&self) -> bool {
        let shows_none = |latest: Latest| {
            if self.settings.format_1 { !Power::of(latest.status).has_torque() } else { self.stop.is_off(latest) }
        };
        !self.sequence.holds_target() && self.latest.is_none_or(shows_none)
    }

    pub fn output(&self, object: Object) -> Option<u32> {
        let data = &self.startup.data;
        let is_target = object == data.operation.target().object;
        Some(match object {
            CONTROL => self.outputs.control.into(),
            MODE => self.mode.into(),
            INTERPOLATION_TARGET if !is_target => return None,
            TARGET_POSITION | INTERPOLATION_TARGET => self.counter.range.wrap(self.outputs.position) as u32,
            TARGET_VELOCITY if is_target => self.outputs.velocity as u32,
            VELOCITY_OFFSET if data.speed_offset => self.outputs.velocity as u32,
            TARGET_TORQUE if is_target => self.outputs.torque as u32,
            TORQUE_OFFSET if data.torque_offset.is_some() => self.outputs.torque as u32,
            TARGET_VELOCITY | TARGET_TORQUE | POSITION_OFFSET | VELOCITY_OFFSET | TORQUE_OFFSET => 0,
            _ => return None,
        })
    }
}
