//! One motion of a measurement from rest to rest: what it is, what it recorded, and how near it came to the limits.

use std::collections::VecDeque;

use super::site::Site;
use crate::control::source::TestMotion;
use crate::procedure::Abort;
use crate::signal::channel::Channel;
use crate::signal::sample::{Sample, Stage};

/// A burst is stopped at these shares of the limits, before a fault would stop it harder.
const TORQUE_GUARD: f64 = 0.85;
const SPEED_GUARD: f64 = 0.9;
const FOLLOWING_GUARD: f64 = 0.8;
/// Speed and acceleration are differences over about this many seconds, which quietens the encoder's steps.
const STENCIL: f64 = 0.002;

pub struct Burst {
    pub motion: TestMotion,
    pub periods: u32,
    /// What it is for, as the screen and the log say it.
    pub label: String,
    pub role: Role,
    /// A larger following error would take the input out of its window.
    pub most_error: f64,
}

/// The marks in the run folder tell the roles apart, so that it can be analysed again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It only finds the level, and its readings are not analysed.
    Probe,
    First,
    /// It belongs with the burst before it.
    Further,
}

/// One cycle of a counted period. All is referred to the input.
#[derive(Debug, Clone, Copy, Default)]
pub struct Row {
    /// When the drive took its position.
    pub time: f64,
    pub planned: Option<f64>,
    pub position: Option<f64>,
    pub torque: Option<f64>,
    pub reading: Option<Timed>,
}

#[derive(Debug, Clone, Copy)]
pub struct Timed {
    pub time: f64,
    pub value: f64,
}

/// The largest values of a burst, with its ramp, referred to the input.
#[derive(Debug, Clone, Copy)]
pub struct Peaks {
    motor: Swing,
    shaft: Swing,
    pub speed: f64,
    pub following_error: f64,
}

#[derive(Debug, Clone, Copy)]
struct Swing {
    low: f64,
    high: f64,
}

impl Swing {
    const NONE: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };

    fn include(&mut self, value: f64) {
        *self = Self { low: self.low.min(value), high: self.high.max(value) };
    }

    fn amplitude(self) -> f64 {
        ((self.high - self.low) / 2.0).max(0.0)
    }
}

impl Peaks {
    /// Half the swing of the torque. At a resonance the shaft bears more than the motor gives, so both count.
    pub fn torque(&self) -> f64 {
        self.motor.amplitude().max(self.shaft.amplitude())
    }
}

pub struct Record {
    pub rows: Vec<Row>,
    pub peaks: Peaks,
    /// The limit whose guard has ended the burst early.
    pub breach: Option<&'static str>,
    /// The counted periods that have run to their end, and the phase within the present one.
    whole_periods: u32,
    phase: Option<f64>,
    /// The newest cycles without a gap.
    recent: VecDeque<Feedback>,
}

#[derive(Clone, Copy)]
struct Feedback {
    position: f64,
    torque: Option<f64>,
}

impl Default for Record {
    fn default() -> Self {
        let peaks = Peaks { motor: Swing::NONE, shaft: Swing::NONE, speed: 0.0, following_error: 0.0 };
        Self { rows: Vec::new(), peaks, breach: None, whole_periods: 0, phase: None, recent: VecDeque::new() }
    }
}

impl Record {
    /// `sensor` is the one whose readings are kept, with its index.
    pub fn push(&mut self, sample: &Sample, site: &Site, sensor: Option<(usize, &Channel)>, most_error: f64) {
        let drive = sample.drives[site.axis];
        let torque = drive.and_then(|drive| drive.torque).map(|torque| torque * site.drive().gear_ratio);
        if sample.stage == Stage::Running {
            let reading = sensor.and_then(|(index, channel)| {
                let reading = sample.readings[index]?;
                Some(Timed { time: reading.window.instant(), value: channel.value(reading.raw) })
            });
            self.rows.push(Row {
                time: drive.map_or(sample.time - site.cycle, |drive| drive.window.instant()),
                planned: drive.and_then(|drive| drive.planned),
                position: drive.map(|drive| drive.position),
                torque,
                reading,
            });
        }
        // The last period ends with the first sample of the stop.
        let phase = sample.phase.map(|phase| (phase + 1e-6).fract());
        self.whole_periods += u32::from(self.phase.is_some() && phase.is_some() && phase < self.phase);
        self.phase = phase.filter(|_| sample.stage == Stage::Running);
        // The way to the burst's start has no phase, and is no part of it.
        match drive.filter(|_| sample.phase.is_some()) {
            Some(drive) => {
                let error = drive.planned.map_or(0.0, |planned| (drive.position - planned).abs());
                self.peaks.following_error = self.peaks.following_error.max(error);
                self.watch(Feedback { position: drive.position, torque }, site, most_error);
            }
            None => self.recent.clear(),
        }
    }

    pub fn is_complete(&self, periods: u32) -> bool {
        self.whole_periods >= periods
    }

    fn watch(&mut self, feedback: Feedback, site: &Site, most_error: f64) {
        let (drive, reach) = (site.drive(), (STENCIL / site.cycle).round().max(1.0) as usize);
        feedback.torque.into_iter().for_each(|torque| self.peaks.motor.include(torque));
        self.recent.push_back(feedback);
        if self.recent.len() > 2 * reach {
            let ([before, middle, after], step) =
                ([0, reach, 2 * reach].map(|at| self.recent[at]), reach as f64 * site.cycle);
            let acceleration = (after.position - 2.0 * middle.position + before.position) / (step * step);
            let rotor = drive.motor_inertia * drive.gear_ratio * drive.gear_ratio * acceleration;
            middle.torque.into_iter().for_each(|torque| self.peaks.shaft.include(torque - rotor));
            self.peaks.speed = self.peaks.speed.max((after.position - before.position).abs() / (2.0 * step));
            self.recent.pop_front();
        }
        let torque = feedback.torque.map_or(0.0, f64::abs).max(self.peaks.torque());
        let guards = [
            ("torque", torque > TORQUE_GUARD * drive.limits.torque * drive.gear_ratio),
            ("speed", self.peaks.speed > SPEED_GUARD * site.top_speed()),
            (
                "following error",
                self.peaks.following_error > most_error.min(FOLLOWING_GUARD * drive.limits.following_error),
            ),
        ];
        self.breach = self.breach.or(guards.into_iter().find_map(|(name, is_passed)| is_passed.then_some(name)));
    }

    /// One value for each row. A few lost frames are bridged by straight lines.
    pub fn column(&self, name: &str, value: impl Fn(&Row) -> Option<f64>) -> Result<Vec<f64>, Abort> {
        let known: Vec<_> = self.rows.iter().enumerate().filter_map(|(at, row)| Some((at, value(row)?))).collect();
        if known.is_empty() || 10 * known.len() < 9 * self.rows.len() {
            let (given, cycles) = (known.len(), self.rows.len());
            return Err(Abort::Failed(format!("the drive gave its {name} in only {given} of {cycles} cycles")));
        }
        let bridged = |at: usize| {
            let next = known.partition_point(|(index, _)| *index < at);
            let ((from, low), (to, high)) = (known[next.saturating_sub(1)], known[next.min(known.len() - 1)]);
            if to == from { low } else { low + (high - low) * (at - from) as f64 / (to - from) as f64 }
        };
        Ok((0..self.rows.len()).map(bridged).collect())
    }
}
