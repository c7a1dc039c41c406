//! From the controller's demand and the status word to the control word.

use super::state::{Power, StatusWord, control, status};
use crate::protocol::Time;
use crate::signal::device::{Demand, DriveState};
use crate::text::{ShortString, short};

/// How long bit 7 is held low, then high: some drives miss faster edges.
const RESET_EDGE: Time = Time::from_millis(20);
/// Status words may still tell of the last homing until this many cycles after the start of the next.
const HOMING_LAG: u64 = 4;

/// What the sequence knows in one cycle.
pub struct Seen {
    pub now: Time,
    pub cycle: u64,
    pub status: u16,
    /// The cycle that latched `status`.
    pub status_cycle: u64,
    /// The drive has confirmed the mode that `Sequence::wants_homing_mode` asks for.
    pub mode_confirmed: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Off,
    /// `sent` once `enable operation` has gone out.
    Enabling {
        since: Time,
        sent: bool,
    },
    On,
    /// `started` in the cycle that raised bit 4.
    Homing {
        since: Time,
        started: Option<u64>,
    },
    /// Back to the cyclic mode.
    Returning {
        since: Time,
        homed: bool,
    },
    Homed,
    /// After a quick stop or a fault: only `Disable` or `Reset` leads on.
    Stopped,
    Resetting {
        since: Option<Time>,
    },
}

pub struct Sequence {
    pub step: Step,
    /// The drive runs in interpolated position mode, which has to be started after enabling.
    pub interpolates: bool,
    timeout: Time,
    homing_timeout: Option<Time>,
}

type Outcome = Result<(Step, u16), ShortString>;

impl Sequence {
    pub fn new(timeout: Time, homing_timeout: Option<Time>) -> Self {
        Self { step: Step::Off, interpolates: false, timeout, homing_timeout }
    }

    pub fn wants_homing_mode(&self) -> bool {
        matches!(self.step, Step::Homing { .. })
    }

    /// Whether the drive has been told to hold its target, which then must no longer trail the measured position.
    pub fn holds_target(&self) -> bool {
        matches!(self.step, Step::Enabling { sent: true, .. } | Step::On | Step::Homed)
    }

    /// Whether the drive has been seen enabled, and was not told otherwise since.
    pub fn is_engaged(&self) -> bool {
        matches!(self.step, Step::On | Step::Homing { .. } | Step::Returning { .. } | Step::Homed)
    }

    /// Whether the drive is being told to stop, or to stay without power.
    pub fn is_stopping(&self) -> bool {
        matches!(self.step, Step::Off | Step::Stopped | Step::Resetting { .. })
    }

    /// Returns the word that makes an enabled drive follow its set points.
    fn following(&self) -> u16 {
        control::ENABLE_OPERATION | if self.interpolates { control::INTERPOLATE } else { 0 }
    }

    /// Takes a new status word, and tells what it means to the controller.
    pub fn observe(&mut self, word: u16) -> DriveState {
        let power = Power::of(word);
        let follows = !self.interpolates || word & status::FOLLOWING != 0;
        if power == Power::OperationEnabled && follows && matches!(self.step, Step::Enabling { sent: true, .. }) {
            self.step = Step::On;
        }
        match (power, self.step) {
            (Power::Fault | Power::FaultReaction, _) => DriveState::Fault,
            (Power::QuickStopActive, _) | (Power::OperationEnabled, Step::Stopped) => DriveState::QuickStop,
            (_, Step::Enabling { .. }) => DriveState::Enabling,
            (Power::OperationEnabled, Step::Homing { .. } | Step::Returning { .. }) => DriveState::Homing,
            (Power::OperationEnabled, Step::Homed) => DriveState::Homed,
            (Power::OperationEnabled, _) => DriveState::Enabled,
            _ => DriveState::Disabled,
        }
    }

    /// The control word. After an error the step is `Stopped`, and the word to send is a quick stop.
    pub fn advance(&mut self, demand: Demand, seen: &Seen) -> Result<u16, ShortString> {
        let outcome = self.next(demand, seen);
        self.step = outcome.map_or(Step::Stopped, |(step, _)| step);
        outcome.map(|(_, word)| word)
    }

    fn next(&self, demand: Demand, seen: &Seen) -> Outcome {
        let on = |step| {
            Ok((
                step,
                if matches!(step, Step::On | Step::Homed) { self.following() } else { control::ENABLE_OPERATION },
            ))
        };
        match (self.step, demand) {
            (Step::Resetting { since }, _) => self.reset(since.unwrap_or(seen.now), seen),
            (_, Demand::Disable | Demand::Reset) => Ok((Step::Off, control::DISABLE_VOLTAGE)),
            (Step::Stopped, _) | (_, Demand::QuickStop) => Ok((Step::Stopped, control::QUICK_STOP)),
            (Step::Off, Demand::Enable) => self.enable(seen.now, false, seen),
            (Step::Enabling { since, sent }, Demand::Enable) => self.enable(since, sent, seen),
            (Step::Off | Step::Enabling { .. }, _) => Ok((Step::Off, control::DISABLE_VOLTAGE)),
            (Step::On, Demand::Home) if self.homing_timeout.is_none() => {
                Err(short!("cannot home: the rig gives this drive no `homing` method"))
            }
            (Step::On, Demand::Home) => on(Step::Homing { since: seen.now, started: None }),
            (Step::Homing { since, started }, Demand::Home) => self.home(since, started, seen),
            (Step::Homing { .. }, _) => on(Step::Returning { since: seen.now, homed: false }),
            (Step::Returning { homed, .. }, _) if seen.mode_confirmed => on(if homed { Step::Homed } else { Step::On }),
            (Step::Returning { since, .. }, _) if seen.now > since + self.timeout => {
                Err(short!("the drive does not return from homing to its cyclic mode"))
            }
            (Step::Homed, Demand::Enable) => on(Step::On),
            (step, _) => on(step),
        }
    }

    /// Each word is held until the status word shows that it was taken.
    fn enable(&self, since: Time, sent: bool, seen: &Seen) -> Outcome {
        let word = StatusWord(seen.status);
        if seen.now > since + self.timeout {
            let obstacle = match Power::of(seen.status) {
                _ if !seen.mode_confirmed => "it does not confirm its mode (6061): `operation_mode` names another",
                Power::OperationEnabled if self.interpolates => "it does not start to interpolate (status bit 12)",
                _ => word.obstacle(),
            };
            return Err(short!("cannot enable: the drive stays in {word}; {obstacle}"));
        }
        let next = match Power::of(seen.status) {
            Power::SwitchOnDisabled => control::SHUTDOWN,
            Power::ReadyToSwitchOn => control::SWITCH_ON,
            Power::SwitchedOn if seen.mode_confirmed => control::ENABLE_OPERATION,
            Power::SwitchedOn => control::SWITCH_ON,
            Power::OperationEnabled if sent => self.following(),
            Power::QuickStopActive => control::QUICK_STOP,
            _ => control::DISABLE_VOLTAGE,
        };
        Ok((Step::Enabling { since, sent: next & control::ENABLE_OPERATION == control::ENABLE_OPERATION }, next))
    }

    fn home(&self, since: Time, started: Option<u64>, seen: &Seen) -> Outcome {
        const DONE: u16 = status::FOLLOWING | status::TARGET_REACHED;
        let timeout = self.homing_timeout.unwrap_or_default();
        let current = started.is_some_and(|cycle| seen.status_cycle >= cycle + HOMING_LAG);
        if current && seen.status & status::MODE_ERROR != 0 {
            Err(short!("homing failed: {}", StatusWord(seen.status)))
        } else if current && seen.status & DONE == DONE {
            Ok((Step::Returning { since: seen.now, homed: true }, control::ENABLE_OPERATION))
        } else if seen.now > since + timeout {
            Err(short!("homing did not end within {timeout:?}: check the method and the switch"))
        } else {
            let started = started.or(seen.mode_confirmed.then_some(seen.cycle));
            let start = if started.is_some() { control::START_HOMING } else { 0 };
            Ok((Step::Homing { since, started }, control::ENABLE_OPERATION | start))
        }
    }

    /// Bit 7 goes low first, whatever it was, since only its rising edge counts.
    fn reset(&self, since: Time, seen: &Seen) -> Outcome {
        let elapsed = seen.now.saturating_sub(since);
        if !Power::of(seen.status).is_fault() {
            Ok((Step::Off, control::DISABLE_VOLTAGE))
        } else if elapsed > self.timeout {
            Err(short!("the drive's fault persists after a reset: remove its cause"))
        } else {
            let high = elapsed.as_nanos() / RESET_EDGE.as_nanos() % 2 == 1;
            Ok((
                Step::Resetting { since: Some(since) },
                if high { control::FAULT_RESET } else { control::DISABLE_VOLTAGE },
            ))
        }
    }
}
