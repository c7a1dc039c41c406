//! From the drive's inputs to feedback, states and faults.

use super::{Axis, Inputs};
use crate::protocol::cia402::objects::*;
use crate::protocol::cia402::operation::Operation;
use crate::protocol::cia402::sequence::Step;
use crate::protocol::cia402::state::{Power, StatusWord, status};
use crate::protocol::cia402::stop::Latest;
use crate::protocol::counter::Counter;
use crate::protocol::dictionary::Object;
use crate::protocol::dictionary::codes::Emergency;
use crate::protocol::health::Health;
use crate::protocol::latch::Stamp;
use crate::protocol::{Sink, Time};
use crate::signal::device::{DriveState, Feedback, Report};
use crate::text::{ShortString, short};

impl Axis {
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

    pub fn input(&mut self, object: Object, value: u32) {
        match object {
            STATUS => self.inputs.status = Some(value as u16),
            POSITION => self.inputs.position = value as i32,
            TORQUE if self.startup.data.torque_feedback.is_some() => self.inputs.torque = Some(value as i16),
            _ => {}
        }
    }

    /// Takes inputs that were read one by one, without the torque.
    pub fn take_polled(&mut self, status: u16, position: u32) {
        self.inputs = Inputs { status: Some(status), position: position as i32, torque: None };
    }

    /// All inputs of one instant are in.
    pub fn sampled(&mut self, Stamp { window, cycle }: Stamp, health: &mut Health, sink: &mut dyn Sink) {
        let Some(word) = self.inputs.status else { return };
        if matches!(self.sequence.step, Step::Returning { homed: true, .. }) {
            // Homing has given the count a new origin. Just below it, a range that begins at 0 shows its top.
            self.counter = Counter::new(self.counter.range);
            self.counter.update(0);
        }
        let count = self.counter.update(self.inputs.position.into());
        let latest = Latest { status: word, cycle, heard: Time::from_secs_f64(window.to), position: count };
        let before = self.latest.replace(latest).map(|before| Power::of(before.status));
        let power = Power::of(word);
        let resetting = matches!(self.sequence.step, Step::Resetting { .. });
        let tripped = power.is_fault() && !before.is_some_and(Power::is_fault) && !resetting;
        if tripped || self.sequence.is_engaged() && power != Power::OperationEnabled {
            self.sequence.step = Step::Stopped;
            health.fault(self.cause(word), sink);
        }
        let mut state = self.sequence.observe(word);
        if state == DriveState::Disabled && !self.stop.is_off(latest) {
            // This word is older than our last one to enable, which may still act.
            state = DriveState::Enabling;
        }
        self.show(word, state, health, sink);
        let position = self.startup.units.angle(count);
        let torque = self.inputs.torque.and_then(|torque| self.startup.units.torque(torque));
        self.watch_lag(cycle, position, torque, health, sink);
        sink.report(Report::Feedback(
            self.drive,
            Feedback { window, cycle, state, position, unlocated: false, torque },
        ));
    }

    fn watch_lag(&mut self, cycle: u64, position: f64, torque: Option<f64>, health: &Health, sink: &mut dyn Sink) {
        let limits = self.settings.limits;
        let threshold = limits.following_error.map_or(f64::INFINITY, |limit| 0.4 * limit);
        let lag = self.tracking.measure(cycle, position, self.cycle.as_secs_f64(), threshold);
        let has_reserve = torque.is_none_or(|torque| torque.abs() < 0.9 * limits.torque);
        let Some(lag) = lag.filter(|_| has_reserve) else { return };
        let advice = match (self.operation(), self.settings.speed_offset, lag > 0.0) {
            (Operation::CyclicPosition, false, true) => "set `speed_offset = true` to send 60B1",
            (Operation::CyclicPosition, true, false) => "it has its own feed-forward, so set `speed_offset = false`",
            (Operation::CyclicPosition, true, true) | (Operation::ProfileVelocity, ..) => "check `velocity_unit`",
            (Operation::Interpolated, _, true) => "turn on the drive's own speed feed-forward",
            _ => return,
        };
        let sense = if lag > 0.0 { "late" } else { "early" };
        let cause = short!("grows with speed, as if the drive were {:.1} ms {sense}: {advice}", 1e3 * lag.abs());
        sink.report(Report::Lag(self.drive, short!("it {cause}")));
        if !std::mem::replace(&mut self.has_told_lag, true) {
            health.warn(short!("the following error {cause}"), sink);
        }
    }

    pub fn is_moving(&self) -> bool {
        self.counter.is_moving()
    }

    pub fn emergency(&mut self, code: Emergency, health: &Health, sink: &mut dyn Sink) {
        self.emergency = (code != Emergency::CLEARED).then_some(code);
        self.shown = None;
        let missed_us = matches!(code, Emergency::HEARTBEAT_LOST | Emergency::PDO_LATE);
        if missed_us && self.sequence.is_engaged() && !self.settings.format_1 {
            // The drive may have stopped without a fault, and our next word to enable would start it again.
            self.sequence.step = Step::Stopped;
            health.fault(short!("the drive reports: {code}"), sink);
        } else if self.emergency.is_some() {
            // The status word will tell whether it is a fault.
            health.warn(short!("the drive reports: {code}"), sink);
        }
    }
}
