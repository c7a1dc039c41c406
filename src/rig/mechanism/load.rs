//! `[mechanism.load.NAME]`: a spring, friction, and a process force that may be a table.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::keys::{angles, named};
use crate::error::{Error, Result};
use crate::mechanism::element::{Coordinate, Element, ForceTable, Loads, Over, effort_on};
use crate::mechanism::machine::Friction;
use crate::rig::section::{Entry, Section};
use crate::table::Field;
use crate::units::Dim;

const MOST_POINTS: usize = 100_000;

/// Whether the load's reading and the mechanism's output are lengths or angles.
#[derive(Clone, Copy)]
pub struct Dims {
    pub reading: Dim,
    pub output: Dim,
    /// The load acts on the output itself, so there is no doubt which of the two a table runs over.
    pub is_on_output: bool,
}

pub fn read<On>(name: &str, section: &Section, on: On, dims: Dims) -> Result<Element<On>> {
    let (effort, [force, stiffness, damping]) = effort_on(dims.reading);
    let rate = section.amount("rate", stiffness)?;
    let relaxed = if rate == 0.0 { section.get("relaxed") } else { Some(section.require("relaxed")?) };
    Ok(Element {
        name: name.to_owned(),
        on,
        rate,
        relaxed: relaxed.map_or(Ok(0.0), |entry| entry.quantity(dims.reading))?,
        force: section.or(effort, 0.0, |entry| entry.quantity(force))?,
        table: table(section, dims)?.map(Arc::new),
        during: section.optional("during", angles)?,
        friction: Friction { coulomb: section.amount("coulomb", force)?, viscous: section.amount("viscous", damping)? },
    })
}

/// The loads of a mechanism that has no named points.
pub fn on_input_or_output(section: &Section, output: Dim) -> Result<Loads> {
    let one = |(name, load): (&str, Section)| {
        let choices = [("input", Coordinate::Input), ("output", Coordinate::Output)];
        let on = load.or("on", Coordinate::Output, |entry| entry.choice(&choices))?;
        read(name, &load, on, Dims { reading: on.dim(output), output, is_on_output: on == Coordinate::Output })
    };
    named(section, "load")?.into_iter().map(one).collect::<Result<_>>().map(Loads)
}

fn table(section: &Section, dims: Dims) -> Result<Option<ForceTable>> {
    let (entry, mut table) = match (section.get("file"), section.get("points")) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => return Err(section.error("give either `file` or `points`")),
        (Some(file), None) => (file.clone(), from_file(&file, section, dims)?),
        (None, Some(points)) => (points.clone(), from_list(&points, section, dims)?),
    };
    let points = &mut table.points;
    if !(2..=MOST_POINTS).contains(&points.len()) {
        return Err(entry.error(format!("expected 2 to {MOST_POINTS} rows, found {}", points.len())));
    }
    let falls = points[points.len() - 1][0] < points[0][0];
    let turns_back = |pair: &[[f64; 2]]| if falls { pair[1][0] > pair[0][0] } else { pair[1][0] < pair[0][0] };
    if let Some(row) = points.windows(2).position(turns_back) {
        return Err(entry
            .error(format!("the table turns back at row {}", row + 2))
            .hint("for a force that differs on the way back, make two loads, each with its `during`"));
    }
    if falls {
        points.reverse();
    }
    if table.over == Over::Input {
        close_turn(points).map_err(|error| entry.locate(error))?;
    }
    Ok(Some(table))
}

/// A table that stops one row short of a full turn goes on to its own start.
fn close_turn(points: &mut Vec<[f64; 2]>) -> Result<()> {
    let (first, last) = (points[0], points.len() - 1);
    let (gap, step) = (first[0] + TAU - points[last][0], points[last][0] - points[last - 1][0]);
    if gap < -1e-3 {
        return Err(Error::input(format!(
            "the table covers {:.1} deg, which is more than a turn",
            (TAU - gap).to_degrees()
        )));
    }
    if gap > 0.0 && gap <= 1.01 * step.min(TAU / 12.0) {
        points.push([first[0] + TAU, first[1]]);
    }
    Ok(())
}

/// What a table runs over whose first column has this name and dimension. It is guessed only if there is no doubt.
fn over(section: &Section, name: &str, dim: Dim, dims: Dims) -> Result<Over> {
    let named = Over::WORDS.iter().find(|(word, _)| name.eq_ignore_ascii_case(word)).map(|(_, over)| *over);
    let plain = match dim {
        Dim::ANGLE if dims.output != dim && dims.reading != dim => Some(Over::Input),
        Dim::LENGTH if dims.is_on_output => Some(Over::Output),
        _ => None,
    };
    section.optional("over", |entry| entry.choice(&Over::WORDS))?.or(named).or(plain).ok_or_else(|| {
        section.error("say what the table runs over").hint(
            "set `over` to \"input\", \"output\" (from the output's zero) or \"reading\" (what this load acts on)",
        )
    })
}

impl Dims {
    fn of(self, over: Over) -> Dim {
        match over {
            Over::Input => Dim::ANGLE,
            Over::Output => self.output,
            Over::Reading => self.reading,
        }
    }

    fn force(self) -> Dim {
        effort_on(self.reading).1[0]
    }
}

fn from_list(entry: &Entry, section: &Section, dims: Dims) -> Result<ForceTable> {
    let pair = |row: &Entry<'_>| match &row.list()?[..] {
        [place, force] => Ok((place.any_quantity()?, force.quantity(dims.force())?)),
        _ => Err(row.error("expected a place and the load there, as in [\"90 deg\", \"-200 N\"]")),
    };
    let rows = entry.list()?;
    let first = rows.first().map(pair).transpose()?.map_or(Dim::ANGLE, |(place, _)| place.dim);
    let over = over(section, "", first, dims)?;
    let point = |row: &Entry| {
        let (place, force) = pair(row)?;
        Ok([place.expect(dims.of(over)).map_err(|error| row.locate(error))?, force])
    };
    Ok(ForceTable { over, points: rows.iter().map(point).collect::<Result<_>>()? })
}

fn from_file(entry: &Entry, section: &Section, dims: Dims) -> Result<ForceTable> {
    let table = entry.table(section)?;
    let header = &table.header;
    let chosen = |key: &str| section.optional(key, |choice| header.field(choice.text()?));
    let fields: Vec<Field> =
        (1..=header.columns.len()).filter_map(|number| header.field(&number.to_string()).ok()).collect();
    let mut fitting = fields.iter().filter(|field| field.parsed_unit().is_ok_and(|unit| unit.dim == dims.force()));
    let forces = match (chosen("column")?, fitting.next(), fitting.next()) {
        (Some(field), ..) => field,
        (None, Some(only), None) => only.clone(),
        _ => {
            let unit = dims.force().shown().symbol;
            return Err(entry
                .error("it is not clear which column holds the load")
                .hint(format!("name it, as in column = \"2\", or with its unit: column = \"2:{unit}\"")));
        }
    };
    let places = chosen("over_column")?.map_or_else(|| header.field(if forces.index == 0 { "2" } else { "1" }), Ok)?;
    let over = over(section, &places.name, places.parsed_unit()?.dim, dims)?;
    let (places, forces) = (table.si_filled(&places, dims.of(over))?, table.si_filled(&forces, dims.force())?);
    Ok(ForceTable { over, points: places.into_iter().zip(forces).map(|(place, force)| [place, force]).collect() })
}
