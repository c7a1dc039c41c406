//! What is known of one drive from its feedback: its state, its speed, and whether it rests or slows down.

use crate::signal::device::DriveState;
use crate::signal::sample::DriveSample;

/// A shaft rests while it stays within this angle, in radians.
const REST_BAND: f64 = 0.005;
/// A braking shaft's mean speed is taken over this many seconds, since late samples make a short mean wrong.
const BRAKING_STRIDE: f64 = 0.5;
/// It has slowed down when that mean has fallen to this share of its lowest so far.
const SLOWER: f64 = 0.99;
/// More than this many cycles between two samples are a gap.
const GAP: f64 = 3.5;

/// A drive's feedback, with its position at the shaft that it drives.
#[derive(Debug, Clone, Copy, Default)]
pub struct DriveFeedback {
    /// The cycle in which it was measured.
    pub cycle: u64,
    pub state: DriveState,
    pub sample: DriveSample,
    /// The drive does not know its position yet.
    pub unlocated: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Point {
    time: f64,
    position: f64,
}

/// A time in which no sample arrived, or the loop did not run.
#[derive(Debug, Clone, Copy)]
pub struct Gap {
    pub ended: f64,
    pub length: f64,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DriveMonitor {
    /// The drive is configured, and its watchdog is armed.
    pub ready: bool,
    pub latest: DriveFeedback,
    /// Of the shaft, between the last two samples.
    pub speed: f64,
    /// The seconds between those two.
    pub interval: f64,
    /// The cycle of the first of them.
    pub previous_cycle: u64,
    pub gap: Option<Gap>,
    /// Whether `latest` has a position from which the next speed can be taken.
    located: bool,
    /// The position that the shaft has stayed near, and since when.
    rest: Point,
    /// Where the present mean speed of a quick stop began.
    stride: Option<Point>,
    /// The lowest of those means, and how many have been taken.
    lowest_speed: f64,
    strides: u32,
    /// When the shaft was last seen to be slower than before in this quick stop.
    pub slowed_at: f64,
}

impl DriveMonitor {
    pub fn observe(&mut self, feedback: &DriveFeedback, cycle_time: f64) {
        let last = std::mem::replace(&mut self.latest, *feedback);
        let was_located = std::mem::replace(&mut self.located, !feedback.unlocated);
        self.interval = 0.0;
        if feedback.unlocated {
            return;
        }
        let (window, position) = (feedback.sample.window, feedback.sample.position);
        if was_located {
            let cycles = feedback.cycle.saturating_sub(last.cycle).max(1);
            self.interval = (cycles as f64 * cycle_time).max(window.from - last.sample.window.from);
            self.previous_cycle = last.cycle;
            self.speed = (position - last.sample.position) / self.interval;
            let silence = window.to - last.sample.window.to;
            if silence > GAP * cycle_time {
                self.gap = Some(Gap { ended: window.to, length: silence });
            }
        }
        if (position - self.rest.position).abs() > REST_BAND {
            self.rest = Point { time: window.from, position };
        }
        self.follow_braking(Point { time: window.to, position });
    }

    fn follow_braking(&mut self, now: Point) {
        let began = *self.stride.get_or_insert(now);
        if now.time - began.time >= BRAKING_STRIDE {
            let speed = (now.position - began.position).abs() / (now.time - began.time);
            if speed < SLOWER * self.lowest_speed {
                self.slowed_at = now.time;
            }
            // The speed at the start of the stop is from two samples only, so it counts just once.
            self.lowest_speed = if self.strides == 0 { speed } else { speed.min(self.lowest_speed) };
            self.strides += 1;
            self.stride = Some(now);
        }
    }

    /// The position has been given a new zero, which is no movement.
    pub fn forget_position(&mut self) {
        self.located = false;
    }

    pub fn begin_braking(&mut self, now: f64) {
        self.lowest_speed = self.speed.abs();
        self.strides = 0;
        self.slowed_at = now;
        self.stride = None;
    }

    /// When the latest feedback was measured.
    pub fn measured_at(&self) -> f64 {
        self.latest.sample.window.from
    }

    pub fn has_rested_for(&self, seconds: f64) -> bool {
        self.located && self.measured_at() - self.rest.time >= seconds
    }

    pub fn reports_no_power(&self) -> bool {
        matches!(self.latest.state, DriveState::Disabled | DriveState::Fault)
    }
}
