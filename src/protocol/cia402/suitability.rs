//! Whether a drive fits the rig's settings, by the values that it, or its description file, gives.

use super::*;
use crate::protocol::dictionary::VENDOR;
use crate::text::{ShortString, short};
use crate::units::RPM;

const MAXON: u32 = 0xFB;
const CYCLIC_MODES: [(Mode, &str); 3] =
    [(Mode::Position, "position"), (Mode::Velocity, "velocity"), (Mode::Torque, "torque")];

type Values<'a> = &'a dyn Fn(Object) -> Option<u32>;

/// The torque of one unit of 6076: mNm by the standard, but µNm in maxon's drives.
pub fn rated_torque_unit(vendor: Option<u32>) -> f64 {
    if vendor == Some(MAXON) { 1e-6 } else { 1e-3 }
}

impl Settings {
    /// The error reads on from the drive's name.
    pub fn suit(&self, value: Values) -> Result<(), ShortString> {
        self.suit_modes(value)?;
        self.suit_rating(value)?;
        self.suit_velocity_unit(value)?;
        match value(ABORT_OPTION) {
            Some(0) => Err(short!("would keep moving if the controller died (6007 is 0): set 6007 under `startup`")),
            _ => Ok(()),
        }
    }

    fn suit_modes(&self, value: Values) -> Result<(), ShortString> {
        let Some(modes) = value(SUPPORTED_MODES).filter(|modes| *modes != 0) else { return Ok(()) };
        let has = |number: u8| modes >> (number - 1) & 1 == 1;
        match CYCLIC_MODES.iter().find(|(mode, _)| has(mode_number(*mode))) {
            None => Err(short!("has no cyclic mode (6502 is {modes:#X}), so it cannot follow a computed profile")),
            Some((_, other)) if !has(mode_number(self.mode)) => {
                Err(short!("lacks this cyclic mode (6502 is {modes:#X}): try `mode = \"{other}\"`"))
            }
            _ if self.homing.is_some() && !has(HOMING_MODE) => Err(short!("has no homing mode (6502 is {modes:#X})")),
            _ => Ok(()),
        }
    }

    /// Torques travel as shares of the drive's rating, so a wrong rating scales every one of them.
    fn suit_rating(&self, value: Values) -> Result<(), ShortString> {
        let Some(raw) = value(RATED_TORQUE).filter(|raw| *raw != 0) else { return Ok(()) };
        let unit = self.rated_torque_unit.unwrap_or(rated_torque_unit(value(VENDOR)));
        let (own, stated) = (f64::from(raw) * unit, self.rated_torque);
        if (own / stated - 1.0).abs() <= 0.02 {
            return Ok(());
        }
        let millinewton_metres = unit * 1e3;
        Err(short!(
            "is rated {own:.4} Nm (6076 is {raw}, in units of {millinewton_metres} mNm), but `rated_torque` is \
             {stated:.4} Nm: correct that, or `rated_torque_unit`"
        ))
    }

    fn suit_velocity_unit(&self, value: Values) -> Result<(), ShortString> {
        const REVOLUTIONS_PER_MINUTE: u32 = 0x00B4_4700;
        let matters = self.mode == Mode::Velocity || self.homing.is_some_and(|homing| homing.speed.is_some());
        let in_rpm = value(VELOCITY_UNIT).filter(|code| matters && code & 0x00FF_FFFF == REVOLUTIONS_PER_MINUTE);
        match in_rpm.map(|code| 10_f64.powi(((code >> 24) as i8).into())) {
            Some(rpm) if (rpm * RPM / self.velocity_unit - 1.0).abs() > 1e-6 => {
                Err(short!("takes speeds in units of {rpm} rpm (60A9): set `velocity_unit = \"{rpm} rpm\"`"))
            }
            _ => Ok(()),
        }
    }

    /// What does not stop a run, but may spoil it.
    pub fn cautions(&self, value: Values) -> impl Iterator<Item = ShortString> + use<> {
        const DEGREES: u32 = 0x0041_0000;
        let most = value(MAX_TORQUE).map(|raw| f64::from(raw) * self.rated_torque / 1000.0);
        let weak = most
            .filter(|most| *most < 0.99 * self.torque_limit)
            .map(|most| short!("limits its torque to {most:.3} Nm (6072), below the rig's limit"));
        let in_degrees = value(POSITION_UNIT).filter(|code| code & 0x00FF_FFFF == DEGREES);
        let counts = in_degrees
            .map(|code| 360.0 / 10_f64.powi(((code >> 24) as i8).into()))
            .filter(|counts| (counts / self.counts_per_turn - 1.0).abs() > 1e-6)
            .map(|counts| short!("seems to count {counts:.0} to a turn (60A8): check `counts_per_turn`"));
        weak.into_iter().chain(counts)
    }
}
