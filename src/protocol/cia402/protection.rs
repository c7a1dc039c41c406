//! What protects the machine when we cannot: the rig's limits in the drive, and the drive's ways of stopping.

use std::fmt::Write;

use arrayvec::ArrayVec;

use super::objects::*;
use super::operation::Operation;
use super::units::Units;
use crate::protocol::MotorLimits;
use crate::protocol::dictionary::{Need, Object, ObjectAccess};
use crate::signal::device::Mode;
use crate::text::{ShortString, short};
use crate::units::RPM;

/// The drive's window is a backstop: the controller is to see a following error first, and to name its cause.
const FOLLOWING_MARGIN: f64 = 1.1;
/// The error must last this many milliseconds, so that the overshoot at a short stall of the host trips nothing.
const FOLLOWING_TIME_MS: u32 = 100;

/// One of the rig's limits, in the drive's units.
#[derive(Debug, Clone, Copy)]
struct Limit {
    object: Object,
    size: u8,
    /// It is `None` if the unit is not known.
    value: Option<u32>,
    name: &'static str,
}

pub struct Protection {
    limits: ArrayVec<Limit, 3>,
    units: Units,
    rig: MotorLimits,
}

impl Protection {
    pub fn new(rig: MotorLimits, units: Units, operation: Operation) -> Self {
        // Rounding up keeps the rig's own limit within reach. The casts saturate.
        let whole = |value: f64| ((value - 1e-6).ceil() as u32).max(1);
        let torque = units.rated_torque.map(|rated| whole(1000.0 * rig.torque / rated).min(u16::MAX.into()));
        let mut limits = ArrayVec::new();
        limits.push(Limit { object: MAX_TORQUE, size: 2, value: torque, name: "torque limit (6072)" });
        let speed = Some(whole(rig.drive_speed() / units.max_speed_unit));
        limits.push(Limit { object: MAX_SPEED, size: 4, value: speed, name: "speed limit (6080)" });
        // Only a drive that is sent positions knows a following error.
        if let Some(window) = rig.following_error.filter(|_| operation.held() == Mode::Position) {
            let value = Some(units.counts(FOLLOWING_MARGIN * window).clamp(1, i32::MAX.into()) as u32);
            limits.push(Limit { object: FOLLOWING_WINDOW, size: 4, value, name: "following-error window (6065)" });
        }
        Self { limits, units, rig }
    }

    /// Lowers each limit that the drive has above the rig's, and reads it back. It never raises one.
    pub fn write(&self, objects: &mut dyn ObjectAccess) {
        let has_window = self.limits.iter().any(|limit| limit.object == FOLLOWING_WINDOW);
        let time = Limit { object: FOLLOWING_TIME, size: 2, value: has_window.then_some(FOLLOWING_TIME_MS), name: "" };
        for Limit { object, size, value, .. } in self.limits.iter().copied().chain([time]) {
            if let Some(value) = value.filter(|value| objects.answer(object).is_some_and(|own| own > *value)) {
                objects.write_sized(object, size, value, Need::Optional);
                objects.read(object, Need::Optional);
            }
        }
    }

    /// Says which protection the drive lacks, given the values in force. It reads on from the drive's name.
    /// A zero may mean no limit, so it counts as none.
    pub fn lacking(&self, value: Values, also: Option<&'static str>) -> Option<ShortString> {
        // A drive may round what it is given.
        let holds = |limit: &&Limit| {
            limit
                .value
                .zip(value(limit.object))
                .is_some_and(|(ours, own)| own > 0 && f64::from(own) <= 1.02 * f64::from(ours) + 1.0)
        };
        let mut names = self.limits.iter().filter(|limit| !holds(limit)).map(|limit| limit.name).chain(also);
        let mut text = short!("has or takes no {}", names.next()?);
        // Only running out of room can fail, and all names fit.
        let _ = names.try_for_each(|name| write!(text, ", no {name}"));
        let _ = text.write_str(", so only the controller guards against that");
        Some(text)
    }

    /// Returns the drive's own torque limit, if that is below the rig's.
    pub fn lower_torque(&self, value: Values) -> Option<f64> {
        self.units.torque(value(MAX_TORQUE)?).filter(|own| *own < 0.99 * self.rig.torque)
    }

    /// Names each limit that the drive has below the rig's. The sentences read on from the drive's name.
    pub fn lower_limits(&self, value: Values) -> impl Iterator<Item = ShortString> + use<> {
        const ADVICE: &str = "below the rig's limit; an earlier run may have lowered it, and `startup` can raise it";
        let own =
            |object| value(object).filter(|own| *own > 0 && self.limits.iter().any(|limit| limit.object == object));
        let speed = own(MAX_SPEED).map(|own| f64::from(own) * self.units.max_speed_unit);
        let window = own(FOLLOWING_WINDOW).map(|own| self.units.angle(own.into()));
        [
            self.lower_torque(value).map(|torque| short!("limits its torque to {torque:.3} Nm (6072), {ADVICE}")),
            speed
                .filter(|speed| *speed < 0.99 * self.rig.speed)
                .map(|speed| short!("limits its speed to {:.0} rpm (6080), {ADVICE}", speed / RPM)),
            window.filter(|window| Some(*window / 0.99) < self.rig.following_error).map(|window| {
                short!("trips at a following error of {:.2} deg of the motor (6065), {ADVICE}", window.to_degrees())
            }),
        ]
        .into_iter()
        .flatten()
    }
}

/// What a drive does when it is to stop by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reaction {
    Brakes,
    Coasts,
    KeepsMoving,
    /// The drive lacks the object, or its value is the maker's own.
    Unknown,
}

impl Reaction {
    fn of_option(code: Option<u32>) -> Self {
        match code.map(|code| code as i16) {
            Some(0) => Self::Coasts,
            Some(1..=8) => Self::Brakes,
            _ => Self::Unknown,
        }
    }

    pub fn to_quick_stop(value: Values) -> Self {
        Self::of_option(value(QUICK_STOP_OPTION))
    }

    pub fn to_lost_connection(value: Values) -> Self {
        match value(ABORT_OPTION).map(|code| code as i16) {
            Some(0) => Self::KeepsMoving,
            // It signals a fault. Without 605E, the standard's default reaction to that is the quick-stop ramp.
            Some(1) => Self::of_option(value(FAULT_OPTION).or(Some(2))),
            Some(2) => Self::Coasts,
            Some(3) => Self::to_quick_stop(value),
            _ => Self::Unknown,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Brakes => "brakes",
            Self::Coasts => "coasts",
            Self::KeepsMoving => "keeps moving",
            Self::Unknown => "unknown",
        }
    }
}

/// Warns of each way of stopping that may let the motor coast. The sentences read on from the drive's name.
pub fn stop_cautions(value: Values) -> impl Iterator<Item = ShortString> + use<> {
    let caution = |reaction, object: Object, event: &str| match (reaction, value(object).map(|code| code as i16)) {
        (Reaction::Coasts, Some(code)) => {
            let setting = if object == ABORT_OPTION && code == 1 {
                FAULT_OPTION
            } else if code == 3 {
                QUICK_STOP_OPTION
            } else {
                object
            };
            Some(short!(
                "lets the motor coast {event} ({object} is {code}): set {setting} under `startup`, or fit a brake"
            ))
        }
        (Reaction::Unknown, Some(code)) => {
            Some(short!("may let the motor coast {event} ({object} is {code}): see its manual"))
        }
        (Reaction::Unknown, None) => {
            Some(short!("has no {object}, so it may let the motor coast {event}: see its manual"))
        }
        _ => None,
    };
    let quick_stop = caution(Reaction::to_quick_stop(value), QUICK_STOP_OPTION, "at a quick stop");
    quick_stop.into_iter().chain(caution(
        Reaction::to_lost_connection(value),
        ABORT_OPTION,
        "when the controller is lost",
    ))
}
