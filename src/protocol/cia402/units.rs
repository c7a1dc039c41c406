//! The drive's units of position, speed and torque: as the rig states them, or else as the drive does.

use std::f64::consts::TAU;

use super::objects::*;
use super::settings::Settings;
use crate::protocol::counter::Range;
use crate::protocol::dictionary::{Object, VENDOR};
use crate::text::{ShortString, short};
use crate::units::RPM;

const MAXON: u32 = 0xFB;
const ELMO: u32 = 0x9A;

// These are the unit codes of CiA 303-2.
const RADIAN: u8 = 0x10;
const DEGREE: u8 = 0x41;
const REVOLUTION: u8 = 0xB4;
const INCREMENT: u8 = 0xB5;
const SECOND: u8 = 0x03;
const MINUTE: u8 = 0x47;

#[derive(Debug, Clone, Copy)]
pub struct Units {
    pub counts_per_turn: f64,
    pub velocity_unit: f64,
    pub max_speed_unit: f64,
    /// Torques travel as thousandths of this. Without it, none can be sent or read.
    pub rated_torque: Option<f64>,
}

impl Default for Units {
    fn default() -> Self {
        Self { counts_per_turn: 131_072.0, velocity_unit: RPM, max_speed_unit: RPM, rated_torque: None }
    }
}

fn ratio(value: Values, [above, below]: [Object; 2]) -> Option<f64> {
    Some(f64::from(value(above)?) / f64::from(value(below)?)).filter(|ratio| ratio.is_normal())
}

/// Returns the motor turns in one turn of the shaft that the drive's units refer to.
fn gear(value: Values) -> f64 {
    ratio(value, GEAR_RATIO).unwrap_or(1.0)
}

/// Returns the motor turns in one unit of 60A8, or of the numerator of 60A9.
fn turns_in(code: u32, value: Values) -> Option<f64> {
    let [_, _, unit, exponent] = code.to_le_bytes();
    let turns = match unit {
        RADIAN => gear(value) / TAU,
        DEGREE => gear(value) / 360.0,
        REVOLUTION => gear(value),
        INCREMENT => 1.0 / ratio(value, ENCODER_RESOLUTION).filter(|counts| *counts > 1.0)?,
        _ => return None,
    };
    Some(turns * 10_f64.powi((exponent as i8).into()))
}

/// Returns the position units in one motor turn by the drive's own objects, with the names of these.
pub fn own_counts_per_turn(value: Values) -> Option<(f64, &'static str)> {
    // A factor of 1:1 is one that nobody has set.
    let set = |objects| ratio(value, objects).filter(|ratio| *ratio != 1.0);
    let by_unit = value(POSITION_UNIT).and_then(|code| turns_in(code, value)).map(|turns| (1.0 / turns, "60A8"));
    let by_feed = set(FEED_CONSTANT).map(|feed| (feed / gear(value), "6091, 6092"));
    let by_encoder = set(ENCODER_RESOLUTION).filter(|_| gear(value) == 1.0).map(|counts| (counts, "608F"));
    by_unit.or(by_feed).or(by_encoder).filter(|(counts, _)| (4.0..=1e9).contains(counts))
}

/// Returns the speed of one unit of 60FF by the drive's 60A9.
pub fn own_velocity_unit(value: Values, counts_per_turn: Option<f64>) -> Option<f64> {
    let code = value(VELOCITY_UNIT)?;
    let [_, time, unit, exponent] = code.to_le_bytes();
    let by_counts =
        counts_per_turn.filter(|_| unit == INCREMENT).map(|counts| 10_f64.powi((exponent as i8).into()) / counts);
    let per_turn = match time {
        SECOND => TAU,
        MINUTE => RPM,
        _ => return None,
    };
    Some(turns_in(code, value).or(by_counts)? * per_turn).filter(|unit| (1e-12..=1e3).contains(unit))
}

/// Whether 60A9 gives speeds in rpm times a power of ten, which leaves no doubt about its meaning.
pub fn counts_in_rpm(value: Values) -> bool {
    value(VELOCITY_UNIT).is_some_and(|code| code.to_le_bytes()[..3] == [0, MINUTE, REVOLUTION]) && gear(value) == 1.0
}

/// Returns the torque of one unit of 6076: mNm by the standard, but µNm in maxon's drives.
pub fn rated_torque_unit(vendor: Option<u32>) -> f64 {
    if vendor == Some(MAXON) { 1e-6 } else { 1e-3 }
}

pub fn own_rated_torque(value: Values, unit: Option<f64>) -> Option<f64> {
    let raw = value(RATED_TORQUE).filter(|raw| *raw != 0)?;
    Some(f64::from(raw) * unit.unwrap_or(rated_torque_unit(value(VENDOR))))
}

/// Returns the range in which the position wraps by 607B. Elmo's drives count to one below its top.
pub fn own_range(value: Values, by_maker: bool) -> Option<Range> {
    let [lowest, highest] = [RANGE_LOWEST, RANGE_HIGHEST].map(|end| i64::from(value(end).unwrap_or(0) as i32));
    let is_whole = [lowest, highest] == [i32::MIN, i32::MAX].map(i64::from);
    let has_top = is_whole || !by_maker || value(VENDOR) != Some(ELMO);
    (lowest < highest).then_some(Range { lowest, modulus: highest - lowest + i64::from(has_top) })
}

/// Whether a rating is near enough to the torque limit for both to be true. Torques travel as 16-bit thousandths.
pub fn suits_limit(rated_torque: f64, limit: f64) -> bool {
    (0.01..=32.0).contains(&(limit / rated_torque))
}

impl Settings {
    /// The error reads on from the drive's name.
    pub fn units(&self, value: Values) -> Result<Units, ShortString> {
        let counts_per_turn = self.counts_per_turn.or(own_counts_per_turn(value).map(|(counts, _)| counts));
        let counts_per_turn = counts_per_turn
            .ok_or_else(|| short!("does not tell its position units (608F, 6092, 60A8): set `counts_per_turn`"))?;
        let own = own_velocity_unit(value, Some(counts_per_turn)).filter(|_| !self.format_1);
        // If the guess of rpm is wrong, the drive turns too slowly. A guess of counts per second would race it.
        let velocity_unit = self.velocity_unit.or(own).unwrap_or(RPM);
        // The standard gives 6080 in rpm, but some drives use their velocity unit, which shows in its size.
        let is_no_rpm = value(MAX_SPEED).is_some_and(|speed| (100_000..i32::MAX as u32).contains(&speed));
        let own_rating =
            own_rated_torque(value, self.rated_torque_unit).filter(|own| suits_limit(*own, self.limits.torque));
        Ok(Units {
            counts_per_turn,
            velocity_unit,
            max_speed_unit: self.max_speed_unit.unwrap_or(if is_no_rpm { velocity_unit.min(RPM) } else { RPM }),
            rated_torque: self.rated_torque.or(own_rating),
        })
    }
}

impl Units {
    pub fn counts(&self, angle: f64) -> i64 {
        (angle / TAU * self.counts_per_turn).round() as i64
    }

    pub fn angle(&self, counts: i64) -> f64 {
        counts as f64 / self.counts_per_turn * TAU
    }

    /// The result saturates.
    pub fn per_mille(&self, torque: f64) -> i16 {
        self.rated_torque.map_or(0, |rated| (torque / rated * 1000.0).round() as i16)
    }

    pub fn torque(&self, per_mille: impl Into<f64>) -> Option<f64> {
        self.rated_torque.map(|rated| per_mille.into() * rated / 1000.0)
    }

    /// The result saturates.
    pub fn velocity(&self, speed: f64) -> i32 {
        (speed / self.velocity_unit).round() as i32
    }
}
