//! The host's side of one CiA 402 axis: demands in and outputs out, inputs in and feedback out.

use super::sequence::{Seen, Sequence, Step};
use super::state::{Power, StatusWord, control, status};
use super::*;
use crate::protocol::Sink;
use crate::protocol::counter::Counter;
use crate::protocol::dictionary::codes::Emergency;
use crate::protocol::dictionary::{Need, ObjectAccess};
use crate::protocol::health::Health;
use crate::protocol::latch::Stamp;
use crate::signal::device::{Demand, DriveState, Feedback, Report};
use crate::text::{ShortString, short};

#[derive(Default)]
struct Inputs {
    status: Option<u16>,
    position: i32,
    torque: i16,
}

#[derive(Default)]
struct Outputs {
    control: u16,
    /// The count is unwrapped.
    position: i64,
    velocity: i32,
    torque: i16,
}

/// What the drive reported last.
#[derive(Clone, Copy)]
struct Latest {
    status: u16,
    cycle: u64,
    /// The count is unwrapped.
    position: i64,
}

pub struct Axis {
    drive: usize,
    pub settings: Settings,
    sequence: Sequence,
    counter: Counter,
    inputs: Inputs,
    outputs: Outputs,
    latest: Option<Latest>,
    /// This mode was last written to 6060.
    mode: u8,
    emergency: Option<Emergency>,
    /// The last status report was made of this word and state.
    shown: Option<(u16, DriveState)>,
}

impl Axis {
    /// These objects are read ahead of `configure`, where the drive has them.
    pub const QUESTIONS: &[Object] = &[
        ABORT_OPTION,
        ERROR_CODE,
        MAX_TORQUE,
        RATED_TORQUE,
        RANGE_LOWEST,
        RANGE_HIGHEST,
        POSITION_UNIT,
        VELOCITY_UNIT,
        PERIOD_EXPONENT,
        SUPPORTED_MODES,
    ];

    pub fn new(drive: usize, settings: &Settings) -> Self {
        Self {
            drive,
            settings: settings.clone(),
            sequence: Sequence::new(settings.timeout, settings.homing.map(|homing| homing.timeout)),
            counter: Counter::new(Range::I32),
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            latest: None,
            mode: mode_number(settings.mode),
            emergency: None,
            shown: None,
        }
    }

    /// Checks the answers to `QUESTIONS`, and queues the mode and the cycle.
    pub fn configure(
        &mut self,
        cycle: Time,
        objects: &mut dyn ObjectAccess,
        health: &Health,
        sink: &mut dyn Sink,
    ) -> Result<(), ShortString> {
        let value = |object| objects.answer(object);
        self.settings.suit(&value)?;
        self.settings.cautions(&value).for_each(|caution| health.warn(short!("the drive {caution}"), sink));
        let [lowest, highest] = [RANGE_LOWEST, RANGE_HIGHEST].map(|end| i64::from(value(end).unwrap_or(0) as i32));
        let own = (lowest < highest).then_some(Range { lowest, modulus: highest - lowest + 1 });
        self.counter.range = self.settings.range.or(own).unwrap_or(Range::I32);
        self.emergency = value(ERROR_CODE).filter(|code| *code != 0).map(|code| Emergency(code as u16));
        (self.inputs, self.outputs, self.latest, self.shown) = Default::default();
        self.mode = mode_number(self.settings.mode);
        objects.write(MODE.set(1, self.mode.into()), Need::Required);
        let (value, exponent) = interpolation_period(cycle).ok_or_else(|| {
            short!("cannot be told a cycle of {cycle:?}: 60C2 holds only 1 to 255 times a power of ten")
        })?;
        objects.write(PERIOD_VALUE.set(1, value.into()), Need::IfPresent);
        let need = if objects.answer(PERIOD_EXPONENT).is_some() { Need::Ensured } else { Need::IfPresent };
        objects.write(PERIOD_EXPONENT.set(1, exponent as u32), need);
        Ok(())
    }

    /// Queues zeros for the set points, and the settings of homing.
    pub fn prepare_motion(&self, objects: &mut dyn ObjectAccess) {
        // What an earlier program left here would act at the moment of enabling.
        for (object, size) in
            [(TARGET_VELOCITY, 4), (TARGET_TORQUE, 2), (POSITION_OFFSET, 4), (VELOCITY_OFFSET, 4), (TORQUE_OFFSET, 2)]
        {
            objects.write(object.set(size, 0), Need::IfPresent);
        }
        let Some(homing) = self.settings.homing else { return };
        objects.write(HOMING_METHOD.set(1, homing.method as u32), Need::Required);
        let Some(speed) = homing.speed else { return };
        for (object, speed) in HOMING_SPEEDS.into_iter().zip([speed, speed / 4.0]) {
            objects.write(object.set(4, self.settings.velocity(speed).max(1) as u32), Need::Required);
        }
    }

    /// Asks for the mode that the sequence wants until the drive confirms it.
    fn confirm_mode(&mut self, objects: &mut dyn ObjectAccess, health: &Health) -> bool {
        let wanted = if self.sequence.wants_homing_mode() { HOMING_MODE } else { mode_number(self.settings.mode) };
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

    fn cause(&self, word: u16) -> ShortString {
        let word = StatusWord(word);
        match self.emergency {
            Some(code) if Power::of(word.0).is_fault() => short!("the drive is in fault: {code}"),
            None if Power::of(word.0).is_fault() => short!("the drive is in fault, and names no cause: {word}"),
            _ => short!("the drive left `operation enabled` unasked, for {word}: check STO and the motor supply"),
        }
    }

    fn show(&mut self, word: u16, state: DriveState, health: &mut Health, sink: &mut dyn Sink) {
        // The mode's own bits may flicker in every cycle.
        let steady = word & !(status::TARGET_REACHED | status::FOLLOWING | 0xC100);
        if health.is_lost() || self.shown.replace((steady, state)) == Some((steady, state)) {
            return;
        }
        let blocked = match state {
            DriveState::Fault => self.cause(word),
            DriveState::Enabling | DriveState::QuickStop => ShortString::new(StatusWord(word).obstacle()),
            _ => ShortString::default(),
        };
        health.ready(ShortString::new(StatusWord(word)), blocked, sink);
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
        let Some(Latest { status, cycle: status_cycle, position }) = self.latest else { return };
        let demand = match demands[self.drive] {
            Demand::Enable | Demand::Follow(_) | Demand::Home if health.is_lost() => Demand::QuickStop,
            demand => demand,
        };
        let seen = Seen { now, cycle, status, status_cycle, mode_confirmed: self.confirm_mode(objects, health) };
        let held = self.sequence.holds_target();
        let control = self.sequence.advance(demand, &seen).unwrap_or_else(|cause| {
            health.fault(cause, sink);
            control::QUICK_STOP
        });
        self.outputs = match demand {
            Demand::Follow(point) if self.sequence.step == Step::On => Outputs {
                control,
                position: self.settings.counts(point.position),
                velocity: self.settings.velocity(point.speed),
                torque: self.settings.per_mille(point.torque),
            },
            _ if held => Outputs { control, position: self.outputs.position, ..Outputs::default() },
            _ => Outputs { control, position, ..Outputs::default() },
        };
    }

    pub fn output(&self, object: Object) -> Option<u32> {
        Some(match (object, self.settings.mode) {
            (CONTROL, _) => self.outputs.control.into(),
            (MODE, _) => self.mode.into(),
            (TARGET_POSITION, _) => self.counter.range.wrap(self.outputs.position) as u32,
            (TARGET_VELOCITY, Mode::Velocity) => self.outputs.velocity as u32,
            (TARGET_TORQUE, Mode::Torque) => self.outputs.torque as u32,
            (TORQUE_OFFSET, Mode::Position | Mode::Velocity) if self.settings.torque_offset => {
                self.outputs.torque as u32
            }
            (TARGET_VELOCITY | TARGET_TORQUE | POSITION_OFFSET | VELOCITY_OFFSET | TORQUE_OFFSET, _) => 0,
            _ => return None,
        })
    }

    pub fn input(&mut self, object: Object, value: u32) {
        match object {
            STATUS => self.inputs.status = Some(value as u16),
            POSITION => self.inputs.position = value as i32,
            TORQUE => self.inputs.torque = value as i16,
            _ => {}
        }
    }

    pub fn sampled(&mut self, stamp: Stamp, health: &mut Health, sink: &mut dyn Sink) {
        let Some(word) = self.inputs.status else { return };
        if matches!(self.sequence.step, Step::Returning { homed: true, .. }) {
            // Homing has given the count a new origin. Just below it, a range that begins at 0 shows its top.
            self.counter = Counter::new(self.counter.range);
            self.counter.update(0);
        }
        let position = self.counter.update(self.inputs.position.into());
        let before = self
            .latest
            .replace(Latest { status: word, cycle: stamp.cycle, position })
            .map(|before| Power::of(before.status));
        let power = Power::of(word);
        let resetting = matches!(self.sequence.step, Step::Resetting { .. });
        let tripped = power.is_fault() && !before.is_some_and(Power::is_fault) && !resetting;
        if tripped || self.sequence.is_engaged() && power != Power::OperationEnabled {
            self.sequence.step = Step::Stopped;
            health.fault(self.cause(word), sink);
        }
        let state = self.sequence.observe(power);
        self.show(word, state, health, sink);
        let torque = self.settings.torque_feedback.then(|| self.settings.torque(self.inputs.torque));
        let Stamp { window, cycle } = stamp;
        let position = self.settings.angle(position);
        sink.report(Report::Feedback(
            self.drive,
            Feedback { window, cycle, state, position, unlocated: false, torque },
        ));
    }

    pub fn is_moving(&self) -> bool {
        self.counter.is_moving()
    }

    pub fn emergency(&mut self, code: Emergency, health: &Health, sink: &mut dyn Sink) {
        // The status word will tell whether it is a fault.
        self.emergency = (code != Emergency::CLEARED).then_some(code);
        self.shown = None;
        if let Some(code) = self.emergency {
            health.warn(short!("the drive reports: {code}"), sink);
        }
    }

    /// Whether the drive has no torque by its own word, and has not been asked for any since.
    pub fn is_off(&self) -> bool {
        !self.sequence.holds_target() && self.latest.is_none_or(|latest| !Power::of(latest.status).has_torque())
    }
}
