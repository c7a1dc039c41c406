//! A stop counts once the axis is seen to slow down, or says that it is idle. Until then it escalates.

use super::{CLOSED_LOOP, IDLE};
use crate::protocol::Time;

/// A condition that arrives sooner than this after a request may be older than it.
const IN_FLIGHT: Time = Time::from_millis(30);
/// The speed of a braking axis is the mean over this time.
const SPEED_WINDOW: Time = Time::from_millis(25);
/// A braking axis must get below `SLOWER` times its lowest speed so far within this time.
const BRAKING_PATIENCE: Time = Time::from_millis(100);
const SLOWER: f64 = 0.999;
/// Below this many turns a second, the axis is not running away.
const CREEPING: f64 = 0.5;
/// An axis that is not heard may well be braking, and without power it would coast, so it is given this long.
const SILENCE_PATIENCE: Time = Time::from_secs(1);

/// What the axis is asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Asked {
    Motion,
    Braking,
    Idle,
}

#[derive(Debug, Clone, Copy)]
struct Position {
    at: Time,
    turns: f32,
}

#[derive(Debug, Clone, Copy)]
struct Braking {
    window_start: Option<Position>,
    slowest: f64,
    slowed_at: Time,
    fails: bool,
}

#[derive(Default)]
pub struct StopMonitor {
    /// Closed loop was seen or asked for, and the axis has not said since that it is idle.
    pub may_have_power: bool,
    closed_loop_asked: Option<Time>,
    idle_asked: Option<Time>,
    /// The axis has said this often since `idle_asked` that it is still in closed loop.
    denials: u8,
    braking: Option<Braking>,
    stopping_since: Option<Time>,
    heard: Time,
    /// The axis has been told to drop its power, and its watchdog is no longer fed.
    pub has_escalated: bool,
}

impl StopMonitor {
    pub fn ask_closed_loop(&mut self, now: Time) {
        self.may_have_power = true;
        self.closed_loop_asked = Some(now);
    }

    pub fn condition(&mut self, now: Time, state: u8) {
        let is_after = |asked: Option<Time>| asked.map(|asked| now >= asked + IN_FLIGHT);
        self.heard = now;
        if state == CLOSED_LOOP {
            self.may_have_power = true;
            self.closed_loop_asked = None;
            self.denials = self.denials.saturating_add(u8::from(is_after(self.idle_asked) == Some(true)));
        } else if state == IDLE && is_after(self.closed_loop_asked) != Some(false) {
            self.may_have_power = false;
        }
    }

    pub fn position(&mut self, now: Time, turns: f32) {
        let Some(braking) = &mut self.braking else { return };
        let start = *braking.window_start.get_or_insert(Position { at: now, turns });
        if now >= start.at + SPEED_WINDOW {
            let speed = f64::from(turns - start.turns).abs() / (now - start.at).as_secs_f64();
            // After a gap in the positions, nothing is known of how it has braked.
            if speed < SLOWER * braking.slowest || speed < CREEPING || now > start.at + 3 * SPEED_WINDOW {
                braking.slowest = speed;
                braking.slowed_at = now;
            }
            braking.fails |= now >= braking.slowed_at + BRAKING_PATIENCE;
            braking.window_start = Some(Position { at: now, turns });
        }
    }

    /// Returns whether the stop escalates now.
    pub fn update(&mut self, now: Time, asked: Asked, withhold: bool) -> bool {
        if asked == Asked::Motion || !self.may_have_power {
            (self.idle_asked, self.denials, self.braking, self.has_escalated) = Default::default();
            self.stopping_since = None;
            return false;
        }
        let new = Braking { window_start: None, slowest: f64::INFINITY, slowed_at: now, fails: false };
        let fails_to_brake = asked == Asked::Braking && self.braking.get_or_insert(new).fails;
        if asked == Asked::Idle {
            self.idle_asked.get_or_insert(now);
        }
        // A stall of the loop before the stop is not the silence of the axis.
        let silent_since = self.heard.max(*self.stopping_since.get_or_insert(now));
        let is_overdue = withhold || fails_to_brake || self.denials >= 2 || now >= silent_since + SILENCE_PATIENCE;
        is_overdue && !std::mem::replace(&mut self.has_escalated, true)
    }
}
