//! The tasks `rest-to-rest` and `segments`.

use super::{SHORTEST_TIME, angle, duration, job, output_dim, rising, two_columns};
use crate::error::Result;
use crate::mechanism::machine::Machine;
use crate::motion::Spec;
use crate::motion::law::{self, Law};
use crate::motion::profile::{INSTANT, Knot};
use crate::motion::quintic::{Quintic, State};
use crate::motion::task::{Item, Part, RestToRest, Segments, Side, Task};
use crate::numeric::spline::{Ends, Spline};
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

const MOST_ITEMS: usize = 100;

/// Whether the positions of a table are the input's or the output's.
struct Coordinate {
    on: Side,
    dim: Dim,
    near: Option<f64>,
}

impl Coordinate {
    /// Without `on`, a length in `telling` is on the output and an angle on the input.
    fn read(section: &Section, machine: &Machine, telling: &str) -> Result<Self> {
        let quantity = section.get(telling).and_then(|entry| entry.any_quantity().ok());
        let evident =
            if quantity.is_some_and(|quantity| quantity.dim == Dim::LENGTH) { Side::Output } else { Side::Input };
        Ok(
            match section
                .or("on", evident, |entry| entry.choice(&[("input", Side::Input), ("output", Side::Output)]))?
            {
                Side::Input => Self { on: Side::Input, dim: Dim::ANGLE, near: None },
                Side::Output => {
                    Self { on: Side::Output, dim: output_dim(machine), near: section.optional("near", angle)? }
                }
            },
        )
    }

    fn position(&self, entry: &Entry) -> Result<f64> {
        if self.dim == Dim::ANGLE { angle(entry) } else { entry.quantity(self.dim) }
    }

    /// The speed and the acceleration under the keys that start with `prefix`.
    fn rates(&self, section: &Section, prefix: &str) -> Result<[Option<f64>; 2]> {
        let speed = self.dim.per(Dim::TIME);
        let read = |key: &str, dim: Dim| section.optional(&format!("{prefix}{key}"), |entry| entry.quantity(dim));
        Ok([read("speed", speed)?, read("acceleration", speed.per(Dim::TIME))?])
    }

    fn item(self, name: String, part: Part) -> Item {
        Item { name, on: self.on, near: self.near, part }
    }
}

pub fn rest_to_rest(section: &Section, machine: &Machine) -> Result<Spec> {
    let coordinate = Coordinate::read(section, machine, "from")?;
    let each = duration(&section.require("duration")?)?;
    let period = section.or("period", 2.0 * each, |entry| match duration(entry)? {
        period if period >= 2.0 * each * (1.0 - 1e-12) => Ok(period.max(2.0 * each)),
        _ => Err(entry.error("must be at least twice `duration`: the input moves out and back")),
    })?;
    let moves = RestToRest {
        on: coordinate.on,
        near: coordinate.near,
        from: coordinate.position(&section.require("from")?)?,
        to: coordinate.position(&section.require("to")?)?,
        duration: each,
        law: section.or("law", Law::Polynomial5, |entry| match entry.choice(&Law::ALL)? {
            Law::Straight => Err(entry.error("a straight line does not start from rest")),
            law => Ok(law),
        })?,
    };
    job(section, machine, period, Task::RestToRest(moves))
}

pub fn read(section: &Section, machine: &Machine) -> Result<Spec> {
    type ReadItem = fn(&Section, &Machine, f64, String) -> Result<Item>;
    let period = duration(&section.require("period")?)?;
    let mut items = Vec::new();
    for (key, read) in [("segment", segment as ReadItem), ("point", point)] {
        for (index, entry) in section.or(key, Vec::new(), Entry::list)?.into_iter().enumerate() {
            if items.len() == MOST_ITEMS {
                return Err(entry.error(format!("a task has at most {MOST_ITEMS} segments and points")));
            }
            items.push((read(&entry.section()?, machine, period, format!("{key} {}", index + 1))?, entry));
        }
    }
    items.sort_by(|a, b| a.0.part.first().time.total_cmp(&b.0.part.first().time));
    for (index, (item, _)) in items.iter().enumerate() {
        let (next, entry) = &items[(index + 1) % items.len()];
        let gap = next.part.first().time + if index + 1 == items.len() { period } else { 0.0 } - item.part.last().time;
        let joins = gap.abs() <= INSTANT * period && item.part.knots.len() > 1 && next.part.knots.len() > 1;
        if !joins && gap < 0.999 * SHORTEST_TIME {
            return Err(entry.error(format!("overlaps {}, or is less than 0.1 ms after it", item.name)));
        }
    }
    if items.is_empty() {
        return Err(section.error("the task needs at least one [[motion.segment]] or [[motion.point]]"));
    }
    let turns = section.or("turns", 0, |entry| entry.integer(0..=4))?;
    let items = items.into_iter().map(|(item, _)| item).collect();
    job(section, machine, period, Task::Segments(Segments { turns, items }))
}

fn time(entry: &Entry, period: f64) -> Result<f64> {
    let time = entry.not_negative(Dim::TIME)?;
    if time <= period * (1.0 + 1e-12) { Ok(time.min(period)) } else { Err(entry.error("must be within the period")) }
}

fn point(section: &Section, machine: &Machine, period: f64, name: String) -> Result<Item> {
    let coordinate = Coordinate::read(section, machine, "position")?;
    let [speed, acceleration] = coordinate.rates(section, "")?;
    if acceleration.is_some() && speed.is_none() {
        return Err(section.error("a point with an `acceleration` needs a `speed`"));
    }
    let position = coordinate.position(&section.require("position")?)?;
    let state = State::new(position, speed.unwrap_or(0.0), acceleration.unwrap_or(0.0));
    let knot = Knot { time: time(&section.require("time")?, period)?, state };
    Ok(coordinate.item(name, Part::point(knot, [true, speed.is_some(), acceleration.is_some()])))
}

fn segment(section: &Section, machine: &Machine, period: f64, name: String) -> Result<Item> {
    let coordinate = Coordinate::read(section, machine, "from")?;
    let start = section.or("start", 0.0, |entry| time(entry, period))?;
    let end = section.or("end", period, |entry| time(entry, period))?;
    if end - start < 0.999 * SHORTEST_TIME {
        return Err(section.error("`end` must be at least 0.1 ms after `start`"));
    }
    let knots = match section.get("file") {
        Some(file) => cam_table(section, &file, &coordinate, (start, end), period)?,
        None => by_law(section, &coordinate, (start, end))?,
    };
    Ok(coordinate.item(name, Part::exact(knots)))
}

fn by_law(section: &Section, coordinate: &Coordinate, (start, end): (f64, f64)) -> Result<Vec<Knot>> {
    let from = coordinate.position(&section.require("from")?)?;
    let to = section.or("to", from, |entry| coordinate.position(entry))?;
    let law = section.or("law", Law::Polynomial5, |entry| entry.choice(&Law::ALL))?;
    if law != Law::Polynomial5 {
        return Ok(law.knots((start, end), (from, to)));
    }
    let state = |position: f64, prefix: &str| {
        let rates = coordinate.rates(section, prefix);
        rates.map(|[speed, acceleration]| State::new(position, speed.unwrap_or(0.0), acceleration.unwrap_or(0.0)))
    };
    let (first, last) = (state(from, "from_")?, state(to, "to_")?);
    let quintic = Quintic::between(first, last, end - start);
    let knots = law::sampled(|u| if u == 1.0 { last } else { quintic.at(u * (end - start)) });
    Ok(knots.into_iter().map(|knot| Knot { time: start + knot.time * (end - start), ..knot }).collect())
}

/// A cubic spline through the rows, whose master runs evenly from `start` to `end`.
fn cam_table(
    section: &Section,
    file: &Entry,
    coordinate: &Coordinate,
    (start, end): (f64, f64),
    period: f64,
) -> Result<Vec<Knot>> {
    let (table, [master, position]) = two_columns(section, file, ["master_column", "position_column"])?;
    let master = rising(&table, &master, table.values(&master))?;
    let positions = table.si_filled(&position, coordinate.dim)?;
    let length = master[master.len() - 1] - master[0];
    let times: Vec<_> = master.iter().map(|at| start + (at - master[0]) / length * (end - start)).collect();
    let ends = if end - start >= period * (1.0 - INSTANT) { Ends::Periodic } else { Ends::Open };
    let spline =
        Spline::through(&times, &positions, ends).ok_or_else(|| file.error("the rows are too close together"))?;
    let knot = |(time, position): (f64, f64)| {
        let [_, speed, acceleration] = spline.at(time);
        Knot { time, state: State::new(position, speed, acceleration) }
    };
    Ok(times.into_iter().zip(positions).map(knot).collect())
}
