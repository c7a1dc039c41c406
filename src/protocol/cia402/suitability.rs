//! Whether a drive fits the rig's settings, by the values that it, or its description file, gives.
//! Every sentence here reads on from the drive's name.

use arrayvec::ArrayVec;

use super::objects::*;
use super::operation::{HOMING_MODE, Operation};
use super::protection::Reaction;
use super::settings::Settings;
use super::units::{self, Units};
use crate::protocol::dictionary::VENDOR;
use crate::signal::device::Mode;
use crate::text::{ShortString, short};
use crate::units::RPM;

fn differs(one: f64, other: f64, tolerance: f64) -> bool {
    (one / other - 1.0).abs() > tolerance
}

impl Settings {
    /// Lists the modes of operation to try, the best first.
    pub fn candidates(&self, value: Values) -> Result<ArrayVec<Operation, 3>, ShortString> {
        let stated = if self.format_1 { Operation::serving(self.mode).first().copied() } else { self.operation };
        Operation::candidates(self.mode, stated, value(SUPPORTED_MODES))
    }

    /// Lists every reason why the drive cannot run this rig in `operation`.
    pub fn objections(&self, operation: Option<Operation>, value: Values) -> impl Iterator<Item = ShortString> + use<> {
        let modes = value(SUPPORTED_MODES).filter(|modes| *modes != 0);
        let no_homing = modes.filter(|modes| self.homing.is_some() && modes >> (HOMING_MODE - 1) & 1 == 0);
        // Bit 7 reverses positions, and bit 6 speeds. With only one of them our position loop would run away.
        let crossed = value(POLARITY).filter(|bits| self.sends_speeds(operation) && (bits >> 7 ^ bits >> 6) & 1 == 1);
        let no_offset = operation.filter(|operation| self.speed_offset && *operation != Operation::CyclicPosition);
        [
            self.candidates(value).err(),
            no_homing.map(|modes| short!("has no homing mode (6502 is {modes:#X})")),
            self.rating_objection(value),
            self.velocity_unit_objection(operation, value),
            crossed.map(|bits| {
                short!("counts positions and speeds in opposite senses (607E is {bits:#04X}): set both bits or neither")
            }),
            no_offset.map(|operation| {
                short!("takes `speed_offset` only in cyclic position mode, not in {}", operation.name())
            }),
            (Reaction::to_lost_connection(value) == Reaction::KeepsMoving)
                .then(|| short!("would keep moving if the controller died (6007 is 0): set 6007 under `startup`")),
        ]
        .into_iter()
        .flatten()
    }

    fn sends_speeds(&self, operation: Option<Operation>) -> bool {
        self.speed_offset || operation.map_or(self.mode, Operation::held) == Mode::Velocity
    }

    /// Torques travel as shares of the drive's rating, so a wrong rating scales every one of them.
    fn rating_objection(&self, value: Values) -> Option<ShortString> {
        let (own, raw) = (units::own_rated_torque(value, self.rated_torque_unit)?, value(RATED_TORQUE)?);
        let stated = self.rated_torque.filter(|stated| differs(own, *stated, 0.02))?;
        let millinewton_metres = 1e3 * self.rated_torque_unit.unwrap_or(units::rated_torque_unit(value(VENDOR)));
        Some(short!(
            "is rated {own:.4} Nm (6076 is {raw}, in units of {millinewton_metres} mNm), but `rated_torque` is \
             {stated:.4} Nm: correct that, or `rated_torque_unit`"
        ))
    }

    fn velocity_unit_objection(&self, operation: Option<Operation>, value: Values) -> Option<ShortString> {
        let matters = self.sends_speeds(operation) || self.homing.is_some_and(|homing| homing.speed.is_some());
        let own = units::own_velocity_unit(value, None).filter(|_| matters && units::counts_in_rpm(value))?;
        self.velocity_unit.or(self.format_1.then_some(RPM)).filter(|stated| differs(own, *stated, 1e-6))?;
        let rpm = (own / RPM) as f32;
        Some(short!("takes speeds in units of {rpm} rpm (60A9): set `velocity_unit = \"{rpm} rpm\"`"))
    }

    /// Lists the doubts about units, and what was taken from the drive. They do not stop a run, but may spoil it.
    pub fn cautions(
        &self,
        operation: Operation,
        units: Units,
        value: Values,
    ) -> impl Iterator<Item = ShortString> + use<> {
        let counts = units::own_counts_per_turn(value).and_then(|(own, source)| match self.counts_per_turn {
            None => Some(short!(
                "counts {} to a motor turn by its {source}: check that with a jog, and state `counts_per_turn`",
                own as f32
            )),
            Some(stated) if differs(own, stated, 1e-4) => Some(short!(
                "seems to count {} to a turn ({source}), not {stated}: check `counts_per_turn`",
                own as f32
            )),
            Some(_) => None,
        });
        let speeds = match (units::own_velocity_unit(value, Some(units.counts_per_turn)), self.velocity_unit) {
            _ if !self.sends_speeds(Some(operation)) => None,
            (Some(own), Some(stated)) if differs(own, stated, 1e-3) => Some(short!(
                "seems to take speeds in units of {} rpm (60A9): check `velocity_unit`",
                (own / RPM) as f32
            )),
            (None, None) if self.mode != Mode::Velocity => {
                Some(short!("does not tell its unit of speed (60A9), so rpm is sent: if it lags, set `velocity_unit`"))
            }
            _ => None,
        };
        let unlisted = value(SUPPORTED_MODES).is_none_or(|modes| modes == 0) && self.operation.is_none();
        let modes = unlisted.then(|| {
            short!("does not list its modes (6502), so {} is tried: `operation_mode` names another", operation.name())
        });
        let period = (self.leaves(PERIOD_VALUE) || self.leaves(PERIOD_EXPONENT))
            .then(|| short!("keeps the interpolation period (60C2) that `startup` gives it: if that is not the cycle, it moves unevenly"));
        let rating = (units.rated_torque.is_none() && value(MAX_TORQUE).or(value(TORQUE)).is_some()).then(|| {
            short!("tells no rated torque (6076), so no torque can be limited, sent or measured: set `rated_torque`")
        });
        [counts, speeds, rating, modes, period].into_iter().flatten()
    }
}
