//! `kind = "table"`: which files and columns hold the curves.

use std::sync::Arc;

use super::curve::{Points, Smoothing};
use crate::error::Result;
use crate::mechanism::tabulated::{Curves, Masses, Tabulated, output_mass};
use crate::mechanism::{Mechanism, Travel};
use crate::numeric::spline::{Ends, Spline};
use crate::rig::section::{Entry, Section};
use crate::table::{Field, Table};
use crate::units::Dim;

/// The key of each curve, which is also its column's usual name, and what its unit may be.
const CURVES: [(&str, &[Dim]); 3] =
    [("output", &[Dim::LENGTH, Dim::ANGLE]), ("inertia", &[Dim::INERTIA]), ("static_torque", &[Dim::TORQUE])];

/// A table with the column that holds the input angle.
struct File {
    table: Table,
    input: Field,
}

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let ends = if section.or("periodic", false, Entry::flag)? { Ends::Periodic } else { Ends::Open };
    let smoothing = section.or("smoothing", Smoothing::Auto, smoothing)?;
    let main = section.optional("file", |entry| File::read(entry, section))?;
    let mut remarks = main.as_ref().map_or_else(Vec::new, |file| file.table.warnings());
    let mut curve = |(key, dims)| -> Result<Option<(Spline, Dim)>> {
        let Some((points, own)) = points(section, main.as_ref(), key, dims)? else { return Ok(None) };
        let dim = points.dim;
        Ok(Some((points.curve(ends, own.unwrap_or(smoothing), &mut remarks)?, dim)))
    };
    let [output, inertia, torque] = CURVES.map(&mut curve);
    let (output, inertia, static_torque) = (output?, inertia?.map(|curve| curve.0), torque?.map(|curve| curve.0));
    let curves = Curves { output, inertia, static_torque, remarks };
    let (mass_key, mass_dim) = output_mass(curves.output_dim());
    let masses = Masses {
        crank_inertia: section.amount("crank_inertia", Dim::INERTIA)?,
        at_output: section.amount(mass_key, mass_dim)?,
        inertia_scale: section.or("inertia_scale", 1.0, |entry| entry.positive(Dim::RATIO))?,
    };
    let loads = super::load::on_input_or_output(section, curves.output_dim())?;
    Ok(Arc::new(Tabulated::new(travel(section, &curves, ends)?, curves, masses, loads)))
}

fn smoothing(entry: &Entry) -> Result<Smoothing> {
    match entry.text() {
        Ok("auto") => Ok(Smoothing::Auto),
        _ => entry.not_negative(Dim::ANGLE).map(Smoothing::Wavelength),
    }
}

/// The angles that every curve covers.
fn travel(section: &Section, curves: &Curves, ends: Ends) -> Result<Travel> {
    let all = [curves.output.as_ref().map(|curve| &curve.0), curves.inertia.as_ref(), curves.static_torque.as_ref()];
    match all.into_iter().flatten().map(Spline::span).reduce(|a, b| (a.0.max(b.0), a.1.min(b.1))) {
        None => {
            section.require("file")?;
            Err(section.error("the table has no column for the output, the inertia or the static torque").hint(
                "head them as `output [mm]`, `inertia [kg*m^2]`, `static torque [Nm]`, or name one: output = \"y:mm\"",
            ))
        }
        Some(_) if ends == Ends::Periodic => Ok(Travel::Endless),
        Some((start, end)) if start < end => Ok(Travel::Between(start, end)),
        Some(_) => Err(section.error("the tables have no input angles in common")),
    }
}

/// The points of one curve: from a file of its own, from the column that `key` names, or from one that fits.
fn points(
    section: &Section,
    main: Option<&File>,
    key: &'static str,
    dims: &[Dim],
) -> Result<Option<(Points, Option<Smoothing>)>> {
    let Some(entry) = section.get(key) else {
        let found = main.map(|file| file.fitting(key, dims, section).map(|field| Some((file, field?))));
        let Some((file, field)) = found.transpose()?.flatten() else { return Ok(None) };
        return Ok(Some((file.points(key, &field, dims)?, None)));
    };
    if entry.flag() == Ok(false) {
        return Ok(None);
    }
    let details = entry.section().ok();
    let own_file = match &details {
        Some(details) => details.optional("file", |file| File::read(file, details))?,
        None => None,
    };
    let file = own_file.as_ref().or(main).ok_or_else(|| entry.error("there is no `file` to take this column from"))?;
    let field = match details.as_ref().map_or(Some(entry.clone()), |details| details.get("column")) {
        Some(choice) => file.table.header.field(choice.text()?)?,
        None => file.fitting(key, dims, section)?.ok_or_else(|| entry.error("say which `column` holds it"))?,
    };
    let smoothing = details.map(|details| details.optional("smoothing", smoothing)).transpose()?.flatten();
    Ok(Some((file.points(key, &field, dims)?, smoothing)))
}

impl File {
    fn read(entry: &Entry, section: &Section) -> Result<Self> {
        let table = entry.table(section)?;
        let input = match section.get("input") {
            Some(choice) => table.header.field(choice.text()?)?,
            None => table.header.field("input").or_else(|_| table.header.field("1"))?,
        };
        Ok(Self { table, input })
    }

    /// The column with the curve's own name, or else the only one with its kind of unit.
    fn fitting(&self, key: &str, dims: &[Dim], section: &Section) -> Result<Option<Field>> {
        let header = &self.table.header;
        let fields = (1..=header.columns.len()).filter_map(|number| header.field(&number.to_string()).ok());
        let others: Vec<Field> = fields.filter(|field| field.index != self.input.index).collect();
        if let Some(named) = others.iter().find(|field| field.name.to_lowercase().replace(' ', "_") == key) {
            return Ok(Some(named.clone()));
        }
        // Among other columns, one of torques may as well be the drive's.
        let by_unit = others.len() == 1 || key != "static_torque";
        let mut fitting = others.iter().filter(|field| field.parsed_unit().is_ok_and(|unit| dims.contains(&unit.dim)));
        match (fitting.next(), fitting.next()) {
            (Some(only), None) if by_unit => Ok(Some(only.clone())),
            (Some(first), _) => Err(section
                .error(format!("it is not clear which column of {} is the {}", header.origin, key.replace('_', " ")))
                .hint(format!("name it, as in {key} = \"{}\", or set {key} = false", first.name))),
            (None, _) => Ok(None),
        }
    }

    fn points(&self, key: &'static str, field: &Field, dims: &[Dim]) -> Result<Points> {
        let dim = Some(field.parsed_unit()?.dim).filter(|dim| dims.contains(dim)).unwrap_or(dims[0]);
        let (inputs, values) = (self.table.si_filled(&self.input, Dim::ANGLE)?, self.table.si_filled(field, dim)?);
        Points::new(key, dim, inputs, values, &self.table)
    }
}
