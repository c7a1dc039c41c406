//! The dictionary of our plain emulated drive, which has every mode and every protection.

use std::f64::consts::TAU;

use super::power::status_word;
use crate::protocol::canopen::pdo::{DISABLED, Direction, Mapped, Slot};
use crate::protocol::canopen::{NodeSettings, Object, Setting};
use crate::protocol::cia402::state::Power;
use crate::protocol::cia402::units::Units;
use crate::protocol::cia402::*;
use crate::twin::devices::canopen::dictionary::{Access, Dictionary, ON_EVENT};
use crate::units::RPM;

pub const VELOCITY: Object = Object::new(0x606C, 0);
/// These are profile velocity, homing, interpolated position, and the three cyclic modes.
pub const MODES: u32 = 0x3E4;
/// It is not zero, as in drives that are sold.
const FACTORY_TARGET: u32 = 4000;
/// This ramp is too slow for a cam profile, as in drives that are sold.
const FACTORY_RAMP: u32 = 1000;

/// Returns the units of a drive that has been set up as the rig says.
pub fn stated_units(settings: &Settings) -> Units {
    Units {
        counts_per_turn: settings.counts_per_turn.unwrap_or(Units::default().counts_per_turn),
        velocity_unit: settings.velocity_unit.unwrap_or(RPM),
        max_speed_unit: settings.max_speed_unit.unwrap_or(RPM),
        rated_torque: Some(settings.rated_torque.unwrap_or((500.0 * settings.limits.torque).ceil() / 1000.0)),
    }
}

pub fn plain(settings: &Settings, node: &NodeSettings) -> Dictionary {
    let units = stated_units(settings);
    let rating = units.rated_torque.unwrap_or_default() / settings.rated_torque_unit.unwrap_or(1e-3);
    let rating = if (rating.round() / rating - 1.0).abs() < 0.01 { rating.round() as u32 } else { 0 };
    let (lowest, highest) = settings.range.map_or((0, 0), |range| (range.lowest, range.lowest + range.modulus - 1));
    let homing_speed = units.velocity(TAU) as u32;
    let resolution = if units.counts_per_turn.fract() == 0.0 { units.counts_per_turn as u32 } else { 1 };
    let groups: [(Access, &[Setting]); 4] = [
        (Access::Constant, &[SUPPORTED_MODES.set(4, MODES)]),
        (
            Access::Measured,
            &[
                STATUS.set(2, status_word(Power::SwitchOnDisabled).into()),
                ACTIVE_MODE.set(1, 0),
                POSITION.set(4, 0),
                VELOCITY.set(4, 0),
                TORQUE.set(2, 0),
                ERROR_CODE.set(2, 0),
            ],
        ),
        (
            Access::Commanded,
            &[
                CONTROL.set(2, 0),
                MODE.set(1, 0),
                TARGET_POSITION.set(4, FACTORY_TARGET),
                TARGET_VELOCITY.set(4, 0),
                TARGET_TORQUE.set(2, 0),
                TORQUE_OFFSET.set(2, 0),
                VELOCITY_OFFSET.set(4, 0),
                INTERPOLATION_TARGET.set(4, FACTORY_TARGET),
            ],
        ),
        (
            Access::Setting,
            &[
                ABORT_OPTION.set(2, 1),
                QUICK_STOP_OPTION.set(2, 6),
                RATED_TORQUE.set(4, rating),
                RANGE_LOWEST.set(4, lowest as u32),
                RANGE_HIGHEST.set(4, highest as u32),
                MAX_TORQUE.set(2, u32::MAX),
                MAX_SPEED.set(4, u32::MAX),
                FOLLOWING_WINDOW.set(4, u32::MAX),
                FOLLOWING_TIME.set(2, 200),
                PROFILE_RAMPS[0].set(4, FACTORY_RAMP),
                PROFILE_RAMPS[1].set(4, FACTORY_RAMP),
                ENCODER_RESOLUTION[0].set(4, resolution),
                ENCODER_RESOLUTION[1].set(4, 1),
                HOMING_METHOD.set(1, 37),
                HOMING_SPEEDS[0].set(4, homing_speed),
                HOMING_SPEEDS[1].set(4, homing_speed),
                PERIOD_VALUE.set(1, 1),
                PERIOD_EXPONENT.set(1, -3_i8 as u32),
            ],
        ),
    ];
    let mut objects = Dictionary::default();
    for (access, settings) in groups {
        settings.iter().for_each(|setting| objects.define(*setting, access));
    }
    define_pdos(&mut objects, node);
    // 60A9 can tell only a power of ten.
    let exponent = (units.velocity_unit / RPM).log10();
    if (exponent - exponent.round()).abs() < 1e-9 {
        objects.define(VELOCITY_UNIT.set(4, (exponent.round() as i32 as u32) << 24 | 0x00B4_4700), Access::Setting);
    }
    objects
}

/// A fixed mapping spreads the objects over several PDOs, as the profile's defaults do.
fn define_pdos(objects: &mut Dictionary, node: &NodeSettings) {
    let (control, status) = (Mapped::new(CONTROL, 16), Mapped::new(STATUS, 16));
    let mappings: [&[Mapped]; 8] = [
        &[control, Mapped::new(MODE, 8)],
        &[control, Mapped::new(TARGET_POSITION, 32)],
        &[control, Mapped::new(TARGET_VELOCITY, 32)],
        &[Mapped::new(TARGET_TORQUE, 16), Mapped::new(TORQUE_OFFSET, 16)],
        &[status],
        &[Mapped::new(ACTIVE_MODE, 8), Mapped::new(TORQUE, 16)],
        &[status, Mapped::new(POSITION, 32)],
        &[status, Mapped::new(VELOCITY, 32)],
    ];
    let access = if node.fixed_mapping { Access::Constant } else { Access::Setting };
    for (slot, mapping) in Slot::all().zip(mappings) {
        let cob_id = slot.default_id(node.id)
            | if slot.direction == Direction::Transmit && slot.number > 0 { DISABLED } else { 0 };
        objects.define_pdo(slot, cob_id, ON_EVENT, mapping, access);
        if slot.direction == Direction::Receive {
            objects.define(slot.parameter(5).set(2, 0), Access::Setting);
        }
    }
}
