//! The task `speed`.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::{LONGEST_TIME, SHORTEST_TIME, require_one_input};
use crate::error::Result;
use crate::mechanism::Travel;
use crate::mechanism::machine::Machine;
use crate::motion::Spec;
use crate::motion::speed::ConstantSpeed;
use crate::rig::section::Section;
use crate::units::Dim;

pub fn read(section: &Section, machine: &Machine) -> Result<Spec> {
    require_one_input(section, machine)?;
    let (mechanism, entry) = (&machine.mechanism, section.require("speed")?);
    if mechanism.inputs()[0].travel != Travel::Endless {
        return Err(section
            .require("task")?
            .error("this task needs an input that turns without end")
            .hint("between two ends, use `rest-to-rest`, or `segments` with a `straight` law for a constant speed"));
    }
    let speed = match mechanism.lead().filter(|_| entry.any_quantity().is_ok_and(|speed| speed.dim == Dim::SPEED)) {
        Some(lead) => entry.quantity(Dim::SPEED)? / lead,
        None => entry.quantity(Dim::ANGULAR_SPEED)?,
    };
    if speed == 0.0 {
        return Err(entry.error("must not be zero"));
    }
    // A period is one turn of a gear's output, and otherwise one of the input.
    let is_gear = !mechanism.repeats_each_turn() && mechanism.lead().is_none();
    let angle = if is_gear { TAU / mechanism.transfer(0.0).first.abs() } else { TAU };
    let period = angle / speed.abs();
    if !(SHORTEST_TIME..=LONGEST_TIME).contains(&period) {
        return Err(entry.error(format!("a period would take {period:.3e} s, and must take from 0.1 ms to 1 h")));
    }
    Ok(Spec::Planned(Arc::new(ConstantSpeed { speed, period })))
}
