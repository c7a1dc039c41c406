//! The kinds `gear` and `screw`.

use std::sync::Arc;

use crate::error::Result;
use crate::mechanism::transmission::{Dimensions, Ratio, Transmission};
use crate::mechanism::{Mechanism, Travel};
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

pub fn gear(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let entry = section.require("ratio")?;
    let ratio = entry.number()?;
    if !(1e-3..=1e4).contains(&ratio.abs()) {
        return Err(entry.error("expected turns of the input for each turn of the output, from 0.001 to 10000"));
    }
    let output_inertia = section.amount("output_inertia", Dim::INERTIA)?;
    let output_load = section.or("output_torque", 0.0, |entry| entry.quantity(Dim::TORQUE))?;
    read(section, Ratio::Gear(ratio), output_inertia, output_load)
}

pub fn screw(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let entry = section.require("lead")?;
    let lead = entry.quantity(Dim::LENGTH)?;
    if !(1e-5..=10.0).contains(&lead) {
        return Err(entry
            .error("expected the travel for each turn of the input, from 0.01 mm to 10 m")
            .hint("for a carriage that moves the other way, set `reversed = true` on the drive"));
    }
    let output_mass = section.amount("output_mass", Dim::MASS)?;
    let output_load = section.or("output_force", 0.0, |entry| entry.quantity(Dim::FORCE))?;
    read(section, Ratio::Lead(lead), output_mass, output_load)
}

fn read(section: &Section, ratio: Ratio, output_inertia: f64, output_load: f64) -> Result<Arc<dyn Mechanism>> {
    let efficiency = |entry: &Entry| match entry.quantity(Dim::RATIO)? {
        share if (0.01..=1.0).contains(&share) => Ok(share),
        _ => Err(entry.error("must be from 1 % to 100 %")),
    };
    let mut size = Dimensions {
        ratio,
        input_inertia: section.amount("crank_inertia", Dim::INERTIA)?,
        output_inertia,
        output_load,
        efficiency: section.or("efficiency", 1.0, efficiency)?,
        travel: Travel::Endless,
    };
    let lead = matches!(ratio, Ratio::Lead(_)).then(|| size.slope());
    if let Some(entry) = section.get("travel") {
        let (low, high) = entry.places(lead)?;
        size.travel = Travel::Between(low, high);
    } else if let Some(entry) = position_limits(section)? {
        // An axis that overshoots its limits is still on its spindle.
        let (low, high) = entry.places(lead)?;
        size.travel = Travel::Between(low - (high - low) / 48.0, high + (high - low) / 48.0);
    }
    Ok(Arc::new(Transmission::new(size).map_err(|error| section.locate(error))?))
}

/// Those of the drive, unless this mechanism stands inside another.
fn position_limits<'a>(section: &Section<'a>) -> Result<Option<Entry<'a>>> {
    let root = section.root();
    let outer = root.section("mechanism")?.require("kind")?;
    if !["gear", "screw"].contains(&outer.text()?) {
        return Ok(None);
    }
    for (_, drive) in root.section("drive")?.entries() {
        let drive = drive.section()?;
        if drive.get("role").is_none_or(|role| role.text() != Ok("load")) {
            return Ok(drive.section("limits")?.get("position"));
        }
    }
    Ok(None)
}
