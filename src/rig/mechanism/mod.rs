//! `[mechanism]`: one reader for each kind.

pub mod band_cam;
mod belt;
pub mod curve;
pub mod disc_cam;
mod keys;
pub mod linkage;
mod load;
pub mod pre_gear;
mod table;
pub mod tolerances;
mod transmission;
mod two_drives;

use std::sync::Arc;

use super::NO_NESTING;
use super::section::{Entry, Section};
use crate::error::{Error, Result};
use crate::mechanism::Mechanism;
use crate::mechanism::linkage::track::Plane;
use crate::table::Table;
use crate::units::Dim;

const MOST_CONTOUR_POINTS: usize = 100_000;

type Read = fn(&Section) -> Result<Arc<dyn Mechanism>>;

const KINDS: &[(&str, Read)] = &[
    ("linkage", any_linkage),
    ("four-bar", any_linkage),
    ("slider-crank", any_linkage),
    ("parallel-crank", any_linkage),
    ("table", table::read),
    ("gear", transmission::gear),
    ("screw", transmission::screw),
    ("belt", belt::read),
    ("belt-triangle", two_drives::triangle),
    ("belt-five-link", two_drives::five_link),
    ("h-bot", two_drives::h_bot),
    ("belt-epicyclic", two_drives::epicyclic),
    ("toroid", two_drives::toroid),
    ("cross-slide", two_drives::cross_slide),
    (disc_cam::KIND, disc_cam::read),
    (band_cam::KIND, band_cam::read),
    (pre_gear::KIND, pre_gear::read),
];

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    section.require("kind")?.choice(KINDS)?(section)
}

/// Reads `section`, the twin's table laid over the rig's. The parts change; the output's zero stays the `nominal` one.
pub fn read_as_built(section: &Section, nominal: &dyn Mechanism) -> Result<Arc<dyn Mechanism>> {
    if let Some(driven) =
        nominal.inner().filter(|_| section.get("kind").is_some_and(|kind| kind.text() == Ok(pre_gear::KIND)))
    {
        return pre_gear::around(section, read_as_built(&section.require(pre_gear::INNER)?.section()?, &**driven)?);
    }
    let built = read(section)?;
    Ok(match (built.as_linkage(), nominal.as_linkage()) {
        (Some(built), Some(nominal)) => Arc::new(built.clone().zeroed_as(nominal)),
        _ => built,
    })
}

pub fn dwell_band(section: &Section) -> Result<f64> {
    section.or("dwell_band", crate::mechanism::dwell::USUAL_BAND, |entry| {
        let band = entry.positive(Dim::RATIO)?;
        if band <= 0.5 { Ok(band) } else { Err(entry.error("must be at most 50 % of the stroke")) }
    })
}

/// The mechanism inside another.
fn read_inner(entry: &Entry) -> Result<Arc<dyn Mechanism>> {
    let section = entry.section()?;
    let nests = |kind: Entry| kind.text().is_ok_and(|kind| [band_cam::KIND, pre_gear::KIND].contains(&kind));
    if section.get("kind").is_some_and(nests) {
        return Err(entry.error(NO_NESTING));
    }
    read(&section)
}

/// The points of a contour, from the columns of their x and y.
fn contour_points(table: &Table, columns: [&str; 2]) -> Result<Vec<Plane>> {
    let [x, y] = columns.map(|name| table.si_filled(&table.header.field(name)?, Dim::LENGTH));
    let points: Vec<_> = x?.into_iter().zip(y?).map(|(x, y)| Plane::new(x, y)).collect();
    if points.len() > MOST_CONTOUR_POINTS {
        return Err(table.header.error(format!("a contour has at most {MOST_CONTOUR_POINTS} points")));
    }
    match points.iter().position(|point| point.re.hypot(point.im) > 1e3) {
        Some(row) => Err(Error::input("this point is more than 1000 m from the shaft").at(table.place(row))),
        None => Ok(points),
    }
}

fn any_linkage(section: &Section) -> Result<Arc<dyn Mechanism>> {
    Ok(Arc::new(linkage::read(section)?))
}
