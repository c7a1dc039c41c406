//! What a CiA 402 drive says of its modes, its watchdog and its ways of stopping, and whether we can run it.

use std::collections::BTreeMap;

use crate::protocol::canopen::drive::NO_WATCHDOG;
use crate::protocol::canopen::{CONSUMER_HEARTBEAT, GUARD_TIME, LIFE_TIME_FACTOR, Object, VENDOR};
use crate::protocol::cia402::protection::Reaction;
use crate::protocol::cia402::*;

const LIMITS: [(Object, &str); 4] = [
    (MAX_TORQUE, "torque (6072)"),
    (MAX_SPEED, "speed (6080)"),
    (FOLLOWING_WINDOW, "following error (6065)"),
    (Object::new(0x1400, 5), "PDO deadline (1400:05)"),
];

#[derive(Debug, Clone, PartialEq)]
pub struct StopOption {
    /// This is the value of its object, if the drive has that.
    pub code: Option<i16>,
    pub reaction: Reaction,
}

#[derive(Debug, Clone, PartialEq)]
pub struct DriveReport {
    /// These are the modes that we can use, and homing. It is `None` if the drive does not list its modes.
    pub modes: Option<Vec<&'static str>>,
    /// This is the best of them.
    pub operation: Option<Operation>,
    pub watchdog: Option<&'static str>,
    pub quick_stop: StopOption,
    pub lost_connection: StopOption,
    /// The drive has these limits of its own.
    pub limits: Vec<&'static str>,
    pub counts_per_turn: Option<f64>,
    /// It cannot be run as it is, for these reasons.
    pub objections: Vec<String>,
}

impl DriveReport {
    /// Lists the objects to read.
    pub fn questions() -> impl Iterator<Item = Object> {
        let single = [
            VENDOR,
            SUPPORTED_MODES,
            CONSUMER_HEARTBEAT,
            GUARD_TIME,
            LIFE_TIME_FACTOR,
            QUICK_STOP_OPTION,
            FAULT_OPTION,
            ABORT_OPTION,
            POSITION_UNIT,
        ];
        single
            .into_iter()
            .chain(LIMITS.map(|(object, _)| object))
            .chain([ENCODER_RESOLUTION, GEAR_RATIO, FEED_CONSTANT].concat())
    }

    pub fn new(answers: &BTreeMap<Object, u32>) -> Self {
        let value = |object| answers.get(&object).copied();
        let supported = value(SUPPORTED_MODES).filter(|modes| *modes != 0);
        let usable = |modes| Operation::ALL.into_iter().filter(move |operation| operation.is_among(modes));
        let homing = |modes: u32| (modes >> (HOMING_MODE - 1) & 1 == 1).then_some("homing");
        let can_be_guarded = value(GUARD_TIME).and(value(LIFE_TIME_FACTOR)).map(|_| "node guarding");
        let watchdog = value(CONSUMER_HEARTBEAT).map(|_| "heartbeat").or(can_be_guarded);
        let option = |object, reaction| StopOption { code: value(object).map(|code| code as i16), reaction };
        let lost_connection = option(ABORT_OPTION, Reaction::to_lost_connection(&value));
        let objections = [
            supported
                .filter(|modes| usable(*modes).next().is_none())
                .map(|modes| format!("has no mode in which it can follow a computed profile (6502 is {modes:#X})")),
            watchdog.is_none().then(|| NO_WATCHDOG.to_owned()),
            (lost_connection.reaction == Reaction::KeepsMoving)
                .then(|| "would keep moving if the controller died (6007 is 0): set 6007 under `startup`".to_owned()),
        ];
        // A rig's default is position mode, which interpolated position serves better than the other cyclic modes.
        let for_position = Operation::candidates(crate::signal::device::Mode::Position, None, supported).ok();
        Self {
            modes: supported.map(|modes| usable(modes).map(Operation::name).chain(homing(modes)).collect()),
            operation: supported
                .and_then(|modes| for_position.and_then(|best| best.first().copied()).or(usable(modes).next())),
            watchdog,
            quick_stop: option(QUICK_STOP_OPTION, Reaction::to_quick_stop(&value)),
            lost_connection,
            limits: LIMITS.into_iter().filter(|(object, _)| value(*object).is_some()).map(|(_, name)| name).collect(),
            counts_per_turn: units::own_counts_per_turn(&value).map(|(counts, _)| counts),
            objections: objections.into_iter().flatten().collect(),
        }
    }

    /// Returns `None` if that shows only at its start, since the drive does not list its modes.
    pub fn can_run(&self) -> Option<bool> {
        if self.objections.is_empty() { self.operation.map(|_| true) } else { Some(false) }
    }
}
