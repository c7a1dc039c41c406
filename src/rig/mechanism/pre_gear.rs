//! `kind = "pre-gear"`, read and written.

use std::sync::Arc;

use super::contour_points;
use super::linkage::length;
use crate::error::Result;
use crate::mechanism::Mechanism;
use crate::mechanism::linkage::track::{plane, point};
use crate::mechanism::pregear::PreGear;
use crate::mechanism::pregear::contour::Contour;
use crate::mechanism::pregear::five_bar::{Masses, Sizes};
use crate::rig::section::Section;
use crate::rig::write::{pair, quantity};
use crate::units::Dim;

pub const KIND: &str = "pre-gear";
/// The table that holds the mechanism behind the pre-gear.
pub const INNER: &str = "driven";
pub const COLUMNS: [[&str; 2]; 2] = [["inner_x", "inner_y"], ["outer_x", "outer_y"]];

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    around(section, super::read_inner(&section.require(INNER)?)?)
}

/// The pre-gear of `section`, ahead of `driven`.
pub fn around(section: &Section, driven: Arc<dyn Mechanism>) -> Result<Arc<dyn Mechanism>> {
    let roller = |key| section.require(key)?.point().map(plane);
    let sizes = Sizes {
        input_crank: length(section, "input_crank")?,
        lever: length(section, "lever")?,
        link: length(section, "link")?,
        output_crank: length(section, "output_crank")?,
        phase: section.require("phase")?.quantity(Dim::ANGLE)?,
        rollers: [roller("inner_roller")?, roller("outer_roller")?],
        roller_radius: length(section, "roller_radius")?,
        masses: Masses {
            lever: section.amount("lever_mass", Dim::MASS)?,
            link: section.amount("link_mass", Dim::MASS)?,
            roller: section.amount("roller_mass", Dim::MASS)?,
            output_crank_inertia: section.amount("output_crank_inertia", Dim::INERTIA)?,
        },
    };
    let entry = section.require("contours")?;
    let table = entry.table(section)?;
    let contour = |columns| Contour::through(contour_points(&table, columns)?).map_err(|error| entry.locate(error));
    let gear = PreGear::new(sizes, [contour(COLUMNS[0])?, contour(COLUMNS[1])?], driven);
    Ok(Arc::new(gear.map_err(|error| section.locate(error))?))
}

/// `[mechanism]`, without the driven mechanism, for contours in the file `contours`.
pub fn text(sizes: &Sizes, contours: &str) -> String {
    let mut text = format!("[mechanism]\nkind = \"{KIND}\"\ncontours = {}\n", toml_edit::Value::from(contours));
    for (key, roller) in ["inner_roller", "outer_roller"].iter().zip(sizes.rollers) {
        text += &format!("{key} = {}\n", pair(point(roller).into(), Dim::LENGTH));
    }
    let values = [
        ("roller_radius", sizes.roller_radius, Dim::LENGTH),
        ("input_crank", sizes.input_crank, Dim::LENGTH),
        ("lever", sizes.lever, Dim::LENGTH),
        ("link", sizes.link, Dim::LENGTH),
        ("output_crank", sizes.output_crank, Dim::LENGTH),
        ("phase", sizes.phase, Dim::ANGLE),
        ("lever_mass", sizes.masses.lever, Dim::MASS),
        ("link_mass", sizes.masses.link, Dim::MASS),
        ("roller_mass", sizes.masses.roller, Dim::MASS),
        ("output_crank_inertia", sizes.masses.output_crank_inertia, Dim::INERTIA),
    ];
    let given = values.into_iter().filter(|(_, value, dim)| *value != 0.0 || *dim == Dim::ANGLE);
    given.fold(text, |text, (key, value, dim)| format!("{text}{key} = {}\n", quantity(value, dim)))
}
