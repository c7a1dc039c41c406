//! The host's side of a CiA 402 drive.

use super::sequence::{Seen, Sequence, Step};
use super::state::{Power, StatusWord, control, status};
use super::*;
use crate::protocol::canopen::codes::Emergency;
use crate::protocol::canopen::node::{Link, Node, Profile};
use crate::protocol::canopen::sdo::{Client, Need};
use crate::protocol::canopen::{CONSUMER_HEARTBEAT, SYNC_PERIOD, send_heartbeat};
use crate::protocol::counter::Counter;
use crate::protocol::latch::Stamp;
use crate::protocol::{Master, Sink};
use crate::signal::device::{Demand, DeviceId, DriveState, Feedback, Report};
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
    /// Unwrapped.
    position: i64,
    velocity: i32,
    torque: i16,
}

struct Drive {
    axis: usize,
    settings: Settings,
    host_node: u8,
    cycle: Time,
    sequence: Sequence,
    counter: Counter,
    inputs: Inputs,
    outputs: Outputs,
    /// The last status word with its cycle, and the unwrapped position.
    latest: Option<(u16, u64, i64)>,
    /// The mode last written to 6060.
    mode: u8,
    emergency: Option<Emergency>,
    /// What the status report was last made of.
    shown: Option<(u16, DriveState)>,
}

pub fn master(axis: usize, settings: &Settings, host_node: u8, cycle: Time) -> impl Master + use<> {
    let drive = Drive {
        axis,
        settings: settings.clone(),
        host_node,
        cycle,
        sequence: Sequence::new(settings.node.timeout, settings.homing.map(|homing| homing.timeout)),
        counter: Counter::new(Range::I32),
        inputs: Inputs::default(),
        outputs: Outputs::default(),
        latest: None,
        mode: mode_number(settings.mode),
        emergency: None,
        shown: None,
    };
    Node::new(DeviceId::Drive(axis), &settings.node, drive, cycle)
}

impl Drive {
    fn write_settings(&self, sdo: &mut Client) -> Result<(), ShortString> {
        let (value, exponent) = interpolation_period(self.cycle).ok_or_else(|| {
            short!("cannot be told a cycle of {:?}: 60C2 holds only 1 to 255 times a power of ten", self.cycle)
        })?;
        sdo.write(PERIOD_VALUE.set(1, value.into()), Need::IfPresent);
        let has_exponent = sdo.answer(PERIOD_EXPONENT).is_some();
        sdo.write(PERIOD_EXPONENT.set(1, exponent as u32), if has_exponent { Need::Ensured } else { Need::IfPresent });
        sdo.write(SYNC_PERIOD.set(4, self.cycle.as_micros() as u32), Need::Optional);
        // What an earlier program left here would act at the moment of enabling.
        for (object, size) in
            [(TARGET_VELOCITY, 4), (TARGET_TORQUE, 2), (POSITION_OFFSET, 4), (VELOCITY_OFFSET, 4), (TORQUE_OFFSET, 2)]
        {
            sdo.write(object.set(size, 0), Need::IfPresent);
        }
        if let Some(homing) = self.settings.homing {
            sdo.write(HOMING_METHOD.set(1, homing.method as u32), Need::Required);
            for (object, speed) in HOMING_SPEEDS.into_iter().zip([homing.speed, homing.speed.map(|speed| speed / 4.0)])
            {
                speed.into_iter().for_each(|speed| {
                    sdo.write(object.set(4, self.settings.velocity(speed).max(1) as u32), Need::Required)
                });
            }
        }
        let watchdog = u32::from(self.host_node) << 16 | self.settings.watchdog.as_millis() as u32;
        sdo.write(CONSUMER_HEARTBEAT.set(4, watchdog), Need::Required);
        Ok(())
    }

    /// Asks for the mode that the sequence wants until the drive confirms it.
    fn confirm_mode(&mut self, link: &mut Link) -> bool {
        let wanted = if self.sequence.wants_homing_mode() { HOMING_MODE } else { mode_number(self.settings.mode) };
        if !link.sdo.is_idle() || link.lost {
            return false;
        }
        let changed = std::mem::replace(&mut self.mode, wanted) != wanted;
        if changed {
            link.sdo.write(MODE.set(1, wanted.into()), Need::Required);
        }
        let confirmed = !changed && link.sdo.answer(ACTIVE_MODE).is_some_and(|active| active as u8 == wanted);
        if !confirmed && (changed || self.sequence.step != Step::Off && self.sequence.step != Step::Stopped) {
            link.sdo.read(ACTIVE_MODE, Need::Required);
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

    fn show(&mut self, word: u16, state: DriveState, link: &mut Link, sink: &mut dyn Sink) {
        // The mode's own bits may flicker in every cycle.
        let steady = word & !(status::TARGET_REACHED | status::FOLLOWING | 0xC100);
        if link.lost || self.shown.replace((steady, state)) == Some((steady, state)) {
            return;
        }
        let blocked = match state {
            DriveState::Fault => self.cause(word),
            DriveState::Enabling | DriveState::QuickStop => ShortString::new(StatusWord(word).obstacle()),
            _ => ShortString::default(),
        };
        link.health.ready(ShortString::new(StatusWord(word)), blocked, sink);
    }
}

impl Profile for Drive {
    const NUMBER: u32 = PROFILE;
    const POSITION: Mapped = Mapped(POSITION, 32);
    const QUESTIONS: &[Object] = &[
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

    fn prepare(&self, sdo: &mut Client) {
        sdo.write(CONTROL.set(2, control::DISABLE_VOLTAGE.into()), Need::Required);
    }

    fn configure(&mut self, link: &mut Link, sink: &mut dyn Sink) -> Result<(), ShortString> {
        let value = |object| link.sdo.answer(object);
        self.settings.suit(&value)?;
        self.settings.cautions(&value).for_each(|caution| link.health.warn(short!("the drive {caution}"), sink));
        let [lowest, highest] = [RANGE_LOWEST, RANGE_HIGHEST].map(|end| i64::from(value(end).unwrap_or(0) as i32));
        let own = (lowest < highest).then_some(Range { lowest, modulus: highest - lowest + 1 });
        self.counter.range = self.settings.range.or(own).unwrap_or(Range::I32);
        self.emergency = value(ERROR_CODE).filter(|code| *code != 0).map(|code| Emergency(code as u16));
        (self.inputs, self.outputs, self.latest, self.shown) = Default::default();
        self.mode = mode_number(self.settings.mode);
        link.sdo.write(MODE.set(1, self.mode.into()), Need::Required);
        self.write_settings(&mut link.sdo)?;
        link.sdo.read(ACTIVE_MODE, Need::Required);
        Ok(())
    }

    fn wanted(&self, direction: Direction) -> Mapping {
        self.settings.mapping(direction)
    }

    fn do_without(object: Object) -> &'static str {
        do_without(object)
    }

    fn start(&mut self, sink: &mut dyn Sink) {
        // The watchdog starts with the first heartbeat that the drive sees.
        send_heartbeat(sink, self.host_node);
    }

    fn reset(&mut self) {
        self.sequence.step = Step::Resetting { since: None };
    }

    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], link: &mut Link, sink: &mut dyn Sink) {
        let Some((status, status_cycle, position)) = self.latest else { return };
        let demand = match demands[self.axis] {
            Demand::Enable | Demand::Follow(_) | Demand::Home if link.lost => Demand::QuickStop,
            demand => demand,
        };
        let seen = Seen { now, cycle, status, status_cycle, mode_confirmed: self.confirm_mode(link) };
        let held = self.sequence.holds_target();
        let control = self.sequence.advance(demand, &seen).unwrap_or_else(|cause| {
            link.health.fault(cause, sink);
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

    fn output(&self, object: Object) -> Option<u32> {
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

    fn input(&mut self, object: Object, value: u32) {
        match object {
            STATUS => self.inputs.status = Some(value as u16),
            POSITION => self.inputs.position = value as i32,
            TORQUE => self.inputs.torque = value as i16,
            _ => {}
        }
    }

    fn sampled(&mut self, stamp: Stamp, link: &mut Link, sink: &mut dyn Sink) {
        let Some(word) = self.inputs.status else { return };
        if matches!(self.sequence.step, Step::Returning { homed: true, .. }) {
            // Homing has given the count a new origin. Just below it, a range that begins at 0 shows its top.
            self.counter = Counter::new(self.counter.range);
            self.counter.update(0);
        }
        let position = self.counter.update(self.inputs.position.into());
        let before = self.latest.replace((word, stamp.cycle, position)).map(|(word, ..)| Power::of(word));
        let power = Power::of(word);
        let resetting = matches!(self.sequence.step, Step::Resetting { .. });
        let tripped = power.is_fault() && !before.is_some_and(Power::is_fault) && !resetting;
        if tripped || self.sequence.is_engaged() && power != Power::OperationEnabled {
            self.sequence.step = Step::Stopped;
            link.health.fault(self.cause(word), sink);
        }
        let state = self.sequence.observe(power);
        self.show(word, state, link, sink);
        let torque = self.settings.torque_feedback.then(|| self.settings.torque(self.inputs.torque));
        let Stamp { window, cycle } = stamp;
        let position = self.settings.angle(position);
        sink.report(Report::Feedback(self.axis, Feedback { window, cycle, state, position, unlocated: false, torque }));
    }

    fn is_moving(&self) -> bool {
        self.counter.is_moving()
    }

    fn emergency(&mut self, code: Emergency, link: &mut Link, sink: &mut dyn Sink) {
        // Whether it is a fault, the status word will tell.
        self.emergency = (code != Emergency::CLEARED).then_some(code);
        self.shown = None;
        if let Some(code) = self.emergency {
            link.health.warn(short!("the drive reports: {code}"), sink);
        }
    }

    fn close(&mut self, link: &mut Link, sink: &mut dyn Sink) -> bool {
        // A drive that may still have torque keeps its watchdog. Any other would trip for nothing.
        let off = !self.sequence.holds_target() && self.latest.is_none_or(|(word, ..)| !Power::of(word).has_torque());
        if off && link.sdo.answer(ACTIVE_MODE).is_some() {
            link.sdo.write_now(CONSUMER_HEARTBEAT.set(4, 0), sink);
        }
        off
    }
}
