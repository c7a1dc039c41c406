//! The host's side of one ODrive axis, whichever interface carries its messages.
//!
//! Closed loop is entered in velocity mode at zero speed. No position set point is sent before the true position is
//! known, which firmware 0.5 tells only once it is in closed loop.

use std::f64::consts::TAU;

use super::interface::{Interface, Message};
use super::stop::{Asked, StopMonitor};
use super::{CLOSED_LOOP, Command, Condition, Firmware, IDLE, Settings};
use crate::protocol::health::Health;
use crate::protocol::latch::Latch;
use crate::protocol::{BusMaster, Sink, Time};
use crate::signal::device::{Demand, DeviceId, DriveState, Feedback, Mode, Report, SetPoint};
use crate::signal::sample::Window;
use crate::text::{ShortString, short};
use crate::traffic::Traffic;

/// A request for closed loop restarts that state, so it is repeated only when it must have been lost.
const REPEAT: Time = Time::from_millis(400);
/// From here on, a 32-bit float has steps of 0.044°.
const COARSE_TURNS: f32 = 1024.0;
/// Writes get no reply, so a change of mode is sent this many times.
const MODE_REPEATS: u8 = 3;
/// The mode that brakes is sent again after this many cycles, since the bus may have been down at the stop.
const STOP_REPEATED: u64 = 8;
/// Until the drive is ready, its version is asked for after this many cycles.
const VERSION_REPEATED: u64 = 16;
const STAND_STILL: Command = Command::Velocity { speed: 0.0, torque: 0.0 };

#[derive(Debug, Clone, Copy, PartialEq)]
enum Step {
    Off,
    /// `asked` is when closed loop was last requested.
    Enabling {
        since: Time,
        asked: Option<Time>,
    },
    /// In closed loop since then, and waiting for a position that is newer.
    Locating(Time),
    On {
        hold: f32,
    },
    /// After a quick stop or a fault: only `Disable` or `Reset` leads on.
    Stopped,
    Resetting(Time),
}

pub struct Axis<L: Interface> {
    interface: L,
    input: L::Input,
    state: State,
}

struct State {
    axis: usize,
    settings: Settings,
    health: Health,
    latch: Latch,
    step: Step,
    stop: StopMonitor,
    condition: Option<Condition>,
    watchdog_armed: bool,
    torque: Option<f64>,
    mode: Mode,
    /// The mode is still to be sent this many times.
    mode_repeats: u8,
    started: Option<Time>,
    /// Until this time, a watchdog error is from before we fed it.
    stale_error_until: Option<Time>,
    /// Closed loop has been requested, and idle has not been since.
    powered: bool,
    was_resetting: bool,
    gave_up: bool,
    is_unsupported: bool,
    warned_coarse: bool,
    /// This came last in place of a reply.
    unusable: Option<ShortString>,
    /// This was the set point of the last cycle, if it had one.
    followed: Option<SetPoint>,
}

impl<L: Interface> Axis<L> {
    pub fn new(axis: usize, settings: Settings, interface: L, cycle: Time) -> Self {
        let state = State {
            axis,
            settings,
            health: Health::new(DeviceId::Drive(axis)),
            latch: Latch::new(cycle),
            step: Step::Off,
            stop: StopMonitor::default(),
            condition: None,
            watchdog_armed: false,
            torque: None,
            mode: Mode::Velocity,
            mode_repeats: 0,
            started: None,
            stale_error_until: None,
            powered: false,
            was_resetting: false,
            gave_up: false,
            is_unsupported: false,
            warned_coarse: false,
            unusable: None,
            followed: None,
        };
        Self { interface, input: L::Input::default(), state }
    }
}

impl State {
    fn stop(&mut self, cause: ShortString, sink: &mut dyn Sink) {
        self.step = Step::Stopped;
        self.health.fault(cause, sink);
    }

    fn connect<L: Interface>(&mut self, now: Time, sink: &mut dyn Sink) {
        if self.started.is_none() {
            self.health.waiting("connecting", short!("no answer yet from the ODrive"), sink);
        }
        let started = *self.started.get_or_insert(now);
        if !self.health.is_ready() && now > started + self.settings.timeout && !self.gave_up {
            self.gave_up = true;
            let lacking = if self.condition.is_some() { "gives no position" } else { "does not answer" };
            let cause = match self.unusable {
                Some(arrived) => {
                    short!("no usable answer, only this: {arrived}; check `firmware`, the address, and the bus's rate")
                }
                None => short!("the ODrive {lacking}: check {}", L::ADVICE),
            };
            self.health.lose(cause, sink);
        }
    }

    /// The ODrive holds a position and its speed for a whole cycle, so it is sent their mean over that cycle.
    fn held_for_a_cycle(&mut self, demand: Demand) -> Demand {
        let point = if let Demand::Follow(point) = demand { Some(point) } else { None };
        match (std::mem::replace(&mut self.followed, point), point) {
            (Some(last), Some(next)) if self.settings.mode == Mode::Position && !self.settings.format_1 => {
                let (position, speed) = (last.position.midpoint(next.position), last.speed.midpoint(next.speed));
                Demand::Follow(SetPoint { position, speed, ..next })
            }
            _ => demand,
        }
    }

    fn enable(&mut self, now: Time, since: Time, asked: Option<Time>, interface: &impl Interface, sink: &mut dyn Sink) {
        let Some(condition) = self.condition else { return };
        self.step = Step::Enabling { since, asked };
        if now > since + self.settings.timeout {
            let obstacle =
                if self.watchdog_armed { "check its calibration and supply" } else { "its watchdog stays off" };
            self.stop(short!("cannot enable: the ODrive stays {condition}; {obstacle}"), sink);
        } else if (condition.state, condition.error) == (IDLE, 0)
            && self.watchdog_armed
            && asked.is_none_or(|asked| now > asked + REPEAT)
        {
            [STAND_STILL, Command::Mode(Mode::Velocity), Command::State(CLOSED_LOOP)]
                .into_iter()
                .for_each(|command| interface.command(command, sink));
            self.step = Step::Enabling { since, asked: Some(now) };
            self.powered = true;
            self.stop.ask_closed_loop(now);
        }
    }

    fn advance(&mut self, now: Time, demand: Demand, interface: &impl Interface, sink: &mut dyn Sink) {
        match (self.step, demand) {
            (Step::Resetting(since), _) if now > since + self.settings.timeout => {
                self.stop(short!("the ODrive's error persists after a reset: remove its cause"), sink);
            }
            (Step::Resetting(_), _) => {}
            (_, Demand::Disable | Demand::Reset) => self.step = Step::Off,
            (Step::Stopped, _) | (_, Demand::QuickStop | Demand::Withhold) => self.step = Step::Stopped,
            (Step::Off, Demand::Enable) if self.health.is_ready() => {
                // A restart while idle would have lost the setting.
                self.watchdog_armed = false;
                interface.set_watchdog(true, sink);
                self.enable(now, now, None, interface, sink);
            }
            (Step::Enabling { since, asked }, Demand::Enable) => self.enable(now, since, asked, interface, sink),
            (Step::Locating(_), Demand::Enable) => {}
            (Step::Off | Step::Enabling { .. } | Step::Locating(_), _) => self.step = Step::Off,
            (Step::On { .. }, Demand::Home) => self.stop(short!("cannot home: only CiA 402 drives do"), sink),
            (Step::On { .. }, Demand::Follow(point)) => self.step = Step::On { hold: (point.position / TAU) as f32 },
            (Step::On { .. }, Demand::Enable) => {}
        }
    }

    /// Whether nothing at all may be sent, so that the watchdog runs out.
    fn is_silenced<L: Interface>(&self) -> bool {
        L::POLLS_FEED_WATCHDOG && self.stop.has_escalated
    }

    fn escalate(&mut self, now: Time, demand: Demand, interface: &impl Interface, sink: &mut dyn Sink) {
        let asked = match self.step {
            _ if self.settings.format_1 => return,
            Step::Stopped => Asked::Braking,
            Step::Off | Step::Resetting(_) => Asked::Idle,
            Step::Enabling { .. } | Step::Locating(_) | Step::On { .. } => Asked::Motion,
        };
        if !self.stop.update(now, asked, demand == Demand::Withhold) {
            return;
        }
        interface.command(Command::State(IDLE), sink);
        interface.command(Command::EmergencyStop, sink);
        let text =
            "the ODrive has not confirmed the stop, so it is told to drop its power, and its watchdog is no longer fed";
        self.health.warn(ShortString::new(text), sink);
    }

    /// A set point is sent in every cycle, since it feeds the watchdog.
    fn set_point(&self, demand: Demand) -> (Mode, Command) {
        let Step::On { hold } = self.step else { return (Mode::Velocity, STAND_STILL) };
        let point = if let Demand::Follow(point) = demand { point } else { SetPoint::default() };
        let (speed, torque) = ((point.speed / TAU) as f32, point.torque as f32);
        let command = match self.settings.mode {
            Mode::Position => Command::Position { turns: hold, speed, torque },
            Mode::Velocity => Command::Velocity { speed, torque },
            Mode::Torque => Command::Torque(torque),
        };
        (self.settings.mode, command)
    }

    fn condition<L: Interface>(&mut self, now: Time, condition: Condition, interface: &L, sink: &mut dyn Sink) {
        self.stop.condition(now, condition.state);
        let may_be_stale = now <= *self.stale_error_until.get_or_insert(now + REPEAT) && self.step == Step::Off;
        if may_be_stale && (condition.state, condition.error) == (IDLE, self.settings.firmware.watchdog_error()) {
            return interface.command(Command::ClearErrors, sink);
        }
        let before = self.condition.map_or(0, |before| before.error);
        match self.step {
            Step::Resetting(_) if (condition.state, condition.error) == (IDLE, 0) => self.step = Step::Off,
            Step::Resetting(_) if self.is_silenced::<L>() => {}
            Step::Resetting(_) => interface.command(Command::ClearErrors, sink),
            _ if condition.error != 0 && before == 0 => self.stop(short!("the ODrive reports: {condition}"), sink),
            Step::Locating(_) | Step::On { .. } if condition.state != CLOSED_LOOP => {
                self.stop(
                    short!("the ODrive left closed loop unasked, and is {condition}: check the motor's wires"),
                    sink,
                );
            }
            Step::Enabling { asked: Some(_), .. } if condition.state == CLOSED_LOOP => self.step = Step::Locating(now),
            _ => {}
        }
        let unwanted = matches!(self.step, Step::Off | Step::Resetting(_) | Step::Enabling { asked: None, .. });
        if (unwanted || self.stop.has_escalated) && condition.state == CLOSED_LOOP && !self.is_silenced::<L>() {
            interface.command(Command::State(IDLE), sink);
        }
        if self.condition.replace(condition) != Some(condition) && self.health.is_ready() {
            self.show(condition, sink);
        }
    }

    fn show(&mut self, condition: Condition, sink: &mut dyn Sink) {
        let blocked = if condition.error == 0 { "" } else { "the error must be reset" };
        self.health.ready(ShortString::new(condition), ShortString::new(blocked), sink);
    }

    fn position(&mut self, now: Time, turns: f32, interface: &impl Interface, sink: &mut dyn Sink) {
        let Some(stamp) = self.latch.replied(now) else {
            return self.health.error("a position that was not asked for: turn the cyclic encoder message off", sink);
        };
        if self.latch.wants_fence(now) {
            interface.fence(self.latch.question(&[0, 1]), sink);
        }
        let Some(condition) = self.condition.filter(|_| turns.is_finite()) else { return };
        self.stop.position(now, turns);
        if !self.health.is_ready() && !self.is_unsupported {
            self.show(condition, sink);
        }
        if matches!(self.step, Step::Locating(since) if stamp.window.from >= since.as_secs_f64()) {
            self.step = Step::On { hold: turns };
        }
        if turns.abs() > COARSE_TURNS && !std::mem::replace(&mut self.warned_coarse, true) {
            self.health
                .warn(short!("past {COARSE_TURNS} turns, the ODrive's position has steps of 0.044° and more"), sink);
        }
        let state = match self.step {
            _ if condition.error != 0 => DriveState::Fault,
            Step::Enabling { .. } | Step::Locating(_) => DriveState::Enabling,
            _ if condition.state != CLOSED_LOOP && self.stop.may_have_power => DriveState::QuickStop,
            _ if condition.state != CLOSED_LOOP => DriveState::Disabled,
            Step::Stopped => DriveState::QuickStop,
            _ => DriveState::Enabled,
        };
        let unlocated = self.settings.firmware == Firmware::V05 && turns == 0.0 && state != DriveState::Enabled;
        let window = Window { latched: false, ..stamp.window };
        let feedback = Feedback {
            window,
            cycle: stamp.cycle,
            state,
            position: f64::from(turns) * TAU,
            unlocated,
            torque: self.torque,
        };
        sink.report(Report::Feedback(self.axis, feedback));
    }
}

impl<L: Interface> BusMaster for Axis<L> {
    fn cycle(&mut self, now: Time, cycle: u64, demands: &[Demand], sink: &mut dyn Sink) {
        let Self { interface, state, .. } = self;
        let demand = state.held_for_a_cycle(demands[state.axis]);
        if !std::mem::replace(&mut state.was_resetting, demand == Demand::Reset) && demand == Demand::Reset {
            (state.step, state.started, state.gave_up) = (Step::Resetting(now), Some(now), false);
            state.health.reconnect();
            state.is_unsupported = false;
        }
        state.connect::<L>(now, sink);
        let is_connecting = !state.health.is_ready() && !state.health.is_lost();
        if is_connecting && cycle.is_multiple_of(VERSION_REPEATED) && !state.settings.format_1 {
            interface.identify(sink);
        }
        if !state.is_silenced::<L>() {
            state.latch.requested(now, cycle);
            interface.poll(now, sink);
        }
        state.advance(now, demand, interface, sink);
        state.escalate(now, demand, interface, sink);
        if state.stop.has_escalated {
            return;
        }
        let (mode, set_point) = state.set_point(demand);
        interface.command(set_point, sink);
        if state.mode != mode {
            state.mode = mode;
            state.mode_repeats = MODE_REPEATS;
        } else if state.step == Step::Stopped && cycle.is_multiple_of(STOP_REPEATED) {
            state.mode_repeats = state.mode_repeats.max(1);
        }
        if let Some(left) = state.mode_repeats.checked_sub(1) {
            state.mode_repeats = left;
            interface.command(Command::Mode(mode), sink);
        }
        if matches!(state.step, Step::Off | Step::Resetting(_)) && std::mem::take(&mut state.powered) {
            interface.command(Command::State(IDLE), sink);
        }
    }

    fn receive(&mut self, now: Time, traffic: Traffic<'_>, sink: &mut dyn Sink) {
        let (firmware, interface, state) = (self.state.settings.firmware, &self.interface, &mut self.state);
        interface.decode(&mut self.input, traffic, &mut |message| match message {
            Message::Condition { state: axis_state, error, watchdog_armed } => {
                state.watchdog_armed = watchdog_armed;
                state.condition(now, Condition { firmware, state: axis_state, error }, interface, sink);
            }
            Message::Position(turns) => state.position(now, turns, interface, sink),
            Message::Torque(torque) => state.torque = Some(torque).filter(|torque| torque.is_finite()),
            Message::Fence(which) if which == state.latch.question(&[0, 1]) => state.latch.fence_answered(now),
            Message::Fence(_) => {}
            Message::Bad(cause) => {
                state.unusable = Some(cause);
                state.health.error(cause, sink);
            }
            Message::Unsupported(cause) => {
                state.is_unsupported = true;
                state.health.lose(short!("the ODrive {cause}"), sink);
            }
        });
    }

    fn close(&mut self, _now: Time, sink: &mut dyn Sink) {
        let is_off = self.state.settings.format_1 || !self.state.stop.may_have_power;
        if is_off && !self.state.powered && self.state.condition.is_some_and(|condition| condition.state == IDLE) {
            self.interface.set_watchdog(false, sink);
        }
    }
}
