//! `[tolerances]`: the ± to which each dimension of the mechanism is made.

use crate::error::Result;
use crate::mechanism::Mechanism;
use crate::mechanism::tolerance::{Deviation, Tolerances, dimensions};
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

pub fn read(section: &Section, mechanism: &dyn Mechanism) -> Result<Tolerances> {
    let (lengths, angles) = (section.get("lengths"), section.get("angles"));
    for (entry, dim) in [(&lengths, Dim::LENGTH), (&angles, Dim::ANGLE)] {
        entry.as_ref().map(|entry| entry.not_negative(dim)).transpose()?;
    }
    let mut deviations = Vec::new();
    for (index, parameter) in dimensions(mechanism) {
        let general = if parameter.dim == Dim::LENGTH { &lengths } else { &angles };
        let Some(entry) = own_entry(section, &parameter.key)?.or(general.clone()) else { continue };
        let amount = entry.not_negative(parameter.dim)?;
        if amount > 0.0 {
            deviations.push(Deviation::new(mechanism, index, amount).map_err(|error| entry.locate(error))?);
        }
    }
    if section.is_present() && deviations.is_empty() && (lengths.is_some() || angles.is_some()) {
        return Err(section.error("the mechanism has no dimension to which these tolerances apply"));
    }
    Ok(Tolerances(deviations))
}

/// The entry at a dotted `key`. One value for a point stands for both of its coordinates.
fn own_entry<'a>(section: &Section<'a>, key: &str) -> Result<Option<Entry<'a>>> {
    let (step, rest) = key.split_once('.').map_or((key, None), |(step, rest)| (step, Some(rest)));
    let (Some(entry), Some(rest)) = (section.get(step), rest) else { return Ok(section.get(step)) };
    match (rest, entry.list()) {
        ("1" | "2", Ok(mut both)) if both.len() == 2 => Ok(Some(both.swap_remove(usize::from(rest == "2")))),
        ("1" | "2", _) => Ok(Some(entry)),
        _ => own_entry(&entry.section()?, rest),
    }
}
