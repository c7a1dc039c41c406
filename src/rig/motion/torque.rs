//! The task `torque`.

use std::f64::consts::TAU;

use super::{LONGEST_TIME, SHORTEST_TIME, angle, duration, require_one_input, rising, two_columns};
use crate::error::Result;
use crate::mechanism::Travel;
use crate::mechanism::machine::Machine;
use crate::motion::Spec;
use crate::motion::torque_law::{Over, TorqueLaw};
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

pub fn read(section: &Section, machine: &Machine) -> Result<Spec> {
    require_one_input(section, machine)?;
    let travel = machine.mechanism.inputs()[0].travel;
    let choices = [("time", (Over::Time, Dim::TIME)), ("angle", (Over::Angle(travel), Dim::ANGLE))];
    let (over, dim) = section.require("over")?.choice(&choices)?;
    let (points, source) = match (section.get("points"), section.get("file")) {
        (Some(list), None) => (listed(&list, dim)?, list),
        (None, Some(file)) => (tabled(section, &file, dim)?, file),
        _ => return Err(section.error("give the torque either as `points` or as a `file`")),
    };
    let (first, last) = (points[0].0, points[points.len() - 1].0);
    let period = match section.get("period") {
        None if over == Over::Time && (SHORTEST_TIME..=LONGEST_TIME).contains(&last) => last,
        _ => duration(&section.require("period")?)?,
    };
    if over == Over::Time && (first < 0.0 || last > period * (1.0 + 1e-9)) {
        return Err(source.error("the times must be within the period"));
    }
    if over == Over::Angle(Travel::Endless) && last - first > TAU * (1.0 + 1e-6) {
        return Err(source.error("the angles must be within one turn"));
    }
    let speed_limit = section.require("speed_limit")?.positive(Dim::ANGULAR_SPEED)?;
    let start = section.or("start", travel.fold(0.0), angle)?;
    Ok(Spec::Torque(TorqueLaw::new(over, points, period, speed_limit, start)))
}

fn listed(list: &Entry, dim: Dim) -> Result<Vec<(f64, f64)>> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for entry in list.list()? {
        let [place, torque] = &entry.list()?[..] else {
            return Err(entry.error(format!("expected {dim} and a torque")));
        };
        let point = (place.quantity(dim)?, torque.quantity(Dim::TORQUE)?);
        if points.last().is_some_and(|last| point.0 < last.0) {
            return Err(place.error("must not be less than in the point before"));
        }
        points.push(point);
    }
    if points.is_empty() { Err(list.error("needs at least one point")) } else { Ok(points) }
}

fn tabled(section: &Section, file: &Entry, dim: Dim) -> Result<Vec<(f64, f64)>> {
    let (table, [place, torque]) = two_columns(section, file, ["over_column", "torque_column"])?;
    let places = rising(&table, &place, table.si_filled(&place, dim)?)?;
    Ok(places.into_iter().zip(table.si_filled(&torque, Dim::TORQUE)?).collect())
}
