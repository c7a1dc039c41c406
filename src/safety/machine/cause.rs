//! Names what came just before a fault, so that a stall, lost frames or an oscillation is not taken for a jam.

use super::Safety;
use crate::safety::drive_monitor::Gap;
use crate::signal::device::{DeviceId, is_stall};
use crate::signal::event::ControlEvent;
use crate::signal::fault::{Fault, FaultCode};
use crate::text::{ShortString, short};

/// A fault within this many seconds after a stall of the loop is put down to the stall.
const AFTER_STALL: f64 = 0.5;
/// After one that was too short for a drive to leave its path, that holds only for this many seconds.
const AFTER_LATE_CYCLE: f64 = 0.03;
/// The same holds for this many seconds after a gap in the drive's feedback, and after its last swing.
const AFTER_GAP: f64 = 0.1;
const AFTER_SWING: f64 = 0.25;
/// A lag explains a following error only if it was still seen this many seconds before.
const AFTER_LAG: f64 = 0.05;

/// A swing of our own position loop, which the controller has seen to grow.
#[derive(Debug, Clone, Copy)]
pub struct Oscillation {
    pub seen_at: f64,
    pub frequency: f64,
    /// The loop's `position_gain`.
    pub gain: f64,
}

/// A following error in proportion to the speed, as a drive's driver has seen it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lag {
    seen_at: f64,
    cause: ShortString,
}

impl Oscillation {
    pub fn describe(&self) -> ShortString {
        let Self { frequency, gain, .. } = self;
        short!(
            "mechrig's position loop oscillates at {frequency:.0} Hz: lower the drive's `position_gain` from {gain:.0} 1/s, to half at first"
        )
    }
}

impl Safety {
    pub fn note_oscillation(&mut self, drive: usize, oscillation: Oscillation) {
        self.drives[drive].oscillation = Some(oscillation);
    }

    pub fn note_lag(&mut self, drive: usize, cause: ShortString) {
        self.drives[drive].lag = Some(Lag { seen_at: self.now, cause });
    }

    /// The events since the last call. A new fault waits until now for its cause, since what a drive reports after
    /// a stall arrives before the stall is known.
    pub fn drain_events(&mut self) -> impl Iterator<Item = ControlEvent> {
        let fault = self.unreported.take().map(|fault| self.with_cause(fault));
        self.fault = fault.map(|fault| fault.code).or(self.fault);
        fault.map(ControlEvent::Fault).into_iter().chain(self.events.drain())
    }

    fn with_cause(&self, fault: Fault) -> Fault {
        use FaultCode::{FollowingError, PositionLimit, SetPoint, SpeedLimit, TorqueLimit};
        let Some(DeviceId::Drive(drive)) = fault.device else { return fault };
        let is_limit = matches!(fault.code, FollowingError | PositionLimit | SetPoint | SpeedLimit | TorqueLimit);
        match self.disturbance(drive) {
            Some((code, cause)) if is_limit => Fault { code, cause: short!("{}: {cause}", fault.cause), ..fault },
            // The drive's own text may be long, so the cause comes first.
            Some((code, cause)) if fault.code == FaultCode::Drive && code != FaultCode::FramesLost => {
                Fault { code, cause: short!("{cause}; {}", fault.cause), ..fault }
            }
            None if fault.code == FollowingError => {
                let lag = self.drives[drive].lag.filter(|lag| self.now - lag.seen_at < AFTER_LAG);
                let why = match self.drives[drive].load {
                    Some(_) => "its coupling slips or is broken, or `reversed` is wrong",
                    None => "the mechanism is jammed or overloaded, or the drive is badly tuned",
                };
                Fault { cause: short!("{}: {}", fault.cause, lag.as_ref().map_or(why, |lag| &lag.cause)), ..fault }
            }
            _ => fault,
        }
    }

    pub(super) fn blames_until(&self, stall: Gap) -> f64 {
        stall.ended + if is_stall(stall.length, self.config.cycle) { AFTER_STALL } else { AFTER_LATE_CYCLE }
    }

    fn disturbance(&self, drive: usize) -> Option<(FaultCode, ShortString)> {
        let (drive, now) = (&self.drives[drive], self.now);
        let stall = self.stall.filter(|stall| now < self.blames_until(*stall)).map(|stall| {
            (FaultCode::Stall, short!("the control loop stalled for {:.0} ms just before", 1e3 * stall.length))
        });
        let swing = drive.oscillation.filter(|swing| now - swing.seen_at < AFTER_SWING);
        let gap = drive.monitor.gap.filter(|gap| now - gap.ended < AFTER_GAP).map(|gap| {
            let cause = short!(
                "the drive was out of touch for {:.0} ms just before, as when frames are lost",
                1e3 * gap.length
            );
            (FaultCode::FramesLost, cause)
        });
        stall.or(swing.map(|swing| (FaultCode::Oscillation, swing.describe()))).or(gap)
    }
}
