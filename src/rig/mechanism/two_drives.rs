//! The named mechanisms with two inputs: Gössner's belt drives and Braune's cross-slide.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::linkage::length;
use crate::error::Result;
use crate::mechanism::Mechanism;
use crate::mechanism::belt::layout::Layout;
use crate::mechanism::belt::named::{CLEARANCE, Epicyclic, FiveLink, HBot, Pulleys, Triangle};
use crate::mechanism::belt::planar::PlanarBelt;
use crate::mechanism::belt::toroid::{self, Loads, Toroid};
use crate::mechanism::cross_slide::{self, Crank, CrossSlide};
use crate::mechanism::shape::Point;
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

pub fn triangle(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let pulleys = pulleys(section, 1)?;
    let triangle = Triangle {
        pulleys,
        width: clear(section, "width", CLEARANCE * pulleys.radius)?,
        height: clear(section, "height", CLEARANCE * pulleys.radius)?,
        idler: section.or("idler", false, Entry::flag)?,
        lead: length(section, "lead")? / TAU,
        slide_mass: section.amount("slide_mass", Dim::MASS)?,
        tool_mass: section.amount("tool_mass", Dim::MASS)?,
    };
    planar(section, triangle.layout())
}

pub fn five_link(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let pulleys = pulleys(section, 2)?;
    let five_link = FiveLink {
        pulleys,
        half_width: clear(section, "half_width", CLEARANCE * pulleys.radius)?,
        height: clear(section, "height", CLEARANCE * pulleys.radius)?,
        idlers: section.or("idlers", false, Entry::flag)?,
        slide_mass: section.amount("slide_mass", Dim::MASS)?,
        tool_mass: section.amount("tool_mass", Dim::MASS)?,
    };
    planar(section, five_link.layout())
}

pub fn h_bot(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let pulleys = pulleys(section, 2)?;
    let h_bot = HBot {
        pulleys,
        width: clear(section, "width", 2.0 * CLEARANCE * pulleys.radius)?,
        height: clear(section, "height", 2.0 * CLEARANCE * pulleys.radius)?,
        carriage_mass: section.amount("carriage_mass", Dim::MASS)?,
        tool_mass: section.amount("tool_mass", Dim::MASS)?,
    };
    planar(section, h_bot.layout())
}

pub fn epicyclic(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let epicyclic = Epicyclic {
        sun_radius: length(section, "sun_radius")?,
        planet_radius: length(section, "planet_radius")?,
        carrier: length(section, "carrier")?,
        arm: length(section, "arm")?,
        pretension: pretension(section)?,
        sun_inertia: section.amount("sun_inertia", Dim::INERTIA)?,
        carrier_inertia: section.amount("carrier_inertia", Dim::INERTIA)?,
        planet_inertia: section.amount("planet_inertia", Dim::INERTIA)?,
        tool_mass: section.amount("tool_mass", Dim::MASS)?,
    };
    planar(section, epicyclic.layout())
}

pub fn toroid(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let pulleys = pulleys(section, 2)?;
    let loads = section.section("loads")?;
    let load = |key| loads.or(key, 0.0, |entry| entry.quantity(Dim::TORQUE));
    Ok(Arc::new(Toroid::new(toroid::Dimensions {
        radii: pulleys.driven,
        wheel_radius: length(section, "wheel_radius")?,
        axle_distance: section.require("axle_distance")?.not_negative(Dim::LENGTH)?,
        offset: section.or("offset", 0.0, |entry| entry.quantity(Dim::LENGTH))?,
        arm: section.amount("arm", Dim::LENGTH)?,
        pretension: pulleys.pretension,
        pitch: pitch(section)?,
        tilt: section.optional("tilt", |entry| range(entry, Dim::ANGLE))?,
        pulley_inertia: pulleys.inertia,
        carrier_inertia: section.amount("carrier_inertia", Dim::INERTIA)?,
        wheel_inertia: section.amount("wheel_inertia", Dim::INERTIA)?,
        tool_mass: section.amount("tool_mass", Dim::MASS)?,
        counterweight_mass: section.amount("counterweight_mass", Dim::MASS)?,
        counterweight_arm: section.amount("counterweight_arm", Dim::LENGTH)?,
        gravity: section.amount("gravity", Dim::ACCELERATION)?,
        loads: Loads { carrier: load("carrier")?, wheels: [load("wheel_1")?, load("wheel_2")?] },
    })))
}

pub fn cross_slide(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let crank = |number: usize| -> Result<Crank> {
        Ok(Crank {
            radius: length(section, &format!("crank_{number}"))?,
            coupler: length(section, &format!("coupler_{number}"))?,
            pivot: section.require(&format!("pivot_{number}"))?.point()?,
        })
    };
    let size = cross_slide::Dimensions {
        cranks: [crank(1)?, crank(2)?],
        crank_inertia: section.amount("crank_inertia", Dim::INERTIA)?,
        coupler_mass: section.amount("coupler_mass", Dim::MASS)?,
        slide_mass: section.amount("slide_mass", Dim::MASS)?,
        tool_mass: section.amount("tool_mass", Dim::MASS)?,
        gravity: gravity(section)?,
    };
    Ok(Arc::new(CrossSlide::new(size).map_err(|error| section.locate(error))?))
}

/// Adds the keys that every planar belt drive takes.
pub(super) fn planar(section: &Section, layout: Layout) -> Result<Arc<dyn Mechanism>> {
    let layout = Layout { gravity: gravity(section)?, pitch: pitch(section)?, ..layout };
    Ok(Arc::new(PlanarBelt::new(layout).map_err(|error| section.locate(error))?))
}

/// `driven` of the pulleys may have a radius of their own.
fn pulleys(section: &Section, driven: usize) -> Result<Pulleys> {
    let radius = length(section, "radius")?;
    let mut radii = [radius; 2];
    for (own, number) in radii.iter_mut().zip(1..=driven) {
        let key = format!("radius_{number}");
        *own = section.or(&key, radius, |_| length(section, &key))?;
    }
    let inertia = section.amount("pulley_inertia", Dim::INERTIA)?;
    Ok(Pulleys { radius, driven: radii, inertia, pretension: pretension(section)? })
}

fn clear(section: &Section, key: &str, least: f64) -> Result<f64> {
    match length(section, key)? {
        size if size > least => Ok(size),
        _ => Err(section.require(key)?.error(format!("must exceed {:.1} mm, to leave the pulleys room", least * 1e3))),
    }
}

pub(super) fn pretension(section: &Section) -> Result<f64> {
    section.require("pretension")?.positive(Dim::FORCE)
}

pub(super) fn range(entry: &Entry, dim: Dim) -> Result<(f64, f64)> {
    match entry.pair(dim)? {
        [low, high] if low < high && low <= 0.0 && high >= 0.0 => Ok((low, high)),
        _ => Err(entry.error("expected the lowest value, then the highest, with zero between them")),
    }
}

fn pitch(section: &Section) -> Result<Option<f64>> {
    section.optional("pitch", |entry| entry.positive(Dim::LENGTH))
}

fn gravity(section: &Section) -> Result<Point> {
    Ok(section.or("gravity", [0.0; 2], |entry| entry.pair(Dim::ACCELERATION))?.into())
}
