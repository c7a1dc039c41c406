//! `[mechanism]`: one reader for each kind.

mod belt;
mod curve;
pub mod linkage;
pub mod linkage_text;
mod table;
pub mod tolerances;
mod two_drives;

use std::sync::Arc;

use super::section::Section;
use crate::error::Result;
use crate::mechanism::Mechanism;

type Read = fn(&Section) -> Result<Arc<dyn Mechanism>>;

const KINDS: &[(&str, Read)] = &[
    ("linkage", any_linkage),
    ("four-bar", any_linkage),
    ("slider-crank", any_linkage),
    ("parallel-crank", any_linkage),
    ("table", table::read),
    ("belt", belt::read),
    ("belt-triangle", two_drives::triangle),
    ("belt-five-link", two_drives::five_link),
    ("h-bot", two_drives::h_bot),
    ("belt-epicyclic", two_drives::epicyclic),
    ("toroid", two_drives::toroid),
    ("cross-slide", two_drives::cross_slide),
    // One line for each kind.
];

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    section.require("kind")?.choice(KINDS)?(section)
}

/// Reads `section`, the twin's table laid over the rig's. The parts change; the output's zero stays the `nominal` one.
pub fn read_as_built(section: &Section, nominal: &dyn Mechanism) -> Result<Arc<dyn Mechanism>> {
    let built = read(section)?;
    let dims = |mechanism: &dyn Mechanism| mechanism.outputs().iter().map(|output| output.dim).collect::<Vec<_>>();
    if built.inputs().len() != nominal.inputs().len() || dims(&*built) != dims(nominal) {
        return Err(section.error("the twin must have the inputs and outputs of the rig's mechanism"));
    }
    Ok(match (built.as_linkage(), nominal.as_linkage()) {
        (Some(built), Some(nominal)) => Arc::new(built.clone().zeroed_as(nominal)),
        _ => built,
    })
}

pub fn dwell_band(section: &Section) -> Result<f64> {
    section.or("dwell_band", crate::mechanism::dwell::USUAL_BAND, |entry| {
        let band = entry.positive(crate::units::Dim::RATIO)?;
        if band <= 0.5 { Ok(band) } else { Err(entry.error("must be at most 50 % of the stroke")) }
    })
}

fn any_linkage(section: &Section) -> Result<Arc<dyn Mechanism>> {
    Ok(Arc::new(linkage::read(section)?))
}
